"""A warm worker. It takes a job as a JSON line on stdin, and answers with why it failed or null.

It ends when its stdin does, so it never outlives the driver.
"""

import contextlib
import json
import os
import queue
import signal
import sys
import threading
import traceback
from pathlib import Path

from bonnmotion.writing import write_files
from gpqm.engines.flight import FlyJob
from gpqm.engines.frame.run import FrameSimulation
from gpqm.engines.job import DISK_ERRORS, DISK_FAILURE, LOG_FILE, RESULT_FILE, Job
from gpqm.engines.result_file import packed
from gpqm.files import compact_json


def serve(fly: FlyJob) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the driver decides what Ctrl-C means
    jobs = queue.SimpleQueue[Job]()

    def listen() -> None:
        for line in sys.stdin:
            jobs.put(Job(**json.loads(line)))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        print(json.dumps(_work(jobs.get(), fly)), flush=True)


def _work(job: Job, fly: FlyJob) -> str | None:
    try:
        result = fly(job, FrameSimulation)
        write_files({Path(job.folder, RESULT_FILE): compact_json(packed(result))})
    except Exception as error:
        with contextlib.suppress(OSError):  # the log is on the same disk
            Path(job.folder, LOG_FILE).write_text(traceback.format_exc(), encoding="utf-8")
        is_disk = isinstance(error, OSError) and error.errno in DISK_ERRORS
        return DISK_FAILURE if is_disk else f"{type(error).__name__}: {error}"
    return None
