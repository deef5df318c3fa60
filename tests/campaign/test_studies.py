"""What a campaign file can say: layouts, several sweeps, parameters and capacity."""

import json
import signal

import numpy as np
import pytest
from scipy import stats
from support import moving, result_files, run, scenario, start, wait_for

import gpqm
from bonnmotion import random_waypoint
from gpqm.campaign.planning.expand import expand
from gpqm.campaign.run.driver import prepare
from gpqm.campaign.run.estimate import forecast
from gpqm.models.intervals import ratio_margin

IDEA = """
import pathlib, time

def lifted(scenario, alpha=1.0, pause_s=0):
    with pathlib.Path(__file__).with_name("calls").open("a") as calls:
        print(scenario.name, alpha, file=calls)
    time.sleep(pause_s)
    return scenario.positions_m.mean(axis=1) * (alpha, 1, 1)
"""
TOP = """
engine = "frame"
runs = 2
set.simulation = { warmup_s = 1, duration_s = 2 }
set.network.random_faps = 3
"""
MINE = '[scheme.mine]\nplacement = "idea.py:lifted"\nqueue = "fifo"\n'


def study(folder, comparison, top="", mine="", name="a"):
    (folder / "idea.py").write_text(IDEA)
    head = f'[[comparison]]\nname = "{name}"\nschemes = ["mine", "gpqm"]\nsubject = "mine"\n'
    (folder / "c.toml").write_text(f"{TOP}{top}\n{MINE}{mine}\n{head}{comparison}")
    return folder / "c.toml"


def calls(folder):
    return (folder / "calls").read_text().splitlines()


def test_a_random_layout_is_the_generators_trace():
    case = scenario("random", 20, random_faps=4, layout=7)
    assert case.positions_m == pytest.approx(random_waypoint(4, seed=7).sample(range(21)))


@pytest.mark.parametrize("layouts", [3, 5, 10])
def test_the_interval_over_layouts_covers_the_true_gain(layouts):
    """Layouts differ by a quarter, and the gain on them by a tenth."""
    rng, covered, true_ratio = np.random.default_rng(1), [], np.exp(0.04 + 0.1**2 / 2)
    for _ in range(1500):
        theirs = rng.lognormal(0, 0.25, layouts)
        ours = theirs * rng.lognormal(0.04, 0.1, layouts)
        means = (lambda kept, each=each: each[kept].mean() for each in (ours, theirs))
        covered.append(
            abs(ours.mean() / theirs.mean() - true_ratio) < ratio_margin(*means, layouts)
        )
    assert 0.93 < np.mean(covered) < 0.97


def test_the_interval_over_layouts_decides_and_stands_beside_that_over_seeds(tmp_path):
    outcome = run("campaign", study(tmp_path, "layouts = 6"), "-o", tmp_path / "out")
    samples = gpqm.load_samples(tmp_path / "out")
    means = samples.pivot_table("throughput_mbps", "scenario", "scheme")
    share = means.mine.mean() / means.gpqm.mean()
    paired = stats.t.ppf(0.975, 5) * stats.sem(means.mine - share * means.gpqm) / means.gpqm.mean()
    row = gpqm.summarize(tmp_path / "out").set_index("scheme").loc["gpqm"]
    assert row.throughput_gain_layout_margin == pytest.approx(paired, rel=0.15)
    assert f"±{100 * row.throughput_gain_layout_margin:.1f} (±" in outcome.out
    assert f"±{100 * row.throughput_gain_layout_margin:.1f} points for the throughput" in " ".join(
        outcome.out.split()
    )


def test_two_keys_are_swept_and_a_parameter_passes_by_the_other_schemes(tmp_path, no_remedies):
    sweeps = """layouts = 1
sweep = [
  { key = "max_power_dbm", values = [35, 36] },
  { key = "parameters.alpha", values = [0.5, 1] },
]
"""
    labels = 'labels = { mine = "Ours & more", "parameters.alpha" = "Pull" }'
    path = study(tmp_path, sweeps, labels, "parameters = { alpha = 0.1 }")
    outcome = run("campaign", path, "-o", tmp_path / "out")
    assert "all values of max_power_dbm give the same plan" in outcome.err
    assert calls(tmp_path) == ["random-1 0.5", "random-1 1"] * 2
    assert gpqm.campaign_status(tmp_path / "out").done == 2 * 3
    table = (tmp_path / "out/tables/a-poisson-sweep-delay.tex").read_text()
    for part in (
        r"\label{tab:a-poisson-sweep-delay}",
        "Highest power (dBm)",
        "Pull",
        r"Ours \& more",
    ):
        assert part in table
    assert len([*tmp_path.glob("out/figures/a-poisson-sweep-delay-?.pdf")]) == 2


