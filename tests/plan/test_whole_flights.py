"""Missions from a launch site, read by pymavlink and flown by a craft with no inertia."""

import datetime
import re
from itertools import combinations

import numpy as np
import pymap3d
import pytest
from pymavlink import mavwp
from scipy.interpolate import RegularGridInterpolator
from support import moving

import gpqm
from gpqm.scenario.shipped import SCENARIOS

ORIGIN = 41.0, -8.0, 0.0
CENTRES_M = -150 + 25 * np.arange(53)
GROUND = RegularGridInterpolator(
    [CENTRES_M] * 2, np.loadtxt(SCENARIOS / "valley.asc", skiprows=5)[::-1].T
)


@pytest.fixture(scope="module")
def valley():
    keys = {"relays": 2, "duration_s": 4, "no_fly_m": [[[150, 150, 0], [300, 200, 400]]]}
    return gpqm.make_plan(gpqm.load_scenario("valley", keys), "airtime+wmm")


def flown(path):
    """Return rows of time, x, y and z, with the time counted from the start of the mission."""
    (loader := mavwp.MAVWPLoader()).load(str(path))
    home, *items = loader.wpoints
    rows, speeds = (
        [[0, *pymap3d.geodetic2enu(home.x, home.y, 0, *ORIGIN)[:2], home.z]],
        {1: 10, 2: 2.5, 3: 1.5},
    )
    for item in items:
        now_s, *at_m = rows[-1]
        if item.command == 178:
            speeds[int(item.param1)] = item.param2
        elif item.command == 93:
            rows.append([now_s + item.param1, *at_m])
        else:
            assert item.frame == 3
            to_m = np.array(
                [*pymap3d.geodetic2enu(item.x, item.y, 0, *ORIGIN)[:2], home.z + item.z]
            )
            step_m = to_m - at_m
            vertical = 0.5 if item.command == 21 else speeds[2 if step_m[2] > 0 else 3]
            now_s += max(np.hypot(*step_m[:2]) / speeds[1], abs(step_m[2]) / vertical)
            rows += [[now_s, *to_m], [now_s + item.param1, *to_m]]
    return np.array(rows)


def sampled(paths):
    flights = [*map(flown, paths)]
    times_s = np.arange(0, max(rows[-1, 0] for rows in flights) + 1, 0.1)
    return np.array(
        [[np.interp(times_s, rows[:, 0], each) for each in rows.T[1:]] for rows in flights]
    ).swapaxes(1, 2)


@pytest.mark.parametrize("autopilot", ["ardupilot", "px4"])
def test_all_fly_from_the_launch_site_to_their_stations_and_back(valley, tmp_path, autopilot):
    paths = gpqm.write_missions(valley, tmp_path / "m.waypoints", autopilot=autopilot)
    tracks_m = sampled(paths)
    stations_m = valley.network.uavs_m[0, valley.flown_uavs]
    assert len(paths) == 4 + 2
    on_station = np.linalg.norm(tracks_m - stations_m[:, None], axis=2).max(axis=0) < 0.5
    assert 0.1 * on_station.sum() >= 8
    for track_m in tracks_m:
        above_m = track_m[:, 2] - GROUND(track_m[:, :2])
        is_away = np.linalg.norm(track_m[:, :2] - track_m[0, :2], axis=1) > 1
        assert np.linalg.norm(track_m[0, :2] - (220, 60)) < 20
        assert track_m[-1] == pytest.approx(track_m[0], abs=0.05)
        assert above_m[0] == pytest.approx(0, abs=0.05)
        assert 15 <= above_m[is_away].min() <= above_m.max() <= 120
        assert not ((track_m[:, :2] > (150, 150)) & (track_m[:, :2] < (300, 200))).all(axis=1).any()
    for one_m, other_m in combinations(tracks_m, 2):
        assert np.linalg.norm(one_m - other_m, axis=1).min() >= 5


def test_moving_hubs_on_flat_ground_keep_apart_from_take_off_to_landing(tmp_path):
    keys = {"origin": ORIGIN, "launch_m": [-20, 0], "max_speed_m_s": 6, "min_altitude_m": 5}
    plan = gpqm.make_plan(
        moving(3, seconds=20, relays=1, best_effort=True, **keys), "centroid+fifo"
    )
    one_m, other_m = sampled(gpqm.write_missions(plan, tmp_path / "m.waypoints"))
    assert np.linalg.norm(one_m - other_m, axis=1).min() >= 2
    assert np.linalg.norm(one_m[[0, -1]] - (-20, 0, 0), axis=1).max() < 10


def test_ardupilot_waits_on_the_ground_for_the_clock(valley, tmp_path):
    start = datetime.time(0, 1, 0)
    for path in gpqm.write_missions(valley, tmp_path / "m.waypoints", start=start):
        (loader := mavwp.MAVWPLoader()).load(str(path))
        _, delay, take_off, *rest = loader.wpoints
        before_s = (60 - 3600 * delay.param2 - 60 * delay.param3 - delay.param4) % 86400
        assert (delay.command, delay.param1, take_off.command) == (93, -1, 22)
        assert 20 < before_s < 400
        assert 93 not in [each.command for each in rest]
    with pytest.raises(gpqm.InputError, match="PX4 cannot wait"):
        gpqm.write_missions(valley, tmp_path / "m.plan", start=start)


def test_a_short_battery_is_refused_with_a_stay_that_would_do(tmp_path):
    def write(duration_s):
        keys = {"relays": 0, "battery_wh": 25, "warmup_s": 0, "duration_s": duration_s}
        scenario = gpqm.load_scenario("valley", keys | {"rts_cts": False, "best_effort": True})
        gpqm.write_missions(gpqm.make_plan(scenario, "centroid+fifo"), tmp_path / "m.waypoints")

    with pytest.raises(gpqm.InputError, match="20% is the reserve") as refusal:
        write(300)
    assert not [*tmp_path.iterdir()]
    stay_s = int(re.search(r"stay for (\d+) s", str(refusal.value))[1])
    write(stay_s - 1)
    with pytest.raises(gpqm.InputError, match="reserve"):
        write(stay_s + 3)
