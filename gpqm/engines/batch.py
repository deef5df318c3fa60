"""Put a list of jobs or plans through any engine's pool."""

import os
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from gpqm.engines.job import LOG_FILE, REFUSAL, Job, Mode
from gpqm.engines.protocol import Pool
from gpqm.engines.result import RunResult
from gpqm.engines.result_file import read_result
from gpqm.errors import InputError, SimulatorError
from gpqm.plan.files.json_file import save_plan
from gpqm.plan.plan import Plan
from gpqm.progress import counting
from gpqm.scenario.keys.settings import Traffic
from ns3_scenarios.defaults import SEED

_PATIENCE_S = 1e6


class RunFailedError(SimulatorError):
    def __init__(self, reason: str, log: str) -> None:
        super().__init__(f"the run failed: {reason}\n{log}".strip())
        self.log = log


def run_jobs(pool: Pool, jobs: Iterable[Job]) -> Iterator[tuple[Job, str | None]]:
    """Start them in their order. Each is given back as it ends, with why it failed or None."""
    waiting = iter(jobs)
    while True:
        while pool.has_room and (job := next(waiting, None)):
            pool.submit(job)
        if not pool.busy:
            return
        yield from pool.wait()


def run_or_raise(pool: Pool, jobs: Iterable[Job]) -> None:
    jobs = [*jobs]
    ended = zip(counting("waiting for the runs", jobs), run_jobs(pool, jobs), strict=True)
    for _, (job, failure) in list(ended):
        if failure and failure.startswith(REFUSAL):
            raise InputError("ns-3", failure.removeprefix(REFUSAL))
        if failure:
            log = Path(job.folder, LOG_FILE)
            raise RunFailedError(failure, log.read_text(errors="replace") if log.exists() else "")


def run_plans(
    pool: Pool,
    plans: Sequence[Plan],
    traffic: Traffic | None = None,
    run: int = 1,
    seed: int = SEED,
    mode: Mode = "exact",
) -> list[RunResult]:
    return _run_each(pool, plans, [run], traffic, seed, mode)


def run_seeds(
    pool: Pool, plan: Plan, traffic: Traffic, runs: Sequence[int], seed: int, mode: Mode
) -> list[RunResult]:
    return _run_each(pool, [plan], runs, traffic, seed, mode) if runs else []


def _run_each(
    pool: Pool,
    plans: Sequence[Plan],
    runs: Sequence[int],
    traffic: Traffic | None,
    seed: int,
    mode: Mode,
) -> list[RunResult]:
    with tempfile.TemporaryDirectory(prefix="gpqm-") as scratch:
        jobs = []
        for index, plan in enumerate(plans):
            save_plan(plan, path := Path(scratch, f"{index}.json"))
            for run in runs:
                folder = str(Path(scratch, f"{index}-{run}"))
                jobs.append(
                    Job(str(path), folder, plan.traffic_for(traffic), run, seed, mode, _PATIENCE_S)
                )
        run_or_raise(pool, jobs)
        return [result for job in jobs if (result := read_result(Path(job.folder)))]


def all_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
