"""Run the cells that are planned while the others still are."""

import contextlib
import queue
import threading
from collections.abc import Iterator
from itertools import count
from typing import Self

from gpqm.campaign.planning.stored_plan import CellRecord
from gpqm.campaign.run.stopping import LEAST_RUNS
from gpqm.campaign.store.folder import Folder
from gpqm.engines.batch import run_jobs
from gpqm.engines.job import Job
from gpqm.engines.registry import ENGINES
from gpqm.errors import SimulatorError


class EarlyRuns:
    """Use it inside `with`. Its runs leave their results, which the sweep then finds.

    Whatever fails here is tried again by the sweep, and reported there.
    """

    def __init__(self, folder: Folder, workers: int) -> None:
        self._folder, self._workers = folder, workers
        self._keys: set[str] = set()
        # The lowest seed goes first, and a turn of 0 ends the thread.
        self._waiting = queue.PriorityQueue[tuple[int, int, Job | None]]()
        self._turns = count()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: object, *_: object) -> None:
        self._waiting.put((0, 0, None))
        if self._keys and error is None:
            self._thread.join()

    def add(self, planned: CellRecord, runs: int) -> None:
        """Queue the cell's first runs. The cell's plan must already be in the folder."""
        cell, folder, manifest = planned.cell, self._folder, self._folder.manifest
        for number in range(1, 1 + (min(runs, LEAST_RUNS) if manifest.precision else runs)):
            run = folder.run(cell, number, manifest.mode)
            if run.key not in self._keys and not folder.find(run):
                self._waiting.put((number, next(self._turns), folder.job(run)))
                if not self._keys:
                    self._thread.start()
                self._keys.add(run.key)

    def _run(self) -> None:
        engine = ENGINES[self._folder.manifest.mode]
        with contextlib.suppress(SimulatorError, OSError), engine.pool(self._workers) as pool:
            for _ in run_jobs(pool, self._jobs()):
                pass

    def _jobs(self) -> Iterator[Job]:
        while job := self._waiting.get()[-1]:
            yield job
