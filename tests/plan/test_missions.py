"""Exported missions, flown by models of ArduPilot and PX4, against their plans."""

import json
import re
import warnings
from itertools import pairwise
from xml.etree import ElementTree

import autopilots
import numpy as np
import pymap3d
import pytest
from support import altered, moving, run, scenario

import gpqm

ORIGIN = [-33.9, 151.2, 40]
FLYABLE = {"origin": ORIGIN, "max_speed_m_s": 6, "min_altitude_m": 3}
GENTLE = FLYABLE | {"max_acceleration_m_s2": 0.5}
MODELS = {"ardupilot": autopilots.fly_ardupilot, "px4": autopilots.fly_px4}
for_each_autopilot = pytest.mark.parametrize("autopilot", MODELS)


@pytest.fixture(scope="module")
def plan():
    return gpqm.make_plan(moving(3, seconds=40, **GENTLE))


def along(plan, track_m, **limits):
    """The plan with its gateway on this track, which has a point for each second."""
    return altered(
        plan.at(np.zeros(len(track_m), int)),
        times_s=np.arange(float(len(track_m))),
        gateway_positions_m=np.array(track_m, float)[:, None],
        flight=plan.flight.model_copy(update=limits),
    )


def flown(plan, folder, autopilot, suffix="waypoints"):
    """The most that the model is off the plan, its velocities, and the export's warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        (path,) = gpqm.write_missions(plan, folder / f"m.{suffix}", autopilot=autopilot)
    track_m = MODELS[autopilot](autopilots.load(path, plan.flight.origin))
    errors_m = autopilots.sampled(track_m, plan.times_s) - plan.gateway_positions_m[:, 0]
    velocities_m_s = np.diff(track_m, axis=0) / autopilots.STEP_S
    said = "\n".join(str(each.message) for each in caught)
    return np.linalg.norm(errors_m, axis=1).max(), velocities_m_s, said


@for_each_autopilot
@pytest.mark.parametrize(("name", "settings"), [("logs", {}), ("reference", FLYABLE)])
def test_a_shipped_scenario_is_flown_within_two_metres(name, settings, autopilot, tmp_path):
    made = gpqm.make_plan(gpqm.load_scenario(name, settings))
    off_m, velocities_m_s, said = flown(made, tmp_path, autopilot)
    print(f"{name} under {autopilot}: {off_m:.1f} m")  # for docs/missions.md
    assert off_m < 2
    assert np.linalg.norm(velocities_m_s, axis=1).max(initial=0) <= made.flight.max_speed_m_s
    assert "cannot keep" not in said


def assert_is_kept_or_admitted(off_m, said):
    admitted = re.search(r"up to ([\d.]+) m off", said)
    assert off_m < (1.25 * float(admitted[1]) if admitted else 2)


def assert_is_refused(plan, folder, autopilot, cause):
    with pytest.raises(gpqm.InputError, match=cause):
        flown(plan, folder, autopilot)
    assert not [*folder.iterdir()]


@for_each_autopilot
def test_the_moving_scenario_is_kept_or_the_export_says_how_far_off(autopilot, tmp_path):
    """Its gateway is at full speed from the first second, and no craft can start so."""
    made = gpqm.make_plan(gpqm.load_scenario("moving", GENTLE))
    if autopilot == "px4":
        assert_is_refused(made, tmp_path, autopilot, "comes within .* of FAP 2")
        return
    off_m, velocities_m_s, said = flown(made, tmp_path, autopilot)
    print(f"moving under {autopilot}: {off_m:.1f} m")
    assert_is_kept_or_admitted(off_m, said)
    assert np.linalg.norm(velocities_m_s, axis=1).max() <= 6


def random_track_m(seed):
    """Legs of 8 to 20 s that hover, creep, cruise and climb, with their corners rounded."""
    rng = np.random.default_rng(seed)
    legs_m_s = rng.choice([0, 0.1, 0.6, 1.5, 3], (5, 1)) * rng.uniform(-1, 1, (5, 3)) * (1, 1, 0.3)
    velocities_m_s = np.repeat([(0, 0, 0), *legs_m_s, (0, 0, 0)], rng.integers(8, 20, 7), axis=0)
    rounded = [np.convolve(axis, np.ones(6) / 6, "same") for axis in velocities_m_s.T]
    return np.cumsum(rounded, axis=1).T + np.array([0, 0, 80])


@for_each_autopilot
@pytest.mark.parametrize("seed", range(6))
def test_a_random_track_is_kept_or_the_export_says_how_far_off(plan, seed, autopilot, tmp_path):
    made = along(plan, random_track_m(seed), max_speed_m_s=4, max_climb_m_s=3)
    if (seed, autopilot) == (5, "ardupilot"):
        assert_is_refused(made, tmp_path, autopilot, "off its track, and 5 m are allowed")
        return
    off_m, velocities_m_s, said = flown(made, tmp_path, autopilot)
    print(f"track {seed} under {autopilot}: {off_m:.1f} m", said)
    assert_is_kept_or_admitted(off_m, said)
    assert np.linalg.norm(velocities_m_s, axis=1).max() <= 4.01
    assert np.abs(velocities_m_s[:, 2]).max() <= 3


@for_each_autopilot
@pytest.mark.parametrize("velocity_m_s", [(0, 0, 0.5), (0.05, 0, -0.3), (0.06, 0.1, 0)])
def test_a_slow_climb_and_a_creep_keep_their_time(plan, velocity_m_s, autopilot, tmp_path):
    track_m = np.outer(np.arange(61), velocity_m_s) + np.array([0, 0, 30])
    if autopilot == "px4" and velocity_m_s[2] > 0:
        # PX4 climbs in steps, and a brisker craft gains time at each.
        assert_is_refused(along(plan, track_m), tmp_path, autopilot, "off its track")
    else:
        assert flown(along(plan, track_m), tmp_path, autopilot)[0] < 2


def test_px4s_vertical_limit_is_left_to_a_parameter_that_the_export_names(plan, tmp_path):
    climbing = along(plan, [(0, 0, 30 + 0.5 * second) for second in range(30)], max_climb_m_s=1)
    _, velocities_m_s, said = flown(climbing, tmp_path, "ardupilot")
    assert velocities_m_s[:, 2].max() <= 1.01
    assert not said
    assert "MPC_Z_V_AUTO_UP to 1," in flown(climbing, tmp_path, "px4", "plan")[2]


def closest_m(track_m, plan):
    times_s = np.arange(len(track_m)) * autopilots.STEP_S
    return np.linalg.norm(plan.sampled(times_s).fap_positions_m - track_m[:, None], axis=2).min()


def test_a_track_that_touches_the_separation_is_flown_wide_of_it_by_any_tuning(tmp_path):
    made = gpqm.make_plan(moving(3, trace=3, seconds=30, **FLYABLE | {"separation_m": 4}))
    planned_m = np.linalg.norm(made.fap_positions_m - made.gateway_positions_m, axis=2).min()
    assert planned_m < 4.2
    flown(made, tmp_path, "ardupilot")
    waypoints = autopilots.load(tmp_path / "m.waypoints", ORIGIN)
    for jerk in (1, 4, 1000):
        assert closest_m(autopilots.fly_ardupilot(waypoints, jerk), made) >= 4


def test_a_craft_of_any_tuning_is_within_what_the_export_says_or_it_is_refused(plan, tmp_path):
    knots_s, axes_m = [0, 40, 80, 100], ([0, 0, 4, 64], [0] * 4, [30, 50, 50, 50])
    crawl_m = np.column_stack([np.interp(range(101), knots_s, each) for each in axes_m])
    with pytest.raises(gpqm.InputError, match="m off its track"):
        gpqm.write_missions(along(plan, crawl_m), tmp_path / "m.plan")
    made = along(plan, random_track_m(2), max_speed_m_s=4, max_climb_m_s=3)
    said = flown(made, tmp_path, "ardupilot")[2]
    brisk_m = autopilots.fly_ardupilot(autopilots.load(tmp_path / "m.waypoints", ORIGIN), 1000)
    errors_m = autopilots.sampled(brisk_m, made.times_s) - made.gateway_positions_m[:, 0]
    assert_is_kept_or_admitted(np.linalg.norm(errors_m, axis=1).max(), said)


def pair(**keys):
    keys = {"positions_m": [[20, 50, 30], [80, 50, 30]], "venue_m": [100, 100, 40]} | keys
    return scenario(seconds=5, demand_mbps=20, **FLYABLE | keys)


def path_m(path):
    """From home on the ground to the landing, as dots."""
    rows = np.loadtxt(path, skiprows=1)
    assert rows[[1, -1], 3].tolist() == [22, 21]
    rows = rows[rows[:, 3] != 178]
    east_m, north_m, _ = pymap3d.geodetic2enu(rows[:, 8], rows[:, 9], ORIGIN[2], *ORIGIN)
    corners_m = np.column_stack([east_m, north_m, np.append(0, rows[1:, 10])])
    return np.vstack([np.linspace(*ends_m, 200) for ends_m in pairwise(corners_m)])


@pytest.mark.parametrize(
    ("key", "low_m", "room_m"), [("buildings_m", 0, 2 - 1e-2), ("no_fly_m", 5, 1e-3)]
)
def test_the_climb_and_the_landing_keep_out_of_what_is_beneath(key, low_m, room_m, tmp_path):
    box_m = [[40, 40, low_m], [60, 60, 15]]
    with pytest.warns(UserWarning, match="place the craft at its home"):
        (path,) = gpqm.write_missions(
            gpqm.make_plan(pair(**{key: [box_m]})), tmp_path / "m.waypoints"
        )
    dots_m = path_m(path)
    assert np.linalg.norm(dots_m - dots_m.clip(*box_m), axis=1).min() >= room_m
    assert dots_m[[0, -1], 2].tolist() == [0, 0]


@pytest.mark.filterwarnings("ignore:.*place the craft")
def test_stacked_hubs_climb_and_land_apart(tmp_path):
    stacked = gpqm.make_scheme("stacked", lambda _: [[50, 50, 15], [51.2, 50, 25]])
    paths = gpqm.write_missions(gpqm.make_plan(pair(relays=1), stacked), tmp_path / "m.waypoints")
    one_m, other_m = map(path_m, paths)
    assert np.linalg.norm(one_m[:, None] - other_m, axis=2).min() >= 2


def test_the_craft_holds_its_last_waypoint_until_the_plan_is_over(tmp_path):
    (path,) = gpqm.write_missions(gpqm.make_plan(pair()), tmp_path / "m.waypoints")
    assert [each.hold_s for each in autopilots.load(path, ORIGIN)] == [5]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"battery_wh": 1}, "craft.battery_wh"),  # It lasts the plan, but not the landing.
        ({"no_fly_m": [[[-500, -500, 5], [500, 500, 9]]]}, "no take-off"),
        ({"positions_m": [[20, 50, 150], [80, 50, 150]], "venue_m": [100, 100, 200]}, "ceiling"),
    ],
)
def test_an_unsafe_mission_is_not_written(keys, cause, tmp_path):
    with pytest.raises(gpqm.InputError, match=cause):
        gpqm.write_missions(gpqm.make_plan(pair(**keys)), tmp_path / "m.plan")
    assert not list(tmp_path.iterdir())


def test_a_plan_that_collides_gets_no_mission(plan, tmp_path):
    with pytest.raises(gpqm.InputError, match=r"within 0\.0 m of FAP 0"):
        gpqm.write_missions(along(plan, plan.fap_positions_m[[0, 0], 0]), tmp_path / "m.plan")


@pytest.mark.filterwarnings("ignore::bonnmotion.InputWarning")
def test_heights_above_the_sea_need_the_grounds_altitude(tmp_path):
    rows = "node,time_s,lat,lon,altitude", "a,0,40.4,-3.7,650", "b,0,40.4004,-3.7,680"
    (log := tmp_path / "log.csv").write_text("\n".join(rows))
    keys = {"demand_mbps": 20, "max_speed_m_s": 8, "min_altitude_m": 10}
    with pytest.raises(gpqm.InputError, match="heights above sea level"):
        gpqm.write_missions(gpqm.make_plan(scenario(log, **keys)), tmp_path / "m.waypoints")
    made = gpqm.make_plan(scenario(log, origin=[40.4, -3.7, 640], **keys))
    (path,) = gpqm.write_missions(made, tmp_path / "m.waypoints")
    assert np.loadtxt(path, skiprows=1)[1, 10] == pytest.approx(25, abs=0.01)


def test_a_plan_that_can_become_a_mission_keeps_an_autopilots_acceleration():
    track_m = gpqm.make_plan(moving(3, seconds=40, **FLYABLE)).gateway_positions_m[:, 0]
    assert np.linalg.norm(np.diff(track_m, 2, axis=0), axis=1).max() <= 2.5


def test_the_command_names_the_autopilot_and_the_error_to_expect(plan, tmp_path):
    gpqm.save_plan(plan, tmp_path / "plan.json")
    outcome = run("plan", tmp_path / "plan.json", "-o", tmp_path / "m.plan")
    assert re.search(r"PX4.* [\d.]+ m", outcome.out + outcome.err)
    run("plan", tmp_path / "plan.json", "-o", tmp_path / "m.plan", "--autopilot", "ardupilot")
    assert json.loads((tmp_path / "m.plan").read_text())["mission"]["firmwareType"] == 3


@pytest.mark.filterwarnings("ignore::bonnmotion.InputWarning")
def test_the_three_formats_hold_one_mission_that_gpqm_reads_back(plan, tmp_path):
    gpqm.save_plan(plan, tmp_path / "plan.json")
    for suffix in ("waypoints", "plan", "kml"):
        assert run("plan", tmp_path / "plan.json", "-o", tmp_path / f"m.{suffix}").code == 0
    ends_m = [
        gpqm.load_scenario(
            tmp_path / f"m.{suffix}",
            {"demand_mbps": 1, "origin": ORIGIN, "speed_m_s": 6, "start_s": 500},
        ).positions_m[-1, 0]
        for suffix in ("waypoints", "plan")
    ]
    lon, lat, height_m = (
        ElementTree.parse(tmp_path / "m.kml").findtext(".//{*}coordinates").split()[-1].split(",")
    )
    ends_m.append(
        pymap3d.geodetic2enu(float(lat), float(lon), ORIGIN[2] + float(height_m), *ORIGIN)
    )
    last_m = plan.gateway_positions_m[-1, 0]
    landed_m = last_m * (1, 1, 0)
    assert np.array(ends_m) == pytest.approx(np.array([landed_m, landed_m, last_m]), abs=0.26)


def test_each_relay_gets_a_mission_and_a_ground_station_none(tmp_path):
    made = gpqm.make_plan(scenario(relays=2, gateway_m=[50, 50, 0], demand_mbps=10, **FLYABLE))
    paths = gpqm.write_missions(made, tmp_path / "m.waypoints")
    assert [path.name for path in paths] == ["m-relay-0.waypoints", "m-relay-1.waypoints"]
    assert autopilots.load(paths[1], ORIGIN)[0].at_m == pytest.approx(
        made.relay_positions_m[0, 1], abs=0.01
    )


def test_what_cannot_be_flown_is_refused_with_its_setting(plan, tmp_path, monkeypatch):
    outcome = run("plan", "reference", "-o", tmp_path / "m.plan")
    assert outcome.code == 2
    assert "network.origin" in outcome.err
    assert "planner.max_speed_m_s" in outcome.err
    low = altered(plan, gateway_positions_m=plan.gateway_positions_m * (1, 1, 0.1))
    with pytest.raises(gpqm.InputError, match=r"planner\.min_altitude_m"):
        gpqm.write_missions(low, tmp_path / "m.plan")
    monkeypatch.setattr("gpqm.plan.missions.following.MAX_ITEMS", 8)
    long = along(plan, random_track_m(1))
    with pytest.raises(gpqm.InputError, match="holds 8"):
        gpqm.write_missions(long, tmp_path / "m.plan")
    assert not list(tmp_path.iterdir())


def test_a_geographic_trace_gives_the_origin(tmp_path):
    planned = json.loads(run("plan", "logs", "--set", "duration_s=2", "--json").out)
    assert planned["flight"]["origin"] == pytest.approx([38.5, -8, 0], abs=1e-3)
