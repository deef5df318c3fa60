"""The built-in placements, queue policies and power rules, and what each can do."""

from dataclasses import dataclass

from gpqm.plan.disciplines import DISCS
from gpqm.planning.placement import baselines, simple, solvers
from gpqm.planning.placement.airtime import airtime
from gpqm.planning.placement.gwp import gwp
from gpqm.planning.placement.protocol import PlacementPolicy
from gpqm.planning.placement.topa import topa
from gpqm.planning.power import rules
from gpqm.planning.queues import backlog
from gpqm.planning.queues.classes.wmm import wmm
from gpqm.planning.queues.discs import Disc
from gpqm.planning.queues.pqm import pqm
from gpqm.planning.queues.protocol import QueuePolicy


@dataclass(frozen=True)
class PlacementPart:
    """A built-in placement. `power` is the power rule of a scheme that names no other.

    A placement that `judges_its_relays` says by its own feasibility how many relays are enough.
    """

    place: PlacementPolicy
    power: rules.PowerRule = rules.usual
    needs_trials: bool = False
    judges_its_relays: bool = False
    solves_equation_1: bool = False
    needs_line_of_sight: bool = False


@dataclass(frozen=True)
class QueuePart:
    """A built-in queue policy.

    One that `is_tuned` finds its backlogs and contention windows by trials, so the loop does not
    call it in flight.

    There the controller adapts its windows to the routes, and its backlog too if it `follows_load`.
    A policy that `gives_sizes` leaves it to `planner.pqm_limits` what those sizes limit.
    """

    size: QueuePolicy
    is_tuned: bool = False
    follows_load: bool = False
    gives_sizes: bool = False
    meets_loss_target: bool = False


PLACEMENTS = {
    "gwp": PlacementPart(gwp, rules.own, judges_its_relays=True),
    "centroid": PlacementPart(baselines.centroid),
    "weighted": PlacementPart(baselines.weighted),
    "venue": PlacementPart(baselines.venue),
    "raised": PlacementPart(simple.raised),
    "simple": PlacementPart(simple.simple, rules.by_airtime_power, needs_trials=True),
    "topa": PlacementPart(topa, rules.own, needs_line_of_sight=True),
    "airtime": PlacementPart(airtime, rules.by_airtime_power, needs_trials=True),
    "ipopt": PlacementPart(solvers.ipopt, rules.own, solves_equation_1=True),
    "pso": PlacementPart(solvers.pso, rules.own, solves_equation_1=True),
}
QUEUES = {
    "pqm": QueuePart(pqm, gives_sizes=True, meets_loss_target=True),
    "airtime": QueuePart(backlog.airtime, is_tuned=True, follows_load=True, meets_loss_target=True),
    "tuned": QueuePart(backlog.tuned, is_tuned=True, meets_loss_target=True),
    "wmm": QueuePart(wmm),
    **{name: QueuePart(Disc(type_id, {})) for name, type_id in DISCS.items()},
}
POWERS: dict[str, rules.PowerRule] = {
    "gpqm": rules.gpqm,
    "limit": rules.limit,
    "least": rules.least,
}
