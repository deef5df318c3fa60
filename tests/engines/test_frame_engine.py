"""The frame engine as a product: refusals, workers, its cache and its stored results."""

import importlib
import json
import os
import shutil
import signal
import subprocess
import sys

import psutil
import pytest
from support import ROOT, altered, campaign_file, run, scenario

import gpqm
from gpqm.engines.batch import run_jobs, run_plans
from gpqm.engines.frame import run as frame_run
from gpqm.engines.frame.pool import FramePool
from gpqm.engines.job import Job
from gpqm.engines.result_file import read_result
from gpqm.jit import cached_jit

# As on Windows: no ns-3, and neither fork nor flock.
ELSEWHERE = """
import multiprocessing, os, sys
import fcntl, _posixsubprocess
sys.modules.update(ns3=None, cppyy=None)
multiprocessing.set_start_method("spawn", force=True)
def refuse(*_): raise OSError(38, "not implemented")
os.fork = fcntl.flock = refuse
"""


@pytest.mark.parametrize("traffic", ["poisson", "onoff", "tcp"])
def test_a_run_repeats_exactly_in_a_warm_worker_and_through_its_packed_file(traffic):
    plan = gpqm.make_plan(scenario(seconds=2, warmup_s=1))
    alone = gpqm.simulate(plan, traffic, 2, engine="frame")
    with FramePool(1) as pool:
        other = run_plans(pool, [plan], traffic, run=1, mode="frame")[0]
        again = run_plans(pool, [plan], traffic, run=2, mode="frame")[0]
    for name in ("faps", "delay_histogram", "gateway_tracks_m"):
        assert again.raw[name] == alone.raw[name]
    assert other.raw["faps"] != alone.raw["faps"]


def test_schemes_are_offered_the_same_poisson_packets():
    case = scenario(seconds=3, warmup_s=4)
    first, *others = (
        gpqm.simulate(gpqm.make_plan(case, scheme), engine="frame").counts["offered_packets"]
        for scheme in ("gpqm", "airtime", "venue+red", "centroid+codel")
    )
    assert all((other == first).all() for other in others)


@pytest.mark.parametrize(
    ("scheme", "named"),
    [
        ('queue = "ns3::TbfQueueDisc"', "ns3::TbfQueueDisc"),
        ('queue = "red"\nattributes = { NLRED = "true" }', "NLRED"),
        ('queue = "codel"\nattributes = { Target = "soon" }', "Target = 'soon'"),
    ],
)
def test_what_is_not_modelled_is_refused_before_the_first_run(tmp_path, scheme, named):
    path = campaign_file(tmp_path, ["gpqm", "odd"], more=f"[scheme.odd]\n{scheme}")
    outcome = run("campaign", path, "-o", tmp_path / "out", "--engine", "frame")
    assert outcome.code == 2
    assert named in outcome.err
    assert "--engine ns3" in outcome.err
    assert not list(tmp_path.glob("out/data/*"))


def test_a_link_too_long_for_common_slots_is_refused():
    plan = gpqm.make_plan(scenario())
    far = altered(
        plan, gateway_positions_m=plan.gateway_positions_m + 900, power_dbm=plan.power_dbm + 30
    )
    with pytest.raises(gpqm.InputError, match=r"links over 750 m.*--engine ns3"):
        gpqm.simulate(far, engine="frame")


def test_a_worker_that_dies_or_overruns_fails_only_its_own_run(tmp_path):
    def job(name, seconds, timeout_s=100):
        gpqm.save_plan(gpqm.make_plan(scenario(seconds=seconds)), path := tmp_path / f"{name}.json")
        return Job(str(path), str(tmp_path / name), "tcp", 1, 20, "frame", timeout_s)

    with FramePool(1) as pool:
        before = set(psutil.Process().children())
        pool.submit(job("killed", 5000))
        (worker,) = set(psutil.Process().children()) - before
        worker.send_signal(signal.SIGKILL)
        failures = [failure for _, failure in pool.wait()]
        jobs = [job("first", 1), job("slow", 5000, timeout_s=0.1), job("last", 1)]
        failures += [failure for _, failure in run_jobs(pool, jobs)]
    assert "SIGKILL" in failures[0]
    assert failures[1:] == [None, "timed out after 0.1 s", None]
    assert read_result(tmp_path / "slow") is None
    assert read_result(tmp_path / "last").throughput_mbps > 0


def test_a_campaign_needs_no_ns3_no_fork_and_no_flock(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(ELSEWHERE)
    path = campaign_file(tmp_path, ["gpqm", "venue+red"], 'runs = 2\nengine = "frame"')
    command = [sys.executable, "-m", "gpqm", "campaign", path, "-o", tmp_path / "out"]
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    subprocess.run(command, env=environment, check=True)
    assert gpqm.campaign_status(tmp_path / "out").done == 4
    assert "in the frame engine" in (tmp_path / "out" / "report.html").read_text()
    refused = subprocess.run(
        [*command, "--confirm=1"], env=environment, capture_output=True, text=True
    )
    assert (refused.returncode, "needs the ns3 wheel" in refused.stderr) == (1, True)


@pytest.mark.install
def test_an_installation_that_cannot_be_written_compiles_once_into_the_users_cache(tmp_path):
    site, home = tmp_path / "site", tmp_path / "home"
    shutil.copytree(ROOT / "gpqm", site / "gpqm", ignore=shutil.ignore_patterns("__pycache__"))
    # Permissions do not stop root, but nobody can make a folder where a file is.
    (site / "gpqm" / "engines" / "frame" / "__pycache__").touch()
    gpqm.save_plan(gpqm.make_plan(scenario()), tmp_path / "plan.json")
    command = [sys.executable, "-m", "gpqm", "simulate", "plan.json", "--engine=frame", "--json"]
    environment = os.environ | {"PYTHONPATH": str(site), "XDG_CACHE_HOME": str(home)}
    figures, written = [], []
    for _ in range(2):
        said = subprocess.run(
            command, env=environment, cwd=tmp_path, capture_output=True, check=True
        )
        figures.append(json.loads(said.stdout)["throughput_mbps"])
        written.append({path: path.stat().st_mtime_ns for path in home.rglob("*.nbc")})
    assert figures[0] == figures[1] > 0
    assert written[0] == written[1] != {}


def test_compiling_is_announced_and_loading_from_the_cache_is_not(tmp_path, monkeypatch, capsys):
    (tmp_path / "small_engine.py").write_text("def advance(world, a, b):\n    return a + b\n")
    monkeypatch.syspath_prepend(tmp_path)
    plain = importlib.import_module("small_engine").advance
    for notices in (1, 0):
        monkeypatch.setattr(frame_run, "advance", cached_jit(plain))
        frame_run._load_machine_code(0)
        assert capsys.readouterr().err.count("Compiling") == notices
