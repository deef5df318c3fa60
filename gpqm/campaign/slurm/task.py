"""What one Slurm array task does."""

import contextlib
import signal
import sys
import time
from itertools import groupby
from pathlib import Path

from gpqm.campaign.planning.task import Task
from gpqm.campaign.store.folder import record_outcome
from gpqm.campaign.store.planned import PendingFiles
from gpqm.engines.batch import run_jobs
from gpqm.engines.job import RESULT_FILE, Job
from gpqm.engines.registry import ENGINES
from gpqm.errors import InfeasibleError, InputError, SimulatorError

_SIGNAL_SPREAD_S = 3


def run_chunk(jobs: list[Job]) -> None:
    """Slurm may end it at any moment, and start it again. Neither is a failure of its runs."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit("Slurm ended this task"))
    undone = [job for job in jobs if not Path(job.folder, RESULT_FILE).exists()]
    for mode, of_mode in groupby(undone, key=lambda job: job.mode):
        with ENGINES[mode].pool(1) as pool:
            for job, failure in run_jobs(pool, of_mode):
                if failure:
                    # Slurm signals a task's processes one by one, and may have begun with the run.
                    time.sleep(_SIGNAL_SPREAD_S)
                record_outcome(Path(job.folder), failure)


def plan_chunk(folder: Path, tasks: list[Task]) -> None:
    pending = PendingFiles(folder)
    for task in tasks:
        # The driver then plans it too, and says what is wrong.
        with contextlib.suppress(InfeasibleError, InputError, SimulatorError):
            task.on(pending).do().add_to(pending, task.key)
            pending.write()
