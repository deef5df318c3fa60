"""Run jobs side by side in warm worker processes, with nothing that only Unix has."""

import contextlib
import dataclasses
import json
import os
import queue
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import Self

from gpqm.engines.job import LOG_FILE, Job, describe_exit
from gpqm.files import compact_json

_Worker = subprocess.Popen[bytes]
_WAKE_EVERY_S = 0.5  # Windows hears of Ctrl-C only between waits
_START_S = 120  # for a new worker to import and compile, on top of its first job's time


class FramePool:
    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._idle: list[_Worker] = []
        self._running: dict[_Worker, tuple[Job, float]] = {}
        self._answers = queue.SimpleQueue[tuple[_Worker, bytes]]()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for worker in (*self._idle, *self._running):
            _end(worker)
        self._idle, self._running = [], {}

    @property
    def has_room(self) -> bool:
        return len(self._running) < self._workers

    @property
    def busy(self) -> bool:
        return bool(self._running)

    def submit(self, job: Job) -> None:
        Path(job.folder).mkdir(parents=True, exist_ok=True)
        Path(job.folder, LOG_FILE).write_bytes(b"")
        self._idle = [worker for worker in self._idle if worker.poll() is None]
        deadline_s = time.monotonic() + job.timeout_s + (0 if self._idle else _START_S)
        worker = self._idle.pop() if self._idle else self._start()
        self._running[worker] = job, deadline_s
        assert worker.stdin
        with contextlib.suppress(OSError):  # it has died, which `wait` reports
            worker.stdin.write(compact_json(dataclasses.asdict(job)))
            worker.stdin.flush()

    def wait(self) -> list[tuple[Job, str | None]]:
        while True:
            for worker, (job, deadline_s) in self._running.items():
                if time.monotonic() > deadline_s:
                    del self._running[worker]
                    _end(worker)
                    return [(job, f"timed out after {job.timeout_s:g} s")]
            with contextlib.suppress(queue.Empty):
                worker, line = self._answers.get(timeout=_WAKE_EVERY_S)
                if worker in self._running:
                    job, _ = self._running.pop(worker)
                    if not line:
                        return [(job, describe_exit(_end(worker)) or "its worker ended")]
                    self._idle.append(worker)
                    return [(job, json.loads(line))]

    def _start(self) -> _Worker:
        worker = subprocess.Popen(
            [sys.executable, "-P", "-m", "gpqm.worker", "frame"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # or each starts one for every core
        )

        def listen() -> None:
            assert worker.stdout
            with worker.stdout:
                for line in worker.stdout:
                    self._answers.put((worker, line))
            worker.wait()
            self._answers.put((worker, b""))

        threading.Thread(target=listen, daemon=True).start()
        return worker


def _end(worker: _Worker) -> int:
    worker.kill()
    assert worker.stdin
    with contextlib.suppress(OSError):
        worker.stdin.close()
    return worker.wait()
