"""Campaigns from the file to the report, on real but light runs."""

import html
import io
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest
import sem
from scipy import stats
from support import LIGHT, campaign_file, result_files, run

import gpqm
from gpqm.campaign.run.driver import prepare
from gpqm.plan.analysis.prediction import modelled

HOSTILE = "=1+$x^$ <b>&_ ../.."
CAMPAIGN = f"""
runs = 12
precision = 0.06
{LIGHT}
[scheme."{HOSTILE}"]
placement = "venue"
queue = "red"

[scheme.theirs]
plan = "theirs.json"

[[comparison]]
name = "../{HOSTILE}"
scenarios = ["reference"]
schemes = ["gpqm", "gwp+pqm", "theirs", "{HOSTILE}"]
traffic = ["poisson", "onoff"]
runs = 2
claims = [{{ metric = "delay", gain = -0.9, text = "100% <i>less</i>" }}]

[[comparison]]
name = "load"
scenarios = ["reference"]
schemes = ["gpqm", "centroid+fifo"]
sweep = {{ key = "network.load", values = [1, 0.5] }}
"""


@pytest.fixture(scope="module")
def done(ns3, tmp_path_factory):
    home = tmp_path_factory.mktemp("a study")
    (home / "campaign.toml").write_text(CAMPAIGN)
    assert (
        run(
            "plan",
            "reference",
            "--demand",
            "1,2,3",
            "--scheme",
            "centroid+pqm",
            "-o",
            home / "theirs.json",
        ).code
        == 0
    )
    outcome = run("campaign", home / "campaign.toml", "-o", home / "out")
    assert outcome.code == 0, outcome.err
    return home / "out", outcome


def exported(folder, *options):
    return pd.read_csv(
        io.StringIO(run("export", folder, *options).out), keep_default_na=False, na_values=[""]
    )


def test_every_scheme_gets_the_same_seeds_and_identical_runs_are_done_once(done):
    folder, _ = done
    table = exported(folder)
    assert list(table)[:7] == [
        "scenario",
        "scheme",
        "traffic",
        "run",
        "second",
        "throughput_mbps",
        "delay_ms",
    ]
    offered = table.pivot_table(
        "offered_packets", ["comparison", "traffic", "run", "second"], "scheme", "sum"
    )
    assert (offered.nunique(axis=1) == 1).all()
    seeds = table.query("comparison == 'load'").run.max()
    # gwp+pqm is gpqm, and so is the sweep's gpqm at a load of 1.
    distinct = 3 * 2 * 2 + 4 * seeds - 2
    assert json.loads(run("status", folder, "--json").out) == {
        "done": distinct,
        "missing": 0,
        "failed": 0,
        "failures": [],
    }
    assert len(result_files(folder)) == distinct


def jackknifed_gain(table, column, share, level=0.985):
    """gpqm's gain over centroid+fifo in the pooled reading, and its margin, by pandas."""

    def gain(rows):
        readings = rows.groupby("scheme")[column].quantile(share)
        return readings["gpqm"] / readings["centroid+fifo"] - 1

    runs = table.run.nunique()
    pseudo = [runs * gain(table) - (runs - 1) * gain(table[table.run != n]) for n in set(table.run)]
    return gain(table), stats.t.ppf((1 + level) / 2, runs - 1) * stats.sem(pseudo)


def test_seeds_stop_at_the_first_count_at_which_the_readings_gains_meet_the_precision(done):
    table = exported(done[0]).query("comparison == 'load'")

    def tight(runs):
        return all(
            jackknifed_gain(panel, column, share)[1] <= limit
            for _, panel in table[table.run <= runs].groupby("sweep_value")
            for column, share, limit in (("throughput_mbps", 0.1, 0.06), ("delay_ms", 0.9, 0.3))
        )

    seeds = table.run.max()
    assert 3 <= seeds < 12
    assert [tight(runs) for runs in range(3, seeds + 1)] == [False] * (seeds - 3) + [True]
    (row,) = gpqm.summarize(done[0]).query("sweep_value == '1' and scheme != 'gpqm'").itertuples()
    assert (row.delay_90_gain, row.delay_90_gain_margin) == pytest.approx(
        jackknifed_gain(table.query("sweep_value == 1"), "delay_ms", 0.9)
    )


def test_per_fap_rows_add_up_to_the_totals(done):
    keys = ["comparison", "sweep_key", "scheme", "traffic", "run", "second"]
    whole, parts = (
        exported(done[0], *option).fillna({"sweep_key": ""}) for option in ((), ("--per-fap",))
    )
    assert set(parts.fap) == set(parts.fap_id) == {0, 1, 2}
    assert parts.groupby(keys).received_bytes.sum().equals(whole.groupby(keys).received_bytes.sum())


