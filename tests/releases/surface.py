"""List what a program can rely on. Run it at a release to pin that: `python surface.py > FILE`."""

import dataclasses
import inspect
import json
import typing

import typer
from pydantic import BaseModel

import bonnmotion
import gpqm
from gpqm.campaign.define.definition import CampaignDefinition
from gpqm.cli.app import app


def surface():
    """Each promise by its name, with what must stay the same about it."""
    settings = type(gpqm.load_scenario("reference").settings)
    return {
        **_names(gpqm),
        **_names(bonnmotion),
        **_options(typer.main.get_command(app), "gpqm"),
        **_keys(settings, "scenario"),
        **_keys(CampaignDefinition, "campaign"),
    }


def _names(package):
    found = {}
    for name in package.__all__:
        thing, dotted = getattr(package, name), f"{package.__name__}.{name}"
        found[dotted] = "exists"
        if inspect.isfunction(thing):
            for place, each in enumerate(inspect.signature(thing).parameters.values()):
                where = "keyword" if each.kind == each.KEYWORD_ONLY else f"place {place}"
                default = "required" if each.default is each.empty else repr(each.default)
                found[f"{dotted}({each.name})"] = f"{where}, {default}"
        elif dataclasses.is_dataclass(thing):
            fields = [field.name for field in dataclasses.fields(thing)]
            found |= {f"{dotted}.{field}": f"place {at}" for at, field in enumerate(fields)}
            others = [each for each in dir(thing) if each[0] != "_" and each not in fields]
            found |= {f"{dotted}.{each}": "exists" for each in others}
    return found


def _options(command, path):
    found = {
        f"{path} {flag}": "flag" if getattr(option, "is_flag", False) else "value"
        for option in command.params
        for flag in option.opts
    }
    for name, inner in getattr(command, "commands", {}).items():
        found |= {f"{path} {name}": "exists", **_options(inner, f"{path} {name}")}
    return found


def _keys(model, path):
    found = {}
    for key, field in model.model_fields.items():
        if inner := _model_in(field.annotation):
            found |= _keys(inner, f"{path}.{key}")
            found |= {f"{path}.{key}.": "required"} if field.is_required() else {}
        else:
            default = field.get_default(call_default_factory=True)
            found[f"{path}.{key}"] = "required" if field.is_required() else repr(default)
    return found


def _model_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, typing.get_args(annotation))), None)


if __name__ == "__main__":
    print(json.dumps(surface(), indent=0))
