"""Logs and missions of real autopilots and other simulators, written here byte by byte."""

import json
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymavlink import DFReader
from support import read, run

from bonnmotion import InputError, InputWarning, read_trace

UNIX_S = 1_900_000_000
# At 10 degrees north, from WGS 84's radii of curvature.
NORTH_M, EAST_M = 110_607.8, 109_639.4


def ulog(topics):
    """`topics` maps a name to its fields, as `type name`, and its rows."""

    def message(kind, body):
        return struct.pack("<HB", len(body), ord(kind)) + body

    letters = {"uint64_t": "Q", "double": "d", "float": "f", "uint8_t": "B"}
    log = b"ULog\x01\x12\x35\x00" + bytes(8)
    for name, (fields, _) in topics.items():
        log += message("F", f"{name}:uint64_t timestamp;{';'.join(fields)};".encode())
    for number, (name, (fields, rows)) in enumerate(topics.items()):
        log += message("A", struct.pack("<BH", 0, number) + name.encode())
        packing = "<HQ" + "".join(letters[field.split()[0]] for field in fields)
        log += b"".join(message("D", struct.pack(packing, number, *row)) for row in rows)
    return log


def local_position(reference=(np.nan,) * 3):
    fields = ["float x", "float y", "float z", "double ref_lat", "double ref_lon", "float ref_alt"]
    rows = [(5_000_000, 0, 0, 0, *reference), (7_000_000, 8, 2, -6, *reference)]
    return {"vehicle_local_position": (fields, rows)}


def ardupilot_log():
    def described(number, name, letters, packing, labels):
        length = 3 + struct.calcsize(packing)
        texts = (text.encode() for text in (name, letters, labels))
        return b"\xa3\x95\x80" + struct.pack("<BB4s16s64s", number, length, *texts)

    log = described(128, "FMT", "BBnNZ", "<BB4s16s64s", "Type,Length,Name,Format,Columns")
    log += described(1, "GPS", "QBIHLLe", "<QBIHiii", "TimeUS,Status,GMS,GWk,Lat,Lng,Alt")
    log += described(2, "POS", "QLLff", "<Qiiff", "TimeUS,Lat,Lng,Alt,RelHomeAlt")
    log += b"\xa3\x95\x01" + struct.pack("<QBIHiii", 10**6, 3, 5000, 2600, 10**8, 2 * 10**8, 10000)
    for second, lat in ((2, 100_000_000), (12, 100_005_000)):
        log += b"\xa3\x95\x02" + struct.pack("<Qiiff", second * 10**6, lat, 2 * 10**8, 120, 20)
    return log


def gpx(start_s=0, lon=20.0, name=""):
    points = "".join(
        f'<trkpt lat="{lat}" lon="{lon}"><ele>{ele}</ele>'
        f"<time>2030-03-17T17:47:{start_s + second:02}Z</time></trkpt>\n"
        for second, lat, ele in ((0, 10, 100), (10, 10.0005, 120))
    )
    return (
        '<?xml version="1.0"?>\n<gpx xmlns="http://www.topografix.com/GPX/1/1">'
        f"<trk><name>{name}</name><trkseg>\n{points}</trkseg></trk></gpx>"
    )


WAYPOINTS = (
    "QGC WPL 110\n0\t1\t0\t16\t0\t0\t0\t0\t10\t20\t100\t1\n1\t0\t3\t22\t0\t0\t0\t0\t0\t0\t30\t1\n"
    "2\t0\t2\t178\t1\t10\t-1\t0\t0\t0\t0\t1\n3\t0\t0\t16\t4\t0\t0\t0\t10.0005\t20\t130\t1\n"
)
PLAN = json.dumps(
    {
        "mission": {
            "plannedHomePosition": [10, 20, 100],
            "hoverSpeed": 5,
            "items": [
                {"command": int(c), "frame": int(frame), "params": [float(p) for p in params]}
                for _, _, frame, c, *params, _ in map(str.split, WAYPOINTS.splitlines()[2:])
            ],
        }
    }
)
FCD = (
    '<fcd-export><timestep time="0.00"><vehicle id="b" x="12" y="15"/></timestep>\n'
    '<timestep time="2.00"><vehicle id="b" x="14" y="15"/><person id="a" x="1" y="2"/></timestep>'
    "</fcd-export>"
)


