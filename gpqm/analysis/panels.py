"""A panel is one comparison under one traffic type and sweep value: what one figure shows."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from gpqm.analysis.series import MEASURE, Series, load_series
from gpqm.arrays import Flags
from gpqm.campaign.run.ledger import Ledger
from gpqm.campaign.store.manifest import Cell, Comparison, FoundCapacity
from gpqm.engines.job import FILE_NAMES, Mode
from gpqm.engines.registry import ENGINES
from gpqm.models.intervals import (
    LEVEL,
    LEVEL_WHEN_STOPPING,
    Estimate,
    jackknife,
    mean_of,
    paired_gain,
    ratio_margin,
)
from gpqm.models.readings import METRICS, reading, reading_gain
from gpqm.names import slug
from gpqm.progress import counting
from gpqm.scenario.keys.settings import TRAFFIC_NAMES
from gpqm.words import counted

CAPACITY = "capacity"


@dataclass(frozen=True)
class Panel:
    """`series` holds the schemes with finished runs, all on the same `seeds`.

    `level` is the one at which intervals over these seeds cover 95%.
    """

    comparison: Comparison
    traffic: str
    sweep_value: str
    mode: Mode
    seeds: list[int]
    level: float
    series: dict[str, Series]
    absent: list[str]
    stem: str
    # Several tables ask for each, and its jackknife sorts the samples again for every seed.
    _reading_gains: dict[tuple[str, str, str], Estimate] = field(default_factory=dict, init=False)

    summary_rows: list[dict[str, Any]] = field(default_factory=list, init=False)

    def __getstate__(self) -> dict[str, object]:
        """A thread pickles a panel for its worker while the tables still add to these gains."""
        return vars(self) | {"_reading_gains": {}, "summary_rows": []}

    @property
    def runs(self) -> int:
        return len(self.seeds)

    @property
    def layouts(self) -> int:
        return len(self._cells)

    @property
    def covers(self) -> str:
        """What the intervals of `gain` and `mean` are over."""
        return "layouts" if self.layouts > 1 else "seeds"

    @property
    def sampled(self) -> tuple[int, str]:
        """How many samples those intervals rest on, and what they are."""
        return (self.layouts, "layouts") if self.layouts > 1 else (self.runs, "runs")

    @property
    def metrics(self) -> tuple[str, ...]:
        """Those that decide who wins."""
        cells = (cell for series in self.series.values() for cell in series.cells)
        if all(self.mode in cell.capacities for cell in cells):
            return (CAPACITY,)
        return ("throughput",) if self.has_classes else METRICS

    @property
    def measures(self) -> dict[str, str]:
        """The metric of each measure that a hook took, by the measure's name."""
        return {name: MEASURE + name for each in self.series.values() for name in each.measures}

    @property
    def has_classes(self) -> bool:
        return self.traffic == "classes"

    @property
    def contenders(self) -> list[str]:
        """The schemes that can win. With classes, those must keep the bounds in most runs."""
        must_keep = self.has_classes and CAPACITY not in self.metrics
        return [
            name for name, series in self.series.items() if series.keeps_bounds or not must_keep
        ]

    @property
    def swept(self) -> dict[str, str]:
        values = self._cells[0].sweep_values or [self.sweep_value]
        return dict(zip(self.comparison.sweep_keys, values, strict=False))

    @property
    def _cells(self) -> list[Cell]:
        return next(iter(self.series.values())).cells

    @property
    def label(self) -> str:
        swept = "".join(f", {key.split('.')[-1]} = {value}" for key, value in self.swept.items())
        return f"{self.comparison.name}, {TRAFFIC_NAMES[self.traffic]}{swept}"

    @property
    def window(self) -> str:
        windows_s = sorted({c.duration_s for series in self.series.values() for c in series.cells})
        return "/".join(map(str, windows_s))

    @property
    def protocol(self) -> str:
        """Goes on every figure and table, so that a short run is never taken for a long one."""
        return self.protocol_of(self.layouts)

    @property
    def engine(self) -> str:
        return ENGINES[self.mode].title

    @property
    def basis(self) -> str:
        """The protocol in words, for running text."""
        scenarios = f" on each of {self.layouts} scenarios" if self.layouts > 1 else ""
        return f"{counted(self.runs, 'run')} of {self.window} s{scenarios} in {self.engine}"

    def name_of(self, scheme: str) -> str:
        """Return the campaign's label for a scheme, or else its name."""
        return self.comparison.labels.get(scheme, scheme)

    def on_seeds(self, seeds: Sequence[int]) -> "Panel":
        rows = [self.seeds.index(seed) for seed in seeds]
        series = {scheme: runs.of_runs(rows) for scheme, runs in self.series.items()}
        return replace(self, seeds=list(seeds), series=series)

    def mean(self, metric: str, scheme: str) -> Estimate:
        """With the interval over layouts if there are several, which covers the seeds too."""
        over_seeds = self.seed_mean(metric, scheme)
        if self.layouts == 1:
            return over_seeds
        found = jackknife(lambda kept: self._over_layouts(metric, scheme, kept), self.layouts)
        return Estimate(over_seeds.value, found.margin)

    def seed_mean(self, metric: str, scheme: str) -> Estimate:
        if metric != CAPACITY:
            return mean_of(self.series[scheme].means(metric), self.level)
        found = self._capacities(scheme)
        # The layouts' searches share their seeds, so their margins may well add up in full.
        margins = [np.nan if each.margin is None else each.margin for each in found]
        return Estimate(float(np.mean([each.load for each in found])), float(np.mean(margins)))

    def gain(self, metric: str, subject: str, against: str) -> Estimate:
        """With the interval over layouts if there are several, which covers the seeds too."""
        over_seeds = self.mean_gain(metric, subject, against)
        if self.layouts == 1:
            return over_seeds
        ours, theirs = (partial(self._over_layouts, metric, each) for each in (subject, against))
        return Estimate(over_seeds.value, ratio_margin(ours, theirs, self.layouts))

    def reading_layout_margin(self, metric: str, subject: str, against: str) -> float:
        def read(series: Series, kept: Flags) -> float:
            return reading(metric, series.samples(metric)[:, kept[series.layouts]])

        ours, theirs = (partial(read, self.series[each]) for each in (subject, against))
        return ratio_margin(ours, theirs, self.layouts)

    def _over_layouts(self, metric: str, scheme: str, kept: Flags) -> float:
        if metric == CAPACITY:
            return float(np.mean([each.load for each in self._capacities(scheme)], where=kept))
        return self.series[scheme].over_layouts(metric, kept)

    def _capacities(self, scheme: str) -> list[FoundCapacity]:
        return [cell.capacities[self.mode] for cell in self.series[scheme].cells]

    def mean_gain(self, metric: str, subject: str, against: str) -> Estimate:
        """With the interval over seeds. Those of two capacities are not paired."""
        if metric == CAPACITY:
            own, other = (self.seed_mean(metric, scheme) for scheme in (subject, against))
            if not other.value:
                return Estimate(np.inf if own.value else np.nan, 0.0)
            share = own.value / other.value
            return Estimate(share - 1, math.hypot(own.margin, share * other.margin) / other.value)
        ours, theirs = (self.series[scheme].means(metric) for scheme in (subject, against))
        return self._over_nothing(metric, subject, against) or paired_gain(ours, theirs, self.level)

    def reading_gain(self, metric: str, subject: str, against: str) -> Estimate:
        if (key := (metric, subject, against)) not in self._reading_gains:
            ours, theirs = (self.series[scheme].samples(metric) for scheme in (subject, against))
            endless = self._over_nothing(metric, subject, against)
            self._reading_gains[key] = endless or reading_gain(metric, ours, theirs, self.level)
        return self._reading_gains[key]

    def _over_nothing(self, metric: str, subject: str, against: str) -> Estimate | None:
        """Where just one of the two delivers anything. The other's packets wait for ever."""
        ours, theirs = (self.series[each].throughput_mbps.any() for each in (subject, against))
        if ours == theirs:
            return None
        is_higher = ours == (metric == "throughput")
        return Estimate(np.inf if is_higher else -1.0, 0.0 if self.runs > 1 else np.nan)

    def protocol_of(self, pooled: int) -> str:
        scenarios = f" x {pooled} scenarios" if pooled > 1 else ""
        engine = self.engine.removeprefix("the ")
        return f"{counted(self.runs, 'run')} x {self.window} s{scenarios}, {engine}"


