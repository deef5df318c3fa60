"""Make a plan: with foresight for the whole flight, or else as the start of one in the loop."""

import warnings
from dataclasses import replace

import numpy as np

from gpqm.airspace.allowed import is_allowed, nearest_allowed
from gpqm.control.air.flown import flown_plan
from gpqm.control.ground.station import fly_in_the_loop
from gpqm.engines.registry import ENGINES
from gpqm.engines.result import RunResult
from gpqm.engines.result_file import result_of
from gpqm.errors import InfeasibleError, InputError
from gpqm.plan.control import Control
from gpqm.plan.failures import named_failures, with_failures
from gpqm.plan.ns3_part import Ns3Part
from gpqm.plan.plan import Plan
from gpqm.planning.chance.draws import representative_draws
from gpqm.planning.chance.margin import judged_traffic, reaches_confidence
from gpqm.planning.chance.trials import PLANNING_RUNS, Trials
from gpqm.planning.clusters import clusters_as_in
from gpqm.planning.hovering import held_still
from gpqm.planning.links.layout import Layout
from gpqm.planning.links.loads import Loads
from gpqm.planning.links.spectrum import channels_of
from gpqm.planning.parts import QUEUES, PlacementPart
from gpqm.planning.placement.protocol import Placement, placement_at
from gpqm.planning.planner import plan_ahead, replan_ahead
from gpqm.planning.queues.trials import FIRST_TRIAL_RUN, TRIAL_SEED
from gpqm.planning.remedies import remedies
from gpqm.planning.schemes import Scheme, parse_scheme
from gpqm.planning.version import PLANNER
from gpqm.progress import doing
from gpqm.scenario.keys.settings import Traffic
from gpqm.scenario.scenario import Scenario
from ns3_scenarios.defaults import TCP

MOST_LOOP_SECONDS, _SHADOWED_LOOPS = 200, (4, 32)
_FULL_CHANNEL = 0.92  # a little over what any queue can carry
_FAP_SPEED_M_S = 3.0  # Before the first report, a FAP is taken to be no faster than this.
_LEADS = ("lead_s", "codel_lead_s", "rate_lead_s", "tcp_lead_s")


@doing("planning")
def make_plan(scenario: Scenario, scheme: str | Scheme = "gpqm") -> Plan:
    """Plan every snapshot. Raises InfeasibleError unless the scenario asks for best effort.

    Without foresight, the plan shows one rehearsal in the frame engine. Each run plans it anew.
    """
    scheme = parse_scheme(scheme) if isinstance(scheme, str) else scheme
    return _with_ns3_keys(_confident_plan(_for_trials(scenario), scheme), scenario)


def _for_trials(scenario: Scenario) -> Scenario:
    """Take out the settings that only ns-3 follows, since the planner's trials cannot."""
    return scenario.changed("simulation", tcp=TCP).changed("ns3", attributes={}, hook=None)


def _with_ns3_keys(plan: Plan, scenario: Scenario) -> Plan:
    """Put the settings that only ns-3 follows into a plan, with a note that says so."""
    settings = scenario.settings
    for name in sorted(
        {f"{plan.discipline}::{key}" for key in plan.attributes} & {*settings.ns3.attributes}
    ):
        cause = f"gpqm would overwrite {name}: use the `attributes` of a [scheme.NAME]"
        raise InputError(scenario.name, cause)
    simulation = plan.simulation.model_copy(update={"tcp": settings.simulation.tcp})
    plan = replace(plan, ns3=Ns3Part.of(settings.ns3), simulation=simulation)
    if not plan.ns3_only_keys:
        return plan
    keys = " and ".join(plan.ns3_only_keys)
    note = f"Only ns-3 follows {keys}. The planner's trials and the prediction went without."
    return replace(plan, notes=tuple(dict.fromkeys([*plan.notes, note])))


