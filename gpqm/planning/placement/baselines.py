"""Placements that only choose a position. They fly with GPQM's power, so power explains no gain."""

import numpy as np

from gpqm.arrays import Floats
from gpqm.models import propagation
from gpqm.planning.flight.track import fly_track
from gpqm.planning.placement.gwp import shared_power
from gpqm.planning.placement.protocol import Placement, placement_at
from gpqm.scenario.scenario import Scenario


def centroid(scenario: Scenario) -> Placement:
    return place_near(scenario, scenario.positions_m.mean(axis=1))


def venue(scenario: Scenario) -> Placement:
    return place_near(scenario, np.tile(scenario.venue_m.mean(axis=0), (len(scenario.times_s), 1)))


def place_near(scenario: Scenario, wanted_m: Floats) -> Placement:
    """As close to the wanted positions as the flight limits allow."""
    power_dbm, infeasible = shared_power(scenario)
    gateway_m = fly_track(
        scenario, wanted_m, lambda x_m: 1 + propagation.distances_m(x_m, wanted_m[:, None]) ** 2
    )
    return placement_at(scenario, gateway_m, power_dbm, infeasible)
