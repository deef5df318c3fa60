"""Submit a folder's job arrays, and ask what Slurm still holds of them."""

import getpass
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from bonnmotion.writing import write_files
from gpqm.campaign.store.folder import remove_machine_paths
from gpqm.errors import SimulatorError

DISK_POLL_S = 2.0
_SHARED_DISK_LAG_S = 75  # NFS caches a folder's listing for up to 60 s
# All of a cluster's users share its controller, so squeue is asked ever more rarely.
_SQUEUE_FIRST_S, _SQUEUE_LONGEST_S = 10.0, 60.0
_SQUEUE_PATIENCE_S = 600
_LONGEST_ARRAY = 1000  # Slurm's default limit
_MEMORY = "2G"  # a worker, the process that it is forked from, and the task itself
_Work = TypeVar("_Work")


@dataclass(frozen=True)
class Slurm:
    """Each array task does `chunk` runs or plans in turn, within `time_min` minutes.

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
        write_files({path: ",".join(sorted(clusters)).encode()})


def await_earlier_tasks(folder: Path) -> None:
    """Wait for the Slurm tasks that a driver left behind when it was killed."""
    began_s = time.monotonic()
    if tasks := queued_tasks(folder):
        print(f"Waiting for {tasks} Slurm tasks of an earlier start.", file=sys.stderr)
    while tasks:
        time.sleep(_squeue_pause_s(began_s))
        tasks = queued_tasks(folder)


def remove_submissions(folder: Path) -> None:
    """Once all work is done, keep only the logs. The other files name this machine's paths."""
    for path in (folder / "slurm").glob("*_*"):
        if path.suffix in (".out", ".err"):
            remove_machine_paths(path)
        else:
            path.unlink(missing_ok=True)


def _squeue_pause_s(began_s: float) -> float:
    return min(max((time.monotonic() - began_s) / 2, _SQUEUE_FIRST_S), _SQUEUE_LONGEST_S)


class Arrays:
    """Tasks carry a name that is stored before they are submitted, so a new driver finds them."""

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
            name.parent.mkdir(parents=True, exist_ok=True)
            write_files({name: f"gpqm-{os.urandom(6).hex()}".encode()})
        _note_clusters(folder, settings)
        self._executor = submitit.SlurmExecutor(name.parent)
        self._executor.update_parameters(
            job_name=name.read_text(),
            time=settings.time_min,
            signal_delay_s=5,
            array_parallelism=1000,
        )
        self._asks_for_memory = not {"mem", "mem-per-cpu"} & settings.sbatch.keys()
        self._sent_at_s = self._next_squeue_s = 0.0
        self._gone_after_s: float | None = None

    def submit(self, do: Callable[[list[_Work]], None], work: list[_Work]) -> None:
        self._sent_at_s, self._gone_after_s = time.monotonic(), None
        self._next_squeue_s, size = self._sent_at_s + _SQUEUE_FIRST_S, self._settings.chunk
        chunks = [work[start : start + size] for start in range(0, len(work), size)]
        for start in range(0, len(chunks), _LONGEST_ARRAY):
            self._submit_array(do, chunks[start : start + _LONGEST_ARRAY])

    def are_gone(self) -> bool:
        """Slurm holds no task and the disk has caught up, so what has not ended was lost."""
        now_s = time.monotonic()
        if now_s >= self._next_squeue_s and self._gone_after_s is None:
            self._next_squeue_s = now_s + _squeue_pause_s(self._sent_at_s)
            if not queued_tasks(self._folder):
                self._gone_after_s = now_s + _SHARED_DISK_LAG_S
        return self._gone_after_s is not None and now_s >= self._gone_after_s

    def cancel(self) -> None:
        command = ["scancel", *_own_tasks(self._folder), f"--user={getpass.getuser()}"]
        subprocess.run(command, check=False)

    def _submit_array(self, do: Callable[[list[_Work]], None], chunks: list[list[_Work]]) -> None:
        from submitit.core.utils import FailedJobError

        memory = {"mem": _MEMORY} if self._asks_for_memory else {}
        self._executor.update_parameters(additional_parameters={**memory, **self._settings.sbatch})
        try:
            self._executor.map_array(do, chunks)
        except FailedJobError as error:
            if not (memory and "Memory specification" in str(error)):
                raise SimulatorError(f"Slurm refused the jobs: {error}") from None
            # A cluster that does not count memory says that its nodes have 1 MB.
            print(f"Slurm has no node with {_MEMORY}, so tasks ask for none.", file=sys.stderr)
            self._asks_for_memory = False
            self._submit_array(do, chunks)
