"""From a campaign file to its plans and its manifest. All bad input is found here."""

import fnmatch
import glob
import gzip
import hashlib
import importlib.metadata
import json
import platform
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from bonnmotion.reader import SHIPPED_TRACES
from gpqm.campaign.definition import (
    MAX_RUNS,
    CampaignDefinition,
    read_campaign,
)
from gpqm.campaign.given_plans import fit_plan
from gpqm.campaign.plan_queue import PlanQueue
from gpqm.campaign.store.keys import digest, format_1_network_digest, network_digest
from gpqm.campaign.store.manifest import Cell, Comparison, Manifest, Model
from gpqm.engines.job import Mode
from gpqm.engines.limits import check_size
from gpqm.engines.registry import ENGINES
from gpqm.errors import InputError, InputWarning
from gpqm.files import compact_json
from gpqm.names import slug
from gpqm.plan.energy import backhaul_energy_wh
from gpqm.plan.file import load_plan, plan_to_dict
from gpqm.plan.plan import Plan
from gpqm.plan.prediction import predict
from gpqm.plan.resources import resources_of
from gpqm.planning.schemes import Scheme, make_scheme, parse_scheme
from gpqm.scenario.checked import Document
from gpqm.scenario.load import load_scenario
from gpqm.scenario.overrides import layered
from gpqm.scenario.scenario import Scenario
from gpqm.scenario.settings import Traffic
from gpqm.scenario.shipped import SCENARIOS, shipped_names
from gpqm.version import __version__
from ns3_scenarios.network import network_of

MAX_PLANS = 100_000


@dataclass(frozen=True)
class Expanded:
    """`files` maps paths inside the folder to their content: the plans and copies of the inputs.

    `discs` holds a plan for each distinct queue, for the engines to warm up on.
    """

    manifest: Manifest
    files: dict[str, bytes]
    discs: list[Plan]


def expand(
    source: str | Path, options: Mapping[str, Any], command: str, workers: int = 1
) -> Expanded:
    campaign, document, files = read_campaign(source, options)
    expander = _Expander(campaign, document, files[0].parent, dict.fromkeys(files))
    scenarios = [expander.scenarios(index) for index in range(len(campaign.comparison))]
    _check_limits(campaign, document, scenarios)
    with PlanQueue(workers) as planner:
        comparisons = [expander.comparison(i, names, planner) for i, names in enumerate(scenarios)]
    most_runs = max(comparison.runs for comparison in comparisons)
    seeds = {campaign.mode: most_runs} | campaign.confirmations
    inputs = {}
    for path in expander.inputs:
        content = path.read_bytes()
        checksum = hashlib.sha256(content).hexdigest()
        name = f"{checksum[:8]}-{slug(path.name)}"
        inputs[name], expander.files[f"inputs/{name}"] = checksum, content
    manifest = Manifest(
        name=files[0].stem,
        title=campaign.title,
        command=command,
        seed=campaign.seed,
        mode=campaign.mode,
        confirm=campaign.confirmations,
        models={mode: _model(mode, min(runs, most_runs)) for mode, runs in seeds.items()},
        precision=campaign.precision,
        timeout_s=campaign.timeout_s,
        model_figures=campaign.model_figures,
        versions=_versions(),
        inputs=inputs,
        comparisons=comparisons,
        format_1_networks={key: sorted(old) for key, old in expander.format_1_networks.items()},
    )
    return Expanded(manifest, expander.files, list(expander.discs.values()))


def _model(mode: Mode, runs: int) -> Model:
    engine = ENGINES[mode]
    return Model(name=engine.model(), simulator=engine.simulator() or "not installed", runs=runs)


def _versions() -> dict[str, str]:
    found = {"gpqm": __version__, "python": platform.python_version()}
    for package in ("ns3", "cppyy", "numba", "sem", "numpy"):
        try:
            found[package] = importlib.metadata.version(package)
        except importlib.metadata.PackageNotFoundError:
            found[package] = "not installed"
    return found


