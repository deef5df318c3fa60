"""One run's samples."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from gpqm.arrays import Floats, Ints
from gpqm.engines.delays import packet_p99_ms
from gpqm.plan.analysis.separation import CloseCall
from ns3_scenarios.samples import COUNTERS

DELIVERED_SHARE = 0.985  # A run keeps its promise only if it delivers this much of what is offered.
DROP_CAUSES = tuple(name for name in COUNTERS if name.startswith("dropped_"))
CLASS_FIGURES = ("throughput_mbps", "delay_ms", "packet_p99_ms", "loss_ratio", "kept")
_PEAK = COUNTERS.index("peak_queue_packets")


@dataclass(frozen=True)
class ClassResult:
    """What one traffic class got in one or more runs, over all its FAPs, and what it asked for.

    `delay_ms` is the mean over packets. A bound of None was not asked for.
    """

    source: str
    offered_mbps: float
    throughput_mbps: float
    delay_ms: float
    packet_p99_ms: float
    loss_ratio: float
    max_delay_ms: float | None
    max_loss: float | None
    delay_histogram: Counter[str]

    @property
    def excess(self) -> Floats:
        """The loss and the 99th percentile of the delay, as multiples of their bounds.

        A class that offers packets and delivers none has an endless delay.
        """
        p99_ms = np.nan_to_num(self.packet_p99_ms, nan=np.inf if self.offered_mbps else 0.0)
        loss = 0.0 if self.max_loss is None else self.loss_ratio / max(self.max_loss, 1e-12)
        return np.array([loss, p99_ms / self.max_delay_ms if self.max_delay_ms else 0.0])

    @property
    def kept(self) -> bool:
        return bool(self.excess.max() <= 1)

    def __getitem__(self, figure: str) -> Any:
        """Look a figure up by its name, as in the JSON of `gpqm simulate`."""
        return getattr(self, figure)

    def as_json(self) -> dict[str, Any]:
        """Return the figures and the bounds. A delay is None where no packet arrived."""
        figures = {
            name: self[name]
            for name in (*CLASS_FIGURES, "offered_mbps", "max_delay_ms", "max_loss")
        }
        return {name: None if value != value else value for name, value in figures.items()}


@dataclass(frozen=True)
class RunResult:
    """`counts` maps each counter of docs/files.md to an array of (measured seconds, FAPs).

    Where traffic goes both ways, the FAPs' downlinks follow their uplinks as further columns.
    `counts` covers all classes together, and `class_counts` has the same for each class by name.
    `raw` is the whole result, with the seconds before the window.
    """

    counts: dict[str, Floats]
    raw: dict[str, Any]
    class_counts: dict[str, dict[str, Floats]]

    @property
    def classes(self) -> dict[str, ClassResult]:
        """Each traffic class's figures by its name. A run of one traffic type has none."""
        return pooled_classes([self])

    @property
    def measures(self) -> dict[str, float]:
        """What the scenario's hook has measured, by name."""
        given = self.raw.get("measures", {})
        return {name: np.nan if value is None else value for name, value in given.items()}

    @property
    def seconds(self) -> Floats:
        return np.asarray(np.arange(self.raw["duration_s"]) + self.raw["warmup_s"])

    @property
    def throughput_mbps(self) -> float:
        return float(throughput_mbps(summed(self.counts)) / self.raw["duration_s"])

    @property
    def delay_ms(self) -> float:
        """The mean over packets; NaN if none arrived."""
        return float(delay_ms(summed(self.counts)))

    @property
    def loss_ratio(self) -> float:
        """Packets dropped over packets offered; 0 if none was offered."""
        return float(np.nan_to_num(loss_ratio(summed(self.counts))))

    def keeps_promise(self, max_delay_ms: float) -> bool:
        """Whether the run delivers 98.5% of its packets, at a mean delay under this bound.

        With classes, the promise is instead that every class keeps its own bounds.
        """
        return bool(excess([self], max_delay_ms).max() <= 1)

    def totals_only(self) -> "RunResult":
        """Return a small copy of the result, in which the window's seconds are summed."""

        def over_time(counts: dict[str, Floats]) -> dict[str, Floats]:
            return {name: each[None] for name, each in summed(counts, 0).items()}

        wanted = "duration_s", "traffic", "links", "fap_bytes", "separation_breach", "classes"
        raw = {key: self.raw[key] for key in (*wanted, "measures") if key in self.raw}
        by_class = {name: over_time(each) for name, each in self.class_counts.items()}
        return RunResult(over_time(self.counts), raw, by_class)

    @property
    def is_aggregated(self) -> bool:
        """Summed over the FAPs for publishing, so that `counts` has a single column."""
        return "fap_bytes" in self.raw

    def fap_bytes(self, which: Literal["offered", "received"]) -> Floats:
        """Each FAP's payload over the whole window. An aggregated run keeps that too."""
        if self.is_aggregated:
            return np.array(self.raw["fap_bytes"][which], dtype=float)
        return np.asarray(self.counts[f"{which}_bytes"].sum(axis=0))

    @property
    def hops(self) -> list[dict[str, int]]:
        """With relays or both directions, each hop's ends, drops and frames in the window."""
        return list(self.raw.get("hops", ()))

    @property
    def links(self) -> list[dict[str, Any]]:
        """What became of each link's data frames in the window. Older runs have none."""
        return list(self.raw.get("links", ()))

    @property
    def separation_breach(self) -> CloseCall | None:
        """The closest that a hub came to another UAV in the loop, if that was too close."""
        found = self.raw.get("separation_breach")
        return CloseCall(**found) if found else None

    @property
    def simulate_wall_s(self) -> float:
        return float(self.raw["simulate_wall_s"])