def test_the_summary_is_what_the_samples_give(done):
    samples = gpqm.load_samples(done[0]).query(
        "comparison == 'load' and sweep_value == '1' and scheme == 'gpqm'"
    )
    (row,) = gpqm.summarize(done[0]).query("sweep_value == '1' and scheme == 'gpqm'").itertuples()
    per_run = samples.groupby("run").throughput_mbps.mean()
    low, high = stats.t.interval(0.985, len(per_run) - 1, per_run.mean(), stats.sem(per_run))
    assert (row.throughput_mbps, row.throughput_margin_mbps) == pytest.approx(
        ((low + high) / 2, (high - low) / 2)
    )
    assert row.throughput_90_mbps == pytest.approx(np.quantile(samples.throughput_mbps, 0.1))
    assert row.delay_90_ms == pytest.approx(np.quantile(samples.delay_ms, 0.9))
    assert row.delay_ms < row.packet_p99_ms < 30 * row.delay_ms
    assert (row.delay_bound_met, row.jain_fairness) == pytest.approx((1, 1), abs=1e-3)


def test_names_stay_text_and_inside_the_folder(done):
    folder, outcome = done
    assert {path.name for path in folder.parent.iterdir()} == {
        "campaign.toml",
        "theirs.json",
        "out",
    }
    assert HOSTILE in outcome.out
    page = (folder / "report.html").read_text()
    assert "<b>" not in page
    assert "<i>" not in page
    assert "=1+$x^$ &lt;b&gt;&amp;_" in page
    assert f"'{HOSTILE}" in set(exported(folder).scheme) & set(
        pd.read_csv(folder / "tables/summary.csv").scheme
    )
    assert r"=1+\$x\textasciicircum{}\$" in (folder / "tables/summary.tex").read_text()


def test_the_report_stands_alone_and_has_every_figure(done):
    folder, outcome = done
    page = (folder / "report.html").read_text()
    assert not re.search(r'src="(?!data:)', page)
    linked = {html.unescape(unquote(e)) for e in re.findall(r'href="(?!data:|#)([^"]*)', page)}
    drawn = [each for each in folder.glob("figures/[!.]*") if each.suffix != ".png"]
    assert all((folder / name).is_file() for name in linked)
    assert {each.relative_to(folder).as_posix() for each in drawn} <= linked
    assert len(drawn) == 2 * len([*folder.glob("figures/*.png")])
    assert page.index("<svg") < page.index("<img") < page.index("<table")
    assert "2 runs of 2 s in ns-3" in outcome.out
    for stem in (
        "load-0.5-throughput",
        "load-1-delay",
        "load-poisson-sweep-delay",
        "1+-x-b-_-onoff-tradeoff",
    ):
        assert all(
            (folder / "figures" / f"{stem}.{kind}").stat().st_size > 1000 for kind in ("png", "pdf")
        )
    assert page.count("data:image/png") == len(list(folder.glob("figures/*.png")))


def test_sem_opens_the_folder_even_moved_and_with_its_database_cut(done, tmp_path):
    moved = Path(shutil.copytree(done[0], tmp_path / "renamed"))
    (moved / "renamed.json").write_text('{"config": {"1": ')
    state = gpqm.campaign_status(moved)
    assert [path.name for path in moved.glob("*.json")] == ["renamed.json"]
    database = sem.CampaignManager.load(str(moved)).db
    assert len({result["meta"]["id"] for result in database.get_results()}) == state.done
    # These three are one run.
    labels = (
        {"scheme": "gpqm", "sweep_value": ""},
        {"scheme": "gwp+pqm"},
        {"sweep_value": "1", "scheme": "gpqm"},
    )
    found = database.get_results([each | {"RngRun": 1, "traffic": "poisson"} for each in labels])
    assert (len(found), len({result["meta"]["id"] for result in found})) == (3, 1)
    view = [Path(sys.executable).with_name("sem"), "view", "--results-dir", moved, "--no-pager"]
    assert b"received_packets" in subprocess.check_output(
        [*view, "--result-id", next(iter(result_files(moved)))]
    )


def test_packed_and_loose_runs_are_read_together_and_a_cut_archive_is_named(done, tmp_path):
    copy = Path(shutil.copytree(done[0], tmp_path / "out"))
    loose, *packed = sorted((copy / "data").iterdir())
    loose.rename(tmp_path / loose.name)
    archive = Path(shutil.make_archive(copy / "data", "zip", copy, "data"))
    for folder in packed:
        shutil.rmtree(folder)
    assert gpqm.campaign_status(copy).done == len(packed)
    (tmp_path / loose.name).rename(loose)
    assert run("export", copy).out == run("export", done[0]).out
    archive.write_bytes(archive.read_bytes()[:-100])
    outcome = run("status", copy)
    assert (outcome.code, "data.zip: is truncated" in outcome.err) == (2, True)


