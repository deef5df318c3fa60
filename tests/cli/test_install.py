"""Installs into new environments outside the checkout: `make test-install`."""

import json
import re
import shutil
import subprocess
import sys
import tomllib

import pytest
from support import ROOT

pytestmark = pytest.mark.install


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_gpqm_runs_from_an_empty_folder(tmp_path, source):
    environment, work = tmp_path / "new env", tmp_path / "my study"
    work.mkdir()

    def call(program, *arguments, check=True):
        command = [environment / "bin" / program, *arguments]
        return subprocess.run(command, cwd=work, capture_output=True, text=True, check=check)

    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        subprocess.run([sys.executable, "-m", "build", "--wheel", "-o", tmp_path, ROOT], check=True)
        (package,) = tmp_path.glob("*.whl")
    subprocess.run([sys.executable, "-m", "venv", environment], check=True)
    call("python", "-m", "pip", "install", package)
    assert "ok       simulating" in call("gpqm", "doctor").stdout
    call("gpqm", "campaign", "quick", "--runs", "1")
    assert json.loads(call("gpqm", "status", "runs/quick", "--json").stdout)["done"] == 10

    call("python", "-m", "pip", "uninstall", "--yes", "ns3", "cppyy", "cmeel-mimalloc")
    shutil.rmtree(work / "runs/quick/figures")
    call("gpqm", "report", "runs/quick")
    assert (work / "runs/quick/figures/moving-delay.pdf").exists()
    assert "needs the ns3 wheel" in call("gpqm", "simulate", "reference", check=False).stderr


def test_make_installs_quietly_without_ns3_and_says_which_engine_runs(tmp_path):
    subprocess.run(["git", "clone", "--quiet", ROOT, tmp_path], check=True)
    said = subprocess.check_output(["make", "campaign", "NS3=no"], cwd=tmp_path, text=True)
    installing, _ = said.split("Simulating in the frame engine")
    assert len(installing.splitlines()) < 8
    assert not list(tmp_path.glob(".venv/lib/*/site-packages/ns3*"))
    assert "in the frame engine" in (tmp_path / "runs/quick/report.html").read_text()


def test_the_main_job_runs_on_the_lowest_versions_that_are_allowed(tmp_path):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = [*project["dependencies"], *project["optional-dependencies"]["solvers"]]
    lowest = [re.sub(r">=([\d.]+)(,<[\d.]+)?", r"==\1", each) for each in wanted]
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "env"], check=True)
    for program, *arguments in (
        ("python", "-m", "pip", "install", "--quiet", "--prefer-binary", *lowest, ROOT),
        ("gpqm", "--help"),
        ("gpqm", "plan", "logs", "-o", "gateway.waypoints"),
        ("gpqm", "campaign", "quick", "--runs=1", "--engine=frame", "--confirm=1"),
    ):
        subprocess.run([tmp_path / "env" / "bin" / program, *arguments], cwd=tmp_path, check=True)
    assert (tmp_path / "runs/quick/figures/moving-delay.pdf").exists()
