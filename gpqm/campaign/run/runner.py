"""The runner that sem drives: it simulates the parameter combinations that it is handed."""

from collections.abc import Iterator, Mapping
from itertools import groupby
from pathlib import Path
from typing import Any

from gpqm.campaign.run import database
from gpqm.campaign.run.ledger import Ledger, distinct
from gpqm.campaign.run.progress import Progress
from gpqm.campaign.store.folder import Run, record_outcome
from gpqm.engines.batch import run_jobs
from gpqm.engines.job import DISK_FAILURE, LOG_FILE, Mode
from gpqm.engines.protocol import Pool
from gpqm.errors import SimulatorError

Parameters = dict[str, Any]


class Runner:
    """Unlike sem's own, it builds no ns-3 tree, and never reports a crashed run as done."""

    def __init__(self, ledger: Ledger, pools: Mapping[Mode, Pool], progress: Progress) -> None:
        self._ledger, self._pools, self._progress = ledger, pools, progress
        self._tried: set[str] = set()
        folder = ledger.folder
        cells = [(c, cell) for c in folder.manifest.comparisons for cell in c.cells]
        self._cells = {
            _labels(database.cell_parameters(folder, comparison, cell)): (place, cell)
            for place, (comparison, cell) in enumerate(cells)
        }

    def configure_and_build(self, **_: object) -> None:
        """sem asks for this before each sweep. The engines come built."""

    def run_simulations(
        self, parameter_list: list[Parameters], *_: object, **__: object
    ) -> Iterator[dict[str, Any]]:
        """Yield sem's record for each combination that has run. Equal runs are done once."""
        askers: dict[str, list[Parameters]] = {}
        runs = []
        for parameters in sorted(parameter_list, key=self._turn):
            cell = self._cells[_labels(parameters)][1]
            runs.append(self._ledger.folder.run(cell, parameters["RngRun"], parameters["mode"]))
            askers.setdefault(runs[-1].key, []).append(parameters)
        for run in self._complete(distinct(runs)):
            if finished := self._ledger.finished(run):
                yield from (database.record(each, finished) for each in askers[run.key])

    def _turn(self, parameters: Parameters) -> tuple[int, int, int]:
        """sem shuffles them. Seed by seed, a campaign that is stopped early can still be drawn."""
        mode = self._ledger.folder.manifest.modes.index(parameters["mode"])
        return mode, parameters["RngRun"], self._cells[_labels(parameters)][0]

    def _complete(self, runs: list[Run]) -> Iterator[Run]:
        """Each run, once it has ended. One that failed is not tried again until the next start."""
        yield from (run for run in runs if self._ledger.finished(run))
        new = [run for run in runs if run.key not in self._tried and not self._ledger.finished(run)]
        self._tried.update(run.key for run in new)
        for mode, of_mode in groupby(new, key=lambda run: run.mode):
            jobs = {self._ledger.folder.job(run): run for run in of_mode}
            for job, reason in run_jobs(self._pools[mode], jobs):
                self._record(jobs[job], Path(job.folder), reason)
                yield jobs[job]

    def _record(self, run: Run, run_folder: Path, reason: str | None) -> None:
        finished = self._ledger.finished(run)
        if not finished and reason == DISK_FAILURE:
            path = self._ledger.folder.path
            raise SimulatorError(f"{path}: a run {reason}. Finished runs are kept")
        failure = None if finished else reason or "it left no result"
        record_outcome(run_folder, failure)
        self._progress.ended(run, failure)
        if finished and (log := run_folder / LOG_FILE).is_file() and not log.stat().st_size:
            log.unlink()


def _labels(parameters: Parameters) -> tuple[str, ...]:
    names = "comparison", "scenario", "scheme", "traffic", "sweep_value"
    return tuple(parameters[name] for name in names)
