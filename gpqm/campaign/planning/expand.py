"""From a campaign file to its plans and its manifest."""

import contextlib
import importlib.metadata
import json
import math
import platform
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gpqm.campaign.define.definition import (
    MAX_PLANS,
    MAX_RUNS,
    Campaign,
    CampaignDefinition,
    read_campaign,
)
from gpqm.campaign.define.tasks import Tasks, as_text
from gpqm.campaign.planning.dry_queue import DryQueue, PlanningLeft
from gpqm.campaign.planning.plan_queue import PlanningProgress, PlanQueue
from gpqm.campaign.planning.stored_plan import CellRecord, StoredPlan, costs_of
from gpqm.campaign.run.early_runs import EarlyRuns
from gpqm.campaign.slurm.arrays import Slurm
from gpqm.campaign.store.folder import Folder, check_destination
from gpqm.campaign.store.inputs import Originals
from gpqm.campaign.store.keys import digest
from gpqm.campaign.store.manifest import Cell, Comparison, Manifest, Model
from gpqm.campaign.store.migration import own_name, read_manifest, with_todays_keys
from gpqm.campaign.store.planned import PendingFiles
from gpqm.engines.job import Mode
from gpqm.engines.registry import ENGINES
from gpqm.errors import InputError
from gpqm.names import slug, without_machine_paths
from gpqm.plan.plan import Plan
from gpqm.planning.schemes import Scheme
from gpqm.planning.version import PLANNER
from gpqm.scenario.keys.checked import Document, suggest
from gpqm.scenario.keys.overrides import full_key
from gpqm.user_inputs import changed_inputs, files_among
from gpqm.version import __version__


@dataclass(frozen=True)
class Expanded:
    """`files` maps paths inside the folder to their content: the plans and copies of the inputs.

    `discs` holds a plan for each distinct queue, for the engines to warm up on. `chosen` are the
    comparisons to run. `left` is the planning that a dry run has counted. `code_folders` has,
    for each plan, where the code lies that its runs execute.
    """

    manifest: Manifest
    folder: Path
    files: dict[str, bytes]
    discs: list[Plan]
    chosen: dict[str, Tasks]
    left: PlanningLeft
    originals: Originals
    code_folders: dict[str, dict[str, str]]


def expand(
    source: Campaign,
    options: Mapping[str, Any],
    command: str,
    workers: int = 1,
    *,
    folder: str | Path | None = None,
    only: Sequence[str] = (),
    is_dry: bool = False,
    slurm: Slurm | None = None,
) -> Expanded:
    """Plan the comparisons in `only`, or all. Any other stays as the folder has it."""
    campaign, document, files = read_campaign(source, options)
    if options.get("confirm") and not campaign.confirmations:
        raise InputError("--confirm", "reruns the frame engine's seeds in ns-3: add --engine frame")
    path = Path("runs", slug(files[0].stem)) if folder is None else Path(folder)
    check_destination(path)
    earlier, pending = read_manifest(path), PendingFiles(path)
    manifest = _without_cells(campaign, files[0].stem, command)
    if earlier:
        earlier = with_todays_keys(earlier, Folder(path, earlier).plan)
        manifest = manifest.model_copy(update={"former_keys": earlier.former_keys})
    stored, token = Folder(path.resolve(), manifest), secrets.token_hex(8)
    every = [
        Tasks(campaign, document, files[0].parent, stored, token, index)
        for index in range(len(campaign.comparison))
    ]
    chosen = _chosen(document.source, every, only)
    _check_limits(document, every)
    modes = campaign.mode, *campaign.confirmations
    if earlier is None and not is_dry:  # it is sure to need its engines, and planning takes long
        for mode in modes:
            ENGINES[mode].require()
    total, left = sum(map(_cell_count, chosen.values())), PlanningLeft()
    with contextlib.ExitStack() as stack:
        if is_dry:
            expander = _Expander(
                stored, DryQueue(pending, PlanningProgress(total), earlier is not None, left)
            )
        else:
            expander = _Expander(
                stored, stack.enter_context(PlanQueue(pending, workers, total, slurm))
            )
            if workers > 1 and not slurm:
                expander.early = stack.enter_context(EarlyRuns(stored, workers - 1))
        planned = {name: expander.comparison(tasks) for name, tasks in chosen.items()}
    names = [each.name for each in campaign.comparison]
    for each in earlier.comparisons if earlier else ():
        if earlier and each.name in names and each.name not in planned:
            planned[each.name] = expander.kept(Folder(path, earlier), each, modes)
    comparisons = [planned[name] for name in names if name in planned]
    kept = {
        own_name(earlier, name): content
        for name in (earlier.inputs if earlier and len(planned) > len(chosen) else ())
        if earlier and (content := pending.get(f"inputs/{name}"))
    }
    as_toml = json.loads(json.dumps(document.content, default=_function_name))
    originals = Originals(
        campaign=files[0],
        content=as_toml if isinstance(source, Mapping) else None,
        named=[*files[1:], *(each for own in chosen.values() for each in own.inputs)],
        read=expander.read,
        kept=kept,
        has_functions=any(each.has_functions for each in campaign.scheme.values()),
    )
    copies, keys = originals.copies()
    manifest = manifest.model_copy(
        update=keys | {"comparisons": comparisons, "options": dict(options)}
    )
    discs = [made.load() for made in expander.discs.values()]
    return Expanded(
        manifest,
        path,
        pending.files | copies,
        discs,
        chosen,
        left,
        originals,
        expander.code_folders,
    )


