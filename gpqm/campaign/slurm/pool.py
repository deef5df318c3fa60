"""Runs on a cluster. Only the driver writes sem's database."""

import time
from collections import Counter
from pathlib import Path
from typing import Self

from gpqm.campaign.slurm.arrays import DISK_POLL_S, Arrays, Slurm
from gpqm.campaign.slurm.task import run_chunk
from gpqm.campaign.store.folder import failure_reason
from gpqm.engines.job import RESULT_FILE, Job

_BARREN_TRIES = 3


class SlurmPool:
    """An engine's pool. Runs whose task was preempted, cancelled or out of time are sent again."""

    has_room = True

    def __init__(self, folder: Path, settings: Slurm) -> None:
        self._folder, self._arrays = folder, Arrays(folder, settings)
        self._unsent: list[Job] = []
        self._sent: list[Job] = []
        self._barren_tries = Counter[Job]()
        self._sent_count = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._sent:
            self._arrays.cancel()

    @property
    def busy(self) -> bool:
        return bool(self._unsent or self._sent)

    def submit(self, job: Job) -> None:
        Path(job.folder, RESULT_FILE).unlink(missing_ok=True)  # only a damaged one can be there
        self._unsent.append(job)

    def wait(self) -> list[tuple[Job, str | None]]:
        while True:
            self._send()
            if ended := self._collect() or self._retry_lost():
                return ended
            time.sleep(DISK_POLL_S)

    def _send(self) -> None:
        if self._unsent:
            jobs, self._unsent = self._unsent, []
            self._sent += jobs
            self._sent_count = len(self._sent)
            self._arrays.submit(run_chunk, jobs)

    def _collect(self) -> list[tuple[Job, str | None]]:
        ended: list[tuple[Job, str | None]] = []
        sent, self._sent = self._sent, []
        for job in sent:
            failure = failure_reason(Path(job.folder))
            if failure or Path(job.folder, RESULT_FILE).exists():
                ended.append((job, failure))
            else:
                self._sent.append(job)
        return ended

    def _retry_lost(self) -> list[tuple[Job, str | None]]:
        """Returns the runs that are given up, after several submissions in which nothing ended."""
        if not self._arrays.are_gone():
            return []
        lost, self._sent = self._sent, []
        if len(lost) == self._sent_count:
            self._barren_tries.update(lost)
        self._unsent += [job for job in lost if self._barren_tries[job] < _BARREN_TRIES]
        cause = (
            f"{_BARREN_TRIES} Slurm tasks ended without it, perhaps out of time or memory; see the "
            f"logs in {self._folder / 'slurm'}"
        )
        return [(job, cause) for job in lost if self._barren_tries[job] >= _BARREN_TRIES]
