import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from support import far_apart, moving, run, scenario

import gpqm
from gpqm.planning.parts import PLACEMENTS
from gpqm.planning.placement.gwp import gwp

BOX_M = [[20, 30, 0], [45, 55, 20]]


def fine(values):
    """Twenty steps to the second, as ns-3 flies between snapshots."""
    share = np.linspace(0, 1, 21).reshape(-1, *[1] * values.ndim)
    return (1 - share) * values[:-1] + share * values[1:]


def closest_m(plan):
    return np.linalg.norm(fine(plan.fap_positions_m - plan.gateway_positions_m), axis=-1).min()


@pytest.mark.parametrize("scheme", ["gpqm", "airtime", "centroid+red"])
def test_all_limits_hold_between_snapshots_too(scheme):
    limits = {"max_speed_m_s": 2, "min_altitude_m": 12, "no_fly_m": [BOX_M], "separation_m": 6}
    plan = gpqm.make_plan(moving(3, seconds=50, **limits), scheme)
    track_m = plan.gateway_positions_m[:, 0]
    assert np.linalg.norm(np.diff(track_m, axis=0), axis=1).max() <= 2
    assert track_m[:, 2].min() >= 12
    assert not ((fine(track_m) >= BOX_M[0]) & (fine(track_m) <= BOX_M[1])).all(axis=-1).any()
    assert closest_m(plan) >= 6


def test_separation_between_snapshots_is_kept_on_request():
    assert closest_m(gpqm.make_plan(moving(12, separation_m=10))) < 9.9
    assert (
        closest_m(gpqm.make_plan(moving(12, separation_m=10, separate_between_snapshots=True)))
        >= 10
    )


def test_a_slow_gateway_looks_ahead_as_well_as_a_general_solver(tmp_path):
    (path := tmp_path / "dash.movements").write_text(
        "#3D\n" + "".join(f"0 10 {y} 10 4 10 {y} 10 5 60 {y} 10 9 60 {y} 10\n" for y in (30, 70))
    )
    case = scenario(
        path, 9, demand_mbps=100, venue_m=[100, 100, 20], max_speed_m_s=5, power_step_db=0.001
    )
    plan, wanted_m = gpqm.make_plan(case), case.positions_m[:, 0, 0]
    best = minimize(
        lambda x: ((x - wanted_m) ** 2 + 20**2).sum() / 1e3,
        np.full(10, 35.0),
        constraints={"type": "ineq", "fun": lambda x: 25 - np.diff(x) ** 2},
    )
    ours_m2 = (
        np.linalg.norm(case.positions_m - plan.gateway_positions_m, axis=2).max(axis=1) ** 2
    ).sum()
    assert 10 * np.log10(ours_m2 / (1e3 * best.fun)) == pytest.approx(0, abs=0.05)
    assert plan.gateway_positions_m[3, 0, 0] > 20
    extra_db = plan.power_dbm.max() - plan.power_dbm.min()
    assert float(re.search(r"([\d.]+) dB at most", plan.notes[0])[1]) == pytest.approx(
        extra_db, abs=0.1
    )


@pytest.mark.parametrize("scheme", ["gpqm", "airtime"])
def test_a_longer_period_holds_its_decisions_and_still_reaches_every_fap(scheme):
    case = moving(3, seconds=20, update_period_s=5)
    plan = gpqm.make_plan(case, scheme)
    for values in (plan.power_dbm, plan.queue_packets, np.diff(plan.gateway_positions_m, axis=0)):
        assert np.allclose(values[:20], values[:20:5].repeat(5, axis=0))
    assert (plan.power_dbm >= gpqm.make_plan(moving(3, seconds=20)).power_dbm).all()


def test_a_margin_leaves_capacity_to_spare():
    plan = gpqm.make_plan(scenario(demand_mbps=[45, 100, 120], capacity_margin=0.2))
    assert plan.mcs[0].tolist() == [5, 5, 7]


