"""Simulate a few plans outside any campaign."""

import re
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from gpqm.campaign.definition import MAX_SEED, Traffic
from gpqm.engines.ns3.pool import Pool
from gpqm.engines.result import RunResult, read_result
from gpqm.errors import InputError, SimulatorError
from gpqm.plan.disciplines import DISCS
from gpqm.plan.file import save_plan
from gpqm.plan.plan import Plan
from ns3_scenarios.job import LOG_FILE, TRAFFIC_TYPES, Job

# These keep a worker under 700 MB.
MAX_SIMULATED_FAPS = 250
MAX_SIMULATED_POSITIONS = 150_000
_PATIENCE_S = 1e9


class RunFailedError(SimulatorError):
    def __init__(self, reason: str, log: str) -> None:
        super().__init__(f"the run failed: {reason}\n{log}".strip())
        self.log = log


def simulate(
    plan: Plan, traffic: Traffic = "poisson", run: int = 1, *, seed: int = 20, fast: bool = False
) -> RunResult:
    """Run a plan once in ns-3. Loading ns-3 takes some ten seconds: sweep with a campaign."""
    if traffic not in TRAFFIC_TYPES:
        raise InputError("traffic", f"{traffic!r} is not one of {', '.join(TRAFFIC_TYPES)}")
    if not (1 <= seed <= MAX_SEED and 0 <= run < 2**63):
        raise InputError("seed", f"the seed must be from 1 to {MAX_SEED}, and the run 0 or more")
    check_plan_size(plan)
    with Pool(1) as pool:
        check_discs(pool, [plan])
        return run_plans(pool, [plan], traffic, run, seed, fast)[0]


def check_plan_size(plan: Plan) -> None:
    seconds = plan.simulation.warmup_s + plan.simulation.duration_s
    check_size(plan.scenario, max(len(plan.times_s), seconds), len(plan.gateway_of))


def check_size(source: object, snapshots: int, faps: int) -> None:
    if faps > MAX_SIMULATED_FAPS:
        raise InputError(source, f"{faps} FAPs are over the limit of {MAX_SIMULATED_FAPS} in ns-3")
    if snapshots * (faps + 1) > MAX_SIMULATED_POSITIONS:
        cause = f"{snapshots:,} snapshots x {faps + 1} UAVs is over the limit"
        raise InputError(source, f"{cause} of {MAX_SIMULATED_POSITIONS:,} in ns-3")


def run_plans(
    pool: Pool,
    plans: Sequence[Plan],
    traffic: Traffic = "poisson",
    run: int = 1,
    seed: int = 20,
    fast: bool = False,
) -> list[RunResult]:
    with tempfile.TemporaryDirectory(prefix="gpqm-") as scratch:
        jobs = []
        for index, plan in enumerate(plans):
            save_plan(plan, path := Path(scratch, f"{index}.json"))
            folder = str(path.with_suffix(""))
            jobs.append(Job(str(path), folder, traffic, run, seed, fast, _PATIENCE_S))
        for job, failure in list(pool.run(jobs)):
            if failure:
                log = Path(job.folder, LOG_FILE)
                raise RunFailedError(
                    failure, log.read_text(errors="replace") if log.exists() else ""
                )
        return [result for job in jobs if (result := read_result(Path(job.folder)))]


def check_discs(pool: Pool, plans: Sequence[Plan]) -> None:
    """Have ns-3 set up each queue disc that a user named or configured, without any traffic."""
    for plan in plans:
        known = plan.discipline in DISCS.values() and plan.attributes.keys() <= {"MeanPktSize"}
        if known or not plan.discipline.startswith("ns3::"):
            continue
        instant = plan.simulation.model_copy(update={"warmup_s": 0, "duration_s": 1})
        try:
            run_plans(pool, [replace(plan, simulation=instant, demand_mbps=0 * plan.demand_mbps)])
        except RunFailedError as error:
            said = re.search(r'msg="(.*?)", ', error.log)
            cause = f"ns-3 refuses {plan.discipline} {plan.attributes or ''}".strip()
            raise InputError(
                f"scheme {plan.scheme!r}", f"{cause}: {said[1] if said else error}"
            ) from None
