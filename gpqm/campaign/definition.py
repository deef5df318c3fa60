"""The keys of a campaign file. docs/campaigns.md explains each."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from gpqm.engines.job import MAX_SEED, EngineName, Mode, mode_of
from gpqm.errors import InputError
from gpqm.models.readings import Metric
from gpqm.names import slug
from gpqm.scenario.checked import Document, Section, read_toml, suggest
from gpqm.scenario.overrides import layered
from gpqm.scenario.settings import Traffic
from gpqm.scenario.shipped import CAMPAIGNS, find_toml, shipped_names

MAX_RUNS = 1_000_000
Runs = Annotated[int, Field(ge=1, le=MAX_RUNS)]
Name = Annotated[str, Field(min_length=1, max_length=200)]


def _flat(table: Any) -> Any:
    return layered(table) if isinstance(table, dict) else table


def _distinct_list(given: Any) -> Any:
    items = [given] if isinstance(given, str) else given
    if isinstance(items, list) and len(set(map(str, items))) < len(items):
        raise ValueError("holds an item twice")
    return items


Overrides = Annotated[dict[str, Any], BeforeValidator(_flat)]
_LIST = BeforeValidator(_distinct_list)


class SchemeDefinition(Section):
    placement: str = "gwp"
    queue: str = "pqm"
    attributes: dict[str, str | bool | int | float] = Field(default_factory=dict)
    plan: str | None = None
    set: Overrides = Field(default_factory=dict)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.plan is not None and len(self.model_fields_set) > 1:
            raise ValueError("a plan file is not supported together with any other key")
        return self


class Sweep(Section):
    key: str
    values: Annotated[list[Any], _LIST] = Field(min_length=1)


class Claim(Section):
    """A relative change at the 90% reading. gpqm/analysis/claims.py has the rule that judges it."""

    metric: Metric
    gain: float | None = None
    subject: str | None = None
    against: str | None = None
    tolerance: float = Field(0.0, ge=0)
    text: str


class ComparisonDefinition(Section):
    name: Name
    title: str = ""
    scenarios: Annotated[list[Name], _LIST] = Field(min_length=1)
    schemes: Annotated[list[Name], _LIST] = Field(min_length=1)
    traffic: Annotated[list[Traffic], _LIST] = Field(["poisson"], min_length=1)
    subject: str | None = None
    runs: Runs | None = None
    set: Overrides = Field(default_factory=dict)
    sweep: Sweep | None = None
    claims: list[Claim] = Field(default_factory=list)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name in (
            self.subject,
            *(name for claim in self.claims for name in (claim.subject, claim.against)),
        ):
            if name is not None and name not in self.schemes:
                raise ValueError(f"{name!r} is not one of its schemes{suggest(name, self.schemes)}")
        return self


class CampaignDefinition(Section):
    title: str = ""
    extends: str | None = None
    runs: Runs = 3
    seed: int = Field(20, ge=1, le=MAX_SEED)
    precision: Annotated[float, Field(gt=0)] | None = None
    engine: EngineName = "ns3"
    confirm: int = Field(0, ge=0, le=MAX_RUNS)
    fast: bool = False
    timeout_s: Annotated[float, Field(gt=0)] | None = None
    model_figures: bool = False
    set: Overrides = Field(default_factory=dict)
    scheme: dict[Name, SchemeDefinition] = Field(default_factory=dict)
    comparison: list[ComparisonDefinition] = Field(min_length=1)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        files = [slug(comparison.name).lower() for comparison in self.comparison]
        if twice := [name for name in files if files.count(name) > 1]:
            raise ValueError(f"two comparisons would both write the figures of {twice[0]!r}")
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
    source: str | Path, options: Mapping[str, Any]
) -> tuple[CampaignDefinition, Document, list[Path]]:
    """The campaign, where its comparisons stand, and its files. `options` replace top keys."""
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
        if files[1].parent.resolve() not in (CAMPAIGNS.resolve(), files[0].parent.resolve()):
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
