"""From a comparison's keys to a task for each of its cells. Bad input is found here."""

import fnmatch
import glob
import json
import os
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from bonnmotion.reader import SHIPPED_TRACES, find_traces
from gpqm.campaign.define.definition import (
    CampaignDefinition,
    ComparisonDefinition,
    SchemeDefinition,
)
from gpqm.campaign.define.given_plans import fit_plan
from gpqm.campaign.planning.task import Search, Task
from gpqm.campaign.store.folder import Folder
from gpqm.campaign.store.planned import plan_key
from gpqm.engines.limits import check_size
from gpqm.errors import InputError, InputWarning
from gpqm.plan.files.json_file import load_plan
from gpqm.plan.ns3_part import Ns3Part
from gpqm.plan.plan import Plan
from gpqm.planning.refusals import ignored_keys
from gpqm.planning.schemes import Scheme, make_scheme, parse_scheme
from gpqm.scenario.keys.checked import Document
from gpqm.scenario.keys.overrides import full_key, layered
from gpqm.scenario.keys.settings import Traffic
from gpqm.scenario.load import load_scenario
from gpqm.scenario.scenario import Scenario
from gpqm.scenario.shipped import SCENARIOS, shipped_names


class Combination(NamedTuple):
    source: str
    layout: int | None
    values: tuple[Any, ...]
    scheme: str
    traffic: Traffic


