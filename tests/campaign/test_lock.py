import errno
import fcntl
import os
import subprocess
import sys

import pytest

from gpqm.campaign.store.lock import BusyError, locked

HOLDER = """
import fcntl, os, pathlib, sys
def refuse(*_): raise OSError({code}, "no flock here")
fcntl.flock = refuse
from gpqm.campaign.store import lock
lock._LEASE_S = 1.0
with lock.locked(pathlib.Path(sys.argv[1]), 0.1):
    print("held", flush=True)
    sys.stdin.read()
"""


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_without_flock_a_live_driver_is_refused_and_a_dead_one_is_not(tmp_path, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", refuse)
    monkeypatch.setattr("gpqm.campaign.store.lock._LEASE_S", 1.0)
    (tmp_path / ".lock").touch()
    command = [sys.executable, "-c", HOLDER.format(code=code), tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline() == b"held\n"
        with pytest.raises(BusyError), locked(tmp_path, 0.1):
            pass
        holder.kill()
    with locked(tmp_path, 0.1):
        assert (tmp_path / ".lease").exists()