def _function_name(function: Any) -> str:
    return str(getattr(function, "__name__", type(function).__name__))


def _without_cells(campaign: CampaignDefinition, name: str, command: str) -> Manifest:
    most_runs = max(each.runs or campaign.runs for each in campaign.comparison)
    seeds = {campaign.mode: most_runs} | campaign.confirmations
    return Manifest(
        name=name,
        title=campaign.title,
        command=without_machine_paths(command),
        seed=campaign.seed,
        mode=campaign.mode,
        confirm=campaign.confirmations,
        models={mode: _model(mode, min(runs, most_runs)) for mode, runs in seeds.items()},
        precision=campaign.precision,
        timeout_s=campaign.timeout_s,
        model_figures=campaign.model_figures,
        versions=_versions(),
        inputs={},
        comparisons=[],
    )


def _model(mode: Mode, runs: int) -> Model:
    engine = ENGINES[mode]
    return Model(name=engine.model(), simulator=engine.simulator() or "not installed", runs=runs)


def _versions() -> dict[str, str]:
    found = {"gpqm": __version__, "planner": str(PLANNER), "python": platform.python_version()}
    for package in ("ns3", "cppyy", "numba", "sem", "numpy"):
        try:
            found[package] = importlib.metadata.version(package)
        except importlib.metadata.PackageNotFoundError:
            found[package] = "not installed"
    return found


def _chosen(source: str | Path, every: list[Tasks], only: Sequence[str]) -> dict[str, Tasks]:
    def picks(wanted: str, name: str) -> bool:
        """`fig17` picks `fig17-3faps` too, and `9` picks `fig09`."""
        prefixes = [wanted, f"fig{int(wanted):02}"] if wanted.isdecimal() else [wanted]
        return any(name == prefix or name.startswith(f"{prefix}-") for prefix in prefixes)

    named = {each.given.name: each for each in every}
    for wanted in only:
        if not any(picks(wanted, name) for name in named):
            raise InputError(source, f"no comparison {wanted!r}{suggest(wanted, named)}")
    return {n: each for n, each in named.items() if not only or any(picks(w, n) for w in only)}


def _cell_count(tasks: Tasks) -> int:
    return math.prod(map(len, tasks.axes))


