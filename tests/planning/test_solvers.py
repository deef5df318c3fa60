import numpy as np
import pytest
from support import moving, scenario

import gpqm


def line_mbps(case, power_dbm, x_m):
    snr_db = power_dbm + 38.155 - 20 * np.log10(np.linalg.norm(x_m - case.positions_m[0], axis=-1))
    return np.polyval(
        np.polyfit([15, 27, 35], 0.85 * np.array([175.5, 468, 585]) / case.faps, 1), snr_db
    )


@pytest.mark.parametrize("solver", ["ipopt", "pso"])
@pytest.mark.parametrize("faps", [3, 6])
def test_the_answer_meets_eq_1_and_no_random_point_beats_it(solver, faps):
    case = moving(faps, seconds=1, end_s=0)
    plan, demand_mbps = gpqm.make_plan(case, solver), case.demand_mbps[0]
    capacity_mbps = line_mbps(case, plan.power_dbm[0, 0], plan.gateway_positions_m[0, 0])
    assert plan.capacity_mbps[0] == pytest.approx(capacity_mbps, abs=0.01)
    assert gpqm.predict(plan).paper_delay_ms.max() < 10
    assert (plan.capacity_mbps[0] > demand_mbps).all()
    assert np.linalg.norm(plan.gateway_positions_m[0] - case.positions_m[0], axis=1).min() > 2
    tries = np.random.default_rng(1).uniform(0, [36, 100, 100, 20], (200_000, 4))
    tried_mbps = line_mbps(case, tries[:, :1], tries[:, None, 1:])
    assert (
        capacity_mbps.sum()
        <= tried_mbps[(tried_mbps > 1.01 * demand_mbps).all(axis=1)].sum(axis=1).min()
    )


def test_shannons_curve_asks_for_far_less_power():
    line, shannon = (
        gpqm.make_plan(scenario(solver_capacity=c), "ipopt") for c in ("line", "shannon")
    )
    apart_m = np.linalg.norm(shannon.gateway_positions_m[0] - shannon.fap_positions_m[0], axis=1)
    snr = 10 ** ((shannon.power_dbm[0, 0] + 38.155) / 10) / apart_m**2
    assert shannon.capacity_mbps[0] == pytest.approx(160 / 3 * np.log2(1 + snr), rel=1e-3)
    assert shannon.power_dbm[0, 0] < line.power_dbm[0, 0] - 10


def test_an_answer_that_breaks_the_constraints_is_infeasible():
    with pytest.raises(gpqm.InfeasibleError, match="ipopt found no power"):
        gpqm.make_plan(scenario(max_power_dbm=5), "ipopt")


def test_flight_limits_are_refused_by_name():
    with pytest.raises(gpqm.InputError, match="ipopt or pso is not supported with max_speed_m_s"):
        gpqm.make_plan(scenario(max_speed_m_s=1), "pso")
