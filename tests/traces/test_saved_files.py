"""Files as people save them read like clean ones, and bad ones are refused with their line."""

import gzip
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import run, scenario

import gpqm
from bonnmotion import InputError, read_trace

pytestmark = pytest.mark.filterwarnings("ignore::bonnmotion.InputWarning")

TABLE = "node,time,x,y,z\n0,0,1.5,2.25,3\n0,10,11.5,2.25,3\n1,0,4,5,6.5\n1,10,4,15,6.5\n"
DEMAND = "time_s,fap,demand_mbps\n0,0,10.5\n0,1,20\n0,2,30\n2,1,2.25\n"
WIDE = "time_s,fap0,fap1,fap2\n0,10.5,20,30\n2,10.5,2.25,30\n"


def rows_of(text):
    return [line.split(",") for line in text.splitlines()]


def joined(rows, delimiter=","):
    return "".join(delimiter.join(row) + "\n" for row in rows)


LAYOUTS = {
    "clean": lambda text: text,
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "old mac": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: text.replace(",", "\t"),
    "spaces": lambda text: text.replace(",", "  "),
    "padded": lambda text: text.replace(",", " , "),
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": lambda text: text.replace(",", "\t").replace(".", ","),
    "quoted commas": lambda text: joined(
        [f'"{c.replace(".", ",")}"' for c in r] for r in rows_of(text)
    ),
    "upper case": str.upper,
    "reversed columns": lambda text: joined(row[::-1] for row in rows_of(text)),
    "reversed rows": lambda text: joined([rows_of(text)[0], *rows_of(text)[:0:-1]]),
    "title": lambda text: "Vol d'été 2024, essai 3\n\n" + text,
    "title that starts with a number": lambda text: "3 FAPs\n" + text,
    "one quoted cell": lambda text: joined([f'"{" ".join(row)}"', ""] for row in rows_of(text)),
    "empty rows": lambda text: text.replace("\n", "\n,,,\n\n"),
    "empty columns": lambda text: text.replace("\n", ",,\n"),
    "no last newline": str.rstrip,
}
ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_table_reads_the_same_however_it_is_saved(tmp_path, layout):
    path = tmp_path / "saved.csv"
    for encoding in ENCODINGS:
        path.write_bytes(LAYOUTS[layout](TABLE).encode(encoding))
        assert read_trace(path).sample([5]).tolist() == [[[6.5, 2.25, 3], [4, 10, 6.5]]]
        for text in (DEMAND, WIDE, WIDE.replace("fap", "")):
            path.write_bytes(LAYOUTS[layout](text).encode(encoding))
            demand_mbps = scenario(seconds=2, demand_csv=str(path)).demand_mbps
            assert demand_mbps.tolist() == [[10.5, 20, 30], [10.5, 20, 30], [10.5, 2.25, 30]]


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_toml_reads_the_same_however_it_is_saved(tmp_path, encoding):
    (tmp_path / "été.movements").write_text("#3D\n0 1,5 2 3\n")
    text = '# Vol d\'été\r\n\r\n[Network]\r\n\tTrace = "été.movements"\r\nDEMAND_MBPS = [7]\r\n'
    (tmp_path / "s.toml").write_bytes(text.encode(encoding))
    assert gpqm.load_scenario(tmp_path / "s.toml").positions_m[0].tolist() == [[1.5, 2, 3]]


