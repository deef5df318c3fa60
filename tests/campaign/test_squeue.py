"""Finding a folder's tasks, with a stand-in for an squeue that knows several clusters."""

import os

from gpqm.campaign.slurm.arrays import Arrays, Slurm, queued_tasks

SQUEUE = """#!/bin/sh
case "$*" in *--all*--clusters=far*) printf 'CLUSTER: far\\n7_0\\n7_1\\n' ;; esac
"""


def test_tasks_are_found_in_a_hidden_partition_of_another_cluster(tmp_path, monkeypatch):
    for tool in ("squeue", "sbatch", "srun"):
        (tmp_path / tool).write_text(SQUEUE)
        (tmp_path / tool).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    Arrays(tmp_path, Slurm(sbatch={"clusters": "far"}))
    Arrays(tmp_path, Slurm())  # a later driver need not be told
    assert queued_tasks(tmp_path) == 2
