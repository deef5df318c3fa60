"""From the power that is needed to the power that is set."""

import numpy as np

from gpqm.arrays import Floats, hold_peaks
from gpqm.planning.links.layout import Layout
from gpqm.planning.power.limits import hearing_floor_dbm
from gpqm.scenario.scenario import Scenario


def cell_power_dbm(scenario: Scenario, layout: Layout, needed_dbm: Floats) -> Floats:
    """For each hub, the power that its neediest child's link takes, within its channel's limit."""
    by_hub_dbm = layout.tree.most_by_hub(needed_dbm, 0)
    return np.minimum(schedule_power(scenario, layout, by_hub_dbm), layout.limits_dbm)


def schedule_power(scenario: Scenario, layout: Layout, needed_dbm: Floats) -> Floats:
    """Steps up from 0 dBm to the scenario's limit, held for each update period.

    `needed_dbm` has a column for each hub, or one for all.
    """
    radio, planner = scenario.settings.radio, scenario.settings.planner
    if radio.power_dbm is not None:
        return np.full(needed_dbm.shape, radio.power_dbm)
    if planner.hear_each_other:
        needed_dbm = np.maximum(needed_dbm, hearing_floor_dbm(scenario, layout))
    steps = np.ceil(np.maximum(needed_dbm, 0) / radio.power_step_db - 1e-9) + 0.0  # never -0.0
    power_dbm = np.minimum(steps * radio.power_step_db, radio.max_power_dbm)
    return hold_peaks(power_dbm, planner.update_period_s)
