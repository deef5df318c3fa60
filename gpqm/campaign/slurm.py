"""Run jobs as Slurm job arrays, through submitit. Only the driver writes sem's database."""

import getpass
import os
import shutil
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from gpqm.campaign.store.folder import failure_reason, record_outcome
from gpqm.engines.ns3.pool import Pool
from gpqm.errors import SimulatorError
from ns3_scenarios.job import RESULT_FILE, Job, write_atomically

_POLL_S = 2.0
_LONGEST_ARRAY = 1000  # Slurm's default limit
_SQUEUE_PATIENCE_S = 600
_SHARED_DISK_LAG_S = 10


@dataclass(frozen=True)
class Slurm:
    """Each array task does `chunk` runs in turn, within `time_min` minutes."""

    partition: str | None = None
    time_min: int = 240
    chunk: int = 10


def run_chunk(jobs: list[Job]) -> None:
    """What an array task does. Slurm may start it again after a node fails."""
    with Pool(1) as pool:
        undone = [job for job in jobs if not Path(job.folder, RESULT_FILE).exists()]
        for job, failure in pool.run(undone):
            record_outcome(Path(job.folder), failure)


def queued_tasks(folder: Path) -> int:
    """The folder's tasks that Slurm still holds. squeue knows that even without accounting."""
    name = folder / "slurm" / "job-name"
    if not name.exists() or not shutil.which("squeue"):
        return 0
    deadline_s = time.monotonic() + _SQUEUE_PATIENCE_S
    while True:
        command = ["squeue", "--noheader", "--array", "--format=%i", f"--name={name.read_text()}"]
        answer = subprocess.run(command, capture_output=True, text=True, check=False)
        if not answer.returncode:
            return len(answer.stdout.split())
        if time.monotonic() > deadline_s:
            raise SimulatorError(f"squeue keeps failing: {answer.stderr.strip()}")
        time.sleep(_POLL_S)


def await_tasks(folder: Path) -> None:
    while queued_tasks(folder):
        time.sleep(_POLL_S)


class SlurmPool:
    """Works like Pool. Tasks carry a name that is stored before they are submitted, so a new
    driver finds those of one that was killed."""

    has_room = True

    def __init__(self, folder: Path, settings: Slurm) -> None:
        if not shutil.which("sbatch"):
            raise SimulatorError("--slurm needs Slurm's commands, and sbatch is not on the PATH")
        try:
            import submitit
        except ImportError:
            raise SimulatorError("--slurm needs submitit: `pip install submitit`") from None
        self._folder, self._chunk = folder, settings.chunk
        name = folder / "slurm" / "job-name"
        if not name.exists():
            name.parent.mkdir(exist_ok=True)
            write_atomically(name, f"gpqm-{os.urandom(6).hex()}".encode())
        self._name = name.read_text()
        self._executor = submitit.SlurmExecutor(name.parent)
        self._executor.update_parameters(
            job_name=self._name, time=settings.time_min, signal_delay_s=5, array_parallelism=1000
        )
        if settings.partition:
            self._executor.update_parameters(partition=settings.partition)
        self._unsent: list[Job] = []
        self._sent: list[Job] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._sent:
            subprocess.run(
                ["scancel", f"--name={self._name}", f"--user={getpass.getuser()}"], check=False
            )

    @property
    def busy(self) -> bool:
        return bool(self._unsent or self._sent)

    def submit(self, job: Job) -> None:
        Path(job.folder, RESULT_FILE).unlink(missing_ok=True)  # only a damaged one can be there
        self._unsent.append(job)

    def wait(self) -> list[tuple[Job, str | None]]:
        self._send()
        deadline_s = None
        while not (ended := self._collect()):
            if queued_tasks(self._folder):
                deadline_s = None
            elif time.monotonic() > (
                deadline_s := deadline_s or time.monotonic() + _SHARED_DISK_LAG_S
            ):
                lost, self._sent = self._sent, []
                cause = f"its Slurm task ended without it; see the logs in {self._folder / 'slurm'}"
                return [(job, cause) for job in lost]
            time.sleep(_POLL_S)
        return ended

    def _send(self) -> None:
        from submitit.core.utils import FailedJobError

        jobs, self._unsent = self._unsent, []
        self._sent += jobs
        chunks = [jobs[start : start + self._chunk] for start in range(0, len(jobs), self._chunk)]
        for start in range(0, len(chunks), _LONGEST_ARRAY):
            try:
                self._executor.map_array(run_chunk, chunks[start : start + _LONGEST_ARRAY])
            except FailedJobError as error:
                raise SimulatorError(f"Slurm refused the jobs: {error}") from None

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
