"""Apply a scheme to each cluster of a scenario: a power, then positions, then queues."""

import functools
import pickle
from dataclasses import replace

import numpy as np

from gpqm.arrays import Flags
from gpqm.engines.result import DELIVERED_SHARE
from gpqm.errors import InfeasibleError, InputError
from gpqm.plan.failures import with_failures
from gpqm.plan.plan import Plan
from gpqm.planning.assembly import Cluster, assemble, plan_alone
from gpqm.planning.chance.margin import Margin, judged_traffic, least_margin, reaches_confidence
from gpqm.planning.clusters import Clusters, choose_clusters, clusters_as_in
from gpqm.planning.decision import decide
from gpqm.planning.feasibility import refuse_snapshots
from gpqm.planning.judging import judge
from gpqm.planning.limits import check_limits, keeps_own_limits
from gpqm.planning.links.spectrum import gateway_channels
from gpqm.planning.parts import QUEUES, QueuePart
from gpqm.planning.placement.protocol import Placement
from gpqm.planning.power import rules
from gpqm.planning.queues import backlog
from gpqm.planning.refusals import refuse_unsupported
from gpqm.planning.remedies import remedies
from gpqm.planning.schemes import Scheme, parse_scheme
from gpqm.progress import counting, doing
from gpqm.scenario.keys.settings import OWN_LIMITS
from gpqm.scenario.scenario import Scenario
from gpqm.words import counted
from ns3_scenarios.classes import CLASSES

_MOST_AUTO_RELAYS = _MOST_AUTO_GATEWAYS = 8


def plan_ahead(scenario: Scenario, scheme: Scheme, may_explain: bool = True) -> Plan:
    """Plan every snapshot with foresight. No scheme learns of a failure to come."""
    refuse_unsupported(scenario, scheme)
    unaware = scenario.changed("network", failures=[])
    try:
        plan = _within_own_limits(unaware, scheme)
    except InfeasibleError as error:
        if not may_explain:
            raise
        found = remedies(unaware, lambda case: _is_feasible(case, scheme))
        raise InfeasibleError(f"{error} {found}") from None
    return with_failures(plan, scenario.settings.network.failures)


def _is_feasible(scenario: Scenario, scheme: Scheme) -> bool:
    """Whether the plan is feasible, which depends on neither the queues nor the margin."""
    try:
        refuse_unsupported(scenario, scheme)
        _within_own_limits(scenario, replace(scheme, queue=QUEUES["fifo"]), has_margin=False)
    except (InfeasibleError, InputError):
        return False
    return True


def _within_own_limits(scenario: Scenario, scheme: Scheme, has_margin: bool = True) -> Plan:
    settings = scenario.settings
    if any(getattr(settings.radio, key) is not None for key in OWN_LIMITS):
        # Even a limit that is never reached would steer the searches, so they first go without.
        unlimited = scenario.changed("radio", **dict.fromkeys(OWN_LIMITS))
        plan = _within_own_limits(_lenient(unlimited), scheme, has_margin)
        is_kept = keeps_own_limits(settings.radio, plan.network)
        is_refused = plan.infeasible.any() and not settings.planner.best_effort
        # In the paper's network GWP's verdict is exact, and no further limit could overturn it.
        if is_refused and unlimited.settings.is_papers_network:
            return _within_own_limits(unlimited, scheme, has_margin)
        if is_kept and not is_refused:
            return plan
    if settings.network.relays == "auto":
        scenario = replace(scenario, relays=_fewest_relays(scenario, scheme))
    if has_margin and scenario.site.shadowing_db:
        scenario = _for_the_confidence(scenario, scheme)
    return _plan(scenario, scheme, choose_clusters(scenario))


@doing("finding the margin for the shadowing")
def _for_the_confidence(scenario: Scenario, scheme: Scheme) -> Scenario:
    """Add the power margin that the confidence needs, and more gateways if "auto" allows that."""
    if scenario.settings.network.gateways == "auto":
        counts = range(len(choose_clusters(scenario)), min(scenario.faps, _MOST_AUTO_GATEWAYS) + 1)
        cases = [
            scenario.changed("network", gateways=n) for n in counts if gateway_channels(scenario, n)
        ]
        enough = (case for case in cases if _shared_margin(case).is_enough)
        scenario = next(enough, cases[-1] if cases else scenario)
    if not rules.takes_margin(scenario, scheme.power):
        return scenario
    if rules.seeks_least(scenario, scheme.power):
        margin = least_margin(scenario, _at_best_effort(scenario, scheme))
        return replace(scenario, margin_db=margin.db)
    # With relays, all other schemes fly at the limit.
    most_db = scenario.settings.radio.max_power_dbm
    return replace(scenario, margin_db=most_db if scenario.relays else _shared_margin(scenario).db)


def _shared_margin(scenario: Scenario) -> Margin:
    """Find the power margin from the scenario alone, so that all schemes get the same power.

    It is the margin that the placement `airtime` needs, with queues that are not yet tuned.
    """
    plain = {"loss_target": None, "delay_target_ms": None, "traffic": judged_traffic(scenario)}
    return _margin_for(pickle.dumps(scenario.changed("planner", **plain)))


@functools.lru_cache(maxsize=8)
def _margin_for(pickled_scenario: bytes) -> Margin:
    scenario = pickle.loads(pickled_scenario)
    reference = replace(parse_scheme("airtime@gpqm"), queue=QueuePart(backlog.untuned))
    return least_margin(scenario, _at_best_effort(scenario, reference))


def _at_best_effort(scenario: Scenario, scheme: Scheme) -> list[Cluster]:
    return _placed(scheme, choose_clusters(_lenient(scenario)))


