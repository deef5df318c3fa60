"""How many seeds a comparison takes, and in which order the runs go."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from gpqm.campaign.store.folder import Folder, Run
from gpqm.campaign.store.manifest import Comparison
from gpqm.models.intervals import mean_of, paired_gain

LEAST_RUNS = 3
_DELAY_LENIENCY = 5


@dataclass(frozen=True)
class Totals:
    """The little of a finished run that scheduling and counting need."""

    throughput_mbps: float
    delay_sum_ns: float
    packets: float
    cpu_s: float


@dataclass
class Ledger:
    """Reads each finished run once."""

    folder: Folder
    _known: dict[str, Totals] = field(default_factory=dict)

    def totals(self, run: Run) -> Totals | None:
        if run.key not in self._known and (result := self.folder.result(run)):
            self._known[run.key] = Totals(
                result.throughput_mbps,
                result.counts["delay_sum_ns"].sum(),
                result.counts["received_packets"].sum(),
                result.raw["cpu_s"],
            )
        return self._known.get(run.key)

    def wanted(self, comparisons: Sequence[Comparison] | None = None) -> list[Run]:
        """Each distinct run once, seed by seed. Until a precision is met, all seeds count."""
        runs: dict[str, Run] = {}
        for comparison in self.folder.manifest.comparisons if comparisons is None else comparisons:
            for number in range(1, self.seeds(comparison) + 1):
                for cell in comparison.cells:
                    run = self.folder.run(cell, number)
                    runs.setdefault(run.key, run)
        return sorted(runs.values(), key=lambda run: run.number)

    def seeds(self, comparison: Comparison) -> int:
        """The first count at which the precision is met. It never depends on later seeds."""
        stopper = Stopper(self, comparison)
        while stopper.seeds < comparison.runs and stopper.can_judge and not stopper.add_seed():
            pass
        return stopper.seeds if stopper.can_judge else comparison.runs


class Stopper:
    """Takes in a comparison's seeds one by one, and says when its intervals are tight enough."""

    def __init__(self, ledger: Ledger, comparison: Comparison) -> None:
        self._ledger, self._comparison = ledger, comparison
        self._precision = ledger.folder.manifest.precision or 0.0
        self._panels = list(comparison.panels().values())
        self._means: list[dict[str, list[tuple[float, float]]]] = [{} for _ in self._panels]
        self.seeds = 0
        self.can_judge = self._precision > 0

    def add_seed(self) -> bool:
        self.seeds += 1
        for panel, means in zip(self._panels, self._means, strict=True):
            for scheme, cells in panel.items():
                runs = [self._ledger.folder.run(cell, self.seeds) for cell in cells]
                done = [totals for run in runs if (totals := self._ledger.totals(run))]
                if len(done) < len(runs):
                    self.can_judge = False
                    return False
                delay_ns = sum(t.delay_sum_ns for t in done) / max(sum(t.packets for t in done), 1)
                means.setdefault(scheme, []).append(
                    (sum(t.throughput_mbps for t in done), delay_ns)
                )
        return self.seeds >= LEAST_RUNS and all(map(self._is_tight, self._means))

    def _is_tight(self, means: dict[str, list[tuple[float, float]]]) -> bool:
        """The subject's paired gain over each other scheme; alone, its own mean."""
        for metric, leniency in enumerate((1, _DELAY_LENIENCY)):
            values = {scheme: np.array(pairs)[:, metric] for scheme, pairs in means.items()}
            subject = values.pop(self._comparison.subject)
            margins = [paired_gain(subject, other).margin for other in values.values()]
            for margin in margins or [mean_of(subject).margin / max(subject.mean(), 1e-12)]:
                if margin > leniency * self._precision:
                    return False
        return True


class Schedule:
    """Hands out the missing runs, lowest seed first.

    Under a precision, a comparison's next seed waits until its earlier ones have been judged.
    """

    def __init__(self, ledger: Ledger, comparisons: Sequence[Comparison]) -> None:
        self._ledger, self._comparisons = ledger, comparisons
        self._stoppers = [Stopper(ledger, comparison) for comparison in comparisons]
        self._released = [0] * len(comparisons)
        self._awaited: list[set[str]] = [set() for _ in comparisons]
        self._waiters: dict[str, set[int]] = {}
        self._ended: set[str] = set()
        self._ready: list[tuple[int, int, Run]] = []
        for index in range(len(comparisons)):
            self._release(index)

    def __bool__(self) -> bool:
        return bool(self._ready)

    def pop(self) -> Run:
        return heapq.heappop(self._ready)[2]

    def ended(self, run: Run) -> bool:
        """Note that a run finished or failed. True if some comparison thereby met its precision."""
        self._ended.add(run.key)
        stopped = False
        for index in self._waiters[run.key]:
            self._awaited[index].discard(run.key)
            stopped |= self._release(index)
        return stopped

    def _release(self, index: int) -> bool:
        comparison, stopper = self._comparisons[index], self._stoppers[index]
        while not self._awaited[index] and self._released[index] < comparison.runs:
            while stopper.can_judge and stopper.seeds < self._released[index]:
                if stopper.add_seed():
                    self._released[index] = comparison.runs
                    return True
            upto = max(LEAST_RUNS, stopper.seeds + 1) if stopper.can_judge else comparison.runs
            for number in range(self._released[index] + 1, min(upto, comparison.runs) + 1):
                for cell in comparison.cells:
                    self._offer(index, self._ledger.folder.run(cell, number))
            self._released[index] = upto
        return False

    def _offer(self, index: int, run: Run) -> None:
        if run.key in self._ended or self._ledger.totals(run):
            return
        if run.key not in self._waiters:
            heapq.heappush(self._ready, (run.number, len(self._waiters), run))
        self._waiters.setdefault(run.key, set()).add(index)
        self._awaited[index].add(run.key)
