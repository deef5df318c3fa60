"""Do what a campaign folder is missing."""

import contextlib
import os
import shlex
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gpqm.campaign import cost
from gpqm.campaign.expand import Expanded, expand
from gpqm.campaign.progress import Progress
from gpqm.campaign.seeds import Ledger, Schedule
from gpqm.campaign.sem_sweep import sweep
from gpqm.campaign.slurm import Slurm, SlurmPool, await_tasks, queued_tasks
from gpqm.campaign.status import Status, status_of
from gpqm.campaign.store import database
from gpqm.campaign.store.folder import Folder, Run, check_destination, locked, record_outcome, store
from gpqm.campaign.store.manifest import Comparison
from gpqm.engines.ns3.pool import DISK_FAILURE, Pool, require_ns3
from gpqm.engines.single import check_discs
from gpqm.errors import InputError, SimulatorError
from gpqm.names import slug
from gpqm.scenario.checked import suggest
from ns3_scenarios.job import LOG_FILE

_LOCK_WAIT_S = 2


@dataclass(frozen=True)
class Prepared:
    """A campaign that is checked and planned, of which nothing is written yet."""

    expanded: Expanded
    ledger: Ledger
    comparisons: list[Comparison]

    def missing(self) -> list[Run]:
        return [run for run in self.ledger.wanted(self.comparisons) if not self.ledger.totals(run)]

    def estimate(self, workers: int) -> tuple[float, float, int]:
        """Processor seconds, seconds on the clock, and bytes. Finished runs set the pace."""
        done = [(r, t) for r in self.ledger.wanted() if (t := self.ledger.totals(r))]
        pace = machine = cost.machine_pace()
        if done:
            pace = sum(t.cpu_s for _, t in done) / sum(r.cell.cost_s for r, _ in done)
        missing = self.missing()
        costs_s = [pace * run.cell.cost_s for run in missing]
        clock_s = machine * cost.LOAD_S + max(sum(costs_s) / workers, *costs_s) if missing else 0.0
        stored = sum(map(len, self.expanded.files.values())) + 400 * len({r.cell for r in missing})
        stored += sum(run.cell.size_bytes for run in missing)
        report_s, report_bytes = cost.report_cost(self.comparisons)
        return sum(costs_s), clock_s + machine * report_s, stored + report_bytes


def run_campaign(
    campaign: str | Path,
    folder: str | Path | None = None,
    *,
    jobs: int | None = None,
    only: Sequence[str] = (),
) -> Status:
    """Run a campaign file or a shipped campaign into `folder`, by default `runs/<its name>`.

    Only what is missing is run, on `jobs` cores or all, for the comparisons in `only` or all.
    """
    command = shlex.join(["gpqm", "campaign", str(campaign)])
    return run_prepared(prepare(campaign, folder, {}, only, command), jobs or all_cores())


def all_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def prepare(
    campaign: str | Path,
    folder: str | Path | None,
    options: dict[str, Any],
    only: Sequence[str],
    command: str,
) -> Prepared:
    expanded = expand(campaign, options, command)
    manifest = expanded.manifest
    path = Path("runs", slug(manifest.name)) if folder is None else Path(folder)
    check_destination(path)
    names = [comparison.name for comparison in manifest.comparisons]
    chosen = [c for c in manifest.comparisons if not only or any(_picks(p, c.name) for p in only)]
    for wanted in only:
        if not any(_picks(wanted, name) for name in names):
            raise InputError(campaign, f"no comparison {wanted!r}{suggest(wanted, names)}")
    return Prepared(expanded, Ledger(Folder(path.resolve(), manifest)), chosen)


def run_prepared(prepared: Prepared, workers: int, slurm: Slurm | None = None) -> Status:
    require_ns3()
    ledger, folder = prepared.ledger, prepared.ledger.folder
    with Pool(workers) as local:
        if prepared.missing():
            check_discs(local, prepared.expanded.discs)
        folder.path.mkdir(parents=True, exist_ok=True)
        with locked(folder.path, _LOCK_WAIT_S):
            if tasks := queued_tasks(folder.path):
                print(f"Waiting for {tasks} Slurm tasks of an earlier start.", file=sys.stderr)
                await_tasks(folder.path)
            store(folder, prepared.expanded.files)
            database.rebuild(ledger)
            try:
                if missing := prepared.missing():
                    pool = SlurmPool(folder.path, slurm) if slurm else local
                    with pool, Progress(missing, workers) as progress:
                        wanted = [database.parameters(folder, run) for run in missing]
                        results = _results(prepared, pool, progress)
                        sweep(database.database_path(folder), wanted, results)
            finally:
                with contextlib.suppress(OSError):  # the next open mends it
                    database.rebuild(ledger)
    return status_of(ledger)


def _picks(wanted: str, name: str) -> bool:
    """`fig17` picks `fig17-3faps` too, and `9` picks `fig09`."""
    prefixes = [wanted, f"fig{int(wanted):02}"] if wanted.isdecimal() else [wanted]
    return any(name == prefix or name.startswith(f"{prefix}-") for prefix in prefixes)


def _results(
    prepared: Prepared, pool: Pool | SlurmPool, progress: Progress
) -> Iterator[dict[str, Any]]:
    ledger, folder = prepared.ledger, prepared.ledger.folder
    schedule = Schedule(ledger, prepared.comparisons)
    running: dict[str, Run] = {}
    while schedule or pool.busy:
        while schedule and pool.has_room:
            run = schedule.pop()
            job = folder.job(run)
            running[job.folder] = run
            record_outcome(Path(job.folder), None)
            pool.submit(job)
        for job, reason in pool.wait():
            run, run_folder = running.pop(job.folder), Path(job.folder)
            totals = ledger.totals(run)
            if not totals and reason == DISK_FAILURE:
                raise SimulatorError(f"{folder.path}: a run {reason}. Finished runs are kept")
            failure = None if totals else reason or "it left no result"
            record_outcome(run_folder, failure)
            progress.ended(run, failure)
            if schedule.ended(run):
                progress.expect(prepared.missing())
            if totals:
                if (log := run_folder / LOG_FILE).is_file() and not log.stat().st_size:
                    log.unlink()
                yield database.record(folder, run, totals)
