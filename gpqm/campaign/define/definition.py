"""The keys of a campaign file. docs/campaigns.md explains each."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from gpqm.engines.job import MAX_SEED, EngineName, Mode, mode_of
from gpqm.errors import InputError
from gpqm.models.readings import Metric
from gpqm.names import slug
from gpqm.scenario.keys.checked import Document, Section, read_toml, suggest
from gpqm.scenario.keys.overrides import full_key, layered, rivals
from gpqm.scenario.keys.settings import Traffic
from gpqm.scenario.shipped import CAMPAIGNS, find_toml, shipped_names
from ns3_scenarios.defaults import SEED

MAX_RUNS, MAX_PLANS = 1_000_000, 100_000
Runs = Annotated[int, Field(ge=1, le=MAX_RUNS)]
Function = Callable[..., Any]  # Only a campaign that is given as a dict can hold one.
Campaign = str | Path | Mapping[str, Any]
DICT_NAME = "campaign"
Name = Annotated[str, Field(min_length=1, max_length=200)]


def _flat(table: Any) -> Any:
    return layered(table) if isinstance(table, dict) else table


def _distinct_list(given: Any) -> Any:
    items = [given] if isinstance(given, str) else given
    if isinstance(items, list) and len(set(map(str, items))) < len(items):
        raise ValueError("holds an item twice")
    return items


def _listed(given: Any) -> Any:
    return [given] if isinstance(given, dict) else given


Overrides = Annotated[dict[str, Any], BeforeValidator(_flat)]
_LIST = BeforeValidator(_distinct_list)


class SchemeDefinition(Section):
    placement: str | Function = "gwp"
    """A built-in placement, or `file.py:function`."""
    queue: str | Function = "pqm"
    """A built-in queue, an ns-3 queue disc's TypeId, or `file.py:function`."""
    power: str | Function | None = None
    """`"gpqm"`, `"limit"`, `"least"` or `file.py:function`. By default it is the placement's."""
    controller: str | None = None
    """`file.py:name` of what steers in the loop. The keys above then only set the start."""
    attributes: dict[str, str | bool | int | float] = Field(default_factory=dict)
    """The attributes of an ns-3 queue disc."""
    parameters: dict[str, Any] = Field(default_factory=dict)
    """Keyword arguments of its functions."""
    plan: str | None = None
    """A plan file to fly as it is, in place of all other keys."""
    set: Overrides = Field(default_factory=dict)
    """Scenario keys for this scheme alone."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.plan is not None and len(self.model_fields_set) > 1:
            raise ValueError("a plan file is not supported together with any other key")
        return self

    @property
    def has_functions(self) -> bool:
        """Whether a part is a plain function, of which nobody can tell whether it has changed."""
        return any(map(callable, (self.placement, self.queue, self.power)))


class Sweep(Section):
    key: str
    """The scenario key to sweep, such as `"network.load"`, or a function's `"parameters.NAME"`."""
    values: Annotated[list[Any], _LIST] = Field(min_length=1)
    """Its values. The results are drawn against those of the first sweep."""

    @property
    def parameter(self) -> str | None:
        section, _, name = self.key.partition(".")
        return name if section.lower() == "parameters" else None


class Claim(Section):
    """A relative change at the 90% reading. gpqm/analysis/claims.py has the rule that judges it."""

    metric: Metric
    """What the claim is about."""
    gain: float | None = None
    """The relative change that is claimed. Without one, the claim is "better"."""
    subject: str | None = None
    """The scheme that it is about, by default the comparison's subject."""
    against: str | None = None
    """The scheme that it is set against. By default the rule picks one."""
    tolerance: float = Field(0.0, ge=0)
    """How far the change may be off, for a claim of "about" or "no worse"."""
    text: str
    """The claim in words."""


