"""Let one driver at a time write to a campaign folder."""

import contextlib
import errno
from collections.abc import Iterator
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLease, Timeout

from gpqm.errors import SimulatorError

LOCK_FILE, LEASE_FILE = ".lock", ".lease"
DRIVER_WAIT_S = 2  # for a command that only mends the database
_LEASE_S = 30.0
_NO_FLOCK = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EINVAL)


class BusyError(SimulatorError):
    """Another driver holds the folder."""


@contextlib.contextmanager
def locked(folder: Path, wait_s: float) -> Iterator[None]:
    """A holder that dies, however it dies, does not keep the next one out."""
    try:
        lock = _acquire(folder, wait_s)
    except Timeout:
        raise BusyError(f"{folder}: another gpqm campaign is running in this folder") from None
    try:
        yield
    finally:
        lock.release()


def _acquire(folder: Path, wait_s: float) -> BaseFileLock:
    lock = FileLock(folder / LOCK_FILE, fallback_to_soft=False)
    try:
        lock.acquire(timeout=wait_s)
    except Timeout:
        raise
    except (OSError, NotImplementedError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_FLOCK:
            raise
        # Many clusters' disks have no flock. There the holder keeps renewing a lease, and whoever
        # means to wait watches it long enough to see a dead holder's run out.
        lease = SoftFileLease(folder / LEASE_FILE, lease_duration=_LEASE_S)
        lease.acquire(timeout=wait_s and wait_s + _LEASE_S)
        return lease
    return lock
