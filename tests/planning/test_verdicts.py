"""A verdict is true, and the remedy that it names works."""

import re
from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import campaign_file, run, scenario

import gpqm

SHORT = "--set=warmup_s=0", "--set=duration_s=4"
LOOSER = [
    {"load": 0.97},
    {"load": 0.4},
    {"max_power_dbm": 23},
    {"max_speed_m_s": 15},
    {"separation_m": 2},
    {"min_altitude_m": 0},
]


def named_keys(text):
    return [
        f"--set={key}={value}"
        for key, value in re.findall(r"(\w+\.\w+) = (\[.*?]+|\"\w+\"|[\w.]*\w)", text)
    ]


def is_feasible(keys, scheme):
    with mock.patch("gpqm.planning.planner.remedies", return_value=""):
        try:
            return bool(gpqm.make_plan(scenario("random-town", seconds=2, **keys), scheme))
        except gpqm.InfeasibleError:
            return False


@settings(max_examples=8)
@given(st.integers(1, 50), st.integers(0, 1), st.sampled_from(["gpqm", "airtime+fifo"]), st.data())
def test_less_demand_or_a_looser_limit_keeps_a_plan_feasible(layout, relays, scheme, data):
    keys = {"layout": layout, "relays": relays, "gateway_m": [1, 1, 8], "random_faps": 3}
    keys |= {"max_power_dbm": 20, "max_speed_m_s": 5, "separation_m": 4, "min_altitude_m": 5}
    keys |= {"power_dbm": None, "best_effort": False}
    demands = ({"demand_mbps": each} for each in (120, 60, 30, 10, 3, 1))
    if heaviest := next((each for each in demands if is_feasible(keys | each, scheme)), None):
        for looser in data.draw(st.permutations(LOOSER))[:3]:
            assert is_feasible(keys | heaviest | looser, scheme), looser


@pytest.mark.parametrize(
    "options",
    [
        ["moving", "--set=max_power_dbm=12"],
        ["reference", "--set=load=2"],
        ["reference", "--set=separation_m=200"],
        ["moving", "--set=gateway_m=[0,0,0]", "--set=max_power_dbm=15", "--scheme=airtime+fifo"],
    ],
)
def test_each_remedy_for_an_infeasible_plan_makes_it_feasible(options):
    refused = run("plan", *options, *SHORT)
    cures = refused.err.partition("With the other keys as they are")[2].split(" or ")
    assert refused.code == 3
    for cure in cures:
        assert run("plan", *options, *SHORT, *named_keys(cure)).code == 0, cure


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["reference"], "too little power"),
        (["reference", "--set=mcs=9"], "the fixed MCS 9"),
        (
            ["reference", "--set=load=0.2", '--set=failures=[{uav="gateway",at_s=0}]'],
            "gateway 0 stops",
        ),
        (["reference", "--set=battery_wh=0.1"], "a failed UAV"),
        (["reference", "--set=pqm_limits=backlog"], "the queue"),
        (["reference", "--traffic=tcp"], "TCP fills"),
    ],
)
def test_the_remedy_for_a_run_cures_it(options, cause):
    command = "simulate", *options, *SHORT, "--engine=frame"
    said = " ".join(run(*command).out.split())
    assert cause in said.partition("The cause is")[2]
    assert "The cause" not in run(*command, *named_keys(said)).out


def test_the_report_names_a_remedy_that_cures_the_campaign(tmp_path):
    heavy = "set.demand_mbps = [40, 125, 150]\n"
    path = campaign_file(tmp_path, ["gpqm"], 'engine = "frame"\nruns = 2', heavy)
    run("campaign", path, "-o", tmp_path / "out")
    cure = re.search(r"With (radio.power_dbm = \d+) it", (tmp_path / "out/report.html").read_text())
    path.write_text(f"{path.read_text()}set.{cure[1]}")
    run("campaign", path, "-o", tmp_path / "out")
    assert "The cause" not in (tmp_path / "out/report.html").read_text()


def test_a_key_is_obeyed_or_refused_whichever_the_queue():
    own = gpqm.make_scheme("own", queue=lambda *_: 5)
    assert gpqm.make_plan(scenario(pqm_limits="backlog"), own).discipline == "backlog"
    outcome = run("plan", "reference", "--scheme=centroid+red", "--set=pqm_limits=backlog")
    assert (outcome.code, "planner.pqm_limits is not supported" in outcome.err) == (2, True)


def test_two_schemes_cannot_share_a_label(tmp_path):
    path = campaign_file(tmp_path, ["gpqm", "venue+red"], 'labels = { "venue+red" = "gpqm" }')
    assert "two schemes of 'c' are called 'gpqm'" in run("campaign", path, "--dry-run").err
