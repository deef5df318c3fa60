"""A table's header is understood or refused, and its units and times are read as they are meant."""

import json
import warnings
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import read, run, scenario

from bonnmotion import InputError, InputWarning
from bonnmotion.tables import cells

UNIX_S = 1_900_000_000
TRACKS = {1: [[0, 12, 15, 8], [10, 22.5, 15, 9]], 2: [[0, 80, 40, 9], [20, 60, 50, 7.25]]}
NAMES = {
    "node": ["id", "drone_id", "Device ID", "uav", "vehicle_id", "sysid"],
    "time": ["t", "time", "timestamp", "Elapsed Time"],
    **{a: [a, f"pos_{a}", f"vehicle_{a}", f"t{a}", f"pose.position.{a}", f"{a}Pos"] for a in "xyz"},
}
SIZES = {"time": {"s": 1, "ms": 1e-3, "us": 1e-6}, "x": {"m": 1, "km": 1e3, "ft": 0.3048}}


@given(st.data())
def test_any_names_units_order_and_encoding_give_the_same_tracks(tmp_path_factory, data):
    def pick(choices):
        return data.draw(st.sampled_from(list(choices)))

    roles = data.draw(st.permutations(list(NAMES)))
    style, delimiter = pick(["{} ({})", "{}[{}]", "{}_{}", "beneath"]), pick(",;\t")
    is_named, start_s = pick([False, True]), pick([0, UNIX_S])
    header, units, sizes = [], [], {}
    for role in roles:
        name, known = pick(NAMES[role]), SIZES.get(role, SIZES["x"])
        unit = pick(known)
        sizes[role] = known[unit]
        header.append(name if role == "node" or style == "beneath" else style.format(name, unit))
        units.append("-" if role == "node" else unit)
    rows = []
    for node, track in TRACKS.items():
        for time_s, *at_m in track:
            values = dict(zip(("time", *"xyz"), (start_s + time_s, *at_m), strict=True))
            row = {role: f"{value / sizes[role]:.9f}" for role, value in values.items()}
            rows.append([row.get(role, f"uav {node}" if is_named else str(node)) for role in roles])
    lines = [header, *[units] * (style == "beneath"), *data.draw(st.permutations(rows))]
    text = "".join(delimiter.join(line) + "\n" for line in lines)
    trace = read(tmp_path_factory.mktemp("t"), text.encode(pick(["utf-8", "utf-8-sig", "utf-16"])))
    assert np.array([*trace.waypoints.values()]) == pytest.approx(
        np.array([*TRACKS.values()]), abs=1e-5
    )
    assert [*trace.names.values()] == ["uav 1", "uav 2"] * is_named
    assert trace.start_s == start_s


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "zeit,drohne,ost,nord,hoch\n0,1,12,15,8\n",
            "not understood.*drohne.*ROLE=COLUMN with --columns",
        ),
        ("zeit drohne ost nord hoch\n0 1 12 15 8\n", "not understood"),
        ("#a,b,c,d,e,f\n0,1,2,3,4,5\n", "not understood"),
        ("id,time,x,y,hoehe\n1,0,1,2,3\n", "no column for z, unless it is 'hoehe'"),
        ("id,time_ticks,x,y\n1,0,1,2\n", "no column for time, unless it is 'time_ticks'"),
        ("id,zeit,x,y,z\n1,0,1,2,3\n", "no column for time, unless it is 'zeit'"),
        ("id,time,x,y,z (yd)\n1,0,1,2,3\n", "unknown unit 'yd'"),
        ("id,time,x,y\n-,s,yd,yd\n1,0,1,2\n", "unknown unit 'yd'"),
        ("id,time_s,x,y\n-,ms,m,m\n1,0,1,2\n", "has the unit 'ms' beneath"),
        ("id,time,x,X\n1,0,1,2\n", "two columns hold x"),
        ("latitude,longitude,altitude(m)\n10,20,20\n10.1,20,20\n", "it has no times"),
        ("id,x,y\n1,0,0\n1,5,5\n", "no times, but 2 rows for node 1"),
        ("t,lat,lon\n0,385000000,-80000000\n", "line 2: .*is no lat.*degE7"),
        ("0 0 12 15\n0 1 80 40\n10 0 22 15\n10 1 70 45\n", "reads two ways"),
        ("0,12,15\n1,13,15\n2,14,15\n", "no names.*--columns"),
        ("t,wer,x,y\n0,7,0,0\n1,8,90,0\n2,7,1,0\n3,8,91,0\n", "'wer'"),
        ("t,x,y\n31/13/2030 10:00,1,2\n", "line 2: .*is not a time such as"),
        ("id,t,x,y\na,0,1,2\nTotal,0,1,2\nb,0,1,2\n", "line 3: 'Total' is no name"),
        ("id,t,x,y\n1,0,1,2\n#N/A,5,1,2\n", "line 3: '#N/A'"),
        ("timestamp,x,y\n400000000,1,2\n400100000,2,2\n", "hours apart.*time=:us"),
    ],
)
def test_what_would_be_a_guess_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("zeit,wer,ost,nord,hoch\n2000,1,12,15,10\n", "time=zeit:ms,node=wer,x=ost,y=4,z=hoch:ft"),
        ("2000 1 12 15 10 99\n", {"time": "1:ms", "node": 2, "x": 3, "y": 4, "z": "5:ft"}),
        ("1 2000 12 15 10\n", "time=:ms,z=:ft"),
        ("id,time,x,y,z,hoch\n1,2000,12,15,0,10\n", "time=:ms,z=hoch:ft"),
    ],
)
def test_a_mapping_settles_any_table(tmp_path, text, columns):
    assert read(tmp_path, text, columns=columns).waypoints[1].tolist() == [[2, 12, 15, 3.048]]


