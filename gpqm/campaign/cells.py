"""The slow part of a cell: its plan, what follows from that, and its capacities."""

import contextlib
import gzip
import hashlib
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
from pydantic import BaseModel

from gpqm.campaign.capacity import capacity
from gpqm.campaign.store.keys import digest, format_1_network_digest, loop_digest, network_digest
from gpqm.campaign.store.manifest import Carried, Cell
from gpqm.campaign.store.planned import Shelf
from gpqm.control.plans import make_plan
from gpqm.control.prediction import predict
from gpqm.engines.job import Mode
from gpqm.engines.protocol import Cost
from gpqm.engines.registry import ENGINES
from gpqm.files import compact_json
from gpqm.plan.energy import backhaul_energy_wh
from gpqm.plan.failures import failed_uavs
from gpqm.plan.file import load_plan, plan_to_dict
from gpqm.plan.plan import Plan
from gpqm.plan.prediction import modelled
from gpqm.plan.resources import resources_of
from gpqm.planning.schemes import Scheme
from gpqm.planning.user_inputs import UNKNOWN, UserInputs, changed_inputs
from gpqm.scenario.scenario import Scenario
from gpqm.scenario.settings import Traffic
from ns3_scenarios.network import network_of


class Planned(BaseModel):
    """A cell as it is stored under its key. `searches` holds each capacity that was ever found.

    `user_inputs` are what the researcher's code read meanwhile, and each one's fingerprint.
    If each run executes that code too, `code_folder` is the way to it from the plan's folder.
    """

    cell: Cell
    plan_sha256: str
    format_1_network: str
    disc: str
    searches: dict[str, Carried] = {}
    user_inputs: dict[str, str] = {}
    code_folder: str = ""

    @property
    def plan_file(self) -> str:
        return f"plans/{self.cell.plan}.json.gz"


@dataclass(frozen=True)
class Search:
    """For a capacity."""

    mode: Mode
    seed: int
    runs: int

    @property
    def key(self) -> str:
        engine = ENGINES[self.mode]
        return digest(self.mode, self.seed, self.runs, engine.model(), engine.simulator())


@dataclass(frozen=True)
class Made:
    """`plan` is the plan's file."""

    planned: Planned
    plan: bytes

    @classmethod
    def from_shelf(cls, shelf: Shelf, key: str) -> Self | None:
        """None if anything of it is missing or damaged."""
        with contextlib.suppress(ValueError):
            planned = Planned.model_validate_json(shelf.get(f"planned/{key}.json") or b"")
            plan = shelf.get(planned.plan_file) or b""
            if hashlib.sha256(plan).hexdigest() == planned.plan_sha256:
                return cls(planned, plan)
        return None

    def shelve(self, shelf: Shelf, key: str) -> None:
        shelf.put(self.planned.plan_file, self.plan)
        shelf.put(f"planned/{key}.json", self.planned.model_dump_json().encode())

    def load(self) -> Plan:
        with tempfile.TemporaryDirectory(prefix="gpqm-") as scratch:
            (path := Path(scratch, "plan.json.gz")).write_bytes(self.plan)
            return load_plan(path)


