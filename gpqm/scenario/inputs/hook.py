"""Find a scenario's hook, and check what can be checked without running it."""

import ast
from collections.abc import Callable
from pathlib import Path

from gpqm.errors import InputError
from gpqm.scenario.keys.checked import Document
from gpqm.scenario.keys.settings import Settings


def with_found_hook(
    document: Document, settings: Settings, named: Callable[[str, str, str], Path]
) -> Settings:
    """Give the hook's file its absolute path. A syntax error in it is refused here."""
    if not settings.ns3.hook:
        return settings
    file, _, function = settings.ns3.hook.rpartition(":")
    path = named("ns3", "hook", file).resolve()
    try:
        ast.parse(source := path.read_bytes())
    except (SyntaxError, ValueError) as error:
        raise InputError(
            path, f"SyntaxError: {error.args[0]}", getattr(error, "lineno", None)
        ) from None
    if function.encode() not in source and b"import *" not in source:
        raise document.error(["ns3", "hook"], f"{path.name} has no function {function!r}")
    return settings.changed("ns3", hook=f"{path}:{function}")