class ComparisonDefinition(Section):
    name: Name
    """Starts the names of its figures' files."""
    title: str = ""
    """Heads its part of the report."""
    scenarios: Annotated[list[Name], _LIST] = Field(min_length=1)
    """Files, patterns, or shipped scenarios and traces, pooled. `layouts` alone takes `random`."""
    layouts: Annotated[int, Field(ge=1, le=MAX_PLANS)] | None = None
    """Pools so many layouts of each scenario's `network.random_faps`."""
    measure: Literal["throughput", "capacity"] = "throughput"
    """With `"capacity"`, each scheme's is searched for too, and decides who wins."""
    schemes: Annotated[list[Name], _LIST] = Field(min_length=1)
    """Each is `PLACEMENT+QUEUE`, or the name of a `[scheme.NAME]`."""
    traffic: Annotated[list[Traffic], _LIST] = Field(["poisson"], min_length=1)
    """A list of `"poisson"`, `"onoff"` and `"tcp"`. A scenario with classes has its own."""
    subject: str | None = None
    """The scheme whose gains are given: by default `gpqm`, or else the first."""
    runs: Runs | None = None
    """Replaces the campaign's for this comparison."""
    set: Overrides = Field(default_factory=dict)
    """Scenario keys for this comparison."""
    sweep: Annotated[list[Sweep], BeforeValidator(_listed)] = Field(default_factory=list)
    """A key and its values, as below, or a list of those for every combination."""
    claims: list[Claim] = Field(default_factory=list)
    """Claims to judge, as below."""

    @model_validator(mode="before")
    @classmethod
    def _random_by_default(cls, given: Any) -> Any:
        keys = {str(key).lower() for key in given} if isinstance(given, dict) else set()
        is_left_out = "layouts" in keys and "scenarios" not in keys
        return given | {"scenarios": ["random"]} if is_left_out else given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        keys = [full_key(each.key) for each in self.sweep]
        for key in keys:
            if sum(other in rivals(key) for other in keys) > 1:
                raise ValueError(f"it sweeps {key} twice, or with a key that replaces it")
        if self.layouts and "network.layout" in (*keys, *self.set):
            raise ValueError("`layouts` sets network.layout itself")
        for name in (
            self.subject,
            *(name for claim in self.claims for name in (claim.subject, claim.against)),
        ):
            if name is not None and name not in self.schemes:
                raise ValueError(f"{name!r} is not one of its schemes{suggest(name, self.schemes)}")
        return self


