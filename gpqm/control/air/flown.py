"""What a run in the loop really flew: as a part of its result, and as a plan to fly again."""

import base64
import json
import zlib
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from gpqm.arrays import Floats
from gpqm.control.air.briefing import held_from_the_start
from gpqm.control.air.reporting import Moment
from gpqm.engines.flight import Flight, Start
from gpqm.engines.result import RunResult
from gpqm.errors import InputError
from gpqm.files import compact_json
from gpqm.plan.control import FailureEntry
from gpqm.plan.failures import failure_entries
from gpqm.plan.plan import Plan
from ns3_scenarios.steering import Steering
from ns3_scenarios.tree import Tree


def packed_flight(moments: list[Moment], stops_s: Floats) -> str:
    """Each field of the Steering by snapshot, as JSON through zlib and base 64."""
    held = [each.steering for each in (*moments[1:], moments[-1])]
    flown = {name: [getattr(each, name).tolist() for each in held] for name in vars(held[0])}
    flown["hubs_m"] = [each.steering.hubs_m.tolist() for each in moments]
    flown["first_parents"] = moments[0].steering.parents.tolist()
    flown["failures"] = [each.model_dump() for each in failure_entries(stops_s.tolist())]
    return base64.b64encode(zlib.compress(compact_json(flown))).decode()


def flown_plan(plan: Plan, result: RunResult) -> Plan:
    """Return the plan that a run in the loop really flew, with the orders that it was given.

    The returned plan has no controller, so every run of it follows the same tracks.
    """
    if not plan.control:
        return plan
    if "flown" not in result.raw:
        raise InputError("flown_plan", "this result is not a whole one of a run in the loop")
    flown = json.loads(zlib.decompress(base64.b64decode(result.raw["flown"])))
    failures = tuple(FailureEntry(**each) for each in flown.pop("failures"))
    flown = {name: np.array(values) for name, values in flown.items()}
    plan = plan.sampled(np.arange(len(flown["hubs_m"]), dtype=float))
    tree = Tree(flown["parents"], len(plan.fap_ids), len(plan.channels))
    is_planned = plan.radio.rate_control == "planned"
    network = replace(
        plan.network,
        tree=tree,
        hubs_m=flown["hubs_m"],
        power_dbm=flown["power_dbm"][:, : tree.hubs],
        uplink_power_dbm=flown["power_dbm"][:, tree.hubs :],
        cw_min=flown["cw_min"][:, tree.hubs :],
        cw_max=flown["cw_max"][:, tree.hubs :],
        mcs=flown["mcs"] if is_planned else np.full(tree.parents.shape, -1),
    )
    flows = network.flows
    breach, first_parents = result.separation_breach, flown.get("first_parents", tree.parents[0])
    return replace(
        plan,
        network=network.with_queues(flown["packets"][:, flows.order_rows, flows.faps]),
        capacity_mbps=np.full(plan.mcs.shape, np.nan),
        failures=failures,
        control=None,
        first_parents=tuple(first_parents.tolist()) if tree.relays else (),
        infeasible=plan.infeasible | (plan.times_s == (breach.at_s if breach else np.nan)),
    )


def fly_as_steered(plan: Plan, start: Start, traffic: str, run: int, seed: int) -> dict[str, Any]:
    """Repeat a flight with relays, whose radios were there for every route that orders might take.

    The idle radios change the run's random draws, so the same ones must be there again.
    """
    recorded, wired = [*steerings(plan)], held_from_the_start(plan)
    tree = replace(wired.network.tree, parents=np.tile(plan.first_parents, (len(plan.times_s), 1)))
    network = replace(wired.network, tree=tree)
    network = network.with_queues(np.ones_like(network.flows.queue_packets))
    config = replace(wired, network=network, failures=plan.failures).config
    flight = Flight(start, replace(config, takes_orders=True), traffic, run, seed)
    packets = np.ones_like(recorded[0].packets)
    for now, following in pairwise(recorded):
        packets = np.where(now.packets > 0, now.packets, packets)
        flight.steer(replace(now, hubs_m=following.hubs_m, packets=packets))
        flight.advance(flight.now_s + 1)
    return flight.finish()


def steerings(plan: Plan) -> Iterator[Steering]:
    """Each snapshot as orders would set it. A hop that a flow does not take has no packets."""
    network = plan.network.rounded()
    power_dbm, cw_min, cw_max = network.radio_settings
    flows, sizes = network.flows, network.flows.queue_packets
    shape = len(sizes), 2 * (len(flows.classes) or 1), network.tree.faps, sizes.shape[2]
    packets = np.zeros(shape, np.int64)
    packets[:, flows.order_rows, flows.faps] = sizes
    for at, parents in enumerate(network.parents):
        radios = power_dbm[at], cw_min[at], cw_max[at]
        yield Steering(network.hubs_m[at], *radios, network.mcs[at], parents, packets[at])