@pytest.mark.parametrize(
    ("comparison", "top", "mine", "message"),
    [
        ("layouts = 1", "", "parameters = { alfa = 1 }", "did you mean 'alpha'"),
        ('layouts = 1\nsweep = { key = "parameters.b", values = [1] }', "", "", "parameter 'b'"),
        ('layouts = 2\nset.trace = "rwp-3faps-1"', "", "", "layout applies to random_faps"),
        ('layouts = 1\nmeasure = "capacity"', "precision = 0.1", "", "precision is not supported"),
        ('layouts = 1\nmeasure = "capacity"\ntraffic = "tcp"', "", "", "TCP has no demand"),
        ("layouts = 1", 'labels = { mien = "x" }', "", "did you mean 'mine'"),
        ("", "", "", "scenarios"),
    ],
)
def test_what_does_not_fit_is_refused_by_name(tmp_path, comparison, top, mine, message):
    outcome = run("campaign", study(tmp_path, comparison, top, mine), "-o", tmp_path / "out")
    assert (outcome.code, message in outcome.err) == (2, True), outcome.err


def test_a_swept_pattern_that_merges_traces_gets_a_warning(tmp_path):
    for name, x_m in (("t1", 10), ("t2", 40)):
        (tmp_path / f"{name}.csv").write_text(f"t,x,y,z\n0,{x_m},{x_m},10\n")
    path = study(tmp_path, 'scenarios = "random"\nsweep = { key = "trace", values = ["t*.csv"] }')
    assert "merged into one network" in run("campaign", path, "--dry-run", "-o", tmp_path / "o").err


def test_a_plan_is_made_once_for_its_inputs_and_only_if_it_is_asked_for(tmp_path, no_remedies):
    other = '\n[[comparison]]\nname = "b"\nschemes = ["mine"]\nlayouts = 3'
    path, out = study(tmp_path, "layouts = 1" + other), tmp_path / "out"
    gpqm.run_campaign(path, out, only=["a"])
    assert calls(tmp_path) == ["random-1 1.0"]
    gpqm.run_campaign(path, out, only=["b"])
    assert set(gpqm.summarize(out).comparison) == {"a", "b"}
    expand(path, {"confirm": 1, "runs": 5}, "", folder=out)
    assert len(calls(tmp_path)) == 3
    for plan in out.glob("plans/*"):
        plan.write_bytes(b"damaged")
    expand(path, {}, "", folder=out)
    assert len(calls(tmp_path)) == 6
    gpqm.run_campaign(path, out)
    (tmp_path / "idea.py").write_text(IDEA + "# edited")
    expand(path, {}, "", folder=out)
    assert len(calls(tmp_path)) == 12


def test_planning_shows_its_progress_and_survives_a_kill(tmp_path):
    path = study(tmp_path, "layouts = 8", mine="parameters = { pause_s = 0.5 }")
    with (tmp_path / "said").open("w") as said:
        driver = start("campaign", path, "-o", tmp_path / "out", "--jobs=1", stderr=said)
    wait_for(lambda: len([*tmp_path.glob("out/planned/*.json")]) >= 12)
    driver.send_signal(signal.SIGKILL)
    driver.wait()
    assert "Planning " in (tmp_path / "said").read_text()
    expand(path, {}, "", folder=tmp_path / "out")
    assert len(calls(tmp_path)) <= 9


def test_runs_begin_while_other_cells_are_planned(tmp_path):
    path = study(tmp_path, "layouts = 50", mine="parameters = { pause_s = 1 }")
    driver = start("campaign", path, "-o", tmp_path / "out", "--jobs=2")
    wait_for(lambda: result_files(tmp_path / "out"))
    planned = len(calls(tmp_path))
    second = run("campaign", path, "-o", tmp_path / "out")
    driver.terminate()
    assert "Finished plans and runs are kept" in driver.communicate()[1]
    assert planned < 50
    assert "another gpqm campaign is running" in second.err


def test_a_dry_run_times_a_few_plans_and_counts_the_rest(tmp_path):
    path = study(tmp_path, "layouts = 60", mine="parameters = { pause_s = 1 }")
    prepared = prepare(path, tmp_path / "out", {}, (), "", is_dry=True)
    assert len(calls(tmp_path)) <= 3
    assert (prepared.expanded.left.plans, len(prepared.missing())) == (120, 240)
    assert forecast(prepared, 1).cpu_s > 60
    assert not (tmp_path / "out").exists()


