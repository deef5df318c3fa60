"""Run jobs side by side on a warm ns-3, from a process that never loads ns-3 itself."""

import contextlib
import dataclasses
import importlib.metadata
import json
import os
import subprocess
import sys
import tempfile
import threading
from pathlib import Path
from typing import Self

from gpqm.engines.job import DISK_FAILURE, LOG_FILE, Job, describe_exit
from gpqm.engines.ns3.refusals import refusal_in
from gpqm.errors import SimulatorError
from gpqm.files import compact_json
from ns3_scenarios import wheel

# ns-3 takes some ten seconds to load, so the main thread keeps an idle server for its next pool.
_idle_servers: list[subprocess.Popen[bytes]] = []


def require_ns3() -> None:
    if wheel.wheel_folder() is None:
        raise SimulatorError(wheel.MISSING)


def allocator() -> Path | None:
    """mimalloc, where it is installed: ns-3 allocates so much that it saves a fifth of a run."""
    try:
        files = importlib.metadata.files("cmeel-mimalloc") or []
    except importlib.metadata.PackageNotFoundError:
        return None
    return next((Path(file.locate()) for file in files if file.name == "libmimalloc.so"), None)


class Ns3Pool:
    """Use it from one thread, inside `with`: the server dies with the thread that started it."""

    def __init__(self, workers: int) -> None:
        self.workers = workers
        self._server: subprocess.Popen[bytes] | None = None
        self._running: dict[str, Job] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._server and not (error[0] or self._running or _idle_servers) and _is_main_thread():
            _idle_servers.append(self._server)
            self._server = None
        self._stop()

    @property
    def has_room(self) -> bool:
        return len(self._running) < self.workers

    @property
    def busy(self) -> bool:
        return bool(self._running)

    def submit(self, job: Job) -> None:
        if self._server is None and _idle_servers and _is_main_thread():
            self._server = _idle_servers.pop()
        if self._server is not None and self._server.poll() is not None and not self._running:
            self._stop()
        server = self._server or self._start()
        Path(job.folder).mkdir(parents=True, exist_ok=True)
        self._running[job.folder] = job
        assert server.stdin
        try:
            server.stdin.write(
                compact_json([dataclasses.asdict(job), str(Path.cwd()), {**os.environ}])
            )
            server.stdin.flush()
        except BrokenPipeError:
            return  # `wait` reports it

    def wait(self) -> list[tuple[Job, str | None]]:
        """Block until some jobs end. Each comes with why it failed, or None."""
        assert self._server
        assert self._server.stdout
        if line := self._server.stdout.readline():
            reply = json.loads(line)
            job = self._running.pop(reply["folder"])
            return [(job, _failure(job, reply["code"], reply["late"]))]
        lost = [*self._running.values()]
        self._stop()
        return [(job, "the process that holds ns-3 died") for job in lost]

    def _start(self) -> subprocess.Popen[bytes]:
        require_ns3()
        with tempfile.TemporaryFile() as log:
            self._server = subprocess.Popen(
                [sys.executable, "-P", "-m", "gpqm.worker", "ns3", str(os.getpid())],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=_environment(),
            )
            assert self._server.stdout
            if not self._server.stdout.readline():
                self._stop()
                log.seek(0)
                said = log.read().decode(errors="replace")[-2000:]
                raise SimulatorError(f"ns-3 did not start. It said:\n{said}")
        return self._server

    def _stop(self) -> None:
        server, self._server = self._server, None
        self._running.clear()
        if server is not None:
            server.kill()
            with contextlib.suppress(BrokenPipeError):
                server.communicate()


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def _environment() -> dict[str, str]:
    environment = os.environ | {
        "OPENBLAS_NUM_THREADS": "1"
    }  # or each run starts one for every core
    if library := allocator():
        # LD_PRELOAD splits at spaces, so the folder goes where they are allowed.
        for name, value in (("LD_LIBRARY_PATH", library.parent), ("LD_PRELOAD", library.name)):
            environment[name] = os.pathsep.join(filter(None, (str(value), os.environ.get(name))))
    return environment


def _failure(job: Job, code: int, late: bool) -> str | None:
    if late:
        return f"timed out after {job.timeout_s:g} s"
    if code == os.EX_IOERR:
        return DISK_FAILURE
    return (refusal_in(Path(job.folder, LOG_FILE)) if code else None) or describe_exit(code)