@dataclass(frozen=True)
class Task:
    """A plan in place of a scheme flies as it is. `earlier` is what the shelf has under `key`.

    `plans` is the folder that the plan goes into. `command` is a token that no other command has.
    """

    key: str
    scenario: Scenario
    scheme: Scheme | Plan
    traffic: Traffic
    modes: tuple[Mode, ...]
    searches: tuple[Search, ...]
    plans: Path
    command: str
    earlier: Made | None = None

    def on(self, shelf: Shelf) -> "Task":
        earlier, inputs = Made.from_shelf(shelf, self.key), self._user_inputs
        if (
            earlier
            and inputs
            and changed_inputs(earlier.planned.user_inputs, inputs.folder, self.command)
        ):
            earlier = None
        return replace(self, earlier=earlier)

    @property
    def _user_inputs(self) -> UserInputs | None:
        return self.scheme.inputs if isinstance(self.scheme, Scheme) else None

    @property
    def is_done(self) -> bool:
        held = self.earlier and self.earlier.planned
        has_costs = held and held.cell.costs.keys() >= {*self.modes}
        return bool(held and has_costs and all(each.key in held.searches for each in self.searches))

    @property
    def scheme_name(self) -> str:
        return self.scheme.name if isinstance(self.scheme, Scheme) else self.scheme.scheme

    @property
    def is_built_in(self) -> bool:
        return isinstance(self.scheme, Scheme) and not self.scheme.files

    @property
    def is_slow(self) -> bool:
        """Its planning runs trials or a researcher's code."""
        if not isinstance(self.scheme, Scheme):
            return False
        parts = {self.scheme.placement, self.scheme.queue}
        return bool(self.scheme.files or parts & {"airtime", "tuned", "simple"})

    def do(self) -> Made:
        """Only what the earlier one lacks."""
        made, searches = self.earlier, self.earlier.planned.searches if self.earlier else {}
        if made is None:
            plan = (
                self.scheme
                if isinstance(self.scheme, Plan)
                else make_plan(self.scenario, self.scheme)
            )
            made = described(plan, self.traffic, self.modes, self.plans)
        elif not made.planned.cell.costs.keys() >= {*self.modes}:
            made = with_costs(made, self.modes)
        searches = searches | {
            each.key: self._search(each) for each in self.searches if each.key not in searches
        }
        read = made.planned.user_inputs | (self._user_inputs.found if self._user_inputs else {})
        if UNKNOWN in read:
            read[UNKNOWN] = self.command
        found = {"searches": searches, "user_inputs": read}
        return Made(made.planned.model_copy(update=found), made.plan)

    def _search(self, search: Search) -> Carried:
        assert isinstance(self.scheme, Scheme)
        found = capacity(
            self.scenario,
            self.scheme,
            runs=search.runs,
            seed=search.seed,
            engine="frame" if search.mode == "frame" else "ns3",
            jobs=1,
        )
        margin = found.high - found.load if search.runs > 1 else None
        return Carried(load=found.load, margin=margin, ceiling=found.ceiling, runs=search.runs)


def with_costs(made: Made, modes: tuple[Mode, ...]) -> Made:
    cell = made.planned.cell
    more = costs_of(made.load(), cell.traffic, modes)
    cell = cell.model_copy(update={"costs": more | cell.costs})
    return Made(made.planned.model_copy(update={"cell": cell}), made.plan)


def costs_of(plan: Plan, traffic: Traffic, modes: tuple[Mode, ...]) -> dict[Mode, Cost]:
    """A plan that one of the modes cannot fly is refused."""
    for mode in modes:
        ENGINES[mode].check(plan)
    estimate = modelled(plan)
    return {mode: ENGINES[mode].cost(plan, estimate, traffic) for mode in modes}


def described(plan: Plan, traffic: Traffic, modes: tuple[Mode, ...], folder: Path) -> Made:
    """For a plan that is stored in `folder`."""
    costs, content = costs_of(plan, traffic, modes), plan_to_dict(plan, folder)
    # Tables show a prediction under Poisson traffic alone, so no trial is spent on another.
    network, prediction = network_of(content), (predict if traffic == "poisson" else modelled)(plan)
    mbps, delay_ms = prediction.totals(plan.window)
    paper_ms = np.average(
        prediction.paper_delay_ms[plan.window], weights=plan.demand_mbps[plan.window] + 1e-9
    )
    cell = Cell(
        scenario=plan.scenario,
        scheme=plan.scheme,
        traffic=traffic,
        sweep_value="",
        plan=digest(content),
        network=loop_digest(content) if plan.control else network_digest(network, traffic),
        fap_ids=list(plan.fap_ids),
        uav_names=plan.uav_names,
        direction=plan.direction,
        warmup_s=plan.simulation.warmup_s,
        duration_s=plan.simulation.duration_s,
        max_delay_ms=plan.max_delay_ms,
        predicted_mbps=round(mbps, 3),
        predicted_delay_ms=round(delay_ms, 3),
        paper_delay_ms=round(paper_ms, 3) if np.isfinite(paper_ms) else None,
        energy_wh=round(backhaul_energy_wh(plan), 4),
        resources=resources_of(plan),
        costs=costs,
        failed_uavs=failed_uavs(plan),
        fixed_mcs=plan.radio.mcs,
    )
    packed = gzip.compress(compact_json(content), mtime=0)
    planned = Planned(
        cell=cell,
        plan_sha256=hashlib.sha256(packed).hexdigest(),
        format_1_network=format_1_network_digest(network, traffic),
        disc=digest(plan.discipline, plan.attributes),
        code_folder=(network.control.get("recipe") or {}).get("folder", ""),
    )
    return Made(planned, packed)
