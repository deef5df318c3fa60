"""Footers, gaps, dates and modes in logs, and options that do not apply."""

import pytest
from support import run

from bonnmotion import read_trace
from bonnmotion.text import InputError, InputWarning

ROWS = "time,x,y,z\n" + "".join(f"{t},{2 * t},0,20\n" for t in range(11))
SUMO = '<fcd-export><timestep time="0"><vehicle id="v" x="5" y="45"/></timestep></fcd-export>'


def written(folder, text, name="log.csv"):
    (path := folder / name).write_text(text)
    return path


@pytest.mark.parametrize(
    "footer",
    [
        "end of log",
        "11 rows written\n",
        "-----\nExported 2030-01-31 10:00\n\n",
        "Total,110,0,220",
        "*** 11 records, 0 errors, 3 s ***",
    ],
)
def test_a_footer_is_left_out(tmp_path, footer):
    with pytest.warns(InputWarning, match="line 13: .*footer"):
        trace = read_trace(written(tmp_path, ROWS + footer))
    assert trace.waypoints[0][-1].tolist() == [10, 20, 0, 20]


@pytest.mark.parametrize("row", ["4,,,", "4,nan,nan,nan", "4,,,20"])
def test_a_row_without_a_position_is_left_out(tmp_path, row):
    with pytest.warns(InputWarning, match="no position, the first on line 6"):
        trace = read_trace(written(tmp_path, ROWS.replace("4,8,0,20", row)))
    assert (len(trace.waypoints[0]), trace.sample([4])[0, 0, 0]) == (10, 8)


@pytest.mark.parametrize(
    ("names", "date"),
    [
        ("datetime", "12-Mar-2024 10:00:{:02}"),
        ("datetime", "12-MAR-24 10:00:{:02}"),
        ("datetime", '"Mar 12, 2024 10:00:{:02} AM"'),
        ("datetime", '"Tue, 12 March 2024 11:00:{:02} +0100"'),
        ("date", "Tue Mar 12 10:00:{:02} 2024"),
        # GPS week 2305 began on 10 March 2024, and GPS time runs 18 s ahead of UTC.
        ("GWk,GMS", "2305,2088{gps}000"),
        ("gps_week,tow", "2305,2088{gps}.0"),
    ],
)
def test_dates_line_two_logs_up(tmp_path, names, date):
    paths = []
    for first_s in (1, 21):
        rows = (
            f"{t},{t},0,9,{date.format(first_s + t, gps=18 + first_s + t)}\n" for t in range(31)
        )
        paths.append(written(tmp_path, f"time_s,x,y,z,{names}\n{''.join(rows)}", f"{first_s}.csv"))
    trace = read_trace(paths)
    assert (trace.waypoints[1][0, 0], trace.duration_s) == (20, 50)
    assert "2024-03-12T10:00:01" in run("trace", "info", *paths).out


@pytest.mark.parametrize("names", ["week,tow", "GPSWeek,GPSTime", "week,seconds"])
def test_the_time_of_week_alone_runs_on_into_the_next_week(tmp_path, names):
    path = written(tmp_path, f"{names},x,y\n2305,604799,0,0\n2306,1,2,0\n")
    assert read_trace(path).duration_s == 2


@pytest.mark.parametrize("gap_m", [8, 800])
def test_flight_modes_are_one_drones_unless_the_track_jumps(tmp_path, gap_m):
    rows = [f"{t},{gap_m * (t > 3)},0,9,{'survey' if t > 3 else 'idle'}\n" for t in range(8)]
    outcome = run("trace", "info", written(tmp_path, "t,x,y,z,stage\n" + "".join(rows)))
    assert ("nodes:    1 " in outcome.out, "node=5" in outcome.err) == (gap_m == 8, gap_m == 800)


@pytest.mark.parametrize(
    ("header", "mapping"),
    [
        ("lat,lon,rel_alt,SecondsSinceTakeoff", "time=SecondsSinceTakeoff"),
        ("gpsLongE,gpsLatN,z,zeit", None),
        ("myY,myX,z,time", "x=myX,y=myY"),
    ],
)
def test_a_refusal_is_short_and_proposes_a_mapping_that_works(tmp_path, header, mapping):
    path = written(tmp_path, f"{header}\n45,5,10,0\n45,5.0005,10,10\n")
    said = run("trace", "info", path).err.replace(str(path), "")
    assert len(said) < 240
    if mapping:
        assert f"Try --columns {mapping}," in said
        assert read_trace(path, columns=mapping).duration_s == 10


@pytest.mark.parametrize(
    ("text", "option", "value"),
    [
        (SUMO, "columns", "lon=x,lat=y"),
        (SUMO, "decimal", ","),
        (ROWS, "speed_m_s", 5),
        (ROWS, "autopilot", "px4"),
        (ROWS, "altitude_m", 30),
        ("t,lat,lon\n0,45,5\n", "axes", "ned"),
    ],
)
def test_an_option_that_does_not_apply_is_refused(tmp_path, text, option, value):
    with pytest.raises(InputError, match=f"`{option}` in the scenario, does not apply"):
        read_trace(written(tmp_path, text), **{option: value})
