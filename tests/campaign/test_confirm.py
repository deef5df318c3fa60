"""Both engines in one campaign folder."""

import shutil

import pandas as pd
import pytest
from support import campaign_file, result_files, run

import gpqm
from benchmarks.publish import publish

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
    assert claims.engines_differ.all()
    page = (folder / "report.html").read_text()
    assert "engines differ" in page
    assert "4 runs x 2 s, frame mode" in page
    assert "1 run x 2 s, exact mode" in page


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
    refused = run("export", copy, "--per-fap")
    assert (refused.code, "sums over the FAPs" in refused.err) == (2, True)