def test_degrees_become_metres(tmp_path):
    trace = read(
        tmp_path, "id,t,lat,lon,rel_alt\n1,0,10,20,20\n1,9,10.0005,20,20\n2,0,10,20.001,25\n"
    )
    expected_m = [[0, 0.0005 * NORTH_M, 20], [0.001 * EAST_M, 0, 25]]
    assert trace.sample([9])[0] == pytest.approx(np.array(expected_m), abs=0.01)


@pytest.mark.parametrize(
    ("first", "second", "apart_m"),
    [
        ((10, 179.9995), (10, -179.9995), 0.001 * EAST_M),
        ((89.9995, 0), (89.9995, 180), 111.694),
        ((-10, -70), (-10.001, -70), 0.001 * NORTH_M),
    ],
)
def test_anywhere_on_earth(tmp_path, first, second, apart_m):
    trace = read(tmp_path, "id,lat,lon\n0,{},{}\n1,{},{}\n".format(*first, *second))
    assert np.linalg.norm(np.diff(trace.sample([0])[0], axis=0)) == pytest.approx(apart_m, abs=0.01)


def test_px4_is_north_east_down_in_microseconds(tmp_path):
    csv = "timestamp,ref_lat,ref_lon,ref_alt,x,y,z,xy_valid\n"
    csv += "5000000,nan,nan,nan,0,0,0,1\n7000000,nan,nan,nan,8,2,-6,1\n"
    for content in (ulog(local_position()), csv):
        trace = read(tmp_path, content)
        assert trace.waypoints[0].tolist() == [[0, 0, 0, 0], [2, 2, 8, 6]]
        assert trace.origin is None


def test_ulogs_meet_on_earth_and_on_the_gps_clock(tmp_path):
    for name, lon, altitude_m, late_s in (("a", 20, 100, 0), ("b", 20.001, 103, 1)):
        gps = {"sensor_gps": (["uint64_t time_utc_usec"], [(0, (UNIX_S + late_s) * 10**6)])}
        (tmp_path / f"{name}.ulg").write_bytes(ulog(local_position((10, lon, altitude_m)) | gps))
    trace = read_trace(sorted(tmp_path.iterdir()))
    assert (trace.names, trace.start_s) == ({0: "a", 1: "b"}, UNIX_S + 5)
    assert trace.waypoints[1][-1] == pytest.approx([3, 2 + 0.001 * EAST_M, 8, 9], abs=0.01)


def test_ardupilot_logs_agree_with_pymavlink(tmp_path):
    trace = read(tmp_path, ardupilot_log(), "flight.bin")
    assert trace.waypoints[0][-1] == pytest.approx([10, 0, 0.0005 * NORTH_M, 20], abs=0.01)
    assert trace.origin == pytest.approx((10, 20, 100))
    theirs = DFReader.DFReader_binary(str(tmp_path / "flight.bin"))
    assert trace.start_s == pytest.approx(theirs.recv_match(type="POS")._timestamp, abs=1e-3)
    theirs.close()
    text = "FMT, 2, 27, POS, QLLff, TimeUS,Lat,Lng,Alt,RelHomeAlt\n"
    text += "POS, 2000000, 10, 20, 120, 20\nPOS, 12000000, 10.0005, 20, 120, 20\n"
    csv = text.replace("POS, ", "").split("QLLff, ")[1]
    for same in (text, csv):  # the CSV does not give home's 100 m, which widen a degree by 1.6e-5
        assert read(tmp_path, same).waypoints[0] == pytest.approx(trace.waypoints[0], rel=2e-5)


def test_sumo_and_the_one_simulator(tmp_path):
    csv = "timestep_time;vehicle_id;vehicle_x;vehicle_y;vehicle_type\n"
    csv += "0.00;b;12.00;15.00;car\n2.00;b;14.00;15.00;car\n2.00;a;1.00;2.00;car\n"
    one = "0 2 0 90 0 60\n0 b 12 15\n2 b 14 15\n2 a 1 2\n"
    for text in (FCD, csv, one):
        trace = read(tmp_path, text)
        assert trace.names == {0: "a", 1: "b"}
        assert trace.sample([1]).tolist() == [[[1, 2, 10], [13, 15, 10]]]


