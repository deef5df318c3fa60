"""Files of the release at 387a635 keep working. That release wrote `format3/`."""

import io
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from support import assert_holds, result_files, run

import gpqm
from gpqm.plan.files.json_file import plan_to_dict
from ns3_scenarios.plan_file import PLAN_FORMAT

RELEASE = Path(__file__).with_name("format3")


@pytest.fixture
def study(tmp_path):
    return shutil.copytree(RELEASE / "study", tmp_path / "study")


def samples(folder):
    return pd.read_csv(io.StringIO(run("export", folder, "--per-fap").out))


def test_a_released_plan_for_the_loop_opens_whole_and_flies():
    released = json.loads((RELEASE / "plan.json").read_text())
    del released["energy"]
    for fap in (fap for snapshot in released["snapshots"] for fap in snapshot["faps"]):
        for key in [key for key in fap if key.startswith(("predicted_", "paper_"))]:
            del fap[key]
    plan = gpqm.load_plan(RELEASE / "plan.json")
    assert_holds(plan_to_dict(plan), released | {"format_version": PLAN_FORMAT})
    received = gpqm.simulate(plan, engine="frame").counts["received_packets"]
    assert received[1, 0] == 0 < received[1, 1]


def test_a_released_folder_opens_whole(study):
    released = pd.read_csv(RELEASE / "samples.csv")
    pd.testing.assert_frame_equal(samples(study)[released.columns], released)
    assert "looped" in gpqm.write_report(study).read_text()


def test_its_runs_count_but_for_those_in_the_loop_which_plans_otherwise_today(study):
    released = pd.read_csv(RELEASE / "samples.csv").query("scheme != 'looped'")
    # A first command for one comparison must not lose the way to the other's runs.
    for only, new_runs in ((["failure"], 0), ([], 2)):
        gpqm.run_campaign(RELEASE / "study.toml", study, only=only)
        assert len(result_files(study)) == new_runs
    today = samples(study).query("scheme != 'looped'")
    pd.testing.assert_frame_equal(today[released.columns], released)
