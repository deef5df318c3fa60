"""Rebuild from a plan the scenario and the scheme that it was made for. Every run starts so."""

from dataclasses import replace

import numpy as np

from gpqm.arrays import DECIMALS
from gpqm.errors import InputError
from gpqm.plan.control import Control
from gpqm.plan.plan import Plan
from gpqm.planning.schemes import Scheme, make_scheme
from gpqm.planning.version import PLANNER
from gpqm.scenario.keys.settings import NetworkSettings, Settings, SiteSettings
from gpqm.scenario.scenario import Scenario


def scenario_at_start(plan: Plan, control: Control) -> Scenario:
    """All that a station knows before the flight: one snapshot, and no failure."""
    first = plan.at(slice(1))
    faps_m = first.fap_positions_m.round(DECIMALS)
    fixed_m = first.gateway_positions_m[0, 0].tolist() if plan.flight.has_fixed_gateway else None
    network = NetworkSettings(
        positions_m=faps_m[0].tolist(),
        demand_mbps=first.demand_mbps[0].round(DECIMALS).tolist(),
        direction=plan.direction,
        gateways=first.network.tree.gateways,
        gateway_m=fixed_m,
        relays=first.network.tree.relays,
    )
    settings = Settings(
        network=network,
        radio=plan.radio,
        planner=control.planner,
        simulation=plan.for_trials().simulation,
        craft=plan.flight.craft,
        site=SiteSettings(clearance_m=plan.flight.clearance_m),
        control=control.reports,
    )
    start = Scenario(
        name=plan.scenario,
        settings=settings,
        times_s=np.zeros(1),
        positions_m=faps_m,
        demand_mbps=first.demand_mbps.round(DECIMALS),
        downlink_mbps=first.network.down_mbps.round(DECIMALS) if plan.direction == "both" else None,
        fap_ids=np.array(plan.fap_ids),
        fap_names=plan.fap_names,
        venue_m=plan.venue_m,
        channel=next(iter(plan.radio.channel_limits_dbm)),
        calibration=plan.calibration,
        others_m=np.empty((1, 0, 3)),
        files=(),
        origin=plan.flight.origin,
        relays=first.network.tree.relays,
        site=plan.site,
    )
    flows = first.network.flows
    if not flows.mix:
        return start
    class_mbps = flows.by_class(flows.demand_mbps.round(DECIMALS))
    return start.with_class_demand(flows.mix.classes, flows.mix.flows, class_mbps)


def scheme_of(plan: Plan, control: Control) -> Scheme:
    source = f"{plan.scenario}, scheme {plan.scheme!r}"
    if isinstance(control.scheme, Scheme):
        return control.scheme
    if (recipe := control.recipe) is None:
        cause = "its Python functions were not stored: name them as FILE.py:NAME, or save a flight"
        raise InputError(source, f"{cause} with gpqm.flown_plan")
    if control.planner_version > PLANNER:
        raise InputError(source, f"planner {control.planner_version} needs a newer gpqm")
    parts = recipe.model_dump(exclude={"checksums"})
    scheme = make_scheme(plan.scheme, **parts)
    if scheme.recipe and scheme.recipe.checksums != recipe.checksums:
        names = ", ".join(map(str, scheme.files))
        raise InputError(source, f"{names} has changed since this plan was made: plan it again")
    return scheme


def held_from_the_start(plan: Plan) -> Plan:
    """The FAPs' own tracks and demand, with all else as in the first snapshot."""
    held = plan.at(np.zeros(len(plan.times_s), np.int64)).with_network(faps_m=plan.fap_positions_m)
    held = replace(held, network=held.network.with_demand(plan.network.flows.demand_mbps))
    return replace(held, times_s=plan.times_s, users=plan.users, failures=())
