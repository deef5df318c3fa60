"""One run to do, and the files that it leaves."""

import errno
from dataclasses import dataclass
from typing import Literal

Traffic = Literal["poisson", "onoff", "tcp"]
Mode = Literal["exact", "fast"]
MAX_SEED = 2**32 - 22854  # ns-3's generator refuses any higher
RESULT_FILE = "result.json"
LOG_FILE = "log.txt"
DISK_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS)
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
