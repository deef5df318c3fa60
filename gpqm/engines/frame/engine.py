"""The frame engine behind the Engine protocol. Nothing here imports numba before it is needed."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace

import numpy as np

from gpqm.engines.batch import run_plans
from gpqm.engines.flight import Flight, Start
from gpqm.engines.frame.discs import UnsupportedError, read_disc
from gpqm.engines.frame.pool import FramePool
from gpqm.engines.job import Job, Mode, simulate_command
from gpqm.engines.limits import check_plan_size
from gpqm.engines.protocol import Cost, Pool
from gpqm.engines.result import RunResult
from gpqm.engines.result_file import result_of
from gpqm.errors import InputError
from gpqm.models import propagation, queueing
from gpqm.plan.analysis.prediction import Prediction
from gpqm.plan.plan import Plan
from gpqm.progress import note_trial
from gpqm.scenario.keys.settings import Traffic
from ns3_scenarios.defaults import BACKLOG, SCHEDULED

# Raise it whenever a plan would give other samples than before: it is part of every run's key.
# tests/engines/test_fingerprints.py fails if the samples change and this does not.
MODEL_VERSION = 2
# Farther apart, UAVs would disagree on which slot it is. Without this limit, the mean delay of a
# saturated cell with links of 1,000 m comes out over 40% above ns-3's.
_LONGEST_LINK_M = 750
_PER_RUN_S, _PER_PACKET_S, _PER_FRAME_HEARD_S = 0.01, 50e-9, 200e-9


class FrameEngine:
    mode: Mode = "frame"
    title = "the frame engine"
    load_s = 1.0

    def model(self) -> str:
        return f"frame model {MODEL_VERSION}"

    def simulator(self) -> str | None:
        return "built in"

    def require(self) -> None:
        """The frame engine runs wherever gpqm installs."""

    def check(self, plan: Plan) -> None:
        check_plan_size(plan)
        try:
            if plan.discipline not in (SCHEDULED, BACKLOG):
                read_disc(plan.discipline, plan.attributes)
            _check_distances(plan)
            for key in plan.ns3_only_keys:
                raise UnsupportedError(key)
        except UnsupportedError as error:
            cause = f"the frame engine does not model {error}: use --engine ns3"
            raise InputError(f"scheme {plan.scheme!r}", cause) from None

    def cost(self, plan: Plan, prediction: Prediction, traffic: Traffic) -> Cost:
        faps, seconds = len(plan.gateway_of), plan.simulated_s(traffic)
        offered_mbps = plan.two_way_mbps[plan.window].sum(axis=1).mean()
        frames = prediction.frames_per_s[plan.window].sum(axis=1).mean()
        if plan.has_tcp(traffic):
            offered_mbps, frames = (
                len(plan.channels) * each * plan.radio.channel_width_mhz / 160
                for each in (550, 1500)
            )
        packets = float(queueing.packets_per_s(offered_mbps, plan.simulation.packet_bytes))
        heard = float(frames) * (faps / len(plan.channels) + 1)
        cpu_s = _PER_RUN_S + seconds * (packets * _PER_PACKET_S + heard * _PER_FRAME_HEARD_S)
        return Cost(round(cpu_s, 4), 2000 + seconds * (16 * faps + 8 * len(plan.channels)))

    def pool(self, workers: int) -> Pool:
        return FramePool(workers)

    def warm_up(self, pool: Pool, plans: Sequence[Plan]) -> None:
        """One worker compiles the model, if it must, and the others find that in the cache."""
        instant = plans[0].simulation.model_copy(update={"warmup_s": 0, "duration_s": 1})
        run_plans(pool, [replace(plans[0], simulation=instant, control=None)], mode=self.mode)

    def simulate(self, plan: Plan, traffic: Traffic, run: int, seed: int) -> RunResult:
        from gpqm.engines.frame.run import FrameSimulation

        note_trial()
        return result_of(Flight(FrameSimulation, plan.config, traffic, run, seed).finish())

    def starter(self, pcap: str = "") -> AbstractContextManager[Start]:
        from gpqm.engines.frame.run import FrameSimulation

        return nullcontext(FrameSimulation)

    def repeat_command(self, job: Job) -> list[str]:
        return [*simulate_command(job), "--engine=frame"]


def _check_distances(plan: Plan) -> None:
    network = plan.network
    apart_m = network.lengths_m
    audible_snr_db = propagation.PREAMBLE_DBM - propagation.NOISE_DBM
    reach_m = propagation.range_m(network.uplink_power_dbm, audible_snr_db, plan.channels[0])
    if (longest_m := np.where(apart_m < reach_m, apart_m, 0).max()) > _LONGEST_LINK_M:
        raise UnsupportedError(f"links over {_LONGEST_LINK_M} m, and one is {longest_m:.0f} m")
