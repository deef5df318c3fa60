"""A scheme is a placement, a queue policy and a power rule, named `PLACEMENT+QUEUE@POWER`."""

import difflib
import hashlib
import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gpqm.errors import InputError
from gpqm.plan.control import Recipe
from gpqm.plan.disciplines import DISCS
from gpqm.planning import user_code
from gpqm.planning.parts import PLACEMENTS, POWERS, QUEUES, PlacementPart, QueuePart
from gpqm.planning.placement.protocol import Placement
from gpqm.planning.power import rules
from gpqm.planning.queues.discs import Disc
from gpqm.scenario.keys.checked import suggest
from gpqm.scenario.scenario import Scenario
from gpqm.user_functions import load_function
from gpqm.user_inputs import UserInputs

ALIASES = {
    "gpqm": "gwp+pqm",
    "airtime": "airtime+airtime",
    "tuned": "simple+airtime",
    "topa": "topa+pqm",
    "ipopt": "ipopt+pqm",
    "pso": "pso+pqm",
}


@dataclass(frozen=True)
class Scheme:
    """A placement, a queue policy and a power rule, and perhaps a controller of the researcher's.

    `files` are the researcher's own that it was read from, and `takes` names the keyword arguments
    of their functions. `inputs` records what those files read as they run. A scheme has a `recipe`
    if text alone can say what it is.
    """

    name: str
    placement: PlacementPart
    queue: QueuePart
    power: rules.PowerRule
    files: tuple[Path, ...]
    takes: frozenset[str] = frozenset()
    controller: Callable[[Scenario], Any] | None = None
    recipe: Recipe | None = None
    inputs: UserInputs | None = None

    @property
    def has_user_code(self) -> bool:
        return bool(self.files) or self.recipe is None


def make_scheme(
    name: str,
    placement: str | Callable[[Scenario], Any] = "gwp",
    queue: str | Callable[[Scenario, Placement], Any] = "pqm",
    attributes: Mapping[str, str] | None = None,
    folder: str | Path = ".",
    *,
    power: str | Callable[[Scenario, Placement], Any] | None = None,
    parameters: Mapping[str, Any] | None = None,
    controller: str | Callable[[Scenario], Any] | None = None,
) -> Scheme:
    """Each part is a built-in name, a function, or `FILE.py:FUNCTION` relative to `folder`.

    A placement function takes a Scenario and returns the gateway's positions, shape (snapshots, 3),
    or with relays every hub's, shape (snapshots, hubs, 3). The others also take the Placement.
    A queue function returns DropTail sizes, shape (snapshots, FAPs), or `Queues`. A power function
    returns dBm, shape (snapshots) or (snapshots, hubs). The queue may be an ns-3 queue disc's
    TypeId too, with its `attributes`. Each of the `parameters` goes to the functions that take it.

    With a `controller`, the other parts only say how the flight starts. It is called with the
    scenario at time 0, and returns what turns each Report into Orders.
    """
    parts = placement, queue, power, controller
    placed_by, sized_by, powered_by, _ = names = [p if isinstance(p, str) else "" for p in parts]
    files = tuple(Path(folder, part.rpartition(":")[0]) for part in names if ".py:" in part)
    given, takes = parameters or {}, set[str]()
    # A file that is named by its whole path belongs to its own folder, and moves with that.
    wholes = [file for part in names if (file := Path(part.rpartition(":")[0])).is_absolute()]
    is_elsewhere = wholes and len(wholes) == len(files)
    inputs = UserInputs((wholes[0].parent if is_elsewhere else Path(folder)).resolve())

    def own(kind: str, part: str | Callable[..., Any], known: Iterable[str]) -> Callable[..., Any]:
        function = _function(name, kind, part, known, inputs)
        names = user_code.keywords(function, 1 if kind in ("placement", "controller") else 2, given)
        takes.update(names)
        function = user_code.bound(function, {key: given[key] for key in given if key in names})
        return inputs.watched(function) if files else function

    placement_part = PLACEMENTS.get(placed_by) or PlacementPart(
        user_code.placement(own("placement", placement, PLACEMENTS))
    )
    if re.fullmatch(r"ns3::\w+", type_id := DISCS.get(sized_by, sized_by)):
        queue_part = QueuePart(Disc(type_id, attributes or {}))
    elif attributes:
        raise InputError(
            f"scheme {name!r}", "attributes are only supported with an ns-3 queue disc"
        )
    elif sized_by in QUEUES:
        queue_part = QUEUES[sized_by]
    else:
        queue_part = QueuePart(
            user_code.queue_policy(own("queue", queue, QUEUES)), gives_sizes=True
        )
    if power is None:
        rule = placement_part.power
    elif powered_by in POWERS:
        rule = POWERS[powered_by]
    else:
        rule = user_code.power_rule(own("power rule", power, POWERS))
    steer = None
    if controller is not None:
        steer = user_code.controller(own("controller", controller, ()), inputs if files else None)
    for key in sorted(given.keys() - takes):
        cause = f"none of its functions takes the parameter {key!r}{suggest(key, takes)}"
        raise InputError(f"scheme {name!r}", cause)
    recipe = Recipe(
        placement=_within(inputs.folder, placed_by),
        queue=_within(inputs.folder, sized_by),
        power=_within(inputs.folder, powered_by) or None,
        controller=_within(inputs.folder, names[-1]) or None,
        attributes=dict(attributes or {}),
        parameters=dict(given),
        folder=str(inputs.folder) if files else "",
        checksums=[hashlib.sha256(path.read_bytes()).hexdigest() for path in files],
    )
    is_text = not any(map(callable, parts))
    return Scheme(
        name,
        placement_part,
        queue_part,
        rule,
        files,
        frozenset(takes),
        steer,
        recipe if is_text else None,
        inputs if files else None,
    )


def parse_scheme(
    name: str, folder: str | Path = ".", parameters: Mapping[str, Any] | None = None
) -> Scheme:
    # A file's path may hold an @ too, but a name or a function ends each part.
    match = re.fullmatch(r"((?:[^@]*\+)?\w+|.*\.py:\w+)@(\w+|[^+]*\.py:\w+)", name)
    parts, power = match.groups() if match else (name, None)
    placement, plus, queue = ALIASES.get(parts, parts).partition("+")
    if not plus:
        known = [*ALIASES, *(f"{first}+{second}" for first in PLACEMENTS for second in QUEUES)]
        close = difflib.get_close_matches(parts.lower(), known, n=1)
        hint = (
            f"did you mean {close[0]!r}?" if close else f"the short names are {', '.join(ALIASES)}"
        )
        raise InputError(f"scheme {name!r}", f"unknown: a scheme is PLACEMENT+QUEUE; {hint}")
    shown = re.sub(r"(^|(?<=[+@]))(\w:)?[/\\][^+@]*[/\\]", "", name)  # A plan stores its name.
    return make_scheme(shown, placement, queue, folder=folder, power=power, parameters=parameters)


def _within(folder: Path, part: str) -> str:
    """A part whose file has an absolute path, with that path relative to the folder."""
    file, _, function = part.rpartition(":")
    return f"{os.path.relpath(file, folder)}:{function}" if Path(file).is_absolute() else part


def _function(
    scheme: str, kind: str, part: str | Callable[..., Any], known: Iterable[str], inputs: UserInputs
) -> Callable[..., Any]:
    if callable(part):
        return part
    if ".py:" not in part:
        raise InputError(f"scheme {scheme!r}", f"unknown {kind} {part!r}{suggest(part, known)}")
    file, _, function = part.rpartition(":")
    return load_function(inputs.folder / file, function, inputs)
