"""Load ns-3 once, then fork a worker for each job.

Jobs arrive on stdin, a JSON line each with the sender's working directory and environment, and
start at once. As each ends, a line on stdout gives its folder, its exit code and whether it ran out
of time. The server and its workers die with whoever started them.
"""

import contextlib
import ctypes
import dataclasses
import functools
import json
import os
import select
import signal
import sys
import time
import traceback
import zlib
from pathlib import Path
from typing import NoReturn

from bonnmotion.writing import write_files
from gpqm.engines.flight import Flight, FlyJob
from gpqm.engines.job import DISK_ERRORS, LOG_FILE, REFUSAL, RESULT_FILE, Job
from gpqm.engines.ns3.hook import HookedSimulation
from gpqm.engines.ns3.remote import serve_steps
from gpqm.errors import InputError
from gpqm.files import compact_json
from ns3_scenarios import wheel
from ns3_scenarios.attributes import RefusedError
from ns3_scenarios.plan_file import config_of, read_plan
from ns3_scenarios.scenario import Ns3Simulation

_PR_SET_PDEATHSIG = 1
_POLL_S = 0.02


def _die_with(parent: int) -> None:
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent:
        os._exit(1)


def _warm_up() -> None:
    """Have cppyy compile its call wrappers once here, rather than in every worker."""
    uav = {"position_m": [0, 0, 0], "power_dbm": 0, "demand_mbps": 0, "queue_packets": 1}
    snapshot = {"time_s": 0, "gateways": [uav], "faps": [uav]}
    idle = config_of({"snapshots": [snapshot]})
    stock = dataclasses.replace(idle, discipline="ns3::FifoQueueDisc", attributes={"MaxSize": "9p"})
    stock = dataclasses.replace(stock, duration_s=0)
    Flight(functools.partial(Ns3Simulation, fast=True), stock, "tcp", 1, 1).finish()
    backlog = dataclasses.replace(idle, discipline="backlog")
    Flight(Ns3Simulation, backlog, "poisson", 1, 1).finish()


def _work(
    job: Job, directory: str, variables: dict[str, str], server: int, fly: FlyJob
) -> NoReturn:
    try:
        _die_with(server)
        os.chdir(directory)
        os.environ.clear()
        os.environ.update(variables)
        wheel.clear_environment()
        folder = Path(job.folder)
        log = os.open(folder / LOG_FILE, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o666)
        os.dup2(log, 1)
        os.dup2(log, 2)
        start = functools.partial(HookedSimulation, fast=job.mode == "fast", pcap=job.pcap)
        if job.remote:
            serve_steps(job.remote, start)
        else:
            write_files({folder / RESULT_FILE: compact_json(fly(job, start))})
        os._exit(0)
    except (InputError, RefusedError) as error:
        print(REFUSAL + " ".join(str(error).splitlines()), file=sys.stderr, flush=True)
        os._exit(os.EX_DATAERR)
    except OSError as error:
        with contextlib.suppress(OSError):  # the log is on the same disk
            traceback.print_exc()
        os._exit(os.EX_IOERR if error.errno in DISK_ERRORS else 1)
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(1)


def _has_hook(job: Job, directory: str) -> bool:
    """Whether a job's plan has a hook. Its worker reports a plan that cannot be read."""
    try:
        return bool(read_plan(Path(directory, job.plan)).get("ns3", {}).get("hook"))
    except (OSError, ValueError, KeyError, EOFError, zlib.error):
        return False


def serve(parent: int, fly: FlyJob) -> None:
    _die_with(parent)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    replies = os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(2, 1)  # nothing that ns-3 or cling prints may pass for a reply
    _warm_up()
    # cling's handlers turn a crash into a Python exception, or wait on a debugger.
    for crash in (signal.SIGSEGV, signal.SIGABRT, signal.SIGBUS, signal.SIGILL, signal.SIGFPE):
        signal.signal(crash, signal.SIG_DFL)
    replies.write(compact_json({"ready": True}))
    running: dict[int, tuple[Job, float]] = {}
    unread = b""
    while True:
        if select.select([0], [], [], _POLL_S if running else None)[0]:
            if not (chunk := os.read(0, 1 << 16)):
                os._exit(0)
            *lines, unread = (unread + chunk).split(b"\n")
            for line in lines:
                fields, directory, variables = json.loads(line)
                job, server = Job(**fields), os.getpid()
                if _has_hook(job, directory):
                    wheel.load_whole()  # Each of the workers would otherwise do that for itself.
                if not (worker := os.fork()):
                    _work(job, directory, variables, server, fly)
                running[worker] = job, time.monotonic() + job.timeout_s
        for worker, (job, deadline_s) in list(running.items()):
            ended, status = os.waitpid(worker, os.WNOHANG)
            late = not ended and time.monotonic() > deadline_s
            if late:
                os.kill(worker, signal.SIGKILL)
                ended, status = os.waitpid(worker, 0)
            if ended:
                del running[worker]
                code = os.waitstatus_to_exitcode(status)
                replies.write(compact_json({"folder": job.folder, "code": code, "late": late}))
