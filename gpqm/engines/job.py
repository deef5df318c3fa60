"""One run to do, and the files that it leaves."""

import errno
import signal
import sys
from dataclasses import dataclass
from typing import Literal

from gpqm.scenario.keys.settings import Traffic

Mode = Literal["exact", "fast", "frame"]
EngineName = Literal["ns3", "frame"]
MAX_SEED = 2**32 - 22854  # ns-3's generator refuses any higher
RESULT_FILE = "result.json"
LOG_FILE = "log.txt"
DISK_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS)
# A worker starts its log's last line with this if the researcher's input or code is at fault.
REFUSAL = "Refused: "
DISK_FAILURE = "could not write its result: the disk is full or cannot be written"


@dataclass(frozen=True)
class Job:
    """A plan file under one traffic type and seed. Its result and log go into `folder`."""

    plan: str
    folder: str
    traffic: Traffic
    run: int
    seed: int
    mode: Mode
    timeout_s: float
    pcap: str = ""  # a folder for ns-3's captures
    remote: str = ""  # a socket, from which a run that has no plan takes its every step


def simulate_command(job: Job) -> list[str]:
    """The command line that does this job again, but for the engine."""
    command = [sys.executable, "-m", "gpqm", "simulate", job.plan]
    return [*command, f"--traffic={job.traffic}", f"--run={job.run}", f"--seed={job.seed}"]


def mode_of(engine: EngineName, fast: bool) -> Mode:
    """`fast` is a mode of ns-3."""
    return "frame" if engine == "frame" else "fast" if fast else "exact"


def describe_exit(code: int) -> str | None:
    """Why a worker's run failed, from its exit code. None for 0."""
    if code >= 0:
        return f"ended with exit code {code}" if code else None
    name = signal.Signals(-code).name
    return (
        "killed (SIGKILL), as happens when memory runs out"
        if name == "SIGKILL"
        else f"crashed ({name})"
    )


# What the names of files, and the column `engine`, call each mode.
FILE_NAMES: dict[Mode, str] = {"exact": "ns3", "fast": "ns3-fast", "frame": "frame"}