def _confident_plan(scenario: Scenario, scheme: Scheme) -> Plan:
    plan, planner = _planned(scenario, scheme), scenario.settings.planner
    if "confidence" not in planner.model_fields_set or _reaches_confidence(scenario, plan):
        return plan
    if planner.best_effort:
        return replace(plan, infeasible=np.ones_like(plan.infeasible))
    raise InfeasibleError(
        f"{scenario.name}: with {scheme.name}, the chance of keeping the promise is below "
        f"planner.confidence = {planner.confidence:g}. {remedies_for_chance(scenario, scheme)}"
    )


@doing("trying remedies")
def remedies_for_chance(scenario: Scenario, scheme: Scheme) -> str:
    """A sentence on the keys with which the scheme was tried, and reached the confidence."""

    def fits(case: Scenario) -> bool:
        try:
            return _reaches_confidence(case, _planned(case, scheme, may_explain=False))
        except (InfeasibleError, InputError):
            return False

    with warnings.catch_warnings(action="ignore"):
        return remedies(_for_trials(scenario), fits, is_for_chance=True)


def _reaches_confidence(scenario: Scenario, plan: Plan) -> bool:
    """Whether the scheme reaches the confidence, judged without any failure that is to come."""
    if not plan.control:
        return reaches_confidence(scenario, with_failures(plan, ()))
    plan = replace(plan, control=plan.control.model_copy(update={"failures": ()}))
    trials = loop_trials(plan, judged_traffic(scenario), PLANNING_RUNS)
    return trials.reach(scenario.settings.planner.confidence)