def pooled_classes(
    results: Sequence[RunResult], names: Sequence[str] | None = None
) -> dict[str, ClassResult]:
    """Pool the packets of each class, or of those named, over runs. The bounds are the first's."""
    window_s, pooled = sum(each.raw["duration_s"] for each in results), {}
    for entry in results[0].raw.get("classes", ()):
        name, histogram = entry["name"], Counter[str]()
        if names is not None and name not in names:
            continue
        for own in (own for each in results for own in each.raw["classes"] if own["name"] == name):
            histogram.update(own["delay_histogram"])
        total = _totals([each.class_counts[name] for each in results])
        pooled[name] = ClassResult(
            source=entry["source"],
            offered_mbps=float(8e-6 * total["offered_bytes"] / window_s),
            throughput_mbps=float(throughput_mbps(total) / window_s),
            delay_ms=float(delay_ms(total)),
            packet_p99_ms=packet_p99_ms(histogram),
            loss_ratio=float(np.nan_to_num(loss_ratio(total))),
            max_delay_ms=entry["max_delay_ms"],
            max_loss=entry["max_loss"],
            delay_histogram=histogram,
        )
    return pooled


def excess(results: Sequence[RunResult], max_delay_ms: float) -> Floats:
    """Return the loss and the delay of these runs together, as multiples of their bounds.

    With classes, each is that of the class which is furthest over its own bound.
    """
    if classes := pooled_classes(results):
        return np.asarray(np.max([each.excess for each in classes.values()], axis=0))
    total = _totals([each.counts for each in results])
    offered, received = float(total["offered_packets"]), float(total["received_packets"])
    undelivered = (offered - received) / max(offered, 1) / (1 - DELIVERED_SHARE)
    return np.array([undelivered, total["delay_sum_ns"] / 1e6 / max(received, 1) / max_delay_ms])


def promise_text(max_delay_ms: float, has_classes: bool) -> str:
    """Return what a run must do to keep the promise, as the words that follow "to"."""
    if has_classes:
        return "keep every class within its bounds"
    return f"deliver {DELIVERED_SHARE:.1%} at a mean delay under {max_delay_ms:g} ms"


def merged(counts: Any, firsts: Ints) -> Any:
    """Merge consecutive rows of counters, each group from one of `firsts` up to the next.

    The COUNTERS run along the last axis. They add up, except for the peak of the queue.
    """
    if len(firsts) == len(counts):
        return counts
    sums = np.add.reduceat(counts, firsts)
    sums[..., _PEAK] = np.maximum.reduceat(counts[..., _PEAK], firsts)
    return sums


def _totals(counts: Sequence[Mapping[str, Floats]]) -> dict[str, Floats]:
    return {name: np.sum([each[name].sum() for each in counts]) for name in COUNTERS}


def summed(counts: Mapping[str, Floats], axis: int | None = None) -> dict[str, Floats]:
    """Over the seconds with axis 0, over the FAPs with 1, or else over both."""
    return {name: values.sum(axis=axis) for name, values in counts.items()}


def throughput_mbps(counts: Mapping[str, Floats]) -> Floats:
    """The counts must each cover one second."""
    return 8 * counts["received_bytes"] / 1e6


def delay_ms(counts: Mapping[str, Floats]) -> Floats:
    return ratio(counts["delay_sum_ns"], counts["received_packets"]) / 1e6


def loss_ratio(counts: Mapping[str, Floats]) -> Floats:
    return ratio(sum(counts[cause] for cause in DROP_CAUSES), counts["offered_packets"])


def ratio(top: Any, bottom: Any) -> Floats:
    """NaN where the bottom is 0."""
    return np.asarray(top / np.where(bottom > 0, bottom, np.nan))
