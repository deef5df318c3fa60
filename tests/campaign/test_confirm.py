"""Both engines in one campaign folder."""

import shutil
import zipfile
from dataclasses import replace

import pandas as pd
import pytest
from support import campaign_file, result_files, run

import gpqm
from gpqm.analysis.claims import all_claim_rows
from gpqm.analysis.panels import load_panels
from gpqm.analysis.report.tables import claims_table
from gpqm.campaign.run.database import open_ledger
from scripts.publish import publish

CLAIM = 'claims = [{ metric = "throughput", gain = 0, tolerance = 0.2, text = "much the same" }]'


@pytest.fixture(scope="module")
def study(ns3, tmp_path_factory):
    home = tmp_path_factory.mktemp("confirm")
    path = campaign_file(home, ["gpqm", "venue+red"], "runs = 4", CLAIM)
    gpqm.run_campaign(path, home / "out", engine="frame")
    unconfirmed = result_files(home / "out")
    outcome = run("campaign", path, "-o", home / "out", "--engine", "frame", "--confirm", 1)
    assert outcome.code == 0
    return home / "out", unconfirmed


def test_confirming_adds_ns3s_first_seeds_and_repeats_nothing(study):
    folder, unconfirmed = study
    assert unconfirmed.items() < result_files(folder).items()
    runs = gpqm.load_samples(folder).groupby("mode").run.unique().map(list).to_dict()
    assert runs == {"frame": [1, 2, 3, 4], "exact": [1]}


def test_the_report_sets_the_engines_side_by_side_and_marks_verdicts_that_differ(study):
    folder, _ = study
    claims = pd.read_csv(folder / "tables" / "claims.csv").set_index("mode")
    assert claims.verdict.to_dict() == {"frame": "reproduced", "exact": "too few runs"}
    assert not claims.engines_differ.any()  # one run gives no verdict
    page = (folder / "report.html").read_text()
    assert "The frame engine beside ns-3" in page
    assert "ns-3 has repeated 1 comparison, and its throughputs are within" in page
    assert page.count("4 runs of 2 s in the frame engine, and 1 run of 2 s in ns-3") == 1
    frame, _ = load_panels(open_ledger(folder))
    rival = frame.series["venue+red"]
    halved = frame.series | {"venue+red": replace(rival, throughput_mbps=rival.throughput_mbps / 2)}
    judged = all_claim_rows([frame, replace(frame, mode="exact", series=halved)])
    assert all("the engines differ" in row[0] for row in claims_table(judged).rows)


def test_a_panel_cut_to_some_seeds_holds_just_their_runs(study):
    folder, _ = study
    frame, _ = load_panels(open_ledger(folder))
    cut = frame.on_seeds([2, 4])
    runs, whole = cut.series["gpqm"], frame.series["gpqm"]
    assert cut.seeds == [2, 4]
    assert [id(result) for result in runs.first] == [id(result) for result in whole.first[1::2]]
    for name in ("throughput_mbps", "delay_ms", "mean_delay_ms", "loss_ratio", "fairness"):
        assert getattr(runs, name).tolist() == getattr(whole, name)[1::2].tolist()


def test_confirming_without_the_frame_engine_is_refused(tmp_path):
    outcome = run("campaign", campaign_file(tmp_path, ["gpqm"]), "--confirm", 1, "--dry-run")
    assert (outcome.code, "--engine frame" in outcome.err) == (2, True)


def test_a_published_folder_gives_the_same_samples_tables_and_figures(study, tmp_path):
    folder, copy = study[0], shutil.copytree(study[0], tmp_path / "out")
    for _ in range(2):
        publish(copy)
    assert not {"data", "plans"} & {path.name for path in copy.iterdir()}
    assert run("export", copy).out == run("export", folder).out
    assert gpqm.write_report(copy).read_bytes() == (folder / "report.html").read_bytes()
    partial = run("export", copy, "--per-fap")
    assert (partial.code, "8 of its 10 runs" in partial.err) == (0, True)
    whole = run("export", folder, "--per-fap").out.splitlines()
    assert partial.out.splitlines() == [line for line in whole if ",frame," not in line]
    with zipfile.ZipFile(copy / "data.zip") as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(copy / "data.zip", "w") as archive:
        for name, content in files.items():
            if b'"mode":"exact"' not in content:
                archive.writestr(name, content)
    refused = run("export", copy, "--per-fap")
    assert (refused.code, "sums over the FAPs" in refused.err) == (2, True)
