"""Nothing of the user's is lost: a file is written whole, and over no input and no edit."""

import resource
import signal
import subprocess
import sys

import pytest
from support import GPQM, campaign_file, run

SHORT = "--set=warmup_s=0", "--set=duration_s=20"
FLYABLE = "--set=origin=[40,-8,0]", "--set=max_speed_m_s=5", "--set=min_altitude_m=5"


@pytest.mark.parametrize("name", ["p.json", "p.csv", "p.movements", "p.waypoints"])
def test_a_full_disk_leaves_the_earlier_file_and_an_edit_is_kept(name, tmp_path):
    path = tmp_path / name
    command = "plan", "reference", *SHORT, *FLYABLE, "-o", path
    assert run(*command).code == run(*command).code == 0
    before = {each: each.read_bytes() for each in tmp_path.iterdir()}
    full = subprocess.run(
        [*GPQM, *command, "--set=load=0.5"],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)),
    )
    assert (full.returncode, name in full.stderr) == (1, True)
    assert {each: each.read_bytes() for each in tmp_path.iterdir()} == before
    path.write_bytes(edited := before[path] + b"\n")
    assert (run(*command).code, path.read_bytes()) == (2, edited)


def test_no_input_is_overwritten(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run("trace", "generate", "-o", "walk.movements")
    (tmp_path / "own.py").write_text("def place(scenario):\n    return [5, 5, 5]\n")
    before = {each: each.read_bytes() for each in tmp_path.iterdir()}
    plan = "plan", "walk.movements", "--demand=5", "--scheme=own.py:place+pqm", *SHORT, "-o"
    for output in ("walk.movements.gz", "walk.params", "own.py"):
        assert run(*plan, output).code == 2
    assert run("trace", "generate", "--nodes=5", "-o", "walk.movements.gz").code == 2
    assert {each: each.read_bytes() for each in tmp_path.iterdir()} == before


def test_a_table_that_was_edited_is_kept_beside_the_new_one(tmp_path):
    run("campaign", campaign_file(tmp_path, ["gpqm"], 'engine = "frame"'), "-o", tmp_path / "out")
    (table := tmp_path / "out/tables/summary.tex").write_text("mine")
    assert run("report", tmp_path / "out").code == 0
    assert [each.read_text() for each in table.parent.glob("summary-edited-*.tex")] == ["mine"]
    assert "tabular" in table.read_text()


@pytest.mark.parametrize("module", ["typer", "numpy", "gpqm.plan.plan"])
def test_ctrl_c_while_a_module_loads_prints_no_traceback(module):
    program = f"""
import os, sys
from gpqm.cli import main
def hear(event, arguments):
    if event == "import" and arguments[0] == {module!r}:
        os.kill(os.getpid(), {signal.SIGINT})
sys.addaudithook(hear)
main()
"""
    stopped = subprocess.run(
        [sys.executable, "-c", program, "plan", "reference"], capture_output=True
    )
    assert stopped.returncode
    assert b"Traceback" not in stopped.stderr
