"""A stored run is reused only if it would come out the same."""

import gzip
import shutil
from pathlib import Path
from unittest import mock

import pandas as pd
import pytest
from support import result_files, run

import gpqm

CODE = """
import os, sys
from pathlib import Path
import numpy as np
import gpqm

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE))
import own_offset


def place(scenario):
    from own_parts import lift

    north_m = np.loadtxt(HERE / "north.txt") + len(list(HERE.glob("flags/*")))
    north_m += 9 * (HERE / "extra").exists() + float(os.environ.get("OWN_NORTH_M", 0))
    return [50 + own_offset.EAST_M, north_m, 15 + lift.UP_M]


def steer(scenario):
    def decide(report):
        # Only a campaign's runs read the second file, and no rehearsal does.
        name = "late.txt" if report.now_s and "gpqm.worker" in sys.orig_argv else "power.txt"
        return gpqm.Orders(power_dbm=float((HERE / name).read_text()))

    return decide
"""
SCENARIO = """
[network]
positions_m = [[10, 50, 10], [90, 50, 10], [50, 90, 10]]
venue_m = [100, 100, {top_m}]
demand_mbps = 60
[radio]
max_power_dbm = {limit_dbm}
[craft]
battery_wh = {battery_wh}
[planner]
best_effort = true
[simulation]
warmup_s = 0
duration_s = 2
"""
CAMPAIGN = """
engine = "frame"
runs = 3
[scheme]
placed = { placement = "own.py:place", set.power_dbm = 12 }
steered = { controller = "own.py:steer" }
blind = { set = { foresight = false, position_error_m = 30 } }
[[comparison]]
name = "c"
scenarios = ["s.toml"]
schemes = ["placed", "steered", "blind"]
"""
KEYS = {"top_m": 20, "limit_dbm": 21, "battery_wh": 100}
FILES = {
    "own.py": CODE,
    "own_offset.py": "EAST_M = 0",
    "own_parts/lift.py": "UP_M = 0",
    "north.txt": "50",
    "power.txt": "20",
    "late.txt": "20",
    "flags/a": "",
    "s.toml": SCENARIO.format(**KEYS),
    "c.toml": CAMPAIGN,
}
CHANGES = {
    "a module": {"own_offset.py": "EAST_M = 9"},
    "a module that is imported late": {"own_parts/lift.py": "UP_M = 4"},
    "a data file": {"north.txt": "70"},
    "a file that is looked for": {"extra": ""},
    "a folder's files": {"flags/b": ""},
    "a controller's file": {"power.txt": "9"},
    "a file that only runs read": {"late.txt": "9"},
    "the power limit": {"s.toml": SCENARIO.format(**KEYS | {"limit_dbm": 20})},
    "the battery": {"s.toml": SCENARIO.format(**KEYS | {"battery_wh": 0.05})},
    "a variable": {},
}


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)


def samples(study, name):
    with mock.patch("gpqm.campaign.run.driver.find_remedies"):
        assert not gpqm.run_campaign(study / "c.toml", study / name, jobs=1).failed
    return gpqm.load_samples(study / name)


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    write(study := tmp_path_factory.mktemp("study"), FILES)
    return study, samples(study, "old")


@pytest.mark.parametrize("change", CHANGES)
def test_after_any_one_change_the_old_folder_equals_a_new_one(first, change, tmp_path, monkeypatch):
    study = shutil.copytree(first[0], tmp_path / "moved")
    write(study, CHANGES[change])
    if change == "a variable":
        monkeypatch.setenv("OWN_NORTH_M", "20")
    again = samples(study, "old")
    pd.testing.assert_frame_equal(again, samples(study, "new"))
    assert not again.equals(first[1])


def test_a_study_that_has_only_moved_runs_nothing_and_holds_no_path(first, tmp_path):
    study = shutil.copytree(first[0], tmp_path / "moved")
    before = result_files(study / "old")
    assert run("campaign", study / "c.toml", "-o", study / "old").code == 0
    assert result_files(study / "old") == before
    for path in filter(Path.is_file, (study / "old").rglob("*")):
        content = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        assert bytes(tmp_path.parent) not in content, path


def test_code_whose_inputs_cannot_be_seen_is_run_again(tmp_path):
    reader = 'subprocess.check_output(["cat", HERE / name])'
    code = "import subprocess\n" + CODE.replace("(HERE / name).read_text()", reader)
    write(tmp_path, FILES | {"own.py": code})
    before = samples(tmp_path, "old")
    write(tmp_path, {"late.txt": "9"})
    assert not samples(tmp_path, "old").equals(before)


def test_a_plan_for_the_loop_flies_after_its_folder_has_moved(tmp_path):
    (study := tmp_path / "here").mkdir()
    write(study, FILES)
    options = f"--scheme={study}/own.py:place+pqm", "--set=foresight=false"
    assert run("plan", study / "s.toml", *options, "-o", study / "loop.json").code == 0
    assert str(tmp_path) not in (study / "loop.json").read_text()
    moved = study.rename(tmp_path / "there")
    assert run("simulate", moved / "loop.json", "--engine=frame").code == 0
