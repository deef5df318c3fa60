"""Write docs/reference.md from the commands' help and the docstrings of the TOML keys."""

import ast
import inspect
import json
import typing
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import typer
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from gpqm.campaign.define import definition
from gpqm.cli.app import app
from gpqm.planning.refusals import REFUSALS
from gpqm.scenario.inputs.places import Place
from gpqm.scenario.keys import settings
from gpqm.scenario.keys.checked import Section
from gpqm.scenario.keys.classes import ClassSettings
from gpqm.scenario.keys.ns3 import Ns3Settings

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"
_TOP = """<!-- `make docs` writes this page from the code. -->
# Reference

This page lists every [command](#commands), [scenario key](#scenario-keys) and
[campaign key](#campaign-keys). Data goes to stdout, and progress and warnings go to stderr.
The exit code is 0 on success, 2 for bad input, 3 for an infeasible plan, and 1 otherwise."""
_SCENARIO_TABLES: dict[str, type[BaseModel]] = {
    "[network]": settings.NetworkSettings,
    "[class.NAME]": ClassSettings,
    "[radio]": settings.RadioSettings,
    "[site]": settings.SiteSettings,
    "[planner]": settings.PlannerSettings,
    "[control]": settings.ControlSettings,
    "[simulation]": settings.SimulationSettings,
    "[ns3]": Ns3Settings,
    "[craft]": settings.CraftSettings,
    "A place, instead of [x, y, z]": Place,
}
_CAMPAIGN_TABLES: dict[str, type[BaseModel]] = {
    "At the top": definition.CampaignDefinition,
    "[[comparison]]": definition.ComparisonDefinition,
    "A comparison's sweep": definition.Sweep,
    "Each of a comparison's claims": definition.Claim,
    "[scheme.NAME]": definition.SchemeDefinition,
}


def page() -> str:
    commands = _commands(typer.main.get_command(app), "gpqm")
    rows = {name: _option_rows(command) for name, command in commands.items()}
    counts = Counter(row for own in rows.values() for row in own)
    names = Counter(_flag(row) for row, count in counts.items() if count > 1)
    shared = [row for row, count in counts.items() if count > 1 and names[_flag(row)] == 1]
    parts = [_TOP, "## Commands", "### Shared options", _options(shared)]
    for name, command in commands.items():
        parts += [f"### {name}", command.help]
        if own := [row for row in rows[name] if row not in shared]:
            parts.append(_options(own))
        if common := [f"`{_flag(row)}`" for row in rows[name] if row in shared]:
            parts.append(f"It takes the [shared](#shared-options) {', '.join(common)}.")
    for title, tables in (("Scenario", _SCENARIO_TABLES), ("Campaign", _CAMPAIGN_TABLES)):
        parts.append(f"## {title} keys")
        for name, model in tables.items():
            parts += [f"### {name}", _keys(model)]
    refused = [(each.what, each.beside, each.reason) for each in REFUSALS]
    parts += ["## What cannot be combined", _table(("this", "is refused with", "since"), refused)]
    return "\n\n".join(parts) + "\n"


def _commands(group: Any, path: str) -> dict[str, Any]:
    if not hasattr(group, "commands"):
        return {path: group}
    inner = (_commands(each, f"{path} {name}") for name, each in group.commands.items())
    return {name: command for found in inner for name, command in found.items()}


def _option_rows(command: Any) -> list[tuple[str, ...]]:
    records = (option.get_help_record(typer.Context(command)) for option in command.params)
    return [
        ("`" + name.replace("|", r"\|") + "`", " ".join(meaning.split()))
        for name, meaning in records
    ]


def _flag(row: tuple[str, ...]) -> str:
    return row[0].split()[0].strip("`,")


def _options(rows: list[tuple[str, ...]]) -> str:
    return _table(("option", "meaning"), rows)


def _keys(model: type[BaseModel]) -> str:
    meanings = {
        ast.unparse(field.target): str(text.value.value)
        for own in model.__mro__[: model.__mro__.index(Section)]
        for field, text in pairwise(_class_body(own))
        if isinstance(field, ast.AnnAssign)
        and isinstance(text, ast.Expr)
        and isinstance(text.value, ast.Constant)
    }
    rows = [
        (f"`{key}`", _default(field), meanings[key] + _choices(field.annotation))
        for key, field in model.model_fields.items()
    ]
    return _table(("key", "default", "meaning"), rows)


def _class_body(model: type[BaseModel]) -> list[ast.stmt]:
    (found,) = ast.parse(inspect.getsource(model)).body
    assert isinstance(found, ast.ClassDef)
    return found.body


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    default = field.get_default(call_default_factory=True)
    return "" if default in (None, "", [], {}) else f"`{json.dumps(default)}`"


def _choices(annotation: Any) -> str:
    for form in (annotation, *typing.get_args(annotation)):
        if typing.get_origin(form) is typing.Literal and len(values := typing.get_args(form)) > 1:
            *firsts, last = (f"`{json.dumps(value)}`" for value in values)
            return f" It is {', '.join(firsts)} or {last}."
    return ""


def _table(header: tuple[str, ...], rows: Sequence[tuple[str, ...]]) -> str:
    """Its cells are Markdown already, so nothing is escaped."""
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ("---",) * len(header), *rows))


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
