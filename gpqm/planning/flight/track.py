"""From the positions that a placement wants to the track that the gateway flies."""

from gpqm.arrays import Floats
from gpqm.planning.feasibility import require_position
from gpqm.planning.flight.airspace import nearest_allowed
from gpqm.planning.flight.route import Cost, needs_route, route
from gpqm.scenario.scenario import Scenario


def fly_track(scenario: Scenario, wanted_m: Floats, cost: Cost) -> Floats:
    """The cheapest track found that keeps to the flight limits. `limits.py` has the last word."""
    if needs_route(scenario):
        return route(scenario, wanted_m, cost)
    return require_position(scenario, nearest_allowed(scenario, wanted_m))
