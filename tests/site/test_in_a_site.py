"""Planning and flying where space is not free."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import moving, run, scenario

import gpqm
from gpqm.campaign.store.keys import plan_digest
from gpqm.engines.batch import run_plans

pytestmark = pytest.mark.filterwarnings("ignore::gpqm.errors.InputWarning")
TOWER = [[[42, 35, 0], [58, 62, 30]]]
# Two FAPs on either side of a wall, which a gateway above it sees both of.
WALLED = {
    "positions_m": [[30, 50, 5], [70, 50, 5]],
    "venue_m": [100, 100, 60],
    "buildings_m": [[[49, 0, 0], [51, 100, 15]]],
    "demand_mbps": 60,
    "power_dbm": 15,
}


def least_room_m(track_m, footprints):
    """From boxes, along the whole track."""
    dense_m = np.linspace(track_m[:-1], track_m[1:], 50).reshape(-1, 3)
    corners_m = [np.array(each.rings_m[0]) for each in footprints]
    boxes_m = [
        ([*c.min(0), 0], [*c.max(0), b.height_m])
        for c, b in zip(corners_m, footprints, strict=True)
    ]
    return min(np.linalg.norm(dense_m - np.clip(dense_m, *box), axis=1).min() for box in boxes_m)


def signal_dbm(result):
    return 10 * np.log10(result.counts["signal_sum_fw"] / result.counts["sent_frames"] / 1e12)


@pytest.mark.parametrize(
    ("scheme", "keys"),
    [
        ("gpqm", {}),
        ("topa", {}),
        ("venue+fifo", {}),
        ("raised+fifo", {"max_speed_m_s": 4}),
        ("airtime+fifo", {"update_period_s": 3}),
        ("airtime+fifo", {"relays": 1}),
    ],
)
def test_no_hub_comes_near_a_building(scheme, keys):
    keys |= {"buildings_m": TOWER, "clearance_m": 3, "venue_m": [100, 100, 70], "load": 0.3}
    case = moving(3, seconds=6, best_effort=True, **keys)
    for track_m in gpqm.make_plan(case, scheme).network.hubs_m.swapaxes(0, 1):
        assert least_room_m(track_m, case.site.buildings.footprints) >= 3


def test_faps_fly_round_buildings_after_their_users(tmp_path):
    (path := tmp_path / "walk.movements").write_text("0 20 50 20 80 50\n")
    keys = {"users": str(path), "faps": 1, "demand_mbps": 1, "venue_m": [100, 100, 50]}
    case = scenario(seconds=20, buildings_m=TOWER, **keys)
    assert least_room_m(case.positions_m[:, 0], case.site.buildings.footprints) >= 2
    assert case.positions_m[-1, 0, 0] > 70


@settings(max_examples=6)
@given(st.integers(1000, 2000), st.sampled_from([3, 6, 12]))
def test_airtime_reaches_every_fap_if_some_point_of_a_fine_grid_does(layout, faps):
    case = scenario("random-town", layout=layout, random_faps=faps)
    faps_m, grid_m = case.positions_m[0], np.mgrid[0:151:5, 0:151:5, 35:81:5].reshape(3, -1).T
    best_db = gpqm.snr_db(case, grid_m[:, None], faps_m, 23).min(axis=1).max()
    gateway_m = gpqm.make_plan(case, "airtime+fifo").gateway_positions_m[0]
    assert gpqm.snr_db(case, gateway_m, faps_m, 23).min() > min(best_db - 1, 8)


def test_topa_hovers_just_where_it_sees_both_over_the_wall():
    plan = gpqm.make_plan(scenario(**WALLED, clearance_m=0.1), "topa")
    # The lines of sight over the wall's near edges meet at 5 + 10 x 20 / 19 m.
    assert plan.gateway_positions_m[0, 0] == pytest.approx([50, 50, 5 + 200 / 19], abs=0.3)


def test_gwp_ignores_the_site_and_is_told_so():
    wall = "buildings_m=[[[30,60,0],[70,62,19]]]"
    free, walled = (run("plan", "reference", "--json", *more) for more in ([], ["--set", wall]))
    gateways = [json.loads(each.out)["snapshots"][0]["gateways"][0] for each in (free, walled)]
    assert gateways[0].items() <= gateways[1].items()
    assert "the site breaks" in walled.err
    assert "FAP 0" in walled.err
    assert "the site" not in free.err


def test_a_wall_hides_two_faps_from_each_other_in_both_engines(pool):
    plan = gpqm.make_plan(scenario(**WALLED), "airtime+fifo")
    free = replace(plan, site=scenario().site)
    ours = [gpqm.simulate(each, engine="frame") for each in (plan, free)]
    for walled, open_ in (ours, run_plans(pool, [plan, free])):
        hidden = [sum(link["hidden_packets"] for link in each.links) for each in (walled, open_)]
        assert hidden[0] > 100 + 10 * hidden[1]


def test_both_engines_and_all_schemes_meet_the_runs_own_shadowing(pool):
    keys = {"shadowing_db": 5, "shadowing_m": 20, "antenna": "dipole", "ground": True}
    case = moving(3, seconds=3, fading="none", load=0.03, power_dbm=36, **keys)
    plan = gpqm.make_plan(case, "venue+fifo")
    first, second = (signal_dbm(gpqm.simulate(plan, run=run, engine="frame")) for run in (1, 2))
    assert np.abs(first - second).max() > 3
    assert signal_dbm(run_plans(pool, [plan])[0]) == pytest.approx(first, abs=0.7)
    other = gpqm.simulate(gpqm.make_plan(case, "venue+red"), engine="frame")
    assert signal_dbm(other) == pytest.approx(first, abs=0.7)


def test_an_engine_receives_what_the_map_says():
    case = scenario(**WALLED | {"gateway_m": [45, 50, 16], "fading": "none", "antenna": "dipole"})
    plan = gpqm.make_plan(case.changed("planner", best_effort=True), "venue+fifo")
    known_dbm = gpqm.snr_db(case, [45, 50, 16], case.positions_m[0], 15) - 85
    assert signal_dbm(gpqm.simulate(plan, engine="frame"))[0] == pytest.approx(known_dbm, abs=0.02)


def test_shadowing_gets_a_margin_of_power_and_of_rate():
    plans = [
        gpqm.make_plan(scenario(shadowing_db=db, load=0.3, max_power_dbm=50, **keys), scheme)
        for keys, scheme in (
            ({}, "airtime+fifo@least"),
            ({"rate_control": "planned", "power_dbm": 20}, "venue+fifo"),
        )
        for db in (0, 6)
    ]
    assert plans[1].power_dbm[0] > plans[0].power_dbm[0]
    assert (plans[3].mcs < plans[2].mcs).all()


def test_a_plan_keeps_its_site_in_format_3_and_in_its_key(tmp_path):
    keys = set()
    for more in (
        {},
        {"ground": True},
        {"shadowing_db": 2},
        {"antenna": [[0, 1]]},
        {"buildings_m": TOWER},
    ):
        plan = gpqm.make_plan(scenario(best_effort=True, **more))
        gpqm.save_plan(plan, tmp_path / "plan.json")
        again = gpqm.load_plan(tmp_path / "plan.json")
        assert again.site.stored == plan.site.stored
        keys.add(plan_digest(again, "poisson"))
    assert len(keys) == 5


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"buildings_m": [[[0, 0, 5], [9, 9, 9]]]}, "stands on the ground"),
        ({"buildings_m": TOWER, "gateway_m": [50, 50, 5]}, "inside a building"),
        ({"antenna": "dipol"}, "did you mean 'dipole'"),
        ({"random_buildings": 3}, "random_faps"),
    ],
)
def test_refusals(keys, cause):
    with pytest.raises(gpqm.InputError, match=cause):
        scenario(**keys)
