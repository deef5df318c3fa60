import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import BASELINES, moving, run, scenario

import gpqm
from benchmarks import slsqp
from gpqm.models import queueing
from gpqm.planning.placement.gwp_needs import least_power_dbm

K_DB = -20 * math.log10(5250e6) - 20 * math.log10(4 * math.pi / 3e8) + 85
SNR_DB = {2: 15, 5: 27, 7: 35}


def test_the_worked_example():
    plan = json.loads(run("plan", "reference", "--json").out)
    assert len(plan["snapshots"]) == 101
    (gateway,), faps = plan["snapshots"][0]["gateways"], plan["snapshots"][0]["faps"]
    assert gateway["power_dbm"] == 20
    assert gateway["position_m"] == pytest.approx([39.24, 25, 10], abs=0.005)
    assert [(fap["mcs"], fap["queue_packets"]) for fap in faps] == [(2, 2), (5, 8), (7, 5)]
    assert least_power_dbm(scenario())[0] == pytest.approx(19.91, abs=0.005)
    assert queueing.packets_per_s(150, 1400) == pytest.approx(13_393, abs=0.5)
    assert queueing.loss_ratio(0.7, 1) == pytest.approx(0.41, abs=0.005)


@given(st.floats(0.01, 3), st.integers(1, 40))
def test_eq_7_is_the_last_state_of_the_birth_death_chain(rho, size):
    states = rho ** np.arange(size + 1)
    assert queueing.loss_ratio(rho, size) == pytest.approx(states[-1] / states.sum(), rel=1e-5)


def test_eq_4_and_5_match_a_simulated_queue():
    rho, wait, waits = 0.7, 0.0, []
    for gap in np.random.default_rng(1).exponential(1 / rho, 300_000).tolist():
        waits.append(wait := max(wait + 1 - gap, 0))
    assert queueing.mean_delay_s(np.array(rho), np.array(1)) == pytest.approx(
        np.mean(waits) + 1, rel=0.03
    )
    assert queueing.mean_queue_packets(np.array(rho)) == pytest.approx(
        rho * np.mean(waits), rel=0.05
    )


@st.composite
def layouts(draw):
    """Small venues and whole coordinates make edges, ties and tight clusters common."""
    side = draw(st.sampled_from([6, 20, 100]))
    venue_m = [side, side, draw(st.sampled_from([0, 3, 20]))]
    point = st.tuples(*(st.integers(0, size) | st.floats(0, size) for size in venue_m))
    positions_m = draw(st.lists(point, min_size=1, max_size=4 if side == 6 else 12))
    shares = draw(st.lists(st.sampled_from([0.25, 0.75, 0.9]), min_size=1, max_size=4))
    lowest_m = draw(st.sampled_from([0, 0.7 * venue_m[2]]))
    return {
        "venue_m": venue_m,
        "positions_m": positions_m,
        "demand_share": shares,
        "min_altitude_m": lowest_m,
    }


@given(layouts())
def test_no_general_solver_beats_it_and_a_db_less_never_does(layout):
    case = scenario(max_power_dbm=60, **layout)
    plan, faps_m = gpqm.make_plan(case), case.positions_m[0]
    weights = 10 ** ((np.array([SNR_DB[mcs] for mcs in plan.mcs[0]]) - K_DB) / 20)
    box_m = np.array([[0, 0, layout["min_altitude_m"]], layout["venue_m"]], dtype=float)

    def power_dbm(x_m, slack_m=0.0):
        apart_m = np.linalg.norm(x_m - faps_m, axis=1)
        return 20 * np.log10((weights * apart_m).max()) if apart_m.min() > 2 - slack_m else np.inf

    ours_m = plan.gateway_positions_m[0, 0]
    assert (np.clip(ours_m, *box_m) == ours_m).all()
    assert power_dbm(ours_m) <= plan.power_dbm[0, 0] + 1e-6
    starts_m = np.random.default_rng(0).uniform(*box_m, (10, 3))
    best_dbm = min(power_dbm(slsqp.solve(faps_m, weights, box_m, 2, s), 1e-5) for s in starts_m)
    assert power_dbm(ours_m) <= best_dbm + 0.01
    assert plan.power_dbm[0, 0] == 0 or plan.power_dbm[0, 0] - 1 < best_dbm + 0.005