def load_panels(ledger: Ledger) -> list[Panel]:
    """Each mode has panels of its own: modes are never pooled."""
    manifest, panels, stems = ledger.folder.manifest, list[Panel](), Counter[str]()
    for comparison, mode in counting(
        "reading the runs", [*product(manifest.comparisons, manifest.modes)]
    ):
        groups, is_main = comparison.panels(), mode == manifest.mode
        several = len({traffic for traffic, _ in groups}) > 1
        may_stop = is_main and manifest.precision and manifest.stops_on == "readings"
        for (traffic, value), schemes in groups.items():
            present, paired = _paired_seeds(ledger, schemes, ledger.seeds(comparison, mode), mode)
            if not paired:
                continue
            parts = (
                slug(comparison.name),
                traffic * several,
                value,
                "" if is_main else FILE_NAMES[mode],
            )
            stem = slug("-".join(filter(None, parts)))
            stems[stem.lower()] += 1
            panels.append(
                Panel(
                    comparison=comparison,
                    traffic=traffic,
                    sweep_value=value,
                    mode=mode,
                    seeds=paired,
                    level=LEVEL_WHEN_STOPPING if may_stop else LEVEL,
                    series={
                        name: load_series(ledger, comparison.name, schemes[name], paired, mode)
                        for name in present
                    },
                    absent=[scheme for scheme in schemes if scheme not in present],
                    stem=stem if stems[stem.lower()] == 1 else f"{stem}~{stems[stem.lower()]}",
                )
            )
    return panels


def _paired_seeds(
    ledger: Ledger, schemes: dict[str, list[Cell]], seeds: int, mode: Mode
) -> tuple[list[str], list[int]]:
    """The schemes that have finished a seed in all scenarios, and the seeds that they all have."""
    finished = {
        scheme: {
            number
            for number in range(1, seeds + 1)
            if all(ledger.finished(ledger.folder.run(cell, number, mode)) for cell in cells)
        }
        for scheme, cells in schemes.items()
    }
    present = {scheme: numbers for scheme, numbers in finished.items() if numbers}
    return list(present), sorted(set.intersection(*present.values())) if present else []
