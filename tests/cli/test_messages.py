"""No message names an option or a key that does not exist."""

import ast
import re
from pathlib import Path

import typer.main

import gpqm
from gpqm.cli.app import app
from gpqm.scenario.keys.settings import Settings

ROOT = Path(gpqm.__file__).parents[1]
KEYS = {
    name: {*field.annotation.model_fields}
    for name, field in Settings.model_fields.items()
    if name != "classes"
}


def texts():
    """Each string that has words in it, apart from docstrings."""
    for path in (*ROOT.glob("gpqm/**/*.py"), *ROOT.glob("bonnmotion/**/*.py")):
        nodes = [*ast.walk(ast.parse(path.read_text()))]
        docstrings = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
            if is_text and id(node) not in docstrings and " " in node.value:
                yield path.relative_to(ROOT), node.value


def options_of(command):
    own = {name for each in command.params for name in (*each.opts, *each.secondary_opts)}
    return own.union(*map(options_of, getattr(command, "commands", {}).values()))


def test_every_option_that_is_named_exists():
    known = options_of(typer.main.get_command(app)) | {"--help"}
    named = [
        (path, n) for path, text in texts() for n in re.findall(r"(?<![\w-])--[a-z][\w-]*", text)
    ]
    assert len(named) > 50
    assert [each for each in named if each[1] not in known] == []


def test_every_key_that_is_named_exists():
    pattern = rf"(?<![\w./])({'|'.join(KEYS)})\.([a-z][a-z_0-9]+)"
    named = [(path, *key) for path, text in texts() for key in re.findall(pattern, text)]
    named += [
        (path, "network", key)
        for path, text in texts()
        for key in re.findall(r"`(\w+)[^`]*` in the scenario", text)
    ]
    assert len(named) > 50
    assert [each for each in named if each[2] not in KEYS[each[1]]] == []