@pytest.mark.parametrize(
    "positions_m", [[[50, 50, 10]], [[50, 50, 10]] * 3, [[0, 0, 0]], [[100, 100, 20]] * 2]
)
def test_lone_and_coincident_faps_get_a_gateway_at_the_separation(positions_m):
    plan = gpqm.make_plan(scenario(positions_m=positions_m, demand_share=[0.9]))
    assert 2 < math.dist(plan.gateway_positions_m[0, 0], positions_m[0]) < 2.003
    assert plan.power_dbm[0, 0] == math.ceil(35 - K_DB + 20 * math.log10(2))


def test_all_snapshots_together_equal_each_alone():
    case = moving(12)
    alone = [least_power_dbm(case.at(slice(at, at + 1)))[0] for at in range(0, 101, 5)]
    assert least_power_dbm(case)[::5] == pytest.approx(alone, abs=1e-9)


def test_a_delay_over_the_bound_moves_a_fap_to_the_next_mcs():
    # At MCS 2, 49.6 Mbit/s fits the share of 49.7, but Eq. 5 gives 45 ms.
    assert gpqm.make_plan(scenario(demand_mbps=[49.6, 1, 1])).mcs[0].tolist() == [5, 2, 2]
    assert gpqm.make_plan(scenario(demand_mbps=[49.6, 1, 1], max_delay_ms=50)).mcs[0, 0] == 2


def test_too_little_power_says_when_who_and_what_would_do():
    outcome = run("plan", "reference", "--set", "radio.max_power_dbm=18")
    assert (outcome.code, outcome.out) == (3, "")
    for part in ("At 0 s", "FAPs 1, 2", "19.91 dBm", "max_power_dbm = 20", "below 132.0 Mbit/s"):
        assert part in outcome.err
    assert (
        gpqm.make_plan(scenario(max_power_dbm=18, demand_mbps=[40, 125, 131.9])).power_dbm.max()
        <= 18
    )


def test_too_much_demand_names_the_most_that_would_do():
    with pytest.raises(gpqm.InfeasibleError, match=r"FAP 2 \(170.0 Mbit/s\).*below 165.1"):
        gpqm.make_plan(scenario(demand_mbps=[1, 1, 170]))


def test_best_effort_goes_on_at_full_power_and_marks_it():
    plan, needed_dbm = (
        gpqm.make_plan(moving(3, max_power_dbm=15, best_effort=True)),
        least_power_dbm(moving(3)),
    )
    assert plan.infeasible.tolist() == (needed_dbm > 15).tolist()
    assert set(plan.power_dbm[plan.infeasible, 0]) == {15}


@pytest.mark.parametrize("scheme", [*BASELINES, "gwp+fifo", "centroid+pqm", "venue+pie", "airtime"])
def test_every_baseline_flies_with_gpqms_power(scheme):
    case = moving(3, seconds=20)
    plan = gpqm.make_plan(case, scheme)
    assert (plan.power_dbm == gpqm.make_plan(case).power_dbm).all()
    wanted_m = {"centroid": case.positions_m.mean(axis=1), "venue": [50, 50, 10]}
    if (placement := scheme.split("+")[0]) in wanted_m:
        assert np.allclose(plan.gateway_positions_m[:, 0], wanted_m[placement])


def test_pqm_alone_takes_the_capacity_from_the_snr_and_flags_overload():
    # From the centroid, FAPs 1 and 2 are 30 m away: 28.6 dB, so MCS 5 and 132.6 Mbit/s.
    plan = gpqm.make_plan(scenario(), "centroid+pqm")
    assert plan.overloaded[0].tolist() == [False, False, True]
    assert plan.queue_packets[0, 2] == math.ceil(0.010 * 132.6e6 / 11200)


def test_a_loss_target_gives_the_smallest_queue_that_meets_it():
    targets = [0.1, 0.01, 0.001]
    plan = gpqm.make_plan(scenario(loss_target=targets))
    rho, packets = (plan.demand_mbps / plan.capacity_mbps)[0], plan.queue_packets[0]
    assert (queueing.loss_ratio(rho, packets) <= targets).all()
    assert (queueing.loss_ratio(rho, packets - 1) > targets).all()
    with pytest.raises(gpqm.InputError, match="loss_target is not supported"):
        gpqm.make_plan(scenario(loss_target=0.1), "gwp+red")
