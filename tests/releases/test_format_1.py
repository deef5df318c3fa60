"""Files of the release at b214630 keep working. That release wrote `format1/`."""

import io
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import result_files, run, scenario

import gpqm

RELEASE = Path(__file__).with_name("format1")


@pytest.fixture
def study(tmp_path):
    return shutil.copytree(RELEASE / "study", tmp_path / "study")


def assert_holds_the_released_samples(folder, rows=slice(None)):
    released = pd.read_csv(RELEASE / "samples.csv")
    today = pd.read_csv(io.StringIO(run("export", folder, "--per-fap").out))
    pd.testing.assert_frame_equal(today.iloc[rows, : released.shape[1]], released.iloc[rows])


def test_a_released_plan_opens_whole(tmp_path):
    released = json.loads((RELEASE / "plan.json").read_text())
    plan = gpqm.load_plan(RELEASE / "plan.json")
    for key, values in (
        ("position_m", plan.fap_positions_m),
        ("demand_mbps", plan.demand_mbps),
        ("queue_packets", plan.queue_packets),
        ("cw_min", plan.cw_min),
        ("mcs", plan.mcs),
    ):
        stored = [[fap[key] for fap in snapshot["faps"]] for snapshot in released["snapshots"]]
        assert np.array_equal(values, stored)
    assert (plan.channels, plan.discipline) == ((50, 114), "backlog")


def test_a_released_calibration_table_plans():
    plan = gpqm.make_plan(scenario(table=str(RELEASE / "table.toml"), load=0.4))
    assert (plan.radio.channel_width_mhz, plan.channels) == (80, (42,))


@pytest.mark.parametrize(
    ("path", "kind"),
    [
        ("plan.json", "plan"),
        ("table.toml", "calibration table"),
        ("study/inputs/manifest.json", "campaign folder"),
        ("study/data/*/result.json", "result"),
    ],
)
def test_a_newer_format_is_refused_by_name(tmp_path, path, kind):
    home = shutil.copytree(RELEASE, tmp_path / "copy")
    shutil.unpack_archive(home / "study" / "data.zip", home / "study")
    file = next(home.glob(path))
    file.write_text(re.sub(r'(format_version"? ?[:=] ?)1', r"\g<1>99", file.read_text(), count=1))
    commands = {
        "plan": ("plan", file),
        "calibration table": ("plan", "reference", "--set", f"table={file}"),
        "campaign folder": ("campaign", home / "study.toml", "-o", home / "study", "--dry-run"),
        "result": ("status", home / "study"),
    }
    outcome = run(*commands[kind])
    assert (outcome.code, f"a {kind} of format 99 needs a newer gpqm" in outcome.err) == (2, True)


def test_released_runs_stay_valid_when_their_campaign_runs_again(ns3, study):
    # Without its precision, whose rule has changed.
    text = (RELEASE / "study.toml").read_text().replace("runs = 6\nprecision = 0.05", "runs = 5")
    (campaign := study.with_name("study.toml")).write_text(text)
    assert gpqm.run_campaign(campaign, study).done == 22
    # Only the two runs of `airtime`, which plans otherwise today, are done again.
    assert len(result_files(study)) == 2
    assert json.loads((study / "inputs/manifest.json").read_text())["format_version"] == 3
    assert_holds_the_released_samples(study, slice(120))


def test_a_released_campaign_folder_opens_whole(study):
    state = gpqm.campaign_status(study)
    assert (state.done, state.missing, state.failed) == (22, 0, 0)
    assert_holds_the_released_samples(study)
    assert gpqm.summarize(study).runs.tolist() == [5, 5, 5, 5, 1, 1]
    assert "half the delay" in gpqm.write_report(study).read_text()
