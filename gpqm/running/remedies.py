"""Find keys that cure a run's shortfall, by planning and flying with them."""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from gpqm.control.plans import make_plan
from gpqm.errors import InfeasibleError, InputError
from gpqm.plan.analysis.energy import energies
from gpqm.plan.plan import Plan
from gpqm.planning.refusals import ignored_keys
from gpqm.planning.schemes import Scheme
from gpqm.progress import doing
from gpqm.running.class_fit import broken_bounds, what_fits
from gpqm.running.shortfall import Kind, Setup, Shortfall
from gpqm.running.single import simulate
from gpqm.scenario.keys.overrides import as_keys
from gpqm.scenario.keys.settings import Traffic
from gpqm.scenario.scenario import Scenario
from ns3_scenarios.defaults import MAC_QUEUE_PACKETS
from ns3_scenarios.standards import STANDARDS

Keys = dict[str, Any]
# A remedy must keep the bounds with this much to spare, since ns-3's run differs a little.
_SHARE_OF_BOUNDS = 0.9
_MORE_POWER_DB = 6
_POWER_KEYS = {"radio.power_dbm", "radio.max_power_dbm"}
_SHORT_MAC_QUEUES = (64, 16)
_SMALL_TCP_BUFFERS_BYTES = (1 << 17, 1 << 15)
_SHARES_OF_DELIVERED = (0.9, 0.6, 0.3)


@doing("trying remedies")
def remedy(
    load: Callable[[Keys], Scenario],
    scheme: Scheme,
    plan: Plan,
    shortfall: Shortfall,
    traffic: Traffic,
    runs: Sequence[int],
    seed: int,
) -> str:
    """Return a sentence on the first keys that cure these runs.

    `load` gives the scenario with such keys. With classes, the keys only raise the power.
    If that fails, the sentence says how much fits.
    """
    tried: list[Keys] = []
    with warnings.catch_warnings(action="ignore"):
        for keys in _candidates(load({}), plan, shortfall):
            if not keys or keys in tried or ignored_keys(keys, [scheme]):
                continue
            try:
                cured = make_plan(load(keys), scheme)
                results = [simulate(cured, traffic, run, seed=seed, engine="frame") for run in runs]
            except (InfeasibleError, InputError):
                continue
            tried.append(keys)
            found = Shortfall.of(Setup.of(cured), results)
            if not found.faults(_SHARE_OF_BOUNDS) and math.isfinite(found.delay_ms):
                if plan.classes:
                    return (
                        f"With {as_keys(keys)} every bound is kept, as tried in the frame engine."
                    )
                was_loud = any("radio.power_dbm" in each for each in tried)
                is_more = shortfall.cause().kind == "power" and keys.keys() - _POWER_KEYS
                return "More power alone does not cure it. " * bool(was_loud and is_more) + (
                    f"With {as_keys(keys)} it loses {found.loss_ratio:.1%} at a mean delay of "
                    f"{found.delay_ms:.1f} ms, as tried in the frame engine."
                )
    if plan.classes:
        return what_fits(plan, [*broken_bounds(shortfall.classes)])
    names = ", ".join(dict.fromkeys(key for keys in tried for key in keys))
    return f"No value of {names} that was tried cures it." if names else ""


def _candidates(scenario: Scenario, plan: Plan, shortfall: Shortfall) -> Iterator[Keys]:
    """Yield candidate remedies, first those that suit the cause, and a lower demand last."""
    settings, cause = scenario.settings, shortfall.cause().kind
    lasting = _without_failures(scenario, plan) if cause == "failure" else {}
    powers = _more_power(scenario, plan)
    if plan.classes:
        allowed = [each for each in powers if "radio.max_power_dbm" not in each]
        yield from (lasting | keys for keys in ({}, *allowed[-1:]))
        return
    loudest = powers[-1] if powers else {}
    shares = () if shortfall.is_tcp else _SHARES_OF_DELIVERED
    delivered = settings.network.load * max(1 - shortfall.loss_ratio, 0.2)
    loads = [{"network.load": float(f"{share * delivered:.2g}")} for share in shares]
    queues = _other_queues(scenario, shortfall)
    mcs = settings.radio.mcs
    rates = (
        []
        if mcs is None
        else sorted(
            {*range(STANDARDS[settings.radio.standard].mcs_count)} - {mcs},
            key=lambda each: abs(each - mcs),
        )
    )
    by_cause: dict[Kind, list[Keys]] = {
        "failure": [{}],
        "rate": [{"radio.mcs": each} for each in rates],
        "contention": [] if plan.radio.rts_cts else [{"radio.rts_cts": True}],
        "queue": queues,
        "demand": loads,
    }
    # GPQM's power falls with its demand, so less demand may help only at a fixed power.
    together = [loudest | each for each in (*queues, *loads)]
    together += [loudest | each | loads[-1] for each in queues if loads]
    for keys in (
        *by_cause.get(cause, ()),
        *powers,
        *queues,
        *together[: len(queues)],
        *loads[:2],
        *together,
    ):
        yield lasting | keys


def _without_failures(scenario: Scenario, plan: Plan) -> Keys:
    keys: Keys = {"network.failures": []} if scenario.settings.network.failures else {}
    needed_wh = max(each.energy_wh for each in energies(plan))
    if needed_wh > scenario.settings.craft.battery_wh:
        keys["craft.battery_wh"] = float(f"{2 * needed_wh:.2g}")
    return keys


def _more_power(scenario: Scenario, plan: Plan) -> list[Keys]:
    """Propose ever higher fixed powers, and raise the power limit only where it is in the way."""
    radio, sent_dbm = scenario.settings.radio, plan.at(plan.window).network.cell_power_dbm
    legal_dbm = max(radio.model_copy(update={"power_dbm": None}).channel_limits_dbm.values())
    limit_dbm = min(radio.max_power_dbm, legal_dbm)
    louder_dbm = math.ceil(sent_dbm.mean()) + _MORE_POWER_DB
    powers_dbm = {min(louder_dbm, limit_dbm), limit_dbm, min(louder_dbm, legal_dbm)}
    return [
        {"radio.power_dbm": dbm} | ({"radio.max_power_dbm": dbm} if dbm > limit_dbm else {})
        for dbm in sorted(powers_dbm)
        if dbm > sent_dbm.min()
    ]


def _other_queues(scenario: Scenario, shortfall: Shortfall) -> list[Keys]:
    """Propose shorter queues where packets wait too long, and longer ones where they overflow."""
    planner, key = scenario.settings.planner, "simulation.mac_queue_packets"
    if shortfall.delay_ms > planner.max_delay_ms:
        shorter: list[Keys] = [{key: packets} for packets in _SHORT_MAC_QUEUES]
        shorter.append({"planner.delay_target_ms": 0.8 * planner.max_delay_ms})
        buffers = _SMALL_TCP_BUFFERS_BYTES if shortfall.is_tcp else ()
        return shorter + [{"simulation.tcp_buffer_bytes": each} for each in buffers]
    is_short = scenario.settings.simulation.mac_queue_packets < MAC_QUEUE_PACKETS
    return [
        {key: MAC_QUEUE_PACKETS} if is_short else {},
        {"planner.pqm_limits": "disc"} if planner.pqm_limits == "backlog" else {},
        {"planner.loss_target": 0.001},
    ]