def replan_ahead(scenario: Scenario, scheme: Scheme, earlier: Plan) -> Plan:
    """At best effort, with the clusters, the number of relays and the power of an earlier plan."""
    binding = {key: getattr(earlier.radio, key) for key in OWN_LIMITS}
    unaware = _lenient(scenario).changed("radio", **binding).changed("network", failures=[])
    plan = _plan(unaware, scheme, clusters_as_in(unaware, earlier))
    return with_failures(plan, scenario.settings.network.failures)


def _lenient(scenario: Scenario) -> Scenario:
    return scenario.changed("planner", best_effort=True)


def _plan(scenario: Scenario, scheme: Scheme, clusters: Clusters) -> Plan:
    return assemble(scenario, scheme.name, _placed(scheme, clusters))


def _placed(scheme: Scheme, clusters: Clusters) -> list[Cluster]:
    """Each cluster's hubs keep clear of those that were placed before."""
    done: list[Cluster] = []
    for members, own in clusters:
        placed_m = [cluster.placement.layout.hubs_m for cluster in done]
        among = replace(own, others_m=np.hstack([own.others_m, *placed_m]))
        done.append(_best_cluster(among, scheme, members, _feasible(among, scheme)))
    return done


def _best_cluster(
    scenario: Scenario, scheme: Scheme, members: Flags, placements: list[Placement]
) -> Cluster:
    def score(cluster: Cluster) -> float:
        plan = plan_alone(scenario, cluster.placement, cluster.queues)
        return judge(plan, scenario.settings.planner).score

    if scenario.classes and scheme.queue.is_tuned and placements[1:]:
        # A search for classes is long, so the placement is chosen with the search's first guess.
        guessed = (Cluster(members, each, backlog.untuned(scenario, each)) for each in placements)
        placements = [max(guessed, key=score).placement]
    tried = [
        Cluster(members, each, scheme.queue.size(scenario, each))
        for each in counting("sizing the queues", placements)
    ]
    # RTS/CTS can double what a mix carries, so every queue policy gets the choice.
    if scenario.is_mix and scenario.settings.radio.rts_cts is None and not scheme.queue.is_tuned:
        tried += [replace(each, queues=replace(each.queues, rts_cts=True)) for each in tried]
    return max(tried, key=score) if tried[1:] else tried[0]


def _feasible(scenario: Scenario, scheme: Scheme) -> list[Placement]:
    """The scheme's feasible placements, or at best effort all that it offers if none is."""
    # In the paper's network, GWP and the solvers can name the cause of their infeasibility.
    explains_itself = scenario.settings.is_papers_network
    offered = _offered(scenario if explains_itself else _lenient(scenario), scheme)
    if feasible := [each for each in offered if not each.infeasible.any()]:
        return feasible
    # GPQM's power falls with the demand, so less demand must not be refused for lack of it.
    if not explains_itself and rules.may_rise_to_the_limit(scenario, scheme.power):
        louder = _offered(_lenient(scenario), replace(scheme, power=rules.limit))
        note = "the demand does not fit at GPQM's power, so it flies at the limit."
        if feasible := [each for each in louder if not each.infeasible.any()]:
            return [replace(each, notes=(*each.notes, note)) for each in feasible]
    check_limits(scenario, offered[0])
    cause = (
        f"with {counted(scenario.relays, 'relay')} the demand cannot be carried within the limits"
    )
    refuse_snapshots(scenario, offered[0].infeasible, cause)
    # Carrying less than the demand is best effort's own purpose, but breaking a limit is not.
    return [each for each in offered if not check_limits(scenario, each).any()] or offered


def _offered(scenario: Scenario, scheme: Scheme) -> list[Placement]:
    """Each distinct placement at the scheme's power, marked wherever it is infeasible."""
    decision, offered = decide(scenario, scheme), {}
    for each in decision.placements:
        infeasible = each.infeasible | decision.power.short | check_limits(_lenient(scenario), each)
        offered[each.layout.hubs_m.round(6).tobytes()] = replace(each, infeasible=infeasible)
    return list(offered.values())


def _fewest_relays(scenario: Scenario, scheme: Scheme) -> int:
    """GWP goes by its own feasibility. The others take what `airtime` needs in a trial."""
    is_shadowed = bool(scenario.site.shadowing_db)
    judges_itself = scheme.placement.judges_its_relays and not is_shadowed
    judged = scheme if judges_itself else replace(parse_scheme("airtime"), power=scheme.power)
    if is_shadowed and rules.takes_margin(scenario, scheme.power):
        judged = replace(judged, power=rules.limit)
    # The count is for the demand, whatever else the queues are to be sized for.
    plain = {
        "traffic": CLASSES if scenario.classes else "poisson",
        "loss_target": None,
        "delay_target_ms": None,
    }
    for relays in counting("trying numbers of relays", range(_MOST_AUTO_RELAYS + 1)):
        case = replace(_lenient(scenario).changed("planner", **plain), relays=relays)
        ((everyone, case),) = choose_clusters(case)
        if not (feasible := [each for each in _offered(case, judged) if not each.infeasible.any()]):
            continue
        if judges_itself:
            return relays
        best = _best_cluster(case, judged, everyone, feasible)
        plan = plan_alone(case, best.placement, best.queues)
        delivered_share = judge(plan, case.settings.planner).delivered_share
        is_carried = delivered_share >= DELIVERED_SHARE and not plan.overloaded.any()
        if reaches_confidence(case, plan) if is_shadowed else is_carried:
            return relays
    if not feasible or is_shadowed or scenario.settings.planner.best_effort:
        return _MOST_AUTO_RELAYS
    raise InfeasibleError(
        f"{scenario.name}: even {_MOST_AUTO_RELAYS} relays deliver only {delivered_share:.0%} of "
        "the demand within max_delay_ms."
    )