def test_the_capacity_is_that_of_the_search_and_is_found_once(tmp_path):
    path, out = study(tmp_path, 'layouts = 2\nmeasure = "capacity"'), tmp_path / "out"
    assert "4 capacities" in run("campaign", path, "-o", out, "--dry-run").out
    assert "mine's capacity is" in " ".join(run("campaign", path, "-o", out).out.split())
    cases = [scenario("random", 2, 1, random_faps=3, layout=layout) for layout in (1, 2)]
    loads = [gpqm.capacity(case, "gpqm", runs=2, jobs=1).load for case in cases]
    row = gpqm.summarize(out).set_index("scheme").loc["gpqm"]
    assert row.capacity == pytest.approx(np.mean(loads))
    assert row.capacity_layout_margin == pytest.approx(stats.t.ppf(0.975, 1) * stats.sem(loads))
    before = calls(tmp_path)
    gpqm.run_campaign(path, out)
    assert calls(tmp_path) == before
    assert json.loads((out / "inputs/manifest.json").read_text())["format_version"] == 3


def test_a_function_can_ask_for_the_snr():
    """Friis at 5250 MHz loses 46.85 dB in the first metre, and the noise is -85 dBm."""
    snr_db = gpqm.snr_db(scenario(), [[0, 0, 10], [0, 0, 100]], [0, 0, 0], [[0], [20]])
    assert snr_db == pytest.approx(np.array([[18.15, -1.85], [38.15, 18.15]]), abs=0.01)


def test_a_function_can_try_its_candidates_on_traffic_that_no_run_has():
    def better(case):
        candidates = [case.venue_m[0] + 1, case.positions_m.mean(axis=1)]
        tried.extend(gpqm.try_placement(case, each) for each in candidates)
        return candidates[np.argmax([each.throughput_mbps for each in tried])]

    case, tried = moving(3, seconds=2), []
    plan = gpqm.make_plan(case, gpqm.make_scheme("mine", better))
    offered = [
        each.counts["offered_packets"] for each in (*tried, gpqm.simulate(plan, engine="frame"))
    ]
    assert np.array_equal(offered[0], offered[1])
    assert not np.array_equal(offered[1], offered[2])
    assert plan.gateway_positions_m[:, 0] == pytest.approx(case.positions_m.mean(axis=1), abs=0.01)


def test_a_capacity_searchs_runs_are_stored_resumed_and_exported(tmp_path, no_remedies):
    comparison = '[[comparison]]\nname = "a"\nschemes = ["gpqm"]\nlayouts = 1\nmeasure = "capacity"'
    (path := tmp_path / "c.toml").write_text(TOP + comparison)
    gpqm.run_campaign(path, out := tmp_path / "out", jobs=1)
    (found,), before = gpqm.summarize(out).capacity, result_files(out)
    by_load = gpqm.load_samples(out, searches=True).groupby("sweep_value").sum(numeric_only=True)
    carried = by_load.received_packets / by_load.offered_packets >= 0.985
    loads = by_load.index.astype(float)
    assert loads[carried].min() < found < loads.max()
    assert len(before) > len(loads) > 1
    # A search that was stopped has left its loads, and no verdict.
    next(each for each in out.glob("planned/*") if '"tried":[{' in each.read_text()).unlink()
    gpqm.run_campaign(path, out, jobs=1)
    assert (gpqm.summarize(out).capacity.tolist(), result_files(out)) == ([found], before)


def test_a_summary_has_the_share_of_runs_that_kept_the_promise(tmp_path, no_remedies):
    comparison = '[[comparison]]\nname = "a"\nschemes = ["gpqm"]\nlayouts = 1\nruns = 12\n'
    (path := tmp_path / "c.toml").write_text(
        TOP + comparison + "set = { shadowing_db = 6, power_dbm = 16 }"
    )
    gpqm.run_campaign(path, tmp_path / "out", jobs=1)
    samples = gpqm.load_samples(tmp_path / "out").eval("waited = delay_ms * received_packets")
    runs = samples.groupby("run").sum(numeric_only=True)
    kept = runs.eval(
        "received_packets > 0.985 * offered_packets and waited < 10 * received_packets"
    )
    row = gpqm.summarize(tmp_path / "out").iloc[0]
    assert 0 < row.kept_share_low < row.kept_share == kept.mean() < row.kept_share_high < 1
