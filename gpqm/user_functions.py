"""Load a researcher's function from its file, and turn its errors into ones that name the line."""

import runpy
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gpqm.errors import InfeasibleError, InputError
from gpqm.scenario.keys.checked import suggest
from gpqm.user_inputs import UserInputs


def load_function(path: Path, name: str, inputs: UserInputs) -> Callable[..., Any]:
    if not path.is_file():
        raise InputError(path, "no such file")
    inputs.add_source(whole := path.absolute())
    found = guarded(str(whole), inputs.watched(lambda: runpy.run_path(str(whole))))
    functions: dict[str, Callable[..., Any]] = {k: v for k, v in found.items() if callable(v)}
    if name not in functions:
        raise InputError(path, f"no function {name!r}{suggest(name, functions)}")
    return functions[name]


def guarded(file: str, action: Callable[[], Any]) -> Any:
    try:
        return action()
    except (InputError, InfeasibleError):
        raise
    except Exception as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
        line = frames[-1].lineno if frames else getattr(error, "lineno", None)
        raise InputError(file, f"{type(error).__name__}: {error}", line) from error
