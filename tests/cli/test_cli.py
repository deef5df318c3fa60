import json
import subprocess
import sys

import pytest
import typer
from support import ROOT, run

import gpqm
from gpqm.cli.app import app

WITHOUT_NS3 = """
import sys
sys.modules.update(ns3=None, cppyy=None)
from gpqm.cli import main
main()
"""


def command_paths(group=None, path=()):
    group = group or typer.main.get_command(app)
    yield path
    for name, command in getattr(group, "commands", {}).items():
        yield from command_paths(command, (*path, name))


@pytest.mark.parametrize("path", list(command_paths()), ids=" ".join)
def test_every_help_has_an_example(path):
    assert " ".join(("gpqm", *path)) in run(*path, "--help").out.split("Example:")[1]


def test_version_and_completion_are_there():
    assert run("--version").out == f"gpqm {gpqm.__version__}\n"
    assert "--install-completion" in run("--help").out


@pytest.mark.parametrize(
    ("arguments", "unneeded"), [(["--help"], {"numba", "scipy"}), (["plan", "reference"], set())]
)
def test_help_and_planning_load_nothing_heavy(arguments, unneeded):
    """A plan's prediction runs the frame engine, whose compiler loads scipy."""
    command = [sys.executable, "-X", "importtime", "-m", "gpqm", *arguments]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in lines}
    assert "numpy" in loaded
    assert not loaded & {"cppyy", "ns3", "sem", "matplotlib", "pandas", *unneeded}


def test_without_ns3_planning_works_and_simulating_says_what_is_missing(tmp_path):
    def bare(*arguments):
        command = [sys.executable, "-c", WITHOUT_NS3, *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, check=False)

    assert bare("plan", "reference").returncode == 0
    assert bare("export", ROOT / "results" / "sensitivity").stdout.count("\n") > 100
    for arguments in (["simulate", "reference"], ["campaign", "paper"], ["calibrate"]):
        outcome = bare(*arguments)
        assert (outcome.returncode, outcome.stderr.count("\n")) == (1, 1)
        assert "needs the ns3 wheel" in outcome.stderr
    assert not list(tmp_path.iterdir())


def test_init_writes_files_that_work_and_overwrites_nothing(tmp_path):
    assert run("init", tmp_path).code == 0
    assert "\n9 runs to do" in run("campaign", tmp_path / "campaign.toml", "--dry-run").out
    (tmp_path / "scenario.toml").write_text("mine")
    assert run("init", tmp_path).code == 2
    assert (tmp_path / "scenario.toml").read_text() == "mine"


def test_simulate_prints_the_figures_of_one_run(ns3):
    window = "--set", "simulation.warmup_s=0", "--set", "simulation.duration_s=1"
    figures = json.loads(
        run("simulate", "rwp-3faps-1", "--demand", 10, *window, "--fast", "--json").out
    )
    assert figures["throughput_mbps"] == pytest.approx(30, rel=0.1)
    assert (figures["loss_ratio"], figures["mode"]) == (0, "fast")
    assert 0.1 < figures["delay_ms"] < 2
    assert figures["simulate_wall_s"] > 0


def test_every_public_name_exists():
    assert all(getattr(gpqm, name) for name in gpqm.__all__)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return 1 / 0", "line 2: ZeroDivisionError"),
        ("return [1, 2]", "should return numbers of shape (101, 3)"),
        ("return [0, 0, 99]", "outside the venue at 0 s"),
        ("pass", "returned None"),
    ],
)
def test_a_mistake_in_a_researchers_function_is_pointed_at(tmp_path, body, message):
    (path := tmp_path / "idea.py").write_text(f"def place(scenario):\n    {body}\n")
    outcome = run("plan", "reference", "--scheme", f"{path}:place+pqm")
    assert (outcome.code, outcome.err.count("\n")) == (2, 1)
    assert message in outcome.err


@pytest.mark.parametrize(
    ("command", "settings", "message"),
    [
        *(
            (name, ["duration_s=900000"], "900,031 snapshots x 4 UAVs is over the limit")
            for name in ("simulate", "replay", "capacity")
        ),
        ("plan", ["users=rwp-3faps-1", "faps=10000", "duration_s=90000"], "x 10,000 FAPs is over"),
        ("plan", ["users=event.movements.gz", "duration_s=900000"], "x 200 users is over"),
        ("plan", ["direction=both", "downlink_ratio=1000"], "over the limit of 10,000 Mbit/s"),
        (
            "plan",
            ["direction=both", "pqm_limits=backlog"],
            "not supported with traffic on the down",
        ),
    ],
)
def test_what_could_not_be_run_or_read_is_refused_before_planning(
    monkeypatch, command, settings, message
):
    monkeypatch.chdir(ROOT / "campaigns" / "scenarios")
    monkeypatch.delattr("gpqm.planning.planner.choose_clusters")
    outcome = run(command, "reference", *(part for each in settings for part in ("--set", each)))
    assert (outcome.code, message in outcome.err) == (2, True), outcome.err
