"""A researcher's own placement or queue policy: load it, call it, and check what it returns."""

import copy
import runpy
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from gpqm.arrays import Floats
from gpqm.errors import InfeasibleError, InputError
from gpqm.models.queueing import whole_packets
from gpqm.planning.placement.baselines import place_near
from gpqm.planning.placement.protocol import Placement
from gpqm.planning.queues.protocol import Queues
from gpqm.scenario.checked import suggest
from gpqm.scenario.scenario import Scenario


def load_function(path: Path, name: str) -> Callable[..., Any]:
    if not path.is_file():
        raise InputError(path, "no such file")
    found = _guarded(str(path), lambda: runpy.run_path(str(path)))
    functions: dict[str, Callable[..., Any]] = {k: v for k, v in found.items() if callable(v)}
    if name not in functions:
        raise InputError(path, f"no function {name!r}{suggest(name, functions)}")
    return functions[name]


def placement(function: Callable[[Scenario], Any]) -> Callable[[Scenario], Placement]:
    def place(scenario: Scenario) -> Placement:
        wanted_m = _call(function, (len(scenario.times_s), 3), scenario)
        low_m, high_m = scenario.venue_m
        if (outside := ((wanted_m < low_m - 1e-6) | (wanted_m > high_m + 1e-6)).any(axis=1)).any():
            cause = f"puts the gateway outside the venue at {scenario.times_s[outside][0]:g} s"
            raise _error(function, cause)
        return place_near(scenario, wanted_m)

    return place


def queue_policy(
    function: Callable[[Scenario, Placement], Any],
) -> Callable[[Scenario, Placement], Queues]:
    def size(scenario: Scenario, placement: Placement) -> Queues:
        packets = _call(function, scenario.demand_mbps.shape, scenario, placement)
        if packets.min() < 0:
            raise _error(function, "returned a negative size")
        return Queues(whole_packets(packets))

    return size


def _call(function: Callable[..., Any], shape: tuple[int, ...], *arguments: Any) -> Floats:
    # Copies, so that a function which changes its arguments cannot change the plan.
    returned = _guarded(_file(function), lambda: function(*copy.deepcopy(arguments)))
    try:
        values = np.broadcast_to(np.asarray(returned, dtype=float), shape).copy()
    except (TypeError, ValueError):
        got = getattr(returned, "shape", type(returned).__name__)
        raise _error(function, f"should return numbers of shape {shape}, not {got}") from None
    if not np.isfinite(values).all():
        raise _error(function, "returned None, NaN or infinity")
    return values


def _guarded(file: str, action: Callable[[], Any]) -> Any:
    try:
        return action()
    except (InputError, InfeasibleError):
        raise
    except Exception as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
        line = frames[-1].lineno if frames else getattr(error, "lineno", None)
        raise InputError(file, f"{type(error).__name__}: {error}", line) from error


def _file(function: Callable[..., Any]) -> str:
    return str(getattr(getattr(function, "__code__", None), "co_filename", function))


def _error(function: Callable[..., Any], cause: str) -> InputError:
    return InputError(_file(function), f"{getattr(function, '__name__', 'it')} {cause}")
