"""Run jobs as Slurm job arrays, through submitit. Only the driver writes sem's database."""

import getpass
import math
import os
import shutil
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from gpqm.campaign.slurm_task import run_chunk
from gpqm.campaign.store.folder import failure_reason
from gpqm.engines.job import RESULT_FILE, Job
from gpqm.errors import SimulatorError
from gpqm.files import write_atomically

_DISK_POLL_S = 2.0
# All of a cluster's users share its controller, so squeue is asked ever more rarely.
_SQUEUE_FIRST_S, _SQUEUE_LONGEST_S = 10.0, 60.0
_SQUEUE_PATIENCE_S = 600
_SHARED_DISK_LAG_S = 75  # NFS caches a folder's listing for up to 60 s
_LONGEST_ARRAY = 1000  # Slurm's default limit
_MEMORY = "2G"  # a worker, the process that it is forked from, and the task itself
_BARREN_TRIES = 3


@dataclass(frozen=True)
class Slurm:
    """Each array task does `chunk` runs in turn, within `time_min` minutes.

    `sbatch` holds further options by their long names, such as `account`, `qos` and `mem`.
    """

    time_min: int = 240
    chunk: int = 10
    sbatch: Mapping[str, str | bool] = field(default_factory=dict)


def queued_tasks(folder: Path) -> int:
    """The folder's tasks that Slurm still holds. squeue knows that even without accounting."""
    name = folder / "slurm" / "job-name"
    if not name.exists() or not shutil.which("squeue"):
        return 0
    # Without --all, squeue leaves out hidden partitions.
    command = ["squeue", "--all", "--noheader", "--array", "--format=%i", *_own_tasks(folder)]
    deadline_s = time.monotonic() + _SQUEUE_PATIENCE_S
    while True:
        answer = subprocess.run(command, capture_output=True, text=True, check=False)
        if not answer.returncode:
            # Asked about other clusters, it puts each one's name above its tasks.
            return sum(line.strip()[:1].isdigit() for line in answer.stdout.splitlines())
        if time.monotonic() > deadline_s:
            raise SimulatorError(f"squeue keeps failing: {answer.stderr.strip()}")
        time.sleep(_SQUEUE_LONGEST_S / 2)


def _own_tasks(folder: Path) -> list[str]:
    """The options that pick the folder's tasks, on every cluster that it has sent some to."""
    name, clusters = (folder / "slurm" / each for each in ("job-name", "clusters"))
    elsewhere = [f"--clusters={clusters.read_text()}"] if clusters.exists() else []
    return [f"--name={name.read_text()}", *elsewhere]


def _note_clusters(folder: Path, settings: Slurm) -> None:
    path = folder / "slurm" / "clusters"
    named = [settings.sbatch.get(key) for key in ("clusters", "cluster")]
    named += [os.environ.get("SBATCH_CLUSTERS"), path.exists() and path.read_text()]
    if clusters := {each for names in named if isinstance(names, str) for each in names.split(",")}:
        write_atomically(path, ",".join(sorted(clusters)).encode())


def await_tasks(folder: Path) -> None:
    """Call it after `queued_tasks` has found some."""
    began_s = time.monotonic()
    while True:
        time.sleep(_squeue_pause_s(began_s))
        if not queued_tasks(folder):
            return


def _squeue_pause_s(began_s: float) -> float:
    return min(max((time.monotonic() - began_s) / 2, _SQUEUE_FIRST_S), _SQUEUE_LONGEST_S)


class SlurmPool:
    """An engine's pool, on a cluster.

    Tasks carry a name that is stored before they are submitted, so a new driver finds those of one
    that was killed. Runs whose task was preempted, cancelled or out of time are submitted again.
    """

    has_room = True

    def __init__(self, folder: Path, settings: Slurm) -> None:
        if not shutil.which("sbatch"):
            raise SimulatorError("--slurm needs Slurm's commands, and sbatch is not on the PATH")
        try:
            import submitit
        except ImportError:
            raise SimulatorError("--slurm needs submitit: `pip install submitit`") from None
        self._folder, self._settings = folder, settings
        name = folder / "slurm" / "job-name"
        if not name.exists():
            name.parent.mkdir(exist_ok=True)
            write_atomically(name, f"gpqm-{os.urandom(6).hex()}".encode())
        _note_clusters(folder, settings)
        self._executor = submitit.SlurmExecutor(name.parent)
        self._executor.update_parameters(
            job_name=name.read_text(),
            time=settings.time_min,
            signal_delay_s=5,
            array_parallelism=1000,
        )
        self._asks_for_memory = not {"mem", "mem-per-cpu"} & settings.sbatch.keys()
        self._unsent: list[Job] = []
        self._sent: list[Job] = []
        self._barren_tries = Counter[Job]()
        self._sent_count = 0
        self._sent_at_s = self._next_squeue_s = 0.0
        self._lost_after_s = math.inf

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._sent:
            subprocess.run(
                ["scancel", *_own_tasks(self._folder), f"--user={getpass.getuser()}"], check=False
            )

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
            time.sleep(_DISK_POLL_S)

    def _send(self) -> None:
        if not self._unsent:
            return
        jobs, self._unsent, size = self._unsent, [], self._settings.chunk
        self._sent += jobs
        self._sent_count, self._sent_at_s = len(self._sent), time.monotonic()
        self._next_squeue_s, self._lost_after_s = self._sent_at_s + _SQUEUE_FIRST_S, math.inf
        chunks = [jobs[start : start + size] for start in range(0, len(jobs), size)]
        for start in range(0, len(chunks), _LONGEST_ARRAY):
            self._submit_array(chunks[start : start + _LONGEST_ARRAY])

    def _submit_array(self, chunks: list[list[Job]]) -> None:
        from submitit.core.utils import FailedJobError

        memory = {"mem": _MEMORY} if self._asks_for_memory else {}
        self._executor.update_parameters(additional_parameters={**memory, **self._settings.sbatch})
        try:
            self._executor.map_array(run_chunk, chunks)
        except FailedJobError as error:
            if not (memory and "Memory specification" in str(error)):
                raise SimulatorError(f"Slurm refused the jobs: {error}") from None
            # A cluster that does not count memory says that its nodes have 1 MB.
            print(f"Slurm has no node with {_MEMORY}, so tasks ask for none.", file=sys.stderr)
            self._asks_for_memory = False
            self._submit_array(chunks)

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
        """Once Slurm holds no task and the disk has caught up, what has not ended was lost.

        Returns the runs that are given up, after several submissions in which nothing ended.
        """
        now_s = time.monotonic()
        if now_s >= self._next_squeue_s and self._lost_after_s == math.inf:
            self._next_squeue_s = now_s + _squeue_pause_s(self._sent_at_s)
            if not queued_tasks(self._folder):
                self._lost_after_s = now_s + _SHARED_DISK_LAG_S
        if now_s < self._lost_after_s:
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