def test_only_what_changed_is_missing_and_a_dry_run_writes_nothing(done, tmp_path):
    folder, _ = done
    before = {path: path.stat().st_mtime_ns for path in folder.rglob("*")}
    assert (
        "\nAt most 0 runs to do"
        in run("campaign", folder.parent / "campaign.toml", "-o", folder, "--dry-run").out
    )
    shutil.copy(folder.parent / "theirs.json", tmp_path)
    (changed := tmp_path / "campaign.toml").write_text(
        CAMPAIGN.replace('queue = "red"', 'queue = "pie"')
    )
    missing = prepare(changed, folder, {}, (), "").missing()
    assert [(run.cell.scheme, run.number) for run in missing] == [(HOSTILE, 1)] * 2 + [
        (HOSTILE, 2)
    ] * 2
    for option in ({"seed": 21}, {"fast": True}):
        prepared = prepare(changed, folder, option, (), "")
        assert prepared.missing() == prepared.ledger.wanted()
    assert before == {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


@pytest.mark.parametrize(
    ("name", "other"),
    [("ns3_scenarios.scenario.MODEL_VERSION", 2), ("ns3_scenarios.wheel.version", lambda: "3.45")],
)
def test_a_new_model_or_another_ns3_makes_every_run_stale(done, monkeypatch, name, other):
    folder, _ = done
    monkeypatch.setattr(name, other)
    prepared = prepare(folder.parent / "campaign.toml", folder, {}, (), "")
    assert prepared.missing() == prepared.ledger.wanted()


def test_an_unfinished_campaign_reports_from_the_seeds_that_are_whole(done, tmp_path):
    copy = Path(shutil.copytree(done[0], tmp_path / "out"))
    database = json.loads((copy / "out.json").read_text())["results"].values()
    key = next(
        r["meta"]["id"]
        for r in database
        if r["params"]["RngRun"] == 2 and r["params"]["traffic"] == "onoff"
    )
    (copy / "data" / key / "result.json").write_text('{"format_version":1,"tr')
    assert gpqm.campaign_status(copy).missing == 1
    assert "OnOff: 1 run of 2 s" in run("report", copy).out
    assert "Unfinished" in (copy / "report.html").read_text()


@pytest.mark.parametrize(
    ("schemes", "top", "more", "message"),
    [
        (["gpqm", "venue+codle"], "", "", "line 10: .*did you mean 'codel'"),
        (["gpqm"], "rusn = 2", "", "line 1: rusn: .*did you mean 'runs'"),
        (["gpqm"], "runs = 1_000_000_000", "", "runs: should be less"),
        (["gpqm"], "", "traffic = ['udp']", "'poisson', 'onoff', 'tcp' or 'classes'"),
        (["gpqm"], "", "sweep = { key = 'network.lod', values = [1] }", "did you mean 'load'"),
        (["gpqm"], "", "set.network.demand_mbps = [1, 2]", "2 values for 3 FAPs"),
        (["gpqm"], "", "subject = 'airtime'", "not one of its schemes"),
        (["nowhere.py:f+pqm"], "", "", "nowhere.py: no such file"),
    ],
)
def test_a_bad_campaign_is_refused_before_anything_is_written(
    tmp_path, schemes, top, more, message
):
    path = campaign_file(tmp_path, schemes, top, more)
    outcome = run("campaign", path, "-o", tmp_path / "out", "--engine", "frame")
    said = re.sub(r"Planning \d+/\d+\n", "", outcome.err)  # which a slow machine gets to
    assert (outcome.code, said.count("\n")) == (2, 1)
    assert re.search(f"campaign.toml.*{message}", outcome.err)
    assert not (tmp_path / "out").exists()


def test_a_folder_of_other_files_is_left_alone(tmp_path):
    assert (
        "holds other files"
        in run("campaign", campaign_file(tmp_path, ["gpqm"]), "-o", tmp_path).err
    )


def test_the_paper_is_3700_runs_and_a_figure_can_be_picked(ns3, tmp_path, monkeypatch):
    # Only the count matters here, and the swarm and the predictions' trials take half a minute.
    monkeypatch.setattr("gpqm.planning.placement.solvers._GENERATIONS", 25)
    monkeypatch.setattr("gpqm.campaign.planning.task.predict", modelled)
    picked = prepare("paper", tmp_path, {}, ["9"], "")
    assert [run.number for run in picked.missing()] == sorted([*range(1, 21)] * 5)
    prepared = prepare("paper", tmp_path, {}, (), "")
    assert len(prepared.ledger.wanted()) == 3700
    assert {(run.cell.warmup_s, run.cell.duration_s) for run in prepared.ledger.wanted()} == {
        (30, 70)
    }
