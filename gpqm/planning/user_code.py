"""A researcher's own part of a scheme: load it, call it, and check what it returns."""

import contextlib
import copy
import functools
import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from gpqm.arrays import Floats
from gpqm.errors import InputError
from gpqm.models.queueing import whole_packets
from gpqm.planning.placement.baselines import place_near
from gpqm.planning.placement.protocol import Placement, PlacementPolicy
from gpqm.planning.power.rules import Power, PowerRule
from gpqm.planning.power.schedule import schedule_power
from gpqm.planning.queues.protocol import QueuePolicy, Queues, sized_discipline
from gpqm.scenario.keys.regions import allows_window
from gpqm.scenario.scenario import Scenario
from gpqm.user_functions import guarded
from gpqm.user_inputs import UserInputs
from ns3_scenarios.defaults import BACKLOG, SCHEDULED, WIDEST_CW
from ns3_scenarios.edca import BEST_EFFORT, STANDARD_EDCA


def keywords(function: Callable[..., Any], leading: int, offered: Iterable[str]) -> set[str]:
    """The names that it takes after its leading arguments. With `**`, it takes all on offer."""
    try:
        taken = [*inspect.signature(function).parameters.values()]
    except (TypeError, ValueError):
        return set()
    names = {each.name for each in taken[leading:] if each.kind is not each.VAR_POSITIONAL}
    return names | {*offered} if any(each.kind is each.VAR_KEYWORD for each in taken) else names


def bound(function: Callable[..., Any], parameters: Mapping[str, Any]) -> Callable[..., Any]:
    if not parameters:
        return function
    return functools.wraps(function)(
        lambda *leading: function(*leading, **copy.deepcopy(parameters))
    )


def placement(function: Callable[[Scenario], Any]) -> PlacementPolicy:
    def place(scenario: Scenario) -> Placement:
        snapshots, hubs = len(scenario.times_s), scenario.relays + 1
        shapes = [(snapshots, 3)] * (hubs == 1) + [(snapshots, hubs, 3)]
        wanted_m = _numbers(function, _call(function, scenario), shapes).reshape(snapshots, hubs, 3)
        if hubs > 1 and (wanted_m == wanted_m[:, :1]).all():
            raise _error(function, f"should place the relays too, in the shape {shapes[0]}")
        outside = np.abs(wanted_m - np.clip(wanted_m, *scenario.venue_m)).max(axis=2) > 1e-6
        for second, hub in np.argwhere(outside)[:1]:
            who = f"relay {hub - 1}" if hub else "the gateway"
            raise _error(
                function, f"puts {who} outside the venue at {scenario.times_s[second]:g} s"
            )
        return place_near(scenario, wanted_m)

    return place


def power_rule(function: Callable[[Scenario, Placement], Any]) -> PowerRule:
    def choose(scenario: Scenario, place: PlacementPolicy) -> Power:
        placement, snapshots = place(scenario), len(scenario.times_s)
        shapes = [(snapshots,), (snapshots, scenario.relays + 1)]
        wanted_dbm = _numbers(function, _call(function, scenario, placement), shapes).reshape(
            snapshots, -1
        )
        return Power(schedule_power(scenario, placement.layout, wanted_dbm))

    return choose


def queue_policy(function: Callable[[Scenario, Placement], Any]) -> QueuePolicy:
    def size(scenario: Scenario, placement: Placement) -> Queues:
        returned = _call(function, scenario, placement)
        own = returned if isinstance(returned, Queues) else Queues(returned)
        shape, classes = scenario.demand_mbps.shape, len(scenario.classes)
        packets = _numbers(function, own.packets, [shape] + [(classes, *shape)] * bool(classes))
        if packets.min() < 0:
            raise _error(function, "returned a negative size")
        cw_min, cw_max = (
            _numbers(function, slots, [placement.layout.parents.shape]).round().astype(np.int64)
            for slots in (own.cw_min, own.cw_max)
        )
        chosen = Queues(
            whole_packets(packets)[..., None],
            BACKLOG if own.discipline == BACKLOG else sized_discipline(scenario),
            cw_min=cw_min,
            cw_max=cw_max,
            rts_cts=bool(own.rts_cts),
        )
        if cause := _fault_of(own, chosen, scenario, placement):
            raise _error(function, cause)
        return chosen

    return size


def _fault_of(own: Queues, chosen: Queues, scenario: Scenario, placement: Placement) -> str | None:
    radio, channels = scenario.settings.radio, [each.number for each in placement.layout.channels]
    cw_min, cw_max = np.array(chosen.cw_min), np.array(chosen.cw_max)
    sets_more = own.attributes or own.mac_queue_packets or own.return_packets is not None
    sets_more = bool(
        sets_more or own.edca != STANDARD_EDCA or np.any(np.array(own.categories) != BEST_EFFORT)
    )
    faults = {
        "may set only packets, discipline, cw_min, cw_max and rts_cts": sets_more,
        f"may name the discipline {SCHEDULED!r} or {BACKLOG!r}": (
            own.discipline not in (SCHEDULED, BACKLOG)
        ),
        "may limit the backlog on the uplink alone": (
            chosen.discipline == BACKLOG and scenario.settings.network.direction != "uplink"
        ),
        "cannot limit the backlog of classes": chosen.discipline == BACKLOG and scenario.classes,
        f"should keep 1 <= cw_min <= cw_max <= {WIDEST_CW}": (
            cw_min.min() < 1 or (cw_min > cw_max).any() or cw_max.max() > WIDEST_CW
        ),
        f"chooses windows that radio.region = {radio.region!r} forbids": not allows_window(
            radio.region, channels, cw_min.min(), cw_max.min()
        ),
        "asks for RTS/CTS, which radio.rts_cts forbids": own.rts_cts and radio.rts_cts is False,
    }
    return next((cause for cause, is_wrong in faults.items() if is_wrong), None)


def controller(
    factory: Callable[[Scenario], Any], inputs: UserInputs | None
) -> Callable[[Scenario], Any]:
    def start(scenario: Scenario) -> Callable[[Any], Any]:
        decide = guarded(_file(factory), lambda: factory(copy.deepcopy(scenario)))
        if not callable(decide):
            raise _error(factory, "should give something that can be called with each report")
        decide = inputs.watched(decide) if inputs else decide
        return lambda report: guarded(_file(factory), lambda: decide(report))

    return start


def _call(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a researcher's function on copies of its arguments, so that it cannot alter the plan."""
    return guarded(_file(function), lambda: function(*copy.deepcopy(arguments)))


def _numbers(function: Callable[..., Any], returned: Any, shapes: list[Any]) -> Floats:
    """Convert a function's result to an array of the first shape that it broadcasts to."""
    for shape in shapes:
        with contextlib.suppress(TypeError, ValueError):
            values = np.broadcast_to(np.asarray(returned, dtype=float), shape).copy()
            break
    else:
        got = getattr(returned, "shape", type(returned).__name__)
        raise _error(function, f"should return numbers of shape {shapes[0]}, not {got}")
    if not np.isfinite(values).all():
        raise _error(function, "returned None, NaN or infinity")
    return values


def _file(function: Callable[..., Any]) -> str:
    function = inspect.unwrap(function)
    if inspect.isclass(function):
        function = next(filter(inspect.isfunction, vars(function).values()), function)
    return str(getattr(getattr(function, "__code__", None), "co_filename", function))


def _error(function: Callable[..., Any], cause: str) -> InputError:
    return InputError(_file(function), f"{getattr(function, '__name__', 'it')} {cause}")