class CampaignDefinition(Section):
    title: str = ""
    """Heads the report."""
    extends: str | None = None
    """A campaign to start from. A comparison of the same name changes its keys."""
    runs: Runs = 3
    """Each cell is run with ns-3's RngRun from 1 to this."""
    seed: int = Field(SEED, ge=1, le=MAX_SEED)
    """ns-3's RngSeed."""
    precision: Annotated[float, Field(gt=0)] | None = None
    """Stops a comparison's seeds once its gains are known this closely."""
    engine: EngineName = "ns3"
    """The simulator."""
    confirm: int = Field(0, ge=0, le=MAX_RUNS)
    """With the frame engine, ns-3 also runs this many of each cell's seeds."""
    fast: bool = False
    """Runs ns-3 in fast mode."""
    timeout_s: Annotated[float, Field(gt=0)] | None = None
    """The limit for each run: by default 30 times its estimate, and at least 300."""
    model_figures: bool = False
    """Also draws the paper's figures that need no simulation."""
    set: Overrides = Field(default_factory=dict)
    """Scenario keys for every comparison, as in `simulation.duration_s = 5`."""
    labels: dict[str, Name] = Field(default_factory=dict)
    """What the figures call a scheme or a swept key, as in `{ mine = "Our method" }`."""
    scheme: dict[Name, SchemeDefinition] = Field(default_factory=dict)
    """Schemes of your own, as below."""
    comparison: list[ComparisonDefinition] = Field(min_length=1)
    """The comparisons, as below."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        files = [slug(comparison.name).lower() for comparison in self.comparison]
        if twice := [name for name in files if files.count(name) > 1]:
            raise ValueError(f"two comparisons would both write the figures of {twice[0]!r}")
        known = [name for each in self.comparison for name in each.schemes]
        known += [sweep.key for each in self.comparison for sweep in each.sweep]
        for name in self.labels:
            if full_key(name) not in map(full_key, known):
                raise ValueError(f"labels: no scheme or swept key {name!r}{suggest(name, known)}")
        for each in self.comparison:
            shown = [self.labels.get(name, name).strip() for name in each.schemes]
            if twice := [label for label in shown if shown.count(label) > 1]:
                raise ValueError(f"labels: two schemes of {each.name!r} are called {twice[0]!r}")
        if any(each.measure == "capacity" for each in self.comparison):
            for key in ("precision", "fast"):
                if getattr(self, key):
                    raise ValueError(f'{key} is not supported with measure = "capacity"')
        return self

    @property
    def mode(self) -> Mode:
        return mode_of(self.engine, self.fast)

    @property
    def confirmations(self) -> dict[Mode, int]:
        """The seeds that ns-3 runs again. It need not confirm itself."""
        is_asked = self.confirm and self.engine != "ns3"
        return {mode_of("ns3", self.fast): self.confirm} if is_asked else {}


def read_campaign(
    source: Campaign, options: Mapping[str, Any]
) -> tuple[CampaignDefinition, Document, list[Path]]:
    """Return the campaign, where its keys stand, and its files. `options` replace its top keys.

    A dict counts as a file in the working directory, and that file need not exist.
    """
    if isinstance(source, Mapping):
        files, document = [Path(f"{DICT_NAME}.toml")], Document("the campaign", _plain(source))
    else:
        files = [_find(source, Path())]
        document = read_toml(files[0])
    content = {key.lower(): value for key, value in document.content.items()}
    if isinstance(base := content.get("extends"), str):
        files.append(_find(base, files[0].parent))
        inherited = read_toml(files[1])
        if inherited.check(CampaignDefinition).extends:
            raise document.error(
                ["extends"], f"{base!r} extends another itself, which is not supported"
            )
        is_beside = files[1].parent.resolve() == files[0].parent.resolve()
        if not (is_beside or files[1].is_relative_to(CAMPAIGNS)):
            raise document.error(["extends"], "must be a shipped campaign, or a file beside this")
        parent = {key.lower(): value for key, value in inherited.content.items()}
        if isinstance(own := content.get("set"), dict):
            content["set"] = layered(parent.get("set", {}), own)
        if isinstance(own := content.get("scheme"), dict):
            content["scheme"] = parent.get("scheme", {}) | own
        if isinstance(own := content.get("comparison"), list):
            content["comparison"] = _merged(parent["comparison"], own)
        content = parent | content
    document = replace(document, content=content | dict(options), overridden=frozenset(options))
    return document.check(CampaignDefinition), document, files


def _plain(value: Any) -> Any:
    """Turn paths, arrays, tuples and ranges into the types that a TOML file would have given."""
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items() if each is not None}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [*map(_plain, value)]
    return str(value) if isinstance(value, Path) else value


def _merged(inherited: list[dict[str, Any]], own: list[Any]) -> list[Any]:
    """A comparison with an inherited one's name changes its keys. Any other is added."""
    merged: list[Any] = [{key.lower(): value for key, value in each.items()} for each in inherited]
    names = [each["name"] for each in merged]
    for each in own:
        keys = {key.lower(): value for key, value in each.items()} if isinstance(each, dict) else {}
        if keys.get("name") not in names:
            merged.append(each)
            continue
        base = merged[names.index(keys["name"])]
        if isinstance(keys.get("set"), dict):
            keys["set"] = layered(base.get("set", {}), keys["set"])
        base.update(keys)
    return merged


def _find(name: str | Path, beside: Path) -> Path:
    if not (path := find_toml(name, beside, CAMPAIGNS)).is_file():
        known = suggest(str(name), shipped_names(CAMPAIGNS))
        raise InputError(name, f"no such file, and no shipped campaign{known}")
    return path
