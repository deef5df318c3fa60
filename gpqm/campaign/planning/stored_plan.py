"""A cell's plan as the campaign folder stores it, with all that follows from the plan."""

import contextlib
import gzip
import hashlib
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from pydantic import BaseModel

from gpqm.campaign.store.keys import digest, plan_digest
from gpqm.campaign.store.manifest import Cell, FoundCapacity
from gpqm.campaign.store.planned import PendingFiles
from gpqm.engines.job import Mode
from gpqm.engines.protocol import Cost
from gpqm.engines.registry import ENGINES
from gpqm.files import compact_json
from gpqm.plan.analysis.energy import hubs_energy_wh
from gpqm.plan.analysis.prediction import Prediction, modelled
from gpqm.plan.analysis.resources import resources_of
from gpqm.plan.failures import failed_uavs
from gpqm.plan.files.json_file import load_plan, plan_to_dict
from gpqm.plan.plan import Plan
from gpqm.scenario.keys.settings import Traffic


class CellRecord(BaseModel):
    """A cell as it is stored under its key. `searches` holds each capacity that was ever found.

    `user_inputs` are what the researcher's code read meanwhile, and each one's fingerprint.
    A run may execute a controller or a hook. `code_folders` has the way to each from the plan's
    folder, under the key at which a result lists what that code read.
    """

    cell: Cell
    plan_sha256: str
    disc: str
    searches: dict[str, FoundCapacity] = {}
    user_inputs: dict[str, str] = {}
    code_folders: dict[str, str] = {}

    @property
    def plan_file(self) -> str:
        return f"plans/{self.cell.plan}.json.gz"


@dataclass(frozen=True)
class StoredPlan:
    """`plan` is the plan's file."""

    planned: CellRecord
    plan: bytes

    @classmethod
    def find(cls, pending: PendingFiles, key: str) -> Self | None:
        """None if anything of it is missing or damaged."""
        with contextlib.suppress(ValueError):
            planned = CellRecord.model_validate_json(pending.get(f"planned/{key}.json") or b"")
            plan = pending.get(planned.plan_file) or b""
            if hashlib.sha256(plan).hexdigest() == planned.plan_sha256:
                return cls(planned, plan)
        return None

    def add_to(self, pending: PendingFiles, key: str) -> None:
        pending.put(self.planned.plan_file, self.plan)
        pending.put(f"planned/{key}.json", self.planned.model_dump_json().encode())

    def load(self) -> Plan:
        with tempfile.TemporaryDirectory(prefix="gpqm-") as scratch:
            (path := Path(scratch, "plan.json.gz")).write_bytes(self.plan)
            return load_plan(path)


def with_costs(made: StoredPlan, modes: tuple[Mode, ...]) -> StoredPlan:
    cell = made.planned.cell
    more = costs_of(made.load(), cell.traffic, modes)
    cell = cell.model_copy(update={"costs": more | cell.costs})
    return StoredPlan(made.planned.model_copy(update={"cell": cell}), made.plan)


def costs_of(plan: Plan, traffic: Traffic, modes: tuple[Mode, ...]) -> dict[Mode, Cost]:
    """Estimate the cost of a run in each mode. A plan that one of them cannot fly is refused."""
    for mode in modes:
        ENGINES[mode].check(plan)
    estimate = modelled(plan)
    return {mode: ENGINES[mode].cost(plan, estimate, traffic) for mode in modes}


def described(
    plan: Plan, traffic: Traffic, modes: tuple[Mode, ...], folder: Path, prediction: Prediction
) -> StoredPlan:
    """Describe a plan that is already stored in this campaign folder."""
    costs, content = costs_of(plan, traffic, modes), plan_to_dict(plan, folder / "plans")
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
        network=plan_digest(plan, traffic),
        fap_ids=list(plan.fap_ids),
        uav_names=plan.uav_names,
        direction=plan.direction,
        warmup_s=plan.simulation.warmup_s,
        duration_s=plan.simulation.duration_s,
        max_delay_ms=plan.max_delay_ms,
        predicted_mbps=round(mbps, 3),
        predicted_delay_ms=round(delay_ms, 3),
        paper_delay_ms=round(paper_ms, 3) if np.isfinite(paper_ms) else None,
        energy_wh=round(hubs_energy_wh(plan), 4),
        resources=resources_of(plan),
        costs=costs,
        failed_uavs=failed_uavs(plan),
        fixed_mcs=plan.radio.mcs,
        has_hook=bool(plan.ns3.hook),
    )
    packed = gzip.compress(compact_json(content), mtime=0)
    hook = content.get("ns3", {}).get("hook")
    code_folders = {
        "user_inputs": (content.get("control", {}).get("recipe") or {}).get("folder"),
        "hook_inputs": hook and Path(hook).parent.as_posix(),
    }
    planned = CellRecord(
        cell=cell,
        plan_sha256=hashlib.sha256(packed).hexdigest(),
        disc=digest(plan.discipline, plan.attributes, plan.ns3.attributes),
        code_folders={key: folder for key, folder in code_folders.items() if folder},
    )
    return StoredPlan(planned, packed)
