"""What cannot be planned together, and why. docs/reference.md lists this table."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from gpqm.airspace.airspace import NO_LIMITS
from gpqm.errors import InputError
from gpqm.planning.power import rules
from gpqm.planning.schemes import Scheme
from gpqm.scenario.keys.settings import Settings
from gpqm.scenario.scenario import Scenario


@dataclass(frozen=True)
class Refusal:
    what: str
    beside: str
    reason: str
    applies: Callable[[Settings, Scheme], object]


# The keys that only some schemes read: which those are in words, and whether a scheme is one.
_READERS: dict[str, tuple[str, Callable[[Scheme], bool]]] = {
    "planner.pqm_limits": (
        "the queue pqm, or a function of your own",
        lambda s: s.queue.gives_sizes,
    ),
    "planner.delay_target_ms": ("the queue airtime or tuned", lambda s: s.queue.is_tuned),
    "planner.solver_capacity": (
        "the placement ipopt or pso",
        lambda s: s.placement.solves_equation_1,
    ),
    "planner.airtime_power": (
        "the placement airtime or simple, with its own power rule",
        lambda s: s.power is rules.by_airtime_power,
    ),
    "simulation.mac_queue_packets": (
        "a queue other than airtime and tuned",
        lambda s: not s.queue.is_tuned,
    ),
}
REFUSALS = (
    Refusal(
        "network.gateways",
        "network.relays",
        "the FAPs are split by the power that one hop needs, and a tree takes all the channels",
        lambda given, _: given.network.gateways != 1 and given.network.relays,
    ),
    Refusal(
        "network.gateways",
        "network.gateway_m",
        "several gateways cannot stand at one point",
        lambda given, _: given.network.gateways != 1 and given.network.gateway_m,
    ),
    Refusal(
        'planner.pqm_limits = "backlog"',
        "traffic on the downlink",
        "a hub's one MAC queue holds all its FAPs' packets, so no FAP has a backlog of its own",
        lambda given, scheme: (
            scheme.queue.gives_sizes
            and given.planner.pqm_limits == "backlog"
            and given.network.direction != "uplink"
        ),
    ),
    Refusal(
        'planner.loss_target, delay_target_ms or pqm_limits = "backlog"',
        "traffic classes",
        "each class has its own bounds, and its own queue above the MAC queue",
        lambda given, _: (
            given.classes
            and (
                given.planner.loss_target
                or given.planner.delay_target_ms
                or given.planner.pqm_limits == "backlog"
            )
        ),
    ),
    Refusal(
        "planner.loss_target",
        "a queue other than pqm, airtime and tuned",
        "a queue disc or a function of your own sets its size by its own rule",
        lambda given, scheme: given.planner.loss_target and not scheme.queue.meets_loss_target,
    ),
    Refusal(
        "the placement ipopt or pso",
        'network.relays or direction = "both"',
        "Eq. 1 has one gateway, and one flow for each FAP",
        lambda given, scheme: (
            scheme.placement.solves_equation_1
            and (given.network.relays or given.network.direction == "both")
        ),
    ),
    Refusal(
        "the placement ipopt or pso",
        f"{', '.join(NO_LIMITS)} or hear_each_other",
        "Eq. 1 is solved for each snapshot alone, and has no such constraint",
        lambda given, scheme: (
            scheme.placement.solves_equation_1
            and (
                given.planner.hear_each_other
                or any(getattr(given.planner, key) != off for key, off in NO_LIMITS.items())
            )
        ),
    ),
    Refusal(
        "the placement ipopt or pso",
        "buildings or terrain",
        "Eq. 1 has nothing that keeps the gateway out of them",
        lambda given, scheme: (
            scheme.placement.solves_equation_1
            and (
                given.site.terrain
                or given.site.buildings
                or given.site.buildings_m
                or given.site.random_buildings
            )
        ),
    ),
    Refusal(
        "control.delay_s, position_error_m or snr_error_db",
        "control.foresight = true",
        "a plan that knows the future takes no reports",
        lambda given, scheme: (
            given.control.foresight
            and not scheme.controller
            and given.control.model_dump(exclude_defaults=True)
        ),
    ),
    Refusal(
        "the placement topa",
        "network.relays",
        "its one gateway must see every FAP",
        lambda given, scheme: scheme.placement.needs_line_of_sight and given.network.relays,
    ),
)


def refusal(settings: Settings, scheme: Scheme) -> Refusal | None:
    return next((each for each in REFUSALS if each.applies(settings, scheme)), None)


def refuse_unsupported(scenario: Scenario, scheme: Scheme) -> None:
    if found := refusal(scenario.settings, scheme):
        cause = f"{found.what} is not supported with {found.beside}: {found.reason}"
        raise InputError(f"{scenario.name}, scheme {scheme.name!r}", cause)


def ignored_keys(keys: Iterable[str], schemes: Sequence[Scheme]) -> list[str]:
    """Return a sentence for each of these keys that none of the schemes would read."""
    names = " or ".join(scheme.name for scheme in schemes)
    return [
        f"{key} is not supported with {names}: it applies to {_READERS[key][0]}"
        for key in keys
        if key in _READERS and not any(map(_READERS[key][1], schemes))
    ]