@dataclass
class Tasks:
    """The tasks of the comparison at `index`. Iterating fills `inputs`, `caveats` and `keys`.

    `folder` is the campaign file's, and `output` is the campaign folder.
    """

    campaign: CampaignDefinition
    document: Document
    folder: Path
    output: Folder
    command: str
    index: int
    inputs: dict[Path, None] = field(default_factory=dict)
    caveats: dict[str, str] = field(default_factory=dict)
    keys: dict[str, str] = field(default_factory=dict)
    _schemes: dict[str, Scheme | Plan] = field(default_factory=dict)

    @property
    def given(self) -> ComparisonDefinition:
        return self.campaign.comparison[self.index]

    @property
    def runs(self) -> int:
        return self.given.runs or self.campaign.runs

    @cached_property
    def axes(self) -> list[list[Any]]:
        """What its cells are every combination of."""
        given = self.given
        layouts: list[Any] = [*range(1, given.layouts + 1)] if given.layouts else [None]
        swept = [sweep.values for sweep in given.sweep]
        return [self._sources(), layouts, *swept, given.schemes, given.traffic]

    def combinations(self) -> Iterator[Combination]:
        for source, layout, *values, scheme, traffic in product(*self.axes):
            yield Combination(source, layout, tuple(values), scheme, traffic)

    @property
    def searches(self) -> tuple[Search, ...]:
        seeds = {self.campaign.mode: self.runs} | self.campaign.confirmations
        wanted = seeds.items() if self.given.measure == "capacity" else ()
        return tuple(Search(mode, self.campaign.seed, min(n, self.runs)) for mode, n in wanted)

    def __iter__(self) -> Iterator[Task]:
        self._check_sweeps()
        self._check_keys()
        labels: dict[str, str] = {}
        modes = self.campaign.mode, *self.campaign.confirmations
        for each in self.combinations():
            scenario = self.scenario(each, {})
            # Files of one name in different folders keep their paths.
            if labels.setdefault(scenario.name, each.source) != each.source:
                layout = f"-{each.layout}" if each.layout else ""
                scenario = replace(scenario, name=each.source + layout)
            parameters, traffic = self._parameters(each), traffic_of(each, scenario)
            scheme, defined = self._scheme(each.scheme, parameters), self._defined(each.scheme)
            if isinstance(scheme, Plan):
                files = [self.folder / str(defined.plan)]
                scheme = self._fit(scheme, scenario, each.scheme)
            else:
                files = [*scheme.files]
            hook = Ns3Part.of(scenario.settings.ns3).hook_sha256
            contents = [path.read_bytes() for path in files]
            # A plan with a controller or a hook holds the way from its own folder to those files.
            plans = self.output.path / "plans"
            is_looped = defined.controller or not scenario.settings.control.foresight
            way = (
                os.path.relpath(self.folder.resolve(), plans)
                if (files and is_looped) or hook
                else None
            )
            version = self.command if defined.has_functions else contents
            own = each.scheme, defined.model_dump(), parameters, version, hook, traffic, way
            self.keys[repr(each)] = key = plan_key(scenario, *own)
            yield Task(
                key, scenario, scheme, traffic, modes, self.searches, self.output, self.command
            )

    def __getstate__(self) -> dict[str, Any]:
        """A worker loads the schemes that it needs by itself."""
        return vars(self) | {"_schemes": {}}

    def warn(self, place: list[str | int], cause: str) -> None:
        warnings.warn(str(self.document.error(place, cause)), InputWarning, stacklevel=2)

    def scheme(self, each: Combination) -> Scheme | Plan:
        return self._scheme(each.scheme, self._parameters(each))

    def has_user_code(self, each: Combination) -> bool:
        scheme = self.scheme(each)
        return isinstance(scheme, Scheme) and scheme.has_user_code

    def _check_keys(self) -> None:
        """A key that is set for certain schemes must mean something to one of them."""
        loaded = {
            name: self._scheme(name, self._defined(name).parameters) for name in self.given.schemes
        }
        schemes = {name: each for name, each in loaded.items() if isinstance(each, Scheme)}
        cases: list[tuple[list[str | int], Mapping[str, Any], list[Scheme]]] = [
            (["scheme", name], self._defined(name).set, [each]) for name, each in schemes.items()
        ]
        cases.append((["comparison", self.index, "set"], self.given.set, [*schemes.values()]))
        for place, keys, takers in cases:
            for cause in ignored_keys(keys, takers) if takers else ():
                raise self.document.error(place, cause)

    def _sources(self) -> list[str]:
        """Globs match files, or else the shipped scenarios and traces."""
        shipped = [path.name.split(".")[0] for path in sorted(SHIPPED_TRACES.glob("*.gz"))]
        names: list[str] = []
        for given in self.given.scenarios:
            pattern = given.replace("\\", "/")
            if (self.folder / pattern).is_file() or not set(pattern) & set("*?["):
                names.append(pattern)
                continue
            found = sorted(glob.glob(pattern, root_dir=self.folder))  # noqa: PTH207 (absolute too)
            found = found or fnmatch.filter([*shipped_names(SCENARIOS), *shipped], pattern)
            if not found:
                raise self.document.error(
                    ["comparison", self.index, "scenarios"], f"{given!r} matches nothing"
                )
            names += found
        return list(dict.fromkeys(names))

    def _check_sweeps(self) -> None:
        place: list[str | int] = ["comparison", self.index, "sweep"]
        for sweep in self.given.sweep:
            if sweep.parameter and not any(
                sweep.parameter in self._takes(s) for s in self.given.schemes
            ):
                cause = f"no function of its schemes takes the parameter {sweep.parameter!r}"
                raise self.document.error(place, cause)
            for value in sweep.values if full_key(sweep.key) == "network.trace" else ():
                if isinstance(value, str) and len(files := find_traces(value, self.folder)) > 1:
                    cause = f"the {len(files)} files of {value!r} are merged into one network"
                    self.warn(place, f"{cause}: to pool them as layouts, list them as `scenarios`")

    def _defined(self, name: str) -> SchemeDefinition:
        return self.campaign.scheme.get(name) or SchemeDefinition()

    def _takes(self, name: str) -> frozenset[str]:
        scheme = self._scheme(name, self._defined(name).parameters)
        return scheme.takes if isinstance(scheme, Scheme) else frozenset()

    def _parameters(self, each: Combination) -> dict[str, Any]:
        """A swept one replaces the scheme's own, and passes by the schemes that do not take it."""
        return self._defined(each.scheme).parameters | {
            sweep.parameter: value
            for sweep, value in zip(self.given.sweep, each.values, strict=True)
            if sweep.parameter and sweep.parameter in self._takes(each.scheme)
        }

    def _scheme(self, name: str, parameters: dict[str, Any]) -> Scheme | Plan:
        if (key := as_text([name, parameters])) not in self._schemes:
            self._schemes[key] = self._load_scheme(name, parameters)
        return self._schemes[key]

    def _load_scheme(self, name: str, parameters: dict[str, Any]) -> Scheme | Plan:
        defined = self.campaign.scheme.get(name)
        if defined and defined.plan is not None:
            self.inputs[self.folder / defined.plan] = None
            return load_plan(self.folder / defined.plan)
        try:
            if defined is None:
                scheme = replace(parse_scheme(name, self.folder, parameters), name=name)
            else:
                attributes = {key: as_text(value) for key, value in defined.attributes.items()}
                scheme = make_scheme(
                    name,
                    defined.placement,
                    defined.queue,
                    attributes,
                    self.folder,
                    power=defined.power,
                    parameters=parameters,
                    controller=defined.controller,
                )
        except InputError as error:
            place: list[str | int] = (
                ["scheme", name] if defined else ["comparison", self.index, "schemes"]
            )
            raise self.document.error(place, str(error)) from None
        self.inputs |= dict.fromkeys(scheme.files)
        return scheme

    def scenario(self, each: Combination, more: Mapping[str, Any]) -> Scenario:
        swept = zip(self.given.sweep, each.values, strict=True)
        overrides = layered(
            {"planner.traffic": each.traffic} if "traffic" in self.given.model_fields_set else {},
            self.campaign.set,
            self.given.set,
            {sweep.key: value for sweep, value in swept if not sweep.parameter},
            {"network.layout": each.layout} if each.layout else {},
            self._defined(each.scheme).set,
            more,
        )
        try:
            scenario = load_scenario(each.source, overrides, folder=self.folder)
            check_size(each.source, len(scenario.times_s), scenario.faps)
        except InputError as error:
            raise self.document.error(["comparison", self.index], str(error)) from None
        self.inputs |= dict.fromkeys(scenario.files)
        if not scenario.classes and "planner.traffic" not in overrides:
            return scenario.changed("planner", traffic=each.traffic)
        return scenario

    def _fit(self, plan: Plan, scenario: Scenario, name: str) -> Plan:
        if self.given.measure == "capacity":
            cause = 'a plan file is not supported with measure = "capacity", which plans anew'
            raise self.document.error(["scheme", name], cause)
        if not scenario.settings.control.foresight:
            cause = (
                "a plan file is not supported with control.foresight = false: it takes no reports"
            )
            raise self.document.error(["scheme", name], cause)
        scenarios, keys = (
            len(self.axes[0]) * len(self.axes[1]),
            layered(self.campaign.set, self.given.set),
        )
        try:
            fitted, caveat = fit_plan(plan, scenario, scenarios, keys, self.given.sweep)
        except InputError as error:
            raise self.document.error(["scheme", name], error.cause) from None
        if caveat:
            self.warn(["scheme", name], caveat)
            self.caveats[name] = caveat
        return replace(fitted, scheme=name)


def traffic_of(each: Combination, scenario: Scenario) -> Traffic:
    return "classes" if scenario.classes else each.traffic


def as_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, default=str)
