"""Do what a campaign folder is missing."""

import contextlib
import shlex
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from gpqm.campaign.define.definition import Campaign
from gpqm.campaign.planning.expand import Expanded, expand
from gpqm.campaign.run import database
from gpqm.campaign.run.ledger import Ledger
from gpqm.campaign.run.progress import Progress
from gpqm.campaign.run.remedies import find_remedies
from gpqm.campaign.run.rerun import Request, comparison_text, opened
from gpqm.campaign.run.runner import Runner
from gpqm.campaign.run.status import Status, status_of
from gpqm.campaign.slurm.arrays import Slurm, await_earlier_tasks, remove_submissions
from gpqm.campaign.slurm.pool import SlurmPool
from gpqm.campaign.store.folder import Folder, Run, store
from gpqm.campaign.store.lock import DRIVER_WAIT_S, locked
from gpqm.campaign.store.manifest import Comparison, Manifest
from gpqm.campaign.store.migration import read_manifest
from gpqm.engines.batch import all_cores
from gpqm.engines.job import EngineName, Mode
from gpqm.engines.protocol import Pool
from gpqm.engines.registry import ENGINES
from gpqm.user_inputs import files_among


@dataclass(frozen=True)
class Prepared:
    """A campaign that is checked and planned, but not yet stored or run."""

    expanded: Expanded
    ledger: Ledger
    comparisons: list[Comparison]

    def missing(self) -> list[Run]:
        return self.ledger.missing(self.comparisons)


def run_campaign(
    campaign: Campaign,
    folder: str | Path | None = None,
    *,
    jobs: int | None = None,
    only: Sequence[str] = (),
    engine: EngineName | None = None,
    confirm: int | None = None,
) -> Status:
    """Run a campaign into `folder`, by default `runs/<its name>`.

    `campaign` is a file, a shipped name, a stored campaign's folder, or a dict with a file's keys.
    In a dict, a scheme's `placement`, `queue` and `power` may be plain functions.

    Only what is missing is run, on `jobs` cores or all, for the comparisons in `only` or all.
    `engine` and `confirm` replace the campaign's keys.
    """
    options = {k: v for k, v in {"engine": engine, "confirm": confirm}.items() if v is not None}
    flags = [f"--{name}={value}" for name, value in options.items()]
    name = "(from Python)" if isinstance(campaign, Mapping) else str(campaign)
    command, workers = shlex.join(["gpqm", "campaign", name, *flags]), jobs or all_cores()
    with opened(Request(campaign, folder, options, only)) as request:
        prepared = prepare(
            request.campaign, request.folder, request.options, request.only, command, workers
        )
        status = run_prepared(prepared, workers)
    if request.original:
        print(comparison_text(request.original, prepared.ledger), file=sys.stderr)
    return status


def prepare(
    campaign: Campaign,
    folder: str | Path | None,
    options: dict[str, Any],
    only: Sequence[str],
    command: str,
    workers: int = 1,
    is_dry: bool = False,
    slurm: Slurm | None = None,
) -> Prepared:
    """Unless `is_dry`, planning that takes a while is kept in the folder as it goes."""
    expanded = expand(
        campaign, options, command, workers, folder=folder, only=only, is_dry=is_dry, slurm=slurm
    )
    manifest = _with_earlier_modes(expanded.manifest, read_manifest(expanded.folder))
    chosen = [each for each in manifest.comparisons if each.name in expanded.chosen]
    return Prepared(expanded, Ledger(Folder(expanded.folder.resolve(), manifest)), chosen)


def run_prepared(prepared: Prepared, workers: int, slurm: Slurm | None = None) -> Status:
    ledger, folder = prepared.ledger, prepared.ledger.folder
    with contextlib.ExitStack() as stack:
        asked = folder.manifest.mode, *folder.manifest.confirm
        pools = {mode: stack.enter_context(ENGINES[mode].pool(workers)) for mode in asked}
        needed = {run.mode for run in prepared.missing()}
        for mode in needed:
            ENGINES[mode].require()
        for mode in needed:
            ENGINES[mode].warm_up(pools[mode], prepared.expanded.discs)
        folder.path.mkdir(parents=True, exist_ok=True)
        with locked(folder.path, DRIVER_WAIT_S):
            await_earlier_tasks(folder.path)
            store(folder, prepared.expanded.files)
            database.rebuild(ledger)
            try:
                if slurm and prepared.missing():
                    with SlurmPool(folder.path, slurm) as cluster:
                        _run_missing(prepared, dict.fromkeys(pools, cluster), workers)
                elif prepared.missing():
                    _run_missing(prepared, pools, workers)
                remove_submissions(folder.path)
                _store_what_runs_read(prepared)
                find_remedies(ledger, prepared.expanded.chosen, workers)
            finally:
                with contextlib.suppress(OSError):  # the next open mends it
                    database.rebuild(ledger)
    return status_of(ledger)


def _store_what_runs_read(prepared: Prepared) -> None:
    """Only a finished run can say which modules and files its hook or its controller has read."""
    folder, originals, read = prepared.ledger.folder, prepared.expanded.originals, []
    for _, run in prepared.ledger.held():
        for key, way in prepared.expanded.code_folders.get(run.cell.plan, {}).items():
            if result := folder.result(run):
                read += files_among(result.raw[key], (folder.path / "plans" / way).resolve())
    if read:
        copies, keys = replace(originals, read=originals.read + read).copies()
        store(Folder(folder.path, folder.manifest.model_copy(update=keys)), copies)


def _run_missing(prepared: Prepared, pools: dict[Mode, Pool], workers: int) -> None:
    from gpqm.campaign.run.sem_sweep import sweep  # importing sem takes seconds

    ledger = prepared.ledger
    for run in prepared.missing():
        ledger.folder.forget_failure(run)
    with Progress(prepared.missing(), workers) as progress:
        sweep(ledger, prepared.comparisons, Runner(ledger, pools, progress), progress)


def _with_earlier_modes(manifest: Manifest, earlier: Manifest | None) -> Manifest:
    """Runs of other modes stay readable beside this command's, while their model is today's."""
    models = dict(manifest.models)
    for mode, model in earlier.models.items() if earlier else ():
        engine, asked = ENGINES[mode], models.get(mode, model)
        if model.name == engine.model() and engine.simulator() in (None, model.simulator):
            models[mode] = model.model_copy(update={"runs": max(model.runs, asked.runs)})
    return manifest.model_copy(update={"models": models})
