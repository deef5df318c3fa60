"""Files of the release at 9a7973d keep working. That release wrote `format2/`."""

import io
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from support import assert_holds, result_files, run

import gpqm
from ns3_scenarios.plan_file import PLAN_FORMAT

RELEASE = Path(__file__).with_name("format2")


@pytest.fixture
def study(tmp_path):
    return shutil.copytree(RELEASE / "study", tmp_path / "study")


def assert_holds_the_released_samples(folder):
    released = pd.read_csv(RELEASE / "samples.csv")
    today = pd.read_csv(io.StringIO(run("export", folder, "--per-fap").out))
    pd.testing.assert_frame_equal(today[released.columns], released)


def test_a_released_relay_plan_opens_whole():
    released = json.loads((RELEASE / "plan.json").read_text())
    today = json.loads(run("plan", RELEASE / "plan.json", "--json").out)
    for content in (released, today):
        for fap in (fap for snapshot in content["snapshots"] for fap in snapshot["faps"]):
            for key in [key for key in fap if key.startswith(("predicted_", "paper_"))]:
                del fap[key]
    assert_holds(today, released | {"format_version": PLAN_FORMAT})


def test_a_released_folder_opens_whole_with_both_engines_runs(study):
    state = gpqm.campaign_status(study)
    assert (state.done, state.missing, state.failed) == (12, 0, 0)
    assert_holds_the_released_samples(study)
    assert sorted(gpqm.summarize(study)["mode"]) == ["exact"] * 4 + ["frame"] * 4
    assert "less delay" in gpqm.write_report(study).read_text()


def test_the_papers_schemes_plan_as_released_so_no_run_is_done_again(ns3, study):
    assert gpqm.run_campaign(RELEASE / "study.toml", study).done == 12
    assert result_files(study) == {}
    assert_holds_the_released_samples(study)
