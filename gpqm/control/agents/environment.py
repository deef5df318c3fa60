"""The loop as a Gymnasium environment. A step is one period, and an episode one whole flight."""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from gpqm.control.agents.codec import MOST_OBSERVED, AgentCodec
from gpqm.control.air.flown import flown_plan
from gpqm.control.air.loop import Loop, LoopSetup
from gpqm.control.air.reporting import copied
from gpqm.control.messages import Report
from gpqm.control.plans import plan_for_the_loop
from gpqm.engines.job import EngineName
from gpqm.engines.registry import engine_for
from gpqm.engines.result import RunResult
from gpqm.engines.result_file import result_of
from gpqm.errors import InputError
from gpqm.plan.plan import Plan
from gpqm.planning.schemes import Scheme, parse_scheme
from gpqm.scenario.load import load_scenario
from gpqm.scenario.scenario import Scenario
from ns3_scenarios.defaults import BACKLOG, SCHEDULED, SEED

Vector = NDArray[np.float32]
# Campaigns have their runs and layouts below this, so an agent is never judged on what it has seen.
_FIRST_UNSEEN, _LAST_UNSEEN = 2**20, 2**31
_MOST_DELAY_PENALTY = 0.5


class GatewayEnv(gymnasium.Env[Vector, Vector]):
    """`scheme` sets the start, and whatever the agent's `orders` leave alone stays so.

    `overrides` and `new_layouts` apply to a scenario that is given by its name or its file.
    `reward` is given a report that is neither late nor wrong.
    """

    def __init__(
        self,
        scenario: str | Path | Scenario = "moving",
        overrides: Mapping[str, Any] | None = None,
        *,
        scheme: str | Scheme = "gpqm",
        orders: Sequence[str] | None = None,
        reward: Callable[[Report], float] | None = None,
        new_layouts: bool = False,
        engine: EngineName = "frame",
        render_mode: None = None,
    ) -> None:
        if render_mode is not None:
            raise InputError("render_mode", "must be None, since the environment draws nothing")
        if isinstance(scenario, Scenario) and (overrides or new_layouts):
            raise InputError("scenario", "overrides and new_layouts need its name or its file")
        self._source, self._overrides, self._orders = scenario, dict(overrides or {}), orders
        self._scheme = parse_scheme(scheme) if isinstance(scheme, str) else scheme
        self._reward, self._has_new_layouts = reward, new_layouts
        self._setup = self._setup_of({"network.layout": 1} if new_layouts else {})
        self._stack = contextlib.ExitStack()
        self._start = self._stack.enter_context(
            engine_for(self._setup.plan, engine, False).starter()
        )
        self._codec = self._new_codec()
        self.action_space = gymnasium.spaces.Box(-1, 1, (self._codec.actions,), np.float32)
        observed = self._codec.observations
        self.observation_space = gymnasium.spaces.Box(
            -MOST_OBSERVED, MOST_OBSERVED, (observed,), np.float32
        )
        self._loop: Loop | None = None
        self._result: RunResult | None = None
        self.report: Report | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Vector, dict[str, Any]]:
        """`options` may name the `run`, and with `new_layouts` the `layout`."""
        super().reset(seed=seed)
        run, layout = self.np_random.integers(_FIRST_UNSEEN, _LAST_UNSEEN, 2).tolist()
        drawn = {"run": run} | ({"layout": layout} if self._has_new_layouts else {})
        for key in (options or {}).keys() - drawn.keys():
            raise InputError("options", f"{key!r} is not supported: they take {', '.join(drawn)}")
        drawn |= options or {}
        if self._has_new_layouts:
            self._setup = self._setup_of({"network.layout": drawn["layout"]})
        traffic = self._setup.control.planner.traffic
        self._loop, self._result = (
            Loop(self._setup, self._start, traffic, drawn["run"], SEED),
            None,
        )
        self._codec, self.report = self._new_codec(), self._loop.reports.as_received()
        return self._codec.observation(self.report), drawn

    def step(self, action: Vector) -> tuple[Vector, float, bool, bool, dict[str, Any]]:
        if self._loop is None or self.report is None or self._loop.is_over:
            raise gymnasium.error.ResetNeeded("call reset() to start a flight")
        self._loop.step(self._codec.orders(action, self.report))
        self.report, truth = self._loop.reports.as_received(), self._loop.reports.as_it_is()
        mbps = sum(truth.delivered_mbps.tolist())
        delay_ms = float(truth.delay_ms @ truth.delivered_mbps) / (mbps + 1e-9)
        reward = (
            self._reward(replace(truth, **copied(truth)))
            if self._reward
            else self._carried(truth, mbps, delay_ms)
        )
        info = {"throughput_mbps": mbps, "delay_ms": delay_ms}
        observation = self._codec.observation(self.report)
        return observation, float(reward), False, self._loop.is_over, info

    def result(self) -> RunResult:
        """The result of the flight that has just ended."""
        if self._loop is None or not self._loop.is_over:
            raise InputError("result", "the flight has not ended")
        self._result = self._result or result_of(self._loop.result())
        return self._result

    def flown_plan(self) -> Plan:
        return flown_plan(self._setup.plan, self.result())

    def close(self) -> None:
        self._stack.close()

    def _setup_of(self, layout: dict[str, Any]) -> LoopSetup:
        source = self._source
        scenario = (
            source
            if isinstance(source, Scenario)
            else load_scenario(source, self._overrides | layout)
        )
        return LoopSetup(
            plan_for_the_loop(scenario.changed("planner", best_effort=True), self._scheme)
        )

    def _new_codec(self) -> AgentCodec:
        sizes_queues = self._setup.plan.discipline in (SCHEDULED, BACKLOG)
        return AgentCodec(self._setup.scenario, self._orders, sizes_queues)

    def _carried(self, truth: Report, delivered_mbps: float, delay_ms: float) -> float:
        """The share that arrived, less a tenth for each time the bound by which it was late."""
        offered_mbps = sum(truth.offered_mbps.tolist() + truth.return_offered_mbps.tolist())
        # TCP offers only what the network takes.
        if self._setup.plan.has_tcp(self._setup.control.planner.traffic):
            offered_mbps = self._setup.scenario.table.reference_share_mbps(1)
        excess = max(delay_ms / self._setup.plan.max_delay_ms - 1, 0)
        share = (delivered_mbps + 1e-9) / (offered_mbps + 1e-9)
        return float(min(share, 2) - min(excess / 10, _MOST_DELAY_PENALTY))