def _check_limits(document: Document, every: list[Tasks]) -> None:
    runs = sum(_cell_count(each) * each.runs for each in every)
    plans = sum(_cell_count(each) // len(each.given.traffic) for each in every)
    for count, limit, what in ((runs, MAX_RUNS, "runs"), (plans, MAX_PLANS, "plans")):
        if count > limit:
            cause = f"{count:,} {what} in all are over the limit of {limit:,}"
            raise document.error(["runs"], cause)


@dataclass
class _Expander:
    """`read` collects the files that the researcher's code has read."""

    folder: Folder
    queue: PlanQueue | DryQueue
    early: EarlyRuns | None = None
    discs: dict[str, StoredPlan] = field(default_factory=dict)
    read: list[Path] = field(default_factory=list)
    code_folders: dict[str, dict[str, str]] = field(default_factory=dict)
    _current_networks: dict[str, str] = field(default_factory=dict)

    def comparison(self, tasks: Tasks) -> Comparison:
        given, cells, searches = tasks.given, [], [(s.mode, s.key) for s in tasks.searches]
        modes = tasks.campaign.mode, *tasks.campaign.confirmations
        for each, made in zip(tasks.combinations(), self.queue.results(tasks), strict=True):
            planned, values = made.planned, [as_text(value) for value in each.values]
            if isinstance(scheme := tasks.scheme(each), Scheme) and scheme.inputs:
                self.read += files_among(planned.user_inputs, scheme.inputs.folder)
            if planned.code_folders:
                self.code_folders[planned.cell.plan] = planned.code_folders
                planned = self._past_stale_runs(planned, tasks)
            self.discs.setdefault(planned.disc, made)
            found = {mode: planned.searches[k] for mode, k in searches if k in planned.searches}
            if self.early and isinstance(self.queue, PlanQueue) and self.queue.is_keeping:
                self.early.add(planned, tasks.runs)
            own = {"sweep_value": ", ".join(values), "sweep_values": values, "capacities": found}
            own["costs"] = {mode: planned.cell.costs[mode] for mode in modes}
            cells.append(planned.cell.model_copy(update=own))
        _warn_of_idle_sweeps(tasks, cells)
        keys = [
            sweep.key if sweep.parameter or "::" in sweep.key else sweep.key.lower()
            for sweep in given.sweep
        ]
        labels = tasks.campaign.labels
        by_key = {full_key(name): label for name, label in labels.items()}
        return Comparison(
            name=given.name,
            title=given.title,
            subject=given.subject or ("gpqm" if "gpqm" in given.schemes else given.schemes[0]),
            runs=tasks.runs,
            sweep_key=", ".join(keys),
            claims=given.claims,
            cells=cells,
            caveats=tasks.caveats,
            labels={key: by_key[full_key(key)] for key in keys if full_key(key) in by_key}
            | {name: labels[name] for name in given.schemes if name in labels},
        )

    def _past_stale_runs(self, planned: CellRecord, tasks: Tasks) -> CellRecord:
        """Give the cell's runs new keys if a stored one read something that has changed since."""
        cell = planned.cell
        if (first := cell.network) not in self._current_networks:
            while changed := self._changed_inputs(cell, tasks, planned.code_folders):
                cell = cell.model_copy(update={"network": digest(cell.network, changed)})
            self._current_networks[first] = cell.network
        cell = cell.model_copy(update={"network": self._current_networks[first]})
        return planned.model_copy(update={"cell": cell})

    def _changed_inputs(
        self, cell: Cell, tasks: Tasks, code_folders: dict[str, str]
    ) -> dict[str, str]:
        folder, manifest, changed = self.folder, self.folder.manifest, dict[str, str]()
        for mode, model in manifest.models.items():
            for number in range(1, model.runs + 1):
                if result := folder.result(folder.run(cell, number, mode)):
                    for key, way in code_folders.items():
                        code = (folder.path / "plans" / way).resolve()
                        changed |= changed_inputs(result.raw[key], code, tasks.command)
        return changed

    def kept(self, folder: Folder, comparison: Comparison, modes: tuple[Mode, ...]) -> Comparison:
        """With the costs of any mode that is new to it."""
        cells = []
        for cell in comparison.cells:
            if new := tuple(mode for mode in modes if mode not in cell.costs):
                costs = costs_of(folder.plan(cell), cell.traffic, new)
                cell = cell.model_copy(update={"costs": cell.costs | costs})
            cells.append(cell)
        return comparison.model_copy(update={"cells": cells})


def _warn_of_idle_sweeps(tasks: Tasks, cells: list[Cell]) -> None:
    for place, sweep in enumerate(tasks.given.sweep):
        runs = {
            (
                c.scenario,
                c.scheme,
                c.traffic,
                c.network,
                *c.sweep_values[:place],
                *c.sweep_values[place + 1 :],
            )
            for c in cells
        }
        if len(sweep.values) > 1 and len(runs) * len(sweep.values) == len(cells):
            cause = f"all values of {sweep.key} give the same plan, so the sweep changes nothing"
            tasks.warn(["comparison", tasks.index, "sweep"], cause)
