"""Against a real one-node Slurm: `make test-slurm`."""

import subprocess

import pytest
from support import campaign_file, result_files, run, start, wait_for

import gpqm

pytestmark = pytest.mark.slurm


def slurm(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()


def queued():
    return slurm("squeue", "--noheader", "--array", "--format=%i")


def test_a_killed_driver_neither_loses_nor_doubles_a_run(tmp_path):
    campaign, folder = (
        campaign_file(tmp_path, ["gpqm", "venue+red"], "runs = 3"),
        tmp_path / "on slurm",
    )
    command = (
        "campaign",
        campaign,
        "-o",
        folder,
        "--slurm",
        "--partition",
        "test",
        "--time",
        5,
        "--chunk-size",
        2,
    )
    slurm("scontrol", "update", "PartitionName=test", "State=DOWN")  # jobs queue, but do not start
    driver = start(*command)
    wait_for(lambda: len(queued()) == 3)
    driver.kill()
    driver.communicate()
    again = start(*command)
    assert "Waiting for 3 Slurm tasks" in again.stderr.readline()
    slurm("scancel", queued()[-1])  # and one of them is lost to the cluster
    slurm("scontrol", "update", "PartitionName=test", "State=UP")
    wait_for(lambda: len(result_files(folder)) >= 4)
    first = result_files(folder)
    again.communicate(timeout=240)
    assert again.returncode == 0
    assert first.items() <= result_files(folder).items()
    assert len(list(folder.glob("slurm/*_log.out"))) == 3
    assert gpqm.run_campaign(campaign, tmp_path / "local").done == 6
    assert (
        run("export", folder, "--per-fap").out == run("export", tmp_path / "local", "--per-fap").out
    )


def test_a_task_that_slurm_ends_is_submitted_again_and_nothing_fails(tmp_path):
    campaign = campaign_file(tmp_path, ["gpqm"], "runs = 9\nprecision = 0.5", "set.load = 50")
    options = "--account", "uav", "--sbatch", "comment=two words"
    wait_for(lambda: not queued())
    driver = start("campaign", campaign, "-o", tmp_path / "out", "--slurm", *options)
    wait_for(lambda: result_files(tmp_path / "out"))
    (task,) = queued()
    assert slurm("squeue", "--noheader", "--format=%a %m %k") == ["uav", "2G", "two", "words"]
    slurm("scancel", task)  # the same signals as when it is preempted
    driver.communicate(timeout=400)
    state = gpqm.campaign_status(tmp_path / "out")
    assert (driver.returncode, state.done, state.missing, state.failed) == (0, 3, 0, 0)
    assert len(list(tmp_path.glob("out/slurm/*_log.out"))) == 2


def test_ctrl_c_cancels_the_jobs_and_a_wrong_partition_is_named(tmp_path):
    command = "campaign", campaign_file(tmp_path, ["gpqm"]), "-o", tmp_path / "out", "--slurm"
    wrong = run(*command, "--partition", "nowhere")
    assert (wrong.code, "invalid partition" in wrong.err.lower()) == (1, True)
    slurm("scontrol", "update", "PartitionName=test", "State=DOWN")
    wait_for(lambda: not queued())
    driver = start(*command)
    wait_for(queued)
    driver.terminate()
    driver.communicate()
    slurm("scontrol", "update", "PartitionName=test", "State=UP")
    assert not queued()


def test_slow_planning_and_capacities_go_to_the_cluster(tmp_path):
    (tmp_path / "idea.py").write_text(
        "import os\n\ndef there(scenario):\n"
        "    assert 'SLURM_JOB_ID' in os.environ\n    return scenario.positions_m.mean(axis=1)\n"
    )
    schemes, top = ["idea.py:there+fifo", "airtime"], 'runs = 2\nengine = "frame"'
    campaign = campaign_file(tmp_path, schemes, top, 'measure = "capacity"')
    wait_for(lambda: not queued())
    outcome = run("campaign", campaign, "-o", tmp_path / "out", "--slurm")
    assert outcome.code == 0, outcome.err
    assert "Planning 2 cells on Slurm" in outcome.err
    assert (gpqm.summarize(tmp_path / "out").capacity > 1).all()


def test_a_run_in_the_loop_gives_on_slurm_what_it_gives_here(tmp_path):
    campaign = campaign_file(
        tmp_path, ["gpqm"], 'runs = 2\nengine = "frame"', "set.foresight = false"
    )
    driver = start("campaign", campaign, "-o", tmp_path / "out", "--slurm")
    driver.communicate(timeout=240)
    assert driver.returncode == 0
    gpqm.run_campaign(campaign, tmp_path / "local")
    assert run("export", tmp_path / "out").out == run("export", tmp_path / "local").out


def test_a_hook_runs_on_slurm_and_its_measure_reaches_the_summary(tmp_path):
    (tmp_path / "hook.py").write_text(
        "import os\n"
        "def count(network):\n"
        "    on_slurm = int('SLURM_JOB_ID' in os.environ)\n"
        "    return lambda: {'uavs': len(network.nodes), 'on_slurm': on_slurm}\n"
    )
    campaign = campaign_file(tmp_path, ["gpqm"], "runs = 1", 'set.ns3.hook = "hook.py:count"')
    driver = start("campaign", campaign, "-o", tmp_path / "out", "--slurm")
    said = driver.communicate(timeout=240)[1]
    assert driver.returncode == 0, said
    summary = gpqm.summarize(tmp_path / "out")
    assert (summary.uavs_of_hook.item(), summary.on_slurm.item()) == (4, 1)
