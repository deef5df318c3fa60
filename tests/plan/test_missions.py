"""Exported missions, loaded with pymavlink and replayed, against the plans that they came from."""

import json
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pymap3d
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymavlink import mavwp
from support import moving, run, scenario

import gpqm
from gpqm.plan.missions.legs import stops_of

ORIGIN = [-33.9, 151.2, 40]
FLYABLE = {"origin": ORIGIN, "max_speed_m_s": 6, "min_altitude_m": 3}


def replayed_m(path, times_s):
    """Straight legs at the speed last set, from the first waypoint."""
    loader = mavwp.MAVWPLoader()
    loader.load(str(path))
    rows, speed_m_s = [], None
    for item in loader.wpoints[1:]:
        if item.command == 178 and item.param1 == 1:
            speed_m_s = item.param2
        elif item.command == 16:
            assert item.frame == 3
            at_m = np.array(pymap3d.geodetic2enu(item.x, item.y, ORIGIN[2] + item.z, *ORIGIN))
            time_s = rows[-1][0] + np.linalg.norm(at_m - rows[-1][1:]) / speed_m_s if rows else 0
            assert item.param1 % 1 == 0
            rows += [[time_s, *at_m], [time_s + item.param1, *at_m]]
    flown_s, *axes_m = np.array(rows).T
    return np.column_stack([np.interp(times_s, flown_s, axis_m) for axis_m in axes_m])


@pytest.fixture(scope="module")
def plan():
    return gpqm.make_plan(moving(3, **FLYABLE))


def test_a_replayed_mission_is_within_a_metre_at_every_second(plan, tmp_path):
    (path,) = gpqm.write_missions(plan, tmp_path / "m.waypoints")
    errors_m = replayed_m(path, plan.times_s) - plan.gateway_positions_m[:, 0]
    assert np.linalg.norm(errors_m, axis=1).max() < 1
    assert len(path.read_text().splitlines()) < len(plan.times_s)


@given(st.lists(st.tuples(*[st.sampled_from([0, 0, 0, 0.02, 0.3, -0.3, 4])] * 3), max_size=60))
def test_any_track_keeps_its_timing(steps_m):
    track_m = np.cumsum([(0, 0, 50), *steps_m], axis=0)
    rows = []
    for stop in stops_of(np.arange(len(track_m), dtype=float), track_m):
        time_s = (
            rows[-1][0] + np.linalg.norm(stop.position_m - rows[-1][1:]) / stop.speed_m_s
            if rows
            else 0
        )
        rows += [[time_s, *stop.position_m], [time_s + stop.hold_s, *stop.position_m]]
    flown_s, *axes_m = np.array(rows).T
    flown_m = np.column_stack([np.interp(range(len(track_m)), flown_s, each) for each in axes_m])
    assert np.linalg.norm(flown_m - track_m, axis=1).max() < 1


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
    assert np.array(ends_m) == pytest.approx(
        np.tile(plan.gateway_positions_m[-1], (3, 1)), abs=0.26
    )


def test_each_relay_gets_a_mission_and_a_ground_station_none(tmp_path):
    made = gpqm.make_plan(scenario(relays=2, gateway_m=[50, 50, 0], demand_mbps=10, **FLYABLE))
    paths = gpqm.write_missions(made, tmp_path / "m.waypoints")
    assert [path.name for path in paths] == ["m-relay-0.waypoints", "m-relay-1.waypoints"]
    assert replayed_m(paths[1], [0])[0] == pytest.approx(made.relay_positions_m[0, 1], abs=0.01)


def test_what_cannot_be_flown_is_refused_with_its_setting(plan, tmp_path):
    outcome = run("plan", "reference", "-o", tmp_path / "m.plan")
    assert outcome.code == 2
    assert "network.origin" in outcome.err
    assert "planner.max_speed_m_s" in outcome.err
    low = replace(plan, gateway_positions_m=plan.gateway_positions_m * (1, 1, 0.1))
    with pytest.raises(gpqm.InputError, match=r"planner\.min_altitude_m"):
        gpqm.write_missions(low, tmp_path / "m.plan")
    zigzag_m = np.cumsum(np.random.default_rng(1).uniform(-3, 3, (900, 1, 3)) * (1, 1, 0), axis=0)
    long = replace(
        plan.at(np.zeros(900, int)), times_s=np.arange(900.0), gateway_positions_m=zigzag_m + 9
    )
    with pytest.raises(gpqm.InputError, match="holds 500"):
        gpqm.write_missions(long, tmp_path / "m.plan")
    assert not list(tmp_path.iterdir())


def test_a_geographic_trace_gives_the_origin(tmp_path):
    planned = json.loads(run("plan", "logs", "--set", "duration_s=2", "--json").out)
    assert planned["flight"]["origin"] == pytest.approx([38.5, -8, 0], abs=1e-3)