def loop_trials(plan: Plan, traffic: Traffic, first_run: int, least: int = 1) -> Trials:
    """A flight in the loop cannot be sped up, so a long one is flown under fewer draws."""

    def fly(plan: Plan, traffic: Traffic, run: int, seed: int) -> RunResult:
        with ENGINES["frame"].starter() as start:
            return result_of(fly_in_the_loop(plan, start, traffic, run, seed))

    most = max(MOST_LOOP_SECONDS // plan.simulated_s(traffic), 1)
    count = int(np.clip(most, *_SHADOWED_LOOPS)) if plan.site.shadowing_db else min(least, most)
    return Trials(plan, traffic, representative_draws(plan, count, first_run), fly)


def _planned(scenario: Scenario, scheme: Scheme, may_explain: bool = True) -> Plan:
    if scenario.settings.control.foresight and not scheme.controller:
        return plan_ahead(scenario, scheme, may_explain)
    plan = plan_for_the_loop(scenario, scheme)
    ENGINES["frame"].check(plan)
    with ENGINES["frame"].starter() as start:
        traffic = scenario.settings.planner.traffic
        rehearsal = fly_in_the_loop(plan, start, traffic, FIRST_TRIAL_RUN, TRIAL_SEED)
    return replace(flown_plan(plan, result_of(rehearsal)), control=plan.control)


def replan(scenario: Scenario, scheme: str | Scheme, earlier: Plan) -> Plan:
    """For a multiple of the demand, with an earlier plan's clusters, relays and power."""
    scheme = parse_scheme(scheme) if isinstance(scheme, str) else scheme
    if not earlier.control:
        return _with_ns3_keys(replan_ahead(_for_trials(scenario), scheme, earlier), scenario)
    share = earlier.two_way_mbps.sum() / (scenario.demand_mbps + scenario.return_mbps).sum()
    control = earlier.control.model_copy(update={"power_share": round(float(share), 9)})
    return _with_the_faps(replace(earlier, control=control), scenario)


def plan_for_the_loop(scenario: Scenario, scheme: Scheme) -> Plan:
    """The plan that a flight starts from: the scheme's plan for the FAPs as they are at time 0."""
    settings, still, simulation = (
        scenario.settings,
        held_still(scenario),
        scenario.settings.simulation,
    )
    if scenario.venue_follows_tracks:
        low_m, high_m = (
            np.floor(scenario.venue_m[0]).tolist(),
            np.ceil(scenario.venue_m[1]).tolist(),
        )
        cause = (
            "a flight in the loop needs network.venue_m, since a venue that is fitted to the "
            f"tracks would tell of their future. They stay within {[low_m, high_m]}"
        )
        raise InputError(scenario.name, cause)
    for key in sorted(simulation.model_fields_set & {*_LEADS}):
        if getattr(simulation, key) < simulation.warmup_s:
            cause = f"simulation.{key} is not supported with the loop, whose traffic starts at 0 s"
            raise InputError(scenario.name, f"{cause}: shorten warmup_s instead")
    plan = _tuned(still, scheme) if scheme.queue.is_tuned else plan_ahead(still, scheme)
    plan = _with_room_to_start(plan, still)
    control = Control(
        planner_version=PLANNER,
        reports=settings.control.model_copy(update={"foresight": False}),
        planner=settings.planner,
        failures=named_failures(plan, settings.network.failures),
        recipe=scheme.recipe,
        scheme=scheme,
    )
    plan = replace(
        plan.at(np.zeros(len(scenario.times_s), np.int64)),
        times_s=scenario.times_s,
        users=scenario.users,
        radio=settings.radio.model_copy(update={"rts_cts": plan.radio.rts_cts}),
        simulation=simulation.model_copy(update=dict.fromkeys(_LEADS, simulation.warmup_s)),
        failures=(),
        control=control,
    )
    return _with_the_faps(plan, scenario)


def _with_room_to_start(plan: Plan, still: Scenario) -> Plan:
    """A hub starts at rest, so it needs room to get away from a FAP that heads for it."""
    planner, network = still.settings.planner, plan.network
    if planner.max_acceleration_m_s2 is None or still.settings.network.positions_m:
        return plan
    room_m = planner.separation_m + _FAP_SPEED_M_S**2 / (2 * planner.max_acceleration_m_s2)
    hubs_m, first = network.hubs_m.copy(), still.at(slice(1))
    for hub in range(plan.flight.has_fixed_gateway, network.tree.hubs):
        among = first.airspace(np.delete(hubs_m[:1], hub, axis=1))
        moved_m = nearest_allowed(replace(first.airspace(), separation_m=room_m), hubs_m[:1, hub])
        if np.isfinite(moved_m).all() and is_allowed(among, moved_m[:, None]).all():
            hubs_m[:, hub] = moved_m
    return plan.with_network(hubs_m=hubs_m)


def _with_the_faps(plan: Plan, scenario: Scenario) -> Plan:
    network = plan.network.with_demand(scenario.class_mbps.reshape(len(scenario.times_s), -1))
    return replace(plan, network=replace(network, faps_m=scenario.positions_m))


def _tuned(still: Scenario, scheme: Scheme) -> Plan:
    """A queue matters only once the channel is full, so it is tuned for that."""
    planner = still.settings.planner
    if planner.loss_target is not None or planner.traffic in ("tcp", "classes"):
        return plan_ahead(still, scheme)
    placed = plan_ahead(still, replace(scheme, queue=QUEUES["fifo"]))
    network = placed.network

    def as_placed(cluster: Scenario) -> Layout:
        if cluster.relays:
            return Layout(network.hubs_m, network.parents, channels_of(cluster, network))
        gateway = network.channels.index(cluster.channel)
        channel = channels_of(still, network)[gateway]
        return Layout(
            network.hubs_m[:, [gateway]], np.zeros(cluster.demand_mbps.shape, np.int64), (channel,)
        )

    def place(cluster: Scenario) -> Placement:
        return placement_at(Loads(cluster), as_placed(cluster))

    # Shadowing is left out, since what it does to the load is just what is being varied.
    still = replace(still, site=still.site.model_copy(update={"shadowing_db": 0.0}))
    busy = max(
        Loads(own).channel_loads(as_placed(own)).max() for _, own in clusters_as_in(still, placed)
    )
    is_asked = (still.demand_mbps + still.return_mbps).any()
    full = still.scaled(_FULL_CHANNEL / busy if is_asked else 1)
    tuned = replan_ahead(full, replace(scheme, placement=PlacementPart(place)), placed)
    return replace(
        tuned, site=placed.site, infeasible=placed.infeasible, overloaded=placed.overloaded
    )
