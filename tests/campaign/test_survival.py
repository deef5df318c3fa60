"""Nothing is lost, shown with real processes."""

import json
import os
import resource
import shlex
import signal
import subprocess
from pathlib import Path

import psutil
import pytest
from support import PATIENCE_S, campaign_file, result_files, run, start, wait_for

import gpqm

SCHEMES = ["gpqm", "venue+red"]
RUNS = "runs = 8"
BUSY = "set.network.demand_mbps = [2, 4, 6]"


def family(driver):
    """Everything in the driver's session that still runs, whoever its parent now is."""
    alive = []
    for process in psutil.process_iter(["status"]):
        try:
            if os.getsid(process.pid) == driver.pid and process.info["status"] != "zombie":
                alive.append(process)
        except ProcessLookupError:
            continue
    return alive


def frozen_worker(driver, spared=()):
    """A worker in mid-run, stopped so that it cannot finish before the test gets to it."""
    for process in family(driver):
        try:
            log = Path(f"/proc/{process.pid}/fd/1").readlink()
            if log.name == "log.txt" and process.pid not in spared:
                process.suspend()
                wait_for(lambda process=process: process.status() in ("stopped", "zombie"))
                if not (log.parent / "result.json").exists():
                    return process
                process.resume()
        except (OSError, psutil.Error):
            continue  # any process can end at any moment, such as the git that sem starts
    return None


@pytest.fixture(scope="module")
def unbroken(ns3, tmp_path_factory):
    home = tmp_path_factory.mktemp("unbroken")
    campaign = campaign_file(home, SCHEMES, RUNS, BUSY)
    gpqm.run_campaign(campaign, home / "out")
    return campaign, run("export", home / "out", "--per-fap").out


def test_a_campaign_stopped_in_every_way_resumes_to_the_same_samples(unbroken, tmp_path):
    campaign, samples = unbroken
    folder, kept = tmp_path / "out", {}
    for stop in (
        lambda driver: os.killpg(driver.pid, signal.SIGINT),
        subprocess.Popen.terminate,
        subprocess.Popen.kill,
    ):
        driver = start("campaign", campaign, "-o", folder, "--jobs", 1)
        wait_for(lambda count=len(kept): len(result_files(folder)) > count)  # noqa: B008
        wait_for(lambda driver=driver: frozen_worker(driver))
        if not kept:
            second = run("campaign", campaign, "-o", folder)
            assert (second.code, "another gpqm campaign is running" in second.err) == (1, True)
            assert json.loads(run("status", folder, "--json").out)["done"] > 0
            assert run("report", folder).code == 0
        finished = result_files(folder)
        stop(driver)
        assert "Traceback" not in driver.communicate(timeout=PATIENCE_S)[1]
        wait_for(lambda driver=driver: not family(driver), 30)
        assert kept.items() <= finished.items() <= result_files(folder).items()
        kept = result_files(folder)
        assert gpqm.campaign_status(folder).done == len(kept) < 16
    (folder / "out.json").write_text("")
    folder = folder.rename(tmp_path / "moved")
    assert gpqm.run_campaign(campaign, folder).done == 16
    assert kept.items() <= result_files(folder).items()
    assert run("export", folder, "--per-fap").out == samples


def test_failed_runs_are_reported_kept_out_of_figures_and_retried(unbroken, tmp_path):
    campaign, folder = (
        campaign_file(tmp_path, SCHEMES, f"{RUNS}\ntimeout_s = 20", BUSY),
        tmp_path / "out",
    )
    driver = start("campaign", campaign, "-o", folder, "--jobs", 2)
    harmed = []
    for harm in (signal.SIGKILL, signal.SIGSEGV, signal.SIGSTOP):
        worker = wait_for(lambda: frozen_worker(driver, harmed))
        harmed.append(worker.pid)
        worker.send_signal(harm)
        if harm == signal.SIGSEGV:
            worker.resume()
    out, err = driver.communicate(timeout=PATIENCE_S)
    state = gpqm.campaign_status(folder)
    assert (driver.returncode, state.done, state.failed, state.missing) == (1, 13, 3, 0)
    assert sorted(failure.reason[:7] for failure in state.failures) == [
        "crashed",
        "killed ",
        "timed o",
    ]
    assert all(failure.command in err and Path(failure.log).exists() for failure in state.failures)
    assert f"{8 - len({failure.run for failure in state.failures})} runs of 2 s" in out
    again = subprocess.Popen(shlex.split(state.failures[0].command), stdout=subprocess.PIPE)
    assert gpqm.run_campaign(campaign, folder).failed == 0
    assert run("export", folder, "--per-fap").out == unbroken[1]
    retried = json.loads(Path(state.failures[0].log).with_name("result.json").read_text())
    assert json.loads(again.communicate()[0])["faps"] == retried["faps"]


def test_a_disk_that_takes_no_more_stops_the_campaign_and_loses_nothing(unbroken, tmp_path):
    campaign, folder = unbroken[0], tmp_path / "out"
    driver = start("campaign", campaign, "-o", folder, "--jobs", 1)
    wait_for(lambda: len(result_files(folder)) >= 2)
    worker = wait_for(lambda: frozen_worker(driver))
    finished = result_files(folder)
    # Writes now fail part-way, as on a full disk, without the rights that mounting one needs.
    for process in family(driver):
        process.rlimit(resource.RLIMIT_FSIZE, (100, 100))
    worker.resume()
    err = driver.communicate(timeout=PATIENCE_S)[1]
    assert (driver.returncode, "disk is full" in err, "Traceback" in err) == (1, True, False)
    assert result_files(folder) == finished
    assert not list(folder.rglob("*.tmp"))
    assert gpqm.campaign_status(folder).done == len(finished)
