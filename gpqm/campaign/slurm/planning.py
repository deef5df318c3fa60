"""Planning on a cluster. Its tasks leave their plans in the campaign folder."""

import sys
import time
from functools import partial
from pathlib import Path

from gpqm.campaign.planning.task import Task
from gpqm.campaign.slurm.arrays import DISK_POLL_S, Arrays, Slurm, await_earlier_tasks
from gpqm.campaign.slurm.task import plan_chunk
from gpqm.campaign.store.planned import PendingFiles


def plan_on_cluster(folder: Path, settings: Slurm, tasks: list[Task]) -> None:
    """Lost tasks are sent again while any ends. The driver does what is left, and so says why."""
    await_earlier_tasks(folder)
    arrays, sent = Arrays(folder, settings), len(tasks) + 1
    while 0 < len(tasks := _undone(folder, tasks)) < sent:
        sent = len(tasks)
        print(f"Planning {sent} cells on Slurm.", file=sys.stderr, flush=True)
        try:
            arrays.submit(partial(plan_chunk, folder), tasks)
            while (tasks := _undone(folder, tasks)) and not arrays.are_gone():
                time.sleep(DISK_POLL_S)
        except BaseException:
            arrays.cancel()
            raise
    if tasks:
        print(f"Slurm left {len(tasks)} cells, which are planned here.", file=sys.stderr)


def _undone(folder: Path, tasks: list[Task]) -> list[Task]:
    pending = PendingFiles(folder)
    return [now for task in tasks if not (now := task.on(pending)).is_done]
