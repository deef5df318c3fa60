import gzip
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import CORPUS, read, run

from bonnmotion import InputError, InputWarning, Trace, read_trace, write_movements

TRACES = sorted(
    path
    for path in CORPUS.glob("*/*")
    if path.suffix in (".gz", ".movements", ".ns_movements", ".csv", ".if")
)
NS2 = """$node_(3) set X_ 0
$ns_ at 4 "$node_(3) setdest 4 10 2"
$god_ set-dist 0 1 2
$ns_ at 0 "$node_(3) setdest 10 0 1"
$ns_ at 20 "$node_(3) setdest 4 10 5"
$node_(3) set Y_ 0
$node_(7) set X_ 5
$node_(7) set Y_ 6
"""


@pytest.mark.filterwarnings("ignore::bonnmotion.InputWarning")
@pytest.mark.parametrize("path", TRACES or [None], ids=lambda path: path and path.name)
def test_every_corpus_trace_loads_and_matches_bonnmotions_own_sampling(path):
    if path is None:
        pytest.skip("GPQM_TRACE_CORPUS names no corpus of other people's traces")
    trace = read_trace(path)
    assert np.isfinite(trace.sample([0, trace.duration_s])).all()
    answer = path.with_name(path.name.split(".")[0] + ".if")
    bordered = path.suffix == ".ns_movements" and "-alt" not in path.name
    for node, time_s, *position_m in np.loadtxt(answer) if answer.exists() else ():
        ours_m = trace.sample([time_s], [int(node)])[0, 0, : len(position_m)]
        assert ours_m - 10 * bordered == pytest.approx(position_m, abs=1e-3)


def test_a_node_flies_straight_and_waits_at_both_ends(tmp_path):
    trace = read(tmp_path, "# a comment\n2 0 0 4 1E1 20 4 10 20\n", altitude_m=7)
    expected_m = [[0, 0, 7], [5, 10, 7], [10, 20, 7], [10, 20, 7]]
    assert trace.sample([0, 3, 5, 99])[:, 0].tolist() == expected_m


def test_gzip_is_told_by_content(tmp_path):
    text = b"#3D\n0 1 2 3\n"
    for content, name in ((gzip.compress(text), "a.movements"), (text, "b.movements.gz")):
        assert read(tmp_path, content, name).sample([0]).tolist() == [[[1, 2, 3]]]


def test_twelve_numbers_are_settled_by_rising_times_or_by_asking(tmp_path):
    assert read(tmp_path, "0 50 50 10 5 60 40 10 9 20 50 10\n").dimensions == 3
    both = "0 1 2 3 4 5 6 7 8 9 10 11\n"
    with pytest.raises(InputError, match="--dimensions"):
        read(tmp_path, both)
    assert read(tmp_path, both, dimensions=3).sample([4]).tolist() == [[[5, 6, 7]]]
    assert read(tmp_path, both, dimensions=2).sample([3]).tolist() == [[[4, 5, 10]]]


def test_four_columns_are_never_guessed(tmp_path):
    hovering = "0 10 20 5\n0 30 40 5\n"
    assert len(read(tmp_path, hovering, "a.movements").waypoints) == 2
    assert len(read(tmp_path, hovering, "a.csv").waypoints) == 1
    with pytest.raises(InputError, match="--dimensions"):
        read(tmp_path, hovering, "a.txt")


def test_disaster_area_starts_a_node_at_each_time_zero(tmp_path):
    numbers = "0 1 1 0 10 11 1 2 0 5 5 0"
    trace = read(tmp_path, numbers.replace(" ", "\n"))
    assert trace.sample([5]).tolist() == [[[6, 1, 10], [5, 5, 10]]]


def test_ns2_follows_unsorted_commands_and_turns_before_arrival(tmp_path):
    trace = read(tmp_path, NS2.replace("\n", "\r\n"))
    assert list(trace.waypoints) == [3, 7]
    assert trace.sample([2, 4, 6, 30], [3])[:, 0, :2].tolist() == [[2, 0], [4, 0], [4, 4], [4, 10]]


def test_a_disaster_area_export_is_not_read_as_3d(tmp_path):
    text = '$node_(0) set X_ 0\n$node_(0) set Y_ 0\n$ns_ at 10 "$node_(0) setdest 30 10 2 0.0"\n'
    with pytest.warns(InputWarning, match="DisasterArea"):
        assert read(tmp_path, text).sample([5]).tolist() == [[[20, 10, 10]]]


def test_params_give_the_duration_and_a_wrong_node_count_warns(tmp_path):
    (tmp_path / "t.params").write_text("x=40.0\nnn=5\nduration=60.0\nz=20\ndim=3\n")
    with pytest.warns(InputWarning, match="nn=5"):
        trace = read(tmp_path, "0 1 2\n", "t.movements")
    assert (trace.duration_s, trace.dimensions) == (60, 2)


@given(
    st.lists(
        st.lists(
            st.tuples(st.floats(1e-3, 1e3), *[st.floats(-1e7, 1e7)] * 3), min_size=1, max_size=6
        ),
        min_size=1,
        max_size=4,
    )
)
def test_what_is_written_reads_back_exactly(tmp_path_factory, nodes):
    waypoints = {node: np.array(rows) for node, rows in enumerate(nodes)}
    for rows in waypoints.values():
        rows[:, 0] = rows[:, 0].cumsum()
    path = tmp_path_factory.mktemp("written") / "t.movements.gz"
    write_movements(Trace(waypoints), path)
    back = read_trace(path).waypoints
    assert all(np.array_equal(back[node], rows) for node, rows in waypoints.items())


def test_sample_prints_what_the_reader_reads_back(tmp_path):
    sampled = run("trace", "sample", "rwp-3faps-1", "--step", "12.5").out
    assert sampled.startswith("node,time_s,x_m,y_m,z_m\n0,0,89.419742,76.606639,5.766595\n")
    rows = np.loadtxt(io.StringIO(sampled), delimiter=",", skiprows=1)
    assert read(tmp_path, sampled).sample(np.arange(9) * 12.5)[:, 2] == pytest.approx(rows[18:, 2:])


def test_info_gives_the_speeds_and_a_plot(tmp_path):
    (path := tmp_path / "t.movements").write_text("0 0 0 10 30 40 20 30 40 50 30 70\n0 5 5\n")
    said = run("trace", "info", path, "--plot", tmp_path / "t.png").out
    assert "2 (ids 0 to 1), 2D" in said
    assert "1.00 to 5.00 m/s, mean 2.00" in said
    assert (tmp_path / "t.png").read_bytes().startswith(b"\x89PNG")


def test_ns2_scripts_timed_heights_and_stuck_nodes(tmp_path):
    start = "set ns_ [new Simulator]\n$ns_ trace-all $f\n$node_(0) set X_ 1\n$node_(0) set Y_ 2\n"
    lifted = read(tmp_path, start + '$ns_ at 2 "$node_(0) set Z_ 35"\n$ns_ run\n')
    assert lifted.sample([1, 2])[:, 0, 2].tolist() == [0, 35]
    with pytest.warns(InputWarning, match="line 5: .*never moves"):
        read(tmp_path, start + '$ns_ at 1 "$node_(0) setdest 30 20 0.00"\n')