def test_a_mission_is_flown_at_its_speeds_with_its_holds(tmp_path):
    arrival_s, north_m = 6 + 0.0005 * NORTH_M / 10, 0.0005 * NORTH_M
    expected = [
        [0, 0, 0, 0],
        [6, 0, 0, 30],
        [arrival_s, 0, north_m, 30],
        [arrival_s + 4, 0, north_m, 30],
    ]
    for trace in (read(tmp_path, WAYPOINTS, speed_m_s=5), read(tmp_path, PLAN)):
        assert trace.waypoints[0] == pytest.approx(np.array(expected), abs=0.01)
    with pytest.raises(InputError, match="--speed"):
        read(tmp_path, WAYPOINTS)


def test_files_share_a_clock_unless_each_is_to_start_at_zero(tmp_path):
    (tmp_path / "a.gpx").write_text(gpx())
    (tmp_path / "b.gpx").write_text(gpx(4, 20.001))
    paths, origin = sorted(tmp_path.iterdir()), (10, 20, 90)
    assert read_trace(paths, origin=origin).waypoints[1][0] == pytest.approx(
        [4, 0.001 * EAST_M, 0, 10], abs=0.01
    )
    assert read_trace(paths, origin=origin, clock="own").duration_s == 10
    planned = json.loads(run("plan", *paths, "--demand", "5,6", "--json").out)
    assert planned["fap_names"] == ["a", "b"]


def test_heights_above_sea_and_above_home_are_never_mixed_in_silence(tmp_path):
    (sea := tmp_path / "a.gpx").write_text(gpx())
    (home := tmp_path / "b.csv").write_text("time,lat,lon,rel_alt\n2030-03-17T17:47:00Z,10,20,7\n")
    with pytest.raises(InputError, match=r"above home, but those of .* above sea level.*--origin"):
        read_trace([sea, home])
    with pytest.warns(InputWarning, match="level with the origin"):
        assert read_trace([sea, home], origin=(10, 20, 95)).sample([0])[0, :, 2].tolist() == [5, 7]
    with pytest.warns(InputWarning, match="the lowest, 100 m, is taken for the ground"):
        read_trace(sea)
    with pytest.warns(InputWarning, match="read as above sea level"):
        read(tmp_path, "t,lat,lon,alt\n0,10,20,120\n", origin=(10, 20, 100))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("<kml><Document/></kml>", "this is KML, a format that is not read.*GPX"),
        ('{"type": "Point", "coordinates": [1, 2]}', "this is GeoJSON"),
        ("#ROSBAG V2.0\n", "a ROS bag"),
        ("$GPGGA,1,2,N\n", "an NMEA log"),
        ('<!DOCTYPE gpx [<!ENTITY a "b">]>\n<gpx>&a;</gpx>', "line 1: it declares an XML entity"),
        (gpx()[:-20], "line 5: truncated or damaged XML"),
        (gpx().replace("time>", "when>"), "line 3: this point has no time"),
        (PLAN[:-9], "truncated or damaged JSON"),
        (ulog({"battery": (["float volts"], [(1, 12)])}), "it logs no position"),
    ],
    ids=range(9),
)
def test_what_is_not_read_is_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


SAMPLES = [ulog(local_position((10, 20, 5))), ardupilot_log()]
SAMPLES += [text.encode() for text in (gpx(), FCD, WAYPOINTS, PLAN)]


@pytest.mark.filterwarnings("ignore::bonnmotion.InputWarning")
@given(st.sampled_from(SAMPLES), st.integers(0, 700), st.integers(0, 40), st.binary(max_size=6))
def test_a_damaged_log_gives_a_sound_trace_or_an_input_error(tmp_path_factory, log, at, cut, junk):
    try:
        trace = read(tmp_path_factory.mktemp("t"), log[:at] + junk + log[at + cut :], speed_m_s=5)
    except InputError:
        return
    assert all((np.diff(rows[:, 0]) > 0).all() for rows in trace.waypoints.values())
    assert np.isfinite(trace.sample([0, 1])).all()


def test_sumos_csv_may_start_and_end_with_an_empty_street(tmp_path):
    text = "timestep_time;vehicle_id;vehicle_x;vehicle_y\n0.00;;;\n1.00;a;5.10;1.60\n2.00;;;\n"
    with pytest.warns(InputWarning, match="2 rows have no position"):
        assert read(tmp_path, text).waypoints[0].tolist() == [[1, 5.1, 1.6, 10]]