def test_hidden_faps_are_warned_of_and_the_floor_cures_them(tmp_path):
    heard_dbm = -82 + 20 * np.log10(4 * np.pi * np.hypot(99, 99) * 5.25e9 / 3e8)
    for floor in (False, True):
        plan = gpqm.make_plan(far_apart(tmp_path, demand_mbps=1, hear_each_other=floor))
        gpqm.save_plan(plan, tmp_path / "plan.json")
        assert ("have hidden FAPs" in run("plan", tmp_path / "plan.json").err) != floor
        assert (heard_dbm < plan.power_dbm.max() < heard_dbm + 4) == floor
    least = gpqm.make_plan(far_apart(tmp_path, demand_mbps=1, airtime_power="least"), "airtime")
    assert (least.power_dbm == plan.power_dbm).all()


def test_a_venue_with_no_room_is_infeasible():
    with pytest.raises(gpqm.InfeasibleError, match="no point of the venue"):
        gpqm.make_plan(scenario(no_fly_m=[[[-1, -1, -1], [101, 101, 21]]]))


def test_auto_takes_the_fewest_gateways_that_do():
    with pytest.raises(gpqm.InfeasibleError):
        gpqm.make_plan(scenario("two-gateways", gateways=1))
    plan = gpqm.make_plan(scenario("two-gateways"))
    assert (plan.gateway_of.tolist(), plan.channels) == ([0, 0, 1, 1], (50, 114))
    assert gpqm.make_plan(scenario(gateways="auto")).channels == (50,)


def test_clusters_split_demand_that_nearness_alone_would_not():
    positions_m = [[10, 10, 10], [14, 10, 10], [18, 10, 10], [60, 10, 10]]
    plan = gpqm.make_plan(scenario(positions_m=positions_m, demand_mbps=200, gateways=2))
    assert np.bincount(plan.gateway_of).tolist() == [2, 2]
    everyone_m = np.concatenate([plan.gateway_positions_m[0], plan.fap_positions_m[0]])
    apart_m = np.linalg.norm(everyone_m[:2, None] - everyone_m, axis=2)
    assert np.sort(apart_m, axis=1)[:, 1].min() > 2


POINT = st.tuples(st.integers(0, 12), st.integers(0, 12), st.integers(0, 4))


@given(st.lists(POINT, min_size=1, max_size=5), POINT, st.sampled_from([0.5, 2, 4]))
def test_a_placement_goes_to_the_nearest_point_that_keeps_the_separation(faps_m, wanted_m, apart_m):
    case = scenario(positions_m=faps_m, venue_m=[12, 12, 4], demand_mbps=1, separation_m=apart_m)
    plan = gpqm.make_plan(case, gpqm.make_scheme("mine", lambda _: wanted_m))
    gateway_m = plan.gateway_positions_m[0, 0]
    assert np.linalg.norm(gateway_m - faps_m, axis=1).min() > apart_m
    tries_m = np.random.default_rng(0).uniform(0, [12, 12, 4], (20_000, 3))
    tries_m = tries_m[np.linalg.norm(tries_m[:, None] - faps_m, axis=2).min(axis=1) > apart_m]
    best_m = np.linalg.norm(tries_m - wanted_m, axis=1).min()
    assert np.linalg.norm(gateway_m - wanted_m) <= 1.001 * best_m


@pytest.mark.parametrize("scheme", ["centroid+red", "venue+codel"])
def test_a_baseline_keeps_clear_of_the_middle_of_three_faps_in_a_line(scheme):
    plan = gpqm.make_plan(scenario(positions_m=[[30, 50, 10], [50, 50, 10], [70, 50, 10]]), scheme)
    assert 2 < closest_m(plan) < 2.002


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda at: replace(at, layout=at.layout.moved(0, [50, 75, 11])), "within separation_m"),
        (lambda at: replace(at, layout=at.layout.moved(0, [50, 50, 21])), "outside the venue"),
        (lambda at: replace(at, hub_power_dbm=np.full((2, 1), 31)), "above max_power_dbm"),
    ],
)
def test_a_finished_plan_is_checked_whatever_placed_it(monkeypatch, fault, message):
    monkeypatch.setitem(
        PLACEMENTS,
        "gwp",
        replace(PLACEMENTS["gwp"], place=lambda case: fault(gwp(case))),
    )
    with pytest.raises(gpqm.InfeasibleError, match=message):
        gpqm.make_plan(scenario())
    assert gpqm.make_plan(scenario(best_effort=True)).infeasible.all()


