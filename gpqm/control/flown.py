"""What a run in the loop really flew: as a part of its result, and as a plan to fly again."""

import base64
import json
import zlib
from dataclasses import replace

import numpy as np

from gpqm.arrays import Floats
from gpqm.control.reporting import Moment
from gpqm.engines.result import RunResult
from gpqm.errors import InputError
from gpqm.files import compact_json
from gpqm.plan.control import FailureEntry
from gpqm.plan.failures import failure_entries
from gpqm.plan.plan import Plan
from gpqm.plan.tree import Tree


def packed_flight(moments: list[Moment], stops_s: Floats) -> str:
    """Each field of the Steering by snapshot, as JSON through zlib and base 64."""
    held = [each.steering for each in (*moments[1:], moments[-1])]
    flown = {name: [getattr(each, name).tolist() for each in held] for name in vars(held[0])}
    flown["hubs_m"] = [each.steering.hubs_m.tolist() for each in moments]
    flown["failures"] = [each.model_dump() for each in failure_entries(stops_s.tolist())]
    return base64.b64encode(zlib.compress(compact_json(flown))).decode()


def flown_plan(plan: Plan, result: RunResult) -> Plan:
    """The plan that this run of it flew. It has no controller, so it flies alike in every run."""
    if not plan.control:
        return plan
    if "flown" not in result.raw:
        raise InputError("flown_plan", "this result is not a whole one of a run in the loop")
    flown = json.loads(zlib.decompress(base64.b64decode(result.raw["flown"])))
    failures = tuple(FailureEntry(**each) for each in flown.pop("failures"))
    flown = {name: np.array(values) for name, values in flown.items()}
    plan = plan.sampled(np.arange(len(flown["hubs_m"]), dtype=float))
    tree = Tree(flown["parents"], len(plan.fap_ids), len(plan.channels))
    up, down = flown["packets"].swapaxes(0, 1) * tree.hops_taken
    cells = replace(
        plan.cells,
        tree=tree,
        hubs_m=flown["hubs_m"],
        power_dbm=flown["power_dbm"][:, : tree.hubs],
        uplink_power_dbm=flown["power_dbm"][:, tree.hubs :],
        cw_min=flown["cw_min"][:, tree.hubs :],
        cw_max=flown["cw_max"][:, tree.hubs :],
        up_packets=up,
        down_packets=down,
    )
    is_planned, mcs = plan.radio.rate_control == "planned", flown["mcs"]
    return replace(
        plan.with_cells(cells),
        mcs=mcs[:, : tree.faps] if is_planned else np.full(plan.mcs.shape, -1),
        relay_mcs=mcs[:, tree.faps :] if is_planned and tree.relays else None,
        capacity_mbps=np.full(plan.mcs.shape, np.nan),
        failures=failures,
        control=None,
    )