@pytest.mark.parametrize(
    "times",
    [
        ("2030-03-17T17:46:40Z", "2030-03-17T19:47:10+02:00"),
        ("2030-03-17 17:46:40.0", "2030/03/17 17:47:10"),
        *((UNIX_S * scale, (UNIX_S + 30) * scale) for scale in (1, 10**3, 10**6, 10**9)),
    ],
)
def test_dates_and_unix_times_start_the_trace(tmp_path, times):
    for delimiter in ", \t":
        trace = read(tmp_path, "time,x,y\n{},1,2\n{},4,2\n".replace(",", delimiter).format(*times))
        assert (trace.start_s, trace.duration_s) == (UNIX_S, 30)
    assert datetime.fromtimestamp(UNIX_S, UTC).isoformat() == "2030-03-17T17:46:40+00:00"


def test_times_of_day_run_through_midnight(tmp_path):
    assert read(tmp_path, "time,x,y\n23:59:50,1,2\n00:00:05,4,2\n").duration_s == 15


def test_hovering_nodes_need_no_time_and_one_drone_no_id(tmp_path):
    assert read(tmp_path, "id,x,y,z\n0,10,20,8\n1,50,60,9\n").sample([9])[0, 1, 2] == 9
    assert read(tmp_path, "t,x,y,z\n0,12,15,8\n2,14,15,8\n").sample([1]).tolist() == [[[13, 15, 8]]]


def test_north_east_down_is_turned_when_asked_and_warned_of_when_not(tmp_path):
    (path := tmp_path / "ned.csv").write_text("id,time,x,y,z\n1,0,10,-20,-30\n")
    assert "z seems to point down" in run("plan", path, "--demand", 1).err
    assert run("trace", "sample", path, "--axes", "ned").out.endswith(
        "-20.000000,10.000000,30.000000\n"
    )
    named = read(tmp_path, "t,north,east,down\n0,10,-20,-30\n", axes="ned")
    assert named.sample([0]).tolist() == [[[-20, 10, 30]]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,x,y\n0,0,0\n1,900,0\n", "900 m/s, a speed that no drone flies"),
        ("t,x,y\n5000,0,0\n6000,9,0\n", "nothing moves from 0 to 100 s"),
        ("t,x,y\n0,-8.001,38.5\n200,-8.002,38.5\n", "If x and y are degrees"),
    ],
)
def test_the_implausible_is_warned_of(tmp_path, text, message):
    (path := tmp_path / "t.csv").write_text(text)
    assert message in run("plan", path, "--demand", 1, "--best-effort").err


def test_info_says_how_the_file_was_read(tmp_path):
    (path := tmp_path / "t.csv").write_text(
        f"who,stamp,lat,lon,agl (ft)\nA,{UNIX_S}000,10,20,100\n"
    )
    said = run("trace", "info", path, "--columns", "node=who").out
    for part in (
        "table",
        "stamp in Unix ms",
        "agl (ft) in ft",
        "10.0000000, 20.0",
        "2030-03-17T17:46",
    ):
        assert part in said
    assert json.loads(run("trace", "info", path, "--json").out)["bounds_m"][0] == [0, 0, 30.48]


@pytest.mark.parametrize(
    "spoil", ["", "# a comment\n", "\n", "7,5,1\n", "7,5,1,2,3\n", "7,5,nan,2\n"]
)
@pytest.mark.parametrize("delimiter", ",; ")
def test_pandas_and_our_parser_agree(tmp_path, monkeypatch, spoil, delimiter):
    rows = [f"{row % 3},{row},{row / 8},{row}\n" for row in range(60)]
    text = "".join(["id,t,x,y\n", *rows[:40], spoil, *rows[40:]]).replace(",", delimiter)

    def outcome():
        try:
            return [rows.tolist() for rows in read(tmp_path, text).waypoints.values()]
        except InputError as error:
            return str(error)

    by_hand = outcome()
    monkeypatch.setattr(cells, "_WORTH_PANDAS_CHARACTERS", 0)
    monkeypatch.setattr(cells, "_BLOCK_CHARACTERS", 100)
    assert outcome() == by_hand
    assert ("line 42" in by_hand) == spoil.startswith("7")


