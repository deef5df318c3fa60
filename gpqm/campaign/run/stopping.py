"""When a comparison has had enough seeds for its precision."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gpqm.arrays import Floats
from gpqm.models.intervals import LEVEL_WHEN_STOPPING, jackknife, mean_of, paired_gain
from gpqm.models.readings import METRICS, reading, reading_gain

LEAST_RUNS = 3
_LENIENCY = {"throughput": 1, "delay": 5}


@dataclass(frozen=True)
class Seconds:
    """One scheme's samples, with a row for each seed and a column for each scenario and second."""

    throughput_mbps: Floats
    delay_ms: Floats
    packets: Floats

    def of(self, metric: str) -> Floats:
        return self.throughput_mbps if metric == "throughput" else self.delay_ms

    def means(self, metric: str) -> Floats:
        if metric == "throughput":
            return np.asarray(self.throughput_mbps.mean(axis=1))
        total_ms = np.nansum(self.delay_ms * self.packets, axis=1)
        return np.asarray(total_ms / np.maximum(self.packets.sum(axis=1), 1))


def readings_are_tight(panel: Mapping[str, Seconds], subject: str, precision: float) -> bool:
    """The gains that claims are judged on. A scheme alone is judged on its own readings."""
    for metric in METRICS:
        ours = panel[subject].of(metric)
        margins = [
            reading_gain(metric, ours, other.of(metric), LEVEL_WHEN_STOPPING).margin
            for scheme, other in panel.items()
            if scheme != subject
        ]
        # A reading of 0, or of no packet at all, has no gain, and more seeds would give it none.
        if (
            np.nanmax([0, *(margins or [_own_margin(metric, ours)])])
            > _LENIENCY[metric] * precision
        ):
            return False
    return True


def means_are_tight(panel: Mapping[str, Seconds], subject: str, precision: float) -> bool:
    """The rule of format 1, by which its folders are still read."""
    for metric in METRICS:
        means = {scheme: seconds.means(metric) for scheme, seconds in panel.items()}
        ours = means.pop(subject)
        margins = [paired_gain(ours, other).margin for other in means.values()]
        for margin in margins or [mean_of(ours).margin / max(ours.mean(), 1e-12)]:
            if margin > _LENIENCY[metric] * precision:
                return False
    return True


def _own_margin(metric: str, samples: Floats) -> float:
    own = jackknife(
        lambda seeds: reading(metric, samples[seeds]), len(samples), LEVEL_WHEN_STOPPING
    )
    return own.margin / max(own.value, 1e-12)