def _check_limits(
    campaign: CampaignDefinition, document: Document, scenarios: list[list[str]]
) -> None:
    plans = runs = 0
    for comparison, names in zip(campaign.comparison, scenarios, strict=True):
        values = len(comparison.sweep.values) if comparison.sweep else 1
        plans += (own := values * len(names) * len(comparison.schemes))
        runs += own * len(comparison.traffic) * (comparison.runs or campaign.runs)
    for count, limit, what in ((runs, MAX_RUNS, "runs"), (plans, MAX_PLANS, "plans")):
        if count > limit:
            raise document.error(
                ["runs"], f"{count:,} {what} in all are over the limit of {limit:,}"
            )


@dataclass
class _Expander:
    campaign: CampaignDefinition
    document: Document
    folder: Path
    inputs: dict[Path, None]
    files: dict[str, bytes] = field(default_factory=dict)
    discs: dict[str, Plan] = field(default_factory=dict)
    format_1_networks: dict[str, set[str]] = field(default_factory=dict)
    caveats: dict[tuple[int, str], str] = field(default_factory=dict)

    def scenarios(self, index: int) -> list[str]:
        """Globs match files, or else the shipped scenarios and traces."""
        shipped = [path.name.split(".")[0] for path in sorted(SHIPPED_TRACES.glob("*.gz"))]
        names: list[str] = []
        for given in self.campaign.comparison[index].scenarios:
            pattern = given.replace("\\", "/")
            if (self.folder / pattern).is_file() or not set(pattern) & set("*?["):
                names.append(pattern)
                continue
            found = sorted(glob.glob(pattern, root_dir=self.folder))  # noqa: PTH207 (absolute too)
            found = found or fnmatch.filter([*shipped_names(SCENARIOS), *shipped], pattern)
            if not found:
                raise self.document.error(
                    ["comparison", index, "scenarios"], f"{given!r} matches nothing"
                )
            names += found
        return list(dict.fromkeys(names))

    def comparison(self, index: int, scenarios: list[str], planner: PlanQueue) -> Comparison:
        given = self.campaign.comparison[index]
        values = given.sweep.values if given.sweep else [None]
        combinations = list(product(scenarios, values, given.schemes, given.traffic))
        plans = planner.plans(self._tasks(index, combinations, len(scenarios)))
        cells = [
            self._cell(plan, traffic, _text(value) if given.sweep else "")
            for (_, value, _, traffic), plan in zip(combinations, plans, strict=True)
        ]
        self._warn_of_an_idle_sweep(index, cells)
        return Comparison(
            name=given.name,
            title=given.title,
            subject=given.subject or ("gpqm" if "gpqm" in given.schemes else given.schemes[0]),
            runs=given.runs or self.campaign.runs,
            sweep_key=given.sweep.key.lower() if given.sweep else "",
            claims=given.claims,
            cells=cells,
            caveats={name: text for (of, name), text in self.caveats.items() if of == index},
        )

    def _tasks(
        self, index: int, combinations: list[tuple[str, Any, str, Traffic]], scenarios: int
    ) -> Iterator[tuple[Scenario, Scheme | Plan]]:
        schemes = {
            name: self._scheme(index, name) for name in self.campaign.comparison[index].schemes
        }
        labels: dict[str, str] = {}
        for source, value, name, traffic in combinations:
            scenario = self._scenario(index, source, value, name, traffic)
            # Files of one name in different folders keep their paths.
            if labels.setdefault(scenario.name, source) != source:
                scenario = replace(scenario, name=source)
            scheme = schemes[name]
            if isinstance(scheme, Plan):
                scheme = self._fit(index, scheme, scenario, name, scenarios)
            yield scenario, scheme

    def _warn_of_an_idle_sweep(self, index: int, cells: list[Cell]) -> None:
        sweep = self.campaign.comparison[index].sweep
        runs = {(cell.scenario, cell.scheme, cell.traffic, cell.network) for cell in cells}
        if sweep and len(sweep.values) > 1 and len(runs) * len(sweep.values) == len(cells):
            cause = f"all values of {sweep.key} give the same plan, so the sweep changes nothing"
            place = self.document.error(["comparison", index, "sweep"], cause)
            warnings.warn(str(place), InputWarning, stacklevel=2)

    def _scheme(self, index: int, name: str) -> Scheme | Plan:
        defined = self.campaign.scheme.get(name)
        if defined and defined.plan is not None:
            self.inputs[self.folder / defined.plan] = None
            return load_plan(self.folder / defined.plan)
        try:
            if defined is None:
                scheme = parse_scheme(name, self.folder)
            else:
                attributes = {key: _text(value) for key, value in defined.attributes.items()}
                scheme = make_scheme(
                    name,
                    defined.placement,
                    defined.queue,
                    attributes,
                    self.folder,
                    power=defined.power,
                )
        except InputError as error:
            place: list[str | int] = (
                ["scheme", name] if defined else ["comparison", index, "schemes"]
            )
            raise self.document.error(place, str(error)) from None
        self.inputs |= dict.fromkeys(scheme.files)
        return scheme

    def _scenario(
        self, index: int, source: str, value: Any, scheme: str, traffic: Traffic
    ) -> Scenario:
        given, defined = self.campaign.comparison[index], self.campaign.scheme.get(scheme)
        swept = {given.sweep.key: value} if given.sweep else {}
        overrides = layered(
            {"planner.traffic": traffic},
            self.campaign.set,
            given.set,
            swept,
            defined.set if defined else {},
        )
        try:
            scenario = load_scenario(source, overrides, folder=self.folder)
            check_size(source, len(scenario.times_s), scenario.faps)
        except InputError as error:
            raise self.document.error(["comparison", index], str(error)) from None
        self.inputs |= dict.fromkeys(scenario.files)
        return scenario

    def _fit(self, index: int, plan: Plan, scenario: Scenario, name: str, scenarios: int) -> Plan:
        given = self.campaign.comparison[index]
        try:
            fitted, caveat = fit_plan(
                plan, scenario, scenarios, layered(self.campaign.set, given.set), given.sweep
            )
        except InputError as error:
            raise self.document.error(["scheme", name], error.cause) from None
        if caveat:
            place = self.document.error(["scheme", name], caveat)
            warnings.warn(str(place), InputWarning, stacklevel=2)
            self.caveats[index, name] = caveat
        return replace(fitted, scheme=name)

    def _cell(self, plan: Plan, traffic: Traffic, sweep_value: str) -> Cell:
        content = plan_to_dict(plan)
        plan_name = digest(content)
        self.files[f"plans/{plan_name}.json.gz"] = gzip.compress(compact_json(content), mtime=0)
        self.discs.setdefault(digest(plan.discipline, plan.attributes), plan)
        engines = [ENGINES[mode] for mode in (self.campaign.mode, *self.campaign.confirmations)]
        for engine in engines:
            engine.check(plan)
        network, prediction = network_of(content), predict(plan)
        name, former = network_digest(network, traffic), format_1_network_digest(network, traffic)
        self.format_1_networks.setdefault(name, set()).add(former)
        mbps, delay_ms = prediction.totals(plan.window)
        paper_ms = np.average(
            prediction.paper_delay_ms[plan.window], weights=plan.demand_mbps[plan.window] + 1e-9
        )
        return Cell(
            scenario=plan.scenario,
            scheme=plan.scheme,
            traffic=traffic,
            sweep_value=sweep_value,
            plan=plan_name,
            network=name,
            fap_ids=list(plan.fap_ids),
            direction=plan.direction,
            warmup_s=plan.simulation.warmup_s,
            duration_s=plan.simulation.duration_s,
            max_delay_ms=plan.max_delay_ms,
            predicted_mbps=round(mbps, 3),
            predicted_delay_ms=round(delay_ms, 3),
            paper_delay_ms=round(paper_ms, 3) if np.isfinite(paper_ms) else None,
            energy_wh=round(backhaul_energy_wh(plan), 4),
            resources=resources_of(plan),
            costs={engine.mode: engine.cost(plan, prediction, traffic) for engine in engines},
        )


def _text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, default=str)
