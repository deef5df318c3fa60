"""Logs, missions and tables that a plain reading gets wrong, each with its right answer."""

import json
import re
import warnings

import numpy as np
import pytest
from support import run
from test_flight_logs import EAST_M, NORTH_M, UNIX_S, ulog

import gpqm
from bonnmotion import InputError, read_trace

STEP_M = NORTH_M / 1e3  # a thousandth of a degree, at 10 degrees north
PAIR = "drone,t,x,y,z\nAlpha,0,0,0,20\nBravo,0,20,0,20\nAlpha,480,0,50,20\nBravo,480,20,50,20\n"


def heard(action):
    """Its result, and its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = action()
    return result, "\n".join(str(each.message) for each in caught)


def read(folder, *texts, **options):
    paths = [folder / f"file{place}" for place in range(len(texts))]
    for path, text in zip(paths, texts, strict=True):
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return heard(lambda: read_trace(paths, **options))


def waypoints(*rows, version=110):
    """Of (frame, command, latitude, height), all at 20 degrees east."""
    lines = (
        f"{index} 0 {frame} {command} 0 0 0 0 {latitude} {latitude and 20} {height_m} 1"
        for index, (frame, command, latitude, height_m) in enumerate(rows)
    )
    return "\n".join([f"QGC WPL {version}", *lines])


def plan_file(firmware, vehicle, *entries):
    items = [
        each
        if isinstance(each, dict)
        else {"command": each[0], "frame": 3, "params": [0, 0, 0, None, each[1], 20, each[2]]}
        for each in entries
    ]
    mission = {"firmwareType": firmware, "vehicleType": vehicle, "items": items}
    mission |= {"cruiseSpeed": 20, "hoverSpeed": 5, "plannedHomePosition": [10, 20, 100]}
    return json.dumps({"mission": mission})


def fcd(*steps):
    inner = "".join(f'<timestep time="{time}">{tags}</timestep>' for time, tags in steps)
    return f"<fcd-export>{inner}</fcd-export>"


AT_5 = {"speed_m_s": 5}
HOME = (0, 16, 10, 100)
CLIMB_AND_GO = [[0, 0, 0, 0], [6, 0, 0, 30], [6 + STEP_M / 5, 0, STEP_M, 30]]
TEN_SECONDS = [[0, 0, 0, 10], [10, 20, 0, 10]]
LANDING = {"type": "ComplexItem", "complexItemType": "fwLandingPattern"} | {
    "landingApproachCoordinate": [10.004, 20, 40],
    "landCoordinate": [10, 20, 0],
}
ON_EARTH = ["double lat", "double lon", "float alt"]
# Each has a file, its options, its one node's waypoints, and a part of its warning.
ONE_NODE = {
    "a height of 0 keeps the height": (
        waypoints(HOME, (3, 22, 0, 30), (3, 16, 10.001, 0)), AT_5, CLIMB_AND_GO, "",
    ),
    "a take-off climbs on the spot": (
        plan_file(3, 2, (22, 10.0005, 30), (16, 10.001, 30)), {}, CLIMB_AND_GO, "",
    ),
    "no row for home": (waypoints((3, 22, 10, 30), (3, 16, 10.001, 30)), AT_5, CLIMB_AND_GO, ""),
    "version 120": (
        waypoints((3, 16, 10, 30), (3, 16, 10.001, 30), version=120), AT_5, CLIMB_AND_GO, "",
    ),
    "home at sea level": (
        waypoints((0, 16, 10, 0), (0, 22, 0, 30), (0, 16, 10.001, 30)),
        AT_5, CLIMB_AND_GO, "home is at 0 m",
    ),
    "a VTOL craft cruises": (
        plan_file(12, 20, (84, 10, 30), (16, 10.001, 30)),
        {}, [*CLIMB_AND_GO[:2], [6 + STEP_M / 20, 0, STEP_M, 30]], "",
    ),
    "a landing pattern": (
        plan_file(12, 1, LANDING),
        {}, [[0, 0, 0, 0], [STEP_M / 5, 0, 4 * STEP_M, 40], [2 * STEP_M / 5, 0, 0, 0]], "",
    ),
    "a route with speeds and a stay": (
        "latitude,longitude,altitude(m),curvesize(m),actiontype1,actionparam1,speed(m/s)\n"
        "10,20,30,0,0,2000,0\n10.001,20,30,0,-1,0,10\n10.002,20,30,0,-1,0,0\n",
        AT_5,
        [[0, 0, 0, 30], [2, 0, 0, 30], [2 + STEP_M / 5, 0, STEP_M, 30],
         [2 + 0.3 * STEP_M, 0, 2 * STEP_M, 30]],
        "",
    ),
    "named waypoints": ("Name,t,x,y\nPoint 1,0,0,0\nPoint 2,10,20,0\n", {}, TEN_SECONDS, "`Name`"),
    "one name in two cases": (
        "drone,t,x,y\nALPHA,0,0,0\nAlpha,10,20,0\n", {}, TEN_SECONDS, "'ALPHA' and 'Alpha'",
    ),
    "no fix, and a second receiver": (
        "TimeUS,I,Status,Lat,Lng,Alt\n1000000,0,1,10.1,20,60\n3000000,0,3,10,20,100\n"
        "3500000,1,3,10,20.1,104\n5000000,0,4,10,20,100\n",
        {}, [[0, 0, 0, 0], [2, 0, 0, 0]], "have no fix",
    ),
    "home moves to the landing site": (
        ulog({
            "vehicle_global_position": (ON_EARTH, [(1, 10, 20, 100), (9_000_001, 10.001, 20, 130)]),
            "home_position": (ON_EARTH, [(1, 10, 20, 100), (9_000_001, 10.001, 20, 130)]),
        }),
        {}, [[0, 0, 0, 0], [9, 0, STEP_M, 30]], "",
    ),
    "a position that PX4 does not trust": (
        ulog({"vehicle_global_position": (
            [*ON_EARTH, "uint8_t lat_lon_valid"], [(1, 11, 20, 0, 0), (10**6, 10, 20, 100, 1)],
        )}),
        {}, [[0, 0, 0, 0]], "not valid",
    ),
    "NavSatFix": (
        "%time,field.status.status,field.latitude,field.longitude,field.altitude,"
        f"field.position_covariance_type\n{UNIX_S - 1}000000000,-1,11,20,0,0\n"
        f"{UNIX_S}000000000,0,10,20,95,2\n{UNIX_S + 4}000000000,0,10,20,105,2\n",
        {}, [[0, 0, 0, 0], [4, 0, 0, 10]], "ellipsoid",
    ),
    "the ONE's bounds": (
        "100 110 1000 1020 50 50\n100 a 1000 50\n110 a 1020 50\n", {}, TEN_SECONDS, "",
    ),
    "day numbers": (
        "time,x,y\n45425.4166666667,0,0\n45425.4167824074,20,0\n", {}, TEN_SECONDS, "day numbers",
    ),
    "a repeated time": ("t,x,y\n0,0,0\n10,20,0\n10,20.5,0\n", {}, TEN_SECONDS, "line 4"),
    "a coarse clock": (
        "t,x,y\n0,0,0\n0,7,0\n0,14,0\n10,20,0\n10,27,0\n", {}, TEN_SECONDS, "3 rows repeat",
    ),
    "SUMO's next day": (
        fcd(("23:59:55", '<vehicle id="0" x="0" y="0"/>'),
            ("1:00:00:05", '<vehicle id="0" x="20" y="0"/>')),
        {}, TEN_SECONDS, "",
    ),
    "a running maximum": (
        "t,x,y,max_distance\n" + "".join(f"{t},{t // 5 * t},0,{t // 5 * t}\n" for t in range(8)),
        {"columns": "z=none"}, [[t, t // 5 * t, 0, 10] for t in range(8)], "",
    ),
    "a last column without a name": (
        "Frame,Time,X,Y,Z,\n0,0,0,10,0,0.1\n1,10,20,10,0,0.2\n",
        {"columns": "time=2,x=3,y=5,z=4"}, TEN_SECONDS, "",
    ),
    "time_step": ("time_step,x,y\n0,0,0\n10,20,0\n", {}, TEN_SECONDS, "read as seconds"),
    "MAVLink's whole numbers": (
        "timestamp,GLOBAL_POSITION_INT.lat,GLOBAL_POSITION_INT.lon,GLOBAL_POSITION_INT.alt,"
        f"GLOBAL_POSITION_INT.relative_alt,GPS_RAW_INT.lat\n{UNIX_S},100000000,200000000,9000,0,1\n"
        f"{UNIX_S + 10},100000000,200010000,29000,20000,1\n",
        {}, [[0, 0, 0, 0], [10, EAST_M / 1e3, 0, 20]], "",
    ),
    "MAVLink's names over degrees": (
        "t,lat,lon,relative_alt\n0,10,20,30\n", {}, [[0, 0, 0, 30]], "",
    ),
    "a pose among other vectors": (
        "#timestamp,v_RS_R_x [m s^-1],v_RS_R_y [m s^-1],p_RS_R_x [m],p_RS_R_y [m],p_RS_R_z [m]\n"
        "0,2,0,0,0,10\n10,2,0,20,0,10\n",
        {}, TEN_SECONDS, "",
    ),
    "a point without a time": (
        '<gpx><trk><trkseg><trkpt lat="11" lon="20"/>\n<trkpt lat="10" lon="20">'
        "<time>2030-03-17T17:46:40Z</time></trkpt></trkseg></trk></gpx>",
        {}, [[0, 0, 0, 10]], "1 points have no time",
    ),
}  # fmt: skip


@pytest.mark.parametrize("case", ONE_NODE)
def test_a_file_gives_the_track_that_it_means(case, tmp_path):
    text, options, rows, warning = ONE_NODE[case]
    trace, said = read(tmp_path, text, **options)
    (track,) = trace.waypoints.values()
    assert track == pytest.approx(np.array(rows), abs=0.02)
    assert warning in said if warning else not said


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("2030-03-17 17:46:{}", "2030-03-17 17:47:{}"),
        ("3/17/2030 5:46:{} PM", "3/17/2030 5:47:{} PM"),
        ("18999999{}", "19000000{}"),
    ],
)
def test_logs_that_count_from_their_own_start_line_up_by_their_dates(first, second, tmp_path):
    logs = [
        "time(millisecond),datetime(utc),latitude,longitude\n"
        + "".join(f"{ms},{date.format(10 + ms // 1000)},10,20\n" for ms in (0, 500, 30_000))
        for date in (first, second)
    ]
    trace, said = read(tmp_path, *logs)
    later_s = 100 if first.startswith("18") else 60
    assert trace.waypoints[1][:, 0].tolist() == [later_s, later_s + 0.5, later_s + 30]
    assert (trace.clock, said.count("after another file has ended")) == ("unix", 1)


@pytest.mark.parametrize("date", ["01/04/2030 17:46:40", "1 avril 2030 17:46:40"])
def test_dates_that_cannot_be_read_are_left_out_with_a_warning(date, tmp_path):
    assert "'datetime' are left out" in read(tmp_path, f"t,datetime,x,y\n0,{date},0,0\n")[1]


def test_a_date_that_does_not_follow_the_times_dates_nothing(tmp_path):
    rows = "".join(f"{time_s},2030-03-17 12:00:00,0,0\n" for time_s in (5, 10, 15))
    trace, _ = read(tmp_path, "t,run_date,x,y\n" + rows)
    assert (trace.clock, trace.duration_s) == ("own", 15)


@pytest.mark.parametrize(
    ("date", "columns", "days_later"),
    [
        ("17/03/2030", None, 0),
        ("03/17/30", None, 0),
        ("01.04.2030", None, 15),
        ("01/04/2030", "time=:dmy", 15),
        ("04/01/2030", "time=:mdy", 15),
    ],
)
def test_a_date_may_end_in_its_year(date, columns, days_later, tmp_path):
    trace, _ = read(tmp_path, f"time,x,y\n{date} 17:46:40,0,0\n", columns=columns)
    assert trace.start_s == UNIX_S + 86_400 * days_later


def test_what_reads_two_ways_stays_refused(tmp_path):
    for text, message in {
        "time,x,y\n01/04/2030 17:46:40,0,0\n": "time=:dmy",
        "t,x,y\n0,0,0\n0,50,0\n1,1,0\n1,51,0\n": "two positions at one time",
        "t,a_pos_x,a_pos_y,b_pos_x,b_pos_y\n0,0,0,5,5\n": "no column for x",
        "t,vel_x,vel_y\n0,0,0\n": "no column for x",
    }.items():
        with pytest.raises(InputError, match=message):
            read(tmp_path, text)


def test_nodes_that_meet_stay_apart(tmp_path):
    tags = '<vehicle id="0" x="0" y="0"/><person id="0" x="500" y="0"/>'
    assert read(tmp_path, fcd((0, tags)))[0].sample(0)[0, :, 0].tolist() == [0, 500]
    assert len(read(tmp_path, "drone,t,x,y\na,0,0,0\nA,0,9,0\n")[0].waypoints) == 2
    misspelt = PAIR + "Alpah,200,0,20,20\n"
    assert "'Alpah' and 'Alpha'" in read(tmp_path, misspelt)[1]


def test_what_a_refusal_says_to_type_works(tmp_path):
    (path := tmp_path / "rows.txt").write_text("0.0,1,0,0\n0.0,2,100,0\n0.5,1,5,0\n0.5,2,105,0\n")
    option = re.search(r"--columns time=\S+", run("trace", "info", path).err)[0]
    assert "10.00 to 10.00 m/s" in run("trace", "info", path, *option.split()).out


def with_demand(folder, demand, **settings):
    (folder / "pair.csv").write_text(PAIR)
    (folder / "demand.csv").write_text(demand)
    settings |= {"demand_csv": str(folder / "demand.csv"), "warmup_s": 1, "duration_s": 2}
    loaded, said = heard(lambda: gpqm.load_scenario(folder / "pair.csv", settings))
    return loaded.demand_mbps[:3, 0].tolist(), said


def test_no_row_of_demand_is_lost_in_silence(tmp_path):
    rows = "time_s,fap,demand_mbps\n0,Alpha,10\n0,Bravo,30\n2,{},40\n"
    assert with_demand(tmp_path, rows.format("ALPHA"))[0] == [10, 10, 40]
    assert "Zulu is left out" in with_demand(tmp_path, rows.format("Zulu"))[1]
    assert with_demand(tmp_path, rows.format("Alpha"), nodes=["Alpha"]) == ([10, 10, 40], "")
    with pytest.raises(InputError, match=r"'Alpah'.*'Alpha'"):
        with_demand(tmp_path, rows.format("Alpah"))
    with pytest.raises(InputError, match=r"line 2: .*a value is missing"):
        with_demand(tmp_path, "time_s,fap,demand_mbps\n0,Alpha,\n0,Bravo,30\n")


def test_one_column_of_demand_can_be_picked(tmp_path):
    picked = {"demand_columns": "demand=site_b", "nodes": ["Alpha"]}
    assert with_demand(tmp_path, "time,site_a,site_b\n0,1,10\n2,2,20\n", **picked)[0] == [
        10,
        10,
        20,
    ]


def test_a_longer_trace_says_how_to_plan_all_of_it(tmp_path):
    (path := tmp_path / "pair.csv").write_text(PAIR)
    _, said = heard(lambda: gpqm.load_scenario(path, {"demand_mbps": 10}))
    whole = {"demand_mbps": 10, "duration_s": int(re.search(r"480 s.*duration_s=(\d+)", said)[1])}
    loaded, said = heard(lambda: gpqm.load_scenario(path, whole))
    assert (loaded.times_s[-1], said) == (480, "")
