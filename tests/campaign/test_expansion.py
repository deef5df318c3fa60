"""From a campaign file to its cells and their keys. Nothing is simulated."""

import warnings
from dataclasses import replace

import pytest
from support import altered, campaign_file, run, scenario

import gpqm
from gpqm.campaign.planning.expand import expand
from gpqm.campaign.store.keys import plan_digest


def demands_mbps(path):
    with warnings.catch_warnings(action="error"):
        (comparison,) = expand(path, {"engine": "frame"}, "").manifest.comparisons
    return [round(cell.predicted_mbps) for cell in comparison.cells]


@pytest.mark.parametrize("swept", ["demand_mbps", "network.demand_mbps", "Network.Demand_Mbps"])
@pytest.mark.parametrize(
    "between", ["demand_share = [0.1]", "demand_mbps = 9", "network.demand_mbps = 9"]
)
def test_a_sweep_wins_over_the_comparison_however_the_keys_are_spelt(tmp_path, swept, between):
    more = f'set.{between}\nsweep = {{ key = "{swept}", values = [2, 5] }}'
    assert demands_mbps(campaign_file(tmp_path, ["gpqm"], more=more)) == [6, 15]


def test_a_campaign_wins_over_the_one_that_it_extends(tmp_path):
    base = campaign_file(tmp_path, ["gpqm"])
    base.write_text(
        base.read_text().replace("[1, 2, 3]", "[1, 2, 3]\nnetwork.demand_share = [0.1]")
    )
    (child := tmp_path / "child.toml").write_text('extends = "campaign.toml"\nset.demand_mbps = 4')
    assert (demands_mbps(base), demands_mbps(child)) == ([50], [12])


def test_the_last_option_wins():
    options = "--set", "demand_mbps=1", "--set", "demand_share=[0.1]", "--set", "demand_mbps=2"
    assert " of 6.0 Mbit/s" in run("plan", "reference", *options).out
    assert " of 9.0 Mbit/s" in run("plan", "reference", *options, "--demand", 3).out


def test_a_sweep_that_changes_nothing_is_warned_of(tmp_path):
    more = 'sweep = { key = "max_power_dbm", values = [30, 33] }'
    outcome = run("campaign", campaign_file(tmp_path, ["gpqm"], more=more), "--dry-run")
    assert outcome.code == 0
    assert "line 11: comparison[0].sweep: all values of max_power_dbm give the same" in outcome.err


def changed(values, snapshots):
    values = values.copy()
    values[snapshots] += 1
    return values


@pytest.mark.parametrize(
    ("field", "snapshots", "traffic", "matters"),
    [
        ("demand_mbps", slice(None), "tcp", False),
        ("demand_mbps", 0, "poisson", True),
        ("demand_mbps", 8, "poisson", False),
        ("power_dbm", 1, "poisson", False),
        ("power_dbm", 2, "poisson", True),
        ("power_dbm", 1, "tcp", True),
        ("queue_packets", 1, "onoff", False),
        ("queue_packets", 5, "onoff", True),
        ("fap_positions_m", 6, "poisson", True),
        ("fap_positions_m", 7, "poisson", False),
        ("mcs", slice(None), "poisson", False),
    ],
)
def test_a_key_changes_only_with_what_can_reach_the_run(field, snapshots, traffic, matters):
    plan = gpqm.make_plan(scenario(warmup_s=4, seconds=5))
    plan = replace(plan, simulation=plan.simulation.model_copy(update={"duration_s": 2}))
    other = altered(plan, **{field: changed(getattr(plan, field), snapshots)})
    keys = {plan_digest(each, traffic) for each in (plan, other)}
    assert len(keys) == 1 + matters


def beside_a_plan_file(tmp_path, source, settings):
    gpqm.save_plan(gpqm.make_plan(scenario(source, 3)), tmp_path / "theirs.json")
    (path := tmp_path / "c.toml").write_text(
        'engine = "frame"\nruns = 1\nscheme.theirs.plan = "theirs.json"\n'
        '[[comparison]]\nname = "c"\n'
        f'scenarios = ["{source}"]\nschemes = ["theirs", "gpqm"]\nset = {{ {settings} }}'
    )
    return run("campaign", path, "-o", tmp_path / "out")


@pytest.mark.parametrize(
    ("setting", "difference"),
    [
        ("load = 0.5", "its FAPs have another demand"),
        ("positions_m = [[1, 1, 1], [9, 9, 9], [20, 2, 2]]", "its FAPs fly elsewhere"),
        ("power_dbm = 25", "another power"),
        ("relays = 1", "another number of gateways or relays"),
        ("min_altitude_m = 15", "breaks a flight limit"),
        ("mac_queue_packets = 64", "another MAC queue"),
    ],
)
def test_a_key_that_only_a_plan_files_rivals_would_obey_is_refused(tmp_path, setting, difference):
    outcome = beside_a_plan_file(tmp_path, "reference", f"duration_s = 1, {setting}")
    assert (outcome.code, difference in outcome.err) == (2, True), outcome.err


def test_a_plan_file_that_ends_before_the_window_is_warned_of(tmp_path):
    outcome = beside_a_plan_file(tmp_path, "moving", "duration_s = 2")
    for text in (outcome.err, (tmp_path / "out" / "report.html").read_text()):
        assert "it ends at 3 s, and then hovers until the window ends at 32 s" in text


def test_a_plan_file_for_the_same_task_needs_no_word(tmp_path):
    outcome = beside_a_plan_file(tmp_path, "moving", "warmup_s = 1, duration_s = 2, load = 1")
    assert (outcome.code, "warning" in outcome.err) == (0, False)


def test_a_relays_mac_queue_is_part_of_the_key_beneath_backlogs_too():
    plan = gpqm.make_plan(scenario(relays=1, pqm_limits="backlog"), "centroid+pqm")
    plans = [replace(plan, mac_queue_packets=n) for n in (16, 2000)]
    assert len({plan_digest(each, "poisson") for each in plans}) == 2