@pytest.mark.parametrize("scheme", ["centroid+red", "venue+pqm", "airtime"])
@pytest.mark.parametrize("load", [1, 2])
def test_at_a_fixed_power_only_gwp_is_held_to_gwps_needs(scheme, load):
    case = scenario(power_dbm=16, load=load)
    plan = gpqm.make_plan(case, scheme)
    assert (set(plan.power_dbm.ravel()), plan.infeasible.any()) == ({16}, False)
    with pytest.raises(gpqm.InfeasibleError):
        gpqm.make_plan(case)
    with pytest.raises(gpqm.InfeasibleError, match="to hear each other"):
        gpqm.make_plan(scenario(power_dbm=0, hear_each_other=True), scheme)


@pytest.mark.parametrize("scheme", ["gpqm", "centroid+red"])
@pytest.mark.parametrize("period_s", [1, 4])
def test_the_climb_and_the_acceleration_are_kept_for_less_power_than_hovering(scheme, period_s):
    def flown(**limits):
        plan = gpqm.make_plan(moving(3, seconds=40, update_period_s=period_s, **limits), scheme)
        velocities_m_s = np.diff(plan.gateway_positions_m[:, 0], axis=0)
        turns_m_s = np.linalg.norm(np.diff(velocities_m_s, axis=0), axis=1)
        return np.abs(velocities_m_s[:, 2]).max(), turns_m_s.max(), plan.power_dbm.mean()

    free, limited = flown(), flown(max_climb_m_s=0.1, max_acceleration_m_s2=0.2)
    assert limited[0] <= 0.1 < free[0]
    assert limited[1] <= 0.2 < free[1]
    assert limited[2] < flown(max_speed_m_s=0)[2]


def test_a_long_period_finds_a_track_beside_a_fast_fap(tmp_path):
    rows = "0,0,96.5,26.7,3.2", "0,2,111.32,34.65,3.04", "0,4,101.26,31.31,3.91"
    (path := tmp_path / "fap.csv").write_text("\n".join(["node,time,x,y,z", *rows]))
    limits = {"venue_m": [200, 200, 40], "gateway_max_power_dbm": 10, "update_period_s": 100}
    for relays in (0, 1):
        assert (
            closest_m(gpqm.make_plan(scenario(path, 3, demand_mbps=5, relays=relays, **limits))) > 2
        )


def test_a_fap_over_users_stays_out_of_the_box_that_they_surround(tmp_path):
    rows = "0,0,70,100,0", "1,0,130,100,0", "2,0,100,70,0", "3,0,100,130,0"
    (path := tmp_path / "users.csv").write_text("\n".join(["node,time,x,y,z", *rows]))
    over = {"users": str(path), "faps": 1, "fap_height_m": 30, "venue_m": [200, 200, 60]}
    case = scenario(demand_mbps=1, no_fly_m=[[[80, 80, 0], [120, 120, 50]]], **over)
    assert np.abs(case.positions_m[:, 0, :2] - 100).max(axis=1) == pytest.approx(20.05, abs=0.05)
    with pytest.raises(gpqm.InputError, match="fap_height_m: is below"):
        scenario(demand_mbps=1, min_altitude_m=40, **over)


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ({"gateway_m": [50, 74, 10]}, "FAP 0 comes within separation_m of the fixed gateway at 0"),
        ({"no_fly_m": [[[70, 20, 0], [80, 30, 20]]]}, "FAP 1 enters no-fly box 0 at 0 s"),
    ],
)
def test_a_given_track_that_breaks_a_limit_is_warned_of(limit, message):
    with pytest.warns(UserWarning, match=message):
        scenario(**limit)
