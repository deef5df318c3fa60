"""A scheme is a placement and a queue policy, named `PLACEMENT+QUEUE`."""

import difflib
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gpqm.errors import InputError
from gpqm.plan.disciplines import DISCS
from gpqm.planning import user_code
from gpqm.planning.placement import airtime as airtime_placement
from gpqm.planning.placement import baselines, solvers
from gpqm.planning.placement.gwp import gwp
from gpqm.planning.placement.protocol import Placement, PlacementPolicy
from gpqm.planning.queues import backlog
from gpqm.planning.queues.discs import Disc
from gpqm.planning.queues.pqm import pqm
from gpqm.planning.queues.protocol import QueuePolicy
from gpqm.scenario.checked import suggest
from gpqm.scenario.scenario import Scenario

PLACEMENTS: dict[str, PlacementPolicy] = {
    "gwp": gwp,
    "centroid": baselines.centroid,
    "venue": baselines.venue,
    "airtime": airtime_placement.place,
    "ipopt": solvers.ipopt,
    "pso": solvers.pso,
}
QUEUES: dict[str, QueuePolicy] = {
    "pqm": pqm,
    "airtime": backlog.airtime,
    "tuned": backlog.tuned,
    **{name: Disc(type_id, {}) for name, type_id in DISCS.items()},
}
ALIASES = {
    "gpqm": "gwp+pqm",
    "airtime": "airtime+airtime",
    "tuned": "centroid+tuned",
    "ipopt": "ipopt+pqm",
    "pso": "pso+pqm",
}


@dataclass(frozen=True)
class Scheme:
    """`files` are the researcher's own that it was read from."""

    name: str
    place: PlacementPolicy
    size: QueuePolicy
    files: tuple[Path, ...] = ()


def make_scheme(
    name: str,
    placement: str | Callable[[Scenario], Any] = "gwp",
    queue: str | Callable[[Scenario, Placement], Any] = "pqm",
    attributes: Mapping[str, str] | None = None,
    folder: str | Path = ".",
) -> Scheme:
    """Each part is a built-in name, a function, or `FILE.py:FUNCTION` relative to `folder`.

    A placement function takes a Scenario and returns the gateway's positions, shape (snapshots, 3).
    A queue function also takes the Placement, and returns DropTail sizes, shape (snapshots, FAPs).
    The queue may be an ns-3 queue disc's TypeId too, with its `attributes`.
    """
    parts = [part for part in (placement, queue) if isinstance(part, str) and ".py:" in part]
    files = tuple(Path(folder, part.rpartition(":")[0]) for part in parts)
    if isinstance(placement, str) and placement in PLACEMENTS:
        place = PLACEMENTS[placement]
    else:
        place = user_code.placement(
            _function(name, "placement", placement, PLACEMENTS, Path(folder))
        )
    type_id = DISCS.get(queue, queue) if isinstance(queue, str) else ""
    size: QueuePolicy
    if re.fullmatch(r"ns3::\w+", type_id):
        size = Disc(type_id, attributes or {})
    elif attributes:
        raise InputError(
            f"scheme {name!r}", "attributes are only supported with an ns-3 queue disc"
        )
    elif isinstance(queue, str) and queue in QUEUES:
        size = QUEUES[queue]
    else:
        size = user_code.queue_policy(_function(name, "queue", queue, QUEUES, Path(folder)))
    return Scheme(name, place, size, files)


def parse_scheme(name: str, folder: str | Path = ".") -> Scheme:
    placement, plus, queue = ALIASES.get(name, name).partition("+")
    if not plus:
        known = [*ALIASES, *(f"{first}+{second}" for first in PLACEMENTS for second in QUEUES)]
        close = difflib.get_close_matches(name.lower(), known, n=1)
        hint = (
            f"did you mean {close[0]!r}?" if close else f"the short names are {', '.join(ALIASES)}"
        )
        raise InputError(f"scheme {name!r}", f"unknown: a scheme is PLACEMENT+QUEUE; {hint}")
    return make_scheme(name, placement, queue, folder=folder)


def _function(
    scheme: str, kind: str, part: str | Callable[..., Any], known: Mapping[str, Any], folder: Path
) -> Callable[..., Any]:
    if callable(part):
        return part
    if ".py:" not in part:
        raise InputError(f"scheme {scheme!r}", f"unknown {kind} {part!r}{suggest(part, known)}")
    file, _, function = part.rpartition(":")
    return user_code.load_function(folder / file, function)