def test_a_number_that_may_be_thousands_is_asked_about(tmp_path):
    (path := tmp_path / "t.csv").write_text("node\ttime\tx\ty\n0\t0\t1,234\t5\n")
    with pytest.raises(InputError, match=r"line 2: '1,234'.*--decimal"):
        read_trace(path)
    assert [read_trace(path, decimal=mark).sample([0])[0, 0, 0] for mark in ",."] == [1.234, 1234]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "the file is empty"),
        (b"0 1 2\n0 1 2 5 3\n", "line 2: 5 numbers .* truncated"),
        (b"#3D\n0 1 2 3\n0 1 nan 3\n", "line 3: 'nan' is not a finite number"),
        (b"0 1 2 5 inf 2\n", "line 1: 'inf' is not a finite number"),
        (b"0 1 2 5 1_0 2\n", "line 1: '1_0' is not a number"),
        (b"0 1 2 5 1 2 5 9 9\n", r"line 1: two positions at one time \(5 s\)"),
        (b"5 1 2 3 1 2\n", "line 1: time goes back"),
        (b"0 1 2 1e12 1 2\n", "line 1: '1e12' is over the limit"),
        (b"node,time,x,y\n0,0,1,2\n0,0,3,2\n", "line 3: two positions at one time"),
        (b"node,time,x,y\n0,0,1,2\n0,5,3", "line 3: a value is missing"),
        (b"node,time,x,y\n0,0,,2\n", "line 2: a value is missing"),
        (b"node,time,x,y\n0,a,b,c\n0,5,1,2\n", "line 2: 'a' is not a number"),
        (b"node,time,x,y\n0,O,1,2\n0,5,1,2\n", "line 2: 'O' is not a number"),
        (b"node,time (ticks),x,y\n0,0,1,2\n", "line 1: .* unknown unit 'ticks'"),
        (b'$node_(0) set X_ 1\n$node_(0) set Y_ 1\n$ns_ at 1 "$node_(0) setd', "line 3: truncated"),
        (gzip.compress(b"0 1 2\n" * 99, mtime=0)[:-9], "truncated or damaged"),
        (b"PK\x03\x04\x00\x00 a zipped spreadsheet", "not a text file"),
    ],
)
def test_a_bad_trace_names_the_file_the_line_and_the_cause(tmp_path, content, message):
    (path := tmp_path / "bad").write_bytes(content)
    outcome = run("trace", "sample", path)
    assert (outcome.code, outcome.out) == (2, "")
    assert re.search(f"{re.escape(str(path))}.*{message}", outcome.err)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DEMAND + "3,2,-1\n", "line 6: negative demand"),
        (DEMAND + "2,1,7\n", "line 6: two demands at one time"),
        (DEMAND + "2,9,7\n", "it has FAPs 0, 1, 2, 9"),
        ("time,a,b\n0,1,2\n", "line 1: 2 demand columns for 3 FAPs"),
        ("time,a pps,b pps,c pps\n0,1,2,3\n", "unknown unit 'pps'"),
    ],
)
def test_bad_demand_is_refused(tmp_path, text, message):
    (path := tmp_path / "demand.csv").write_text(text)
    outcome = run("plan", "reference", "--demand", path)
    assert outcome.code == 2
    assert message in outcome.err


def test_a_change_of_demand_within_a_second_keeps_its_volume(tmp_path):
    (path := tmp_path / "demand.csv").write_text("t,a,b,c\n0,10,0,0\n0.25,50,0,0\n")
    assert scenario(demand_csv=str(path)).demand_mbps[:, 0].tolist() == [40, 50]


def test_too_many_nodes_are_refused_from_the_start_of_the_file(tmp_path):
    (path := tmp_path / "crowd.movements").write_text("0 1 2\n" * 500_000 + "never read")
    with pytest.raises(InputError, match="over the limit of 100,000 nodes"):
        read_trace(path)


def test_a_gzip_bomb_is_refused_unread(tmp_path):
    (path := tmp_path / "bomb.movements.gz").write_bytes(gzip.compress(b"0" * (1 << 24)) * 200)
    with pytest.raises(InputError, match="over the limit of 256 MiB"):
        read_trace(path)


PIECES = [
    *'0123456789 \n\t,;.-e#"',
    "nan",
    "#3D\n",
    "node,time,x,y\n",
    "$node_(0) ",
    "set X_ ",
    "setdest ",
]


@given(st.lists(st.sampled_from(PIECES), max_size=40))
def test_any_text_gives_a_sound_trace_or_an_input_error(tmp_path_factory, pieces):
    (path := tmp_path_factory.mktemp("fuzz") / "t").write_text("".join(pieces))
    try:
        trace = read_trace(path)
    except InputError as error:
        message = str(error)
    else:
        assert all((np.diff(rows[:, 0]) > 0).all() for rows in trace.waypoints.values())
        assert np.isfinite(trace.sample([0, 1])).all()
        return
    assert message.startswith(str(path))
