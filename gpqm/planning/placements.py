"""Placements that only choose a position. They fly with GPQM's power, so power explains no gain."""

import numpy as np
from numpy.typing import NDArray

from bonnmotion.numbers import Floats
from gpqm.inputs.scenario import Scenario
from gpqm.planning import radio
from gpqm.planning.decisions import Placement
from gpqm.planning.gwp import fly, gwp


def centroid(scenario: Scenario) -> Placement:
    return near(scenario, scenario.positions_m.mean(axis=1))


def venue(scenario: Scenario) -> Placement:
    return near(scenario, np.tile(scenario.venue_m.mean(axis=0), (len(scenario.times_s), 1)))


def near(scenario: Scenario, wanted_m: Floats) -> Placement:
    """As close to the wanted positions as the flight limits allow."""
    reference = gwp(scenario)
    gateway_m, unflyable = fly(
        scenario, wanted_m, lambda x_m: 1 + radio.distances_m(x_m, wanted_m[:, None]) ** 2
    )
    return placed(scenario, gateway_m, reference.power_dbm, reference.infeasible | unflyable)


def placed(
    scenario: Scenario, gateway_m: Floats, power_dbm: Floats, infeasible: NDArray[np.bool_]
) -> Placement:
    """Each FAP gets the highest row of the table that its SNR reaches, or else the lowest row."""
    table = scenario.table
    snr_db = link_snr_db(scenario, gateway_m, power_dbm)
    rows = np.maximum(np.searchsorted(table.snr_db, snr_db + 1e-9, side="right") - 1, 0)
    shares_mbps = table.shares_mbps(scenario.faps)[rows]
    return Placement(gateway_m, power_dbm, np.array(table.mcs)[rows], shares_mbps, infeasible)


def link_snr_db(scenario: Scenario, gateway_m: Floats, power_dbm: Floats) -> Floats:
    distances_m = radio.distances_m(gateway_m[:, None], scenario.positions_m)
    return radio.snr_db(power_dbm[:, None], distances_m, scenario.channel)
