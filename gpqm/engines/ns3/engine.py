"""ns-3 behind the Engine protocol."""

import re
import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path

from gpqm.engines.batch import RunFailedError, run_plans
from gpqm.engines.flight import Start
from gpqm.engines.job import Job, Mode, simulate_command
from gpqm.engines.limits import check_plan_size
from gpqm.engines.ns3.cost import run_cost
from gpqm.engines.ns3.pool import Ns3Pool, require_ns3
from gpqm.engines.ns3.remote import remote_starter
from gpqm.engines.protocol import Cost, Pool
from gpqm.engines.result import RunResult
from gpqm.errors import InputError
from gpqm.plan.analysis.prediction import Prediction
from gpqm.plan.disciplines import DISCS
from gpqm.plan.plan import Plan
from gpqm.scenario.keys.settings import Traffic
from ns3_scenarios import scenario, wheel
from ns3_scenarios.plan_file import config_of, read_plan
from ns3_scenarios.standards import STANDARD


class Ns3Engine:
    load_s = 11.0

    def __init__(self, mode: Mode) -> None:
        self.mode, self.title = mode, "ns-3's fast mode" if mode == "fast" else "ns-3"

    def model(self) -> str:
        return f"ns-3 model {scenario.MODEL_VERSION}"

    def simulator(self) -> str | None:
        return wheel.version()

    def require(self) -> None:
        require_ns3()

    def check(self, plan: Plan) -> None:
        check_plan_size(plan)
        if self.mode == "fast" and plan.radio.rts_cts:
            cause = "fast mode is not supported with radio.rts_cts, since it reads no other's RTS"
            raise InputError(f"scheme {plan.scheme!r}", cause)
        for key in plan.ns3.keys + ["radio.standard"] * (plan.radio.standard != STANDARD):
            if self.mode == "fast":
                cause = f"fast mode is not supported with {key}, since it replaces ns-3's receiver"
                raise InputError(f"scheme {plan.scheme!r}", cause)

    def cost(self, plan: Plan, prediction: Prediction, traffic: Traffic) -> Cost:
        return run_cost(plan, prediction, traffic, self.mode)

    def pool(self, workers: int) -> Pool:
        return Ns3Pool(workers)

    def warm_up(self, pool: Pool, plans: Sequence[Plan]) -> None:
        """Have ns-3 set up each queue disc and attribute that a user named, without any traffic."""
        for plan in plans:
            known = plan.discipline in DISCS.values() and plan.attributes.keys() <= {"MeanPktSize"}
            if (known or not plan.discipline.startswith("ns3::")) and not plan.ns3.attributes:
                continue
            instant = plan.simulation.model_copy(update={"warmup_s": 0, "duration_s": 1})
            silent = plan.network.with_demand(0 * plan.network.flows.demand_mbps)
            unhooked = plan.ns3.model_copy(update={"hook": None})
            idle = replace(plan, simulation=instant, network=silent, control=None, ns3=unhooked)
            try:
                run_plans(pool, [idle])
            except RunFailedError as error:
                said = re.search(r'msg="(.*?)", ', error.log)
                attributes = plan.attributes | plan.ns3.attributes
                cause = f"ns-3 refuses {plan.discipline} {attributes or ''}".strip()
                raise InputError(
                    f"scheme {plan.scheme!r}", f"{cause}: {said[1] if said else error}"
                ) from None

    def simulate(self, plan: Plan, traffic: Traffic, run: int, seed: int) -> RunResult:
        with self.pool(1) as pool:
            self.warm_up(pool, [plan])
            return run_plans(pool, [plan], traffic, run, seed, self.mode)[0]

    def starter(self, pcap: str = "") -> AbstractContextManager[Start]:
        return remote_starter(self.mode, pcap)

    def repeat_command(self, job: Job) -> list[str]:
        if (config := config_of(read_plan(Path(job.plan)))).needs_gains or config.hook:
            return [*simulate_command(job), *["--fast"] * (job.mode == "fast")]
        command = [sys.executable, "-m", "ns3_scenarios.flying", f"--plan={job.plan}"]
        command += [f"--traffic={job.traffic}", f"--RngRun={job.run}"]
        return [*command, f"--seed={job.seed}", f"--mode={job.mode}"]