def test_running_out_of_memory_is_one_line(monkeypatch):
    def exhausted(*_, **__):
        raise MemoryError

    monkeypatch.setattr("gpqm.cli.trace.read_trace", exhausted)
    outcome = run("trace", "info", "rwp-3faps-1")
    assert (outcome.code, outcome.err.count("\n")) == (1, 1)
    assert "out of memory" in outcome.err


def demand_mbps(tmp_path, text, **settings):
    (trace := tmp_path / "t.csv").write_text(f"id,t,x,y\nred,{UNIX_S},0,0\nblue,{UNIX_S},9,9\n")
    (path := tmp_path / "demand.csv").write_text(text)
    with warnings.catch_warnings(action="error", category=InputWarning):
        return scenario(trace, seconds=2, demand_csv=str(path), **settings).demand_mbps.tolist()


@pytest.mark.parametrize(
    "text",
    [
        "time_ms,blue,red\n0,8,16\n2000,4,16\n",
        "time,red (kb/s),blue (Gbit/s)\n0,16000,0.008\n2,16000,0.004\n",
        "time,fap0_bps,fap1 [MB/s]\n0,8e6,2\n2,4e6,2\n",
        "time,blue,red\ns,kB/s,kbit/s\n0,1000,16000\n2,500,16000\n",
        "time,blue_bytes,red_bytes\n0,1e6,2e6\n1,1e6,2e6\n2,5e5,2e6\n",
        "time_s,drone,demand_kbps\n0,red,16000\n0,blue,8000\n2,blue,4000\n",
        f"timestamp,blue,red\n{UNIX_S - 9},8,16\n{UNIX_S + 2},4,16\n",
        "time,blue,red\n2030-03-17T17:46:40Z,8,16\n2030-03-17T17:46:42Z,4,16\n",
        "time,blue,red\n17:46:40,8,16\n17:46:42,4,16\n",
    ],
)
def test_demand_follows_the_traces_names_and_clock(tmp_path, text):
    assert demand_mbps(tmp_path, text) == [[8, 16], [8, 16], [4, 16]]


def test_demand_takes_a_mapping_and_the_plans_start(tmp_path):
    long, wide = "wann,wer,was\n0,red,2\n0,blue,1\n", "t,blue,red\n0,1000,2000\n"
    assert demand_mbps(tmp_path, long, demand_columns="time=1,node=wer,demand=3")[0] == [1, 2]
    assert demand_mbps(tmp_path, wide, demand_columns="demand=:kbps")[0] == [1, 2]
    dated = f"t,blue,red\n{UNIX_S},8,16\n{UNIX_S + 6},4,16\n"
    for start_s in (5, UNIX_S + 5):
        assert demand_mbps(tmp_path, dated, start_s=start_s)[:2] == [[8, 16], [4, 16]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("wann,blue,red\n0,1,2\n", "no column for time.*--demand-columns"),
        ("t,wer,demand\n0,0,2\n5,1,1\n", "no column names the node"),
        ("t,blue,green\n0,1,2\n", "it has FAPs blue, green"),
        ("t,blue (bytes),red (bytes)\n0,1,2\n30,1,2\n", "counts bytes"),
        ("t,blue,red\n0,40,90\n#REF!,80,10\n", "line 3: '#REF!'"),
    ],
)
def test_demand_is_never_guessed(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        demand_mbps(tmp_path, text)


def test_dated_demand_needs_a_dated_trace(tmp_path):
    (path := tmp_path / "d.csv").write_text(f"time,a,b,c\n{UNIX_S},1,2,3\n")
    assert "the trace has none" in run("plan", "reference", "--demand", path).err


def test_demand_that_counts_from_zero_is_taken_in_order_with_a_warning(tmp_path):
    (trace := tmp_path / "t.csv").write_text("id,x,y\n6,0,0\n9,5,5\n")
    (path := tmp_path / "d.csv").write_text("t,fap1,fap0\n0,2,1\n")
    with pytest.warns(InputWarning, match=r"in order for \[6, 9\]"):
        assert scenario(trace, demand_csv=str(path)).demand_mbps[0].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("t.csv", "6,0.0,1,2\n9,0.0,3,4\n12,0.0,5,6\n"),
        ("t.movements", "#id t x y\n6 0 1 2\n9 0 3 4\n12 0 5 6\n"),
    ],
)
def test_hovering_nodes_with_ids_of_their_own_are_not_taken_for_another_shape(tmp_path, name, text):
    trace = read(tmp_path, text, name)
    assert trace.sample([0], [6, 9, 12])[0, :, 0].tolist() == [1, 3, 5]
