import re

import pytest
from support import run, scenario

from bonnmotion import read_trace
from bonnmotion.reader import SHIPPED_TRACES

NETWORK = "[network]\npositions_m = [[1, 1, 1], [9, 9, 9]]\ndemand_mbps = [1, 2]\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (NETWORK.replace("demand_mbps", "demand_mpbs"), "line 3: .*did you mean 'demand_mbps'"),
        (NETWORK + "[raido]\nprofile = 'ns3'", "line 4: .*did you mean 'radio'"),
        (NETWORK + "max_power_dbm = 3", r"line 4: .*belongs under \[radio\]"),
        (NETWORK.replace("[1, 2]", "[1, 2, 3]"), "line 3: .*3 values for 2 FAPs"),
        (
            NETWORK.replace("[1, 2]", "[1, -2]"),
            r"line 3: network.demand_mbps\[1\]: should be greater",
        ),
        (NETWORK.replace("[1, 2]", "[1, nan]"), "line 3: .*finite"),
        (NETWORK + "venue_m = [5, 5, 5]", "line 4: .*FAP 1 is outside the venue"),
        ("[network]\ntrace = 'gone'\ndemand_share = [1]", "line 2: .*no such file"),
        (NETWORK + "[simulation]\nduration_s = 1e12", "line 5: simulation.duration_s"),
        (NETWORK + "[simulation]\nduration_s = true", "cannot be true or false"),
        (NETWORK + "[radio]\nrician_k_db = 1,5", "line 5: .*decimal points"),
        (NETWORK + "[radio]\nchannel_width_mhz = 80\nefficiency = 0.8", "80 MHz has its own"),
        (NETWORK + "gateways = 3", "more gateways than FAPs"),
        (NETWORK + "shift_m = [1, 1, 1]", "applies to a trace"),
        ("", "the file is empty"),
    ],
)
def test_a_bad_scenario_gets_one_message_and_exit_2(tmp_path, text, message):
    (path := tmp_path / "s.toml").write_text(text)
    for command in ("plan", "simulate"):
        outcome = run(command, path)
        assert (outcome.code, outcome.out, outcome.err.count("\n")) == (2, "", 1)
        assert re.search(f"s.toml.*{message}", outcome.err)


@pytest.mark.parametrize(
    ("scheme", "hint"),
    [("gqpm", "'gpqm'"), ("centriod+red", "'centroid'"), ("gwp+codle", "'codel'")],
)
def test_an_unknown_scheme_suggests_the_right_one(scheme, hint):
    outcome = run("simulate", "reference", "--scheme", scheme)
    assert outcome.code == 2
    assert f"did you mean {hint}" in outcome.err


def test_a_bad_option_is_not_blamed_on_a_line_of_the_file():
    said = run("plan", "reference", "--demand", "1,2").err
    assert said.endswith(
        "reference.toml: as overridden, network.demand_mbps: 2 values for 3 FAPs\n"
    )


def test_nodes_window_and_shift_pick_from_a_trace():
    picked = scenario(
        "rwp-6faps-1", 5, demand_mbps=1, nodes=[4, 1], start_s=20, end_s=22,
        shift_m=[3, 0, 0], venue_m=[103, 100, 20],
    )  # fmt: skip
    whole = read_trace(SHIPPED_TRACES / "rwp-6faps-1.movements.gz").sample([20, 21, 22, 22, 22, 22])
    assert picked.positions_m == pytest.approx(whole[:, [4, 1]] + [3, 0, 0])


def test_the_venue_is_the_params_size_or_else_the_bounds(tmp_path):
    (path := tmp_path / "t.movements").write_text("0 -5 2 9 30 40\n")
    assert scenario(path, demand_mbps=1).venue_m.tolist() == [[-5, 2, 0], [30, 40, 20]]
    assert scenario("rwp-3faps-1", demand_mbps=1).venue_m.tolist() == [[0, 0, 0], [100, 100, 20]]


def test_shares_are_of_the_reference_fair_share():
    demand_mbps = scenario("rwp-6faps-1", demand_share=[0.25, 0.9], load=2).demand_mbps[0]
    assert demand_mbps == pytest.approx([2 * share * 0.85 * 585 / 6 for share in [0.25, 0.9] * 3])
