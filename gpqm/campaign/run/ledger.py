"""Which runs a campaign folder wants, and which of them it has."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from gpqm.arrays import Floats
from gpqm.campaign.run.stopping import LEAST_RUNS, Seconds, means_are_tight, readings_are_tight
from gpqm.campaign.store.folder import Folder, Run
from gpqm.campaign.store.manifest import Cell, Comparison
from gpqm.engines.job import Mode
from gpqm.engines.result import delay_ms, summed, throughput_mbps


@dataclass(frozen=True)
class Finished:
    """The little of a run that stopping and counting need.

    `seconds` has rows of throughput, delay and packets, and is kept only under a precision.
    """

    stored_key: str
    cpu_s: float
    seconds: Floats | None


@dataclass
class Ledger:
    """Reads each finished run once."""

    folder: Folder
    _finished: dict[str, Finished] = field(default_factory=dict)
    _tight: dict[tuple[str, int, int], bool] = field(default_factory=dict)

    def finished(self, run: Run) -> Finished | None:
        if run.key not in self._finished and (found := self.folder.find(run)):
            key, result = found
            seconds = None
            if self.folder.manifest.precision:
                counts = summed(result.counts, axis=1)
                rows = throughput_mbps(counts), delay_ms(counts), counts["received_packets"]
                seconds = np.array(rows)
            self._finished[run.key] = Finished(key, result.raw["cpu_s"], seconds)
        return self._finished.get(run.key)

    def wanted(self, comparisons: Sequence[Comparison] | None = None) -> list[Run]:
        """Each distinct run once, seed by seed. Until a precision is met, all seeds count."""
        manifest = self.folder.manifest
        runs = (
            self.folder.run(cell, number, mode)
            for comparison in (manifest.comparisons if comparisons is None else comparisons)
            for mode, seeds in self._by_mode(self._progress(comparison)[0]).items()
            for number in range(1, seeds + 1)
            for cell in comparison.cells
        )
        return sorted(distinct(runs), key=lambda run: run.number)

    def missing(self, comparisons: Sequence[Comparison] | None = None) -> list[Run]:
        return [run for run in self.wanted(comparisons) if not self.finished(run)]

    def held(self) -> Iterator[tuple[Comparison, Run]]:
        """The finished runs of every mode. A shared run comes once for each of its labels."""
        for comparison in self.folder.manifest.comparisons:
            for mode in self.folder.manifest.modes:
                seeds = self.seeds(comparison, mode)
                for cell in comparison.cells:
                    for number in range(1, seeds + 1):
                        if self.finished(run := self.folder.run(cell, number, mode)):
                            yield comparison, run

    def searched(self) -> Iterator[tuple[Comparison, Run]]:
        """The runs of the capacity searches, with each load as one more value of the sweep."""
        for comparison in self.folder.manifest.comparisons:
            keys = ", ".join([*comparison.sweep_keys, "searched_load"])
            swept = comparison.model_copy(update={"sweep_key": keys})
            for cell in comparison.cells:
                for mode, found in cell.capacities.items():
                    for tried in found.tried:
                        values = ", ".join([*cell.sweep_values, f"{tried.load:.4g}"])
                        own = tried.model_dump(include={"plan", "network"})
                        loaded = cell.model_copy(update=own | {"sweep_value": values})
                        for number in range(1, tried.runs + 1):
                            yield swept, self.folder.run(loaded, number, mode)

    def seeds(self, comparison: Comparison, mode: Mode) -> int:
        """How many seeds are read. A mode of an earlier command keeps all that it has."""
        manifest = self.folder.manifest
        if mode == manifest.mode:
            return self._progress(comparison)[0]
        return manifest.models[mode].runs

    def due_seeds(self, comparison: Comparison) -> dict[Mode, int]:
        """The seeds to run now. Under a precision, the next waits until these are judged."""
        return self._by_mode(self._progress(comparison)[1])

    def _by_mode(self, seeds: int) -> dict[Mode, int]:
        manifest = self.folder.manifest
        return {manifest.mode: seeds} | {m: min(n, seeds) for m, n in manifest.confirm.items()}

    def _progress(self, comparison: Comparison) -> tuple[int, int]:
        """The seeds that may be needed, and those that surely are.

        Both are the first count at which the precision is met, which never depends on later seeds.
        A seed with a failed run is left out of the judgement, as it is of the figures.
        """
        folder, whole = self.folder, []
        if not folder.manifest.precision:
            return comparison.runs, comparison.runs
        for number in range(1, comparison.runs + 1):
            runs = [folder.run(cell, number, folder.manifest.mode) for cell in comparison.cells]
            undone = [run for run in runs if not self.finished(run)]
            if not undone:
                whole.append(number)
                if len(whole) >= LEAST_RUNS and self._is_tight(comparison, whole):
                    return number, number
            elif not all(map(folder.failure, undone)):
                return comparison.runs, min(max(number, LEAST_RUNS), comparison.runs)
        return comparison.runs, comparison.runs

    def _is_tight(self, comparison: Comparison, numbers: list[int]) -> bool:
        manifest = self.folder.manifest
        rule = readings_are_tight if manifest.stops_on == "readings" else means_are_tight
        if (judged := (comparison.name, len(numbers), hash(tuple(numbers)))) not in self._tight:
            self._tight[judged] = all(
                rule(
                    {scheme: self._seconds(cells, numbers) for scheme, cells in panel.items()},
                    comparison.subject,
                    manifest.precision or 0.0,
                )
                for panel in comparison.panels().values()
            )
        return self._tight[judged]

    def _seconds(self, cells: list[Cell], numbers: list[int]) -> Seconds:
        def pooled(number: int) -> Floats:
            runs = (self.folder.run(cell, number, self.folder.manifest.mode) for cell in cells)
            parts = (self._finished[run.key].seconds for run in runs)
            return np.hstack([part for part in parts if part is not None])

        return Seconds(*np.stack([pooled(number) for number in numbers], axis=1))


def distinct(runs: Iterable[Run]) -> list[Run]:
    """The first of each key."""
    first: dict[str, Run] = {}
    for run in runs:
        first.setdefault(run.key, run)
    return list(first.values())
