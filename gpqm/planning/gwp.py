"""GWP, the placement half of GPQM: an MCS for each FAP, the least power, and the position."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bonnmotion.numbers import Floats
from gpqm.inputs.scenario import Scenario
from gpqm.planning import queueing, radio
from gpqm.planning.airspace import best_allowed, flight_box_m
from gpqm.planning.decisions import InfeasibleError, Placement, held
from gpqm.planning.one_centre import worst_cost
from gpqm.planning.route import Cost, breaches_m, needs_route, route

_HEARD_SHARE = 0.95
_BINDING_DB = 0.01
_OVER_POWER_COST = 100


def gwp(scenario: Scenario) -> Placement:
    rows, served = choose_rows(scenario)
    weights = _weights(scenario, rows)
    ideal_m = somewhere(scenario, best_allowed(scenario, weights))
    most_mw = 10 ** (scenario.settings.radio.max_power_dbm / 10)

    def cost(x_m: Floats) -> Floats:
        power_mw = worst_cost(x_m, scenario.positions_m[:, None], weights[:, None]) ** 2
        return np.asarray(power_mw + _OVER_POWER_COST * np.maximum(power_mw - most_mw, 0))

    gateway_m, unflyable = fly(scenario, ideal_m, cost)
    needed_dbm = _power_dbm(scenario, gateway_m, weights)
    extra_db = needed_dbm - _power_dbm(scenario, ideal_m, weights)
    power_dbm, short = schedule_power(scenario, needed_dbm)
    infeasible = short | ~served.all(axis=1)
    refuse(
        scenario, infeasible, lambda at: _explain(scenario.at(at), gateway_m[at], needed_dbm[at])
    )
    return Placement(
        gateway_m=gateway_m,
        power_dbm=np.where(infeasible, power_limit_dbm(scenario), power_dbm),
        mcs=np.array(scenario.table.mcs)[rows],
        capacity_mbps=scenario.table.shares_mbps(scenario.faps)[rows],
        infeasible=infeasible | unflyable,
        notes=(power_cost_note(extra_db),) if needs_route(scenario) else (),
    )


def demand_limits_mbps(scenario: Scenario) -> Floats:
    """Each row of the table serves demands below this: within its share, and within the delay."""
    planner = scenario.settings.planner
    shares_mbps = scenario.table.shares_mbps(scenario.faps)
    mu = queueing.packets_per_s(shares_mbps, scenario.settings.simulation.packet_bytes)
    load = queueing.highest_load(mu, planner.max_delay_ms / 1e3)
    return shares_mbps * np.minimum(load, 1 / (1 + planner.capacity_margin))


def choose_rows(scenario: Scenario) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """Each FAP's lowest row of the table that serves it, and whether any does."""
    limits_mbps = np.maximum.accumulate(demand_limits_mbps(scenario))
    rows = np.searchsorted(limits_mbps, scenario.demand_mbps, side="right")
    return np.minimum(rows, len(limits_mbps) - 1), rows < len(limits_mbps)


def least_power_dbm(scenario: Scenario) -> Floats:
    """Before rounding and flight limits. Infinite where no MCS serves some FAP."""
    rows, served = choose_rows(scenario)
    weights = _weights(scenario, rows)
    power_dbm = _power_dbm(scenario, best_allowed(scenario, weights), weights)
    return np.where(served.all(axis=1) & ~np.isnan(power_dbm), power_dbm, np.inf)


def power_limit_dbm(scenario: Scenario) -> float:
    settings = scenario.settings.radio
    return settings.max_power_dbm if settings.power_dbm is None else settings.power_dbm


def schedule_power(scenario: Scenario, needed_dbm: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """Steps up from 0 dBm, held for each update period; and where the limit falls short."""
    settings, limit_dbm = scenario.settings, power_limit_dbm(scenario)
    needed_dbm = np.maximum(needed_dbm, _floor_dbm(scenario))
    step_db = settings.radio.power_step_db
    power_dbm = np.minimum(np.ceil(needed_dbm / step_db - 1e-9) * step_db, limit_dbm) + 0.0
    if settings.radio.power_dbm is not None:
        power_dbm[:] = limit_dbm
    return held(power_dbm, settings.planner.update_period_s), needed_dbm > limit_dbm + 1e-9


def somewhere(scenario: Scenario, gateway_m: Floats) -> Floats:
    """Refuse the snapshots in which a search found no allowed position, even at best effort."""
    if (lost := np.isnan(gateway_m).any(axis=1)).any():
        raise InfeasibleError(
            f"{scenario.name}: at {scenario.times_s[lost][0]:g} s no point of the venue is clear "
            "of the UAVs and the no-fly boxes. A larger venue or a smaller separation_m would do."
        )
    return gateway_m


def fly(scenario: Scenario, wanted_m: Floats, cost: Cost) -> tuple[Floats, NDArray[np.bool_]]:
    """The track that keeps to the flight limits, and where no such track was found."""
    if not needs_route(scenario):
        return np.clip(wanted_m, *flight_box_m(scenario)), np.zeros(len(wanted_m), dtype=bool)
    track_m = route(scenario, wanted_m, cost)
    unflyable = np.append(breaches_m(scenario, track_m) > 0, False)
    cause = (
        "no track was found that keeps the speed, the separation and the no-fly boxes. A higher "
        "max_speed_m_s, a shorter update_period_s or a smaller separation_m may do"
    )
    refuse(scenario, unflyable, lambda _: cause)
    return track_m, unflyable


def power_cost_note(extra_db: Floats) -> str:
    return (
        f"against each snapshot's best allowed position, a track that can be flown costs "
        f"{extra_db.mean():.2f} dB of power on average, and {extra_db.max():.2f} dB at most."
    )


def refuse(scenario: Scenario, bad: NDArray[np.bool_], explain: Callable[[slice], str]) -> None:
    """Raise for the first bad snapshot, unless the plan is best effort."""
    if bad.any() and not scenario.settings.planner.best_effort:
        first = int(bad.argmax())
        raise InfeasibleError(
            f"{scenario.name}: {bad.sum()} of {len(bad)} snapshots are infeasible. At "
            f"{scenario.times_s[first]:g} s, {explain(slice(first, first + 1))}. With "
            "--best-effort the plan goes on at full power, and marks them."
        )


def _weights(scenario: Scenario, rows: NDArray[np.intp]) -> Floats:
    """A FAP at distance d needs a power of 20 log10(weight x d) dBm."""
    weights: Floats = 10 ** (
        (np.array(scenario.table.snr_db) - radio.gain_db(scenario.channel)) / 20
    )
    return weights[rows]


def _power_dbm(scenario: Scenario, gateway_m: Floats, weights: Floats) -> Floats:
    return 20 * np.log10(worst_cost(gateway_m, scenario.positions_m, weights))


def _floor_dbm(scenario: Scenario) -> Floats:
    wanted = scenario.settings.planner.hear_each_other
    return hearing_floor_dbm(scenario) if wanted else np.zeros(len(scenario.times_s))


def hearing_floor_dbm(scenario: Scenario) -> Floats:
    """The power at which all FAPs sense nearly all of each other's frames, despite the fading."""
    gains_db, below = radio.fade_cdf(radio.k_factor_db(scenario.settings.radio))
    margin_db = -np.interp(1 - _HEARD_SHARE, below, gains_db)
    return np.maximum(
        radio.hearing_power_dbm(scenario.positions_m, scenario.channel) + margin_db, 0
    )


def _explain(snapshot: Scenario, gateway_m: Floats, needed_dbm: Floats) -> str:
    rows, served = choose_rows(snapshot)
    limits_mbps, limit_dbm = demand_limits_mbps(snapshot), power_limit_dbm(snapshot)
    if not served.all():
        asked = ", ".join(f"{mbps:.1f}" for mbps in snapshot.demand_mbps[~served][:10])
        cure = (
            f"A demand below {limits_mbps.max():.1f} Mbit/s each, or more gateways, would do"
            if limits_mbps.max() > 0
            else "No demand would do: raise max_delay_ms"
        )
        return (
            f"no MCS carries the demand of {_named(snapshot, ~served[0])} ({asked} Mbit/s) within "
            f"{snapshot.settings.planner.max_delay_ms:g} ms, at any power. {cure}"
        )
    if (floor_dbm := _floor_dbm(snapshot)[0]) > needed_dbm[0]:
        return (
            f"the FAPs need {floor_dbm:.2f} dBm to hear each other, over the limit of "
            f"{limit_dbm:g} dBm. max_power_dbm = {np.ceil(floor_dbm):g} would do"
        )
    costs = _weights(snapshot, rows) * radio.distances_m(gateway_m[:, None], snapshot.positions_m)
    binding = 20 * np.log10(costs[0]) > needed_dbm[0] - _BINDING_DB
    return (
        f"reaching {_named(snapshot, binding)} takes {needed_dbm[0]:.2f} dBm, over the limit of "
        f"{limit_dbm:g} dBm. max_power_dbm = {np.ceil(needed_dbm[0]):g} would do"
        f"{_lower_demand(snapshot, limits_mbps, limit_dbm)}"
    )


def _lower_demand(snapshot: Scenario, limits_mbps: Floats, limit_dbm: float) -> str:
    for cap_mbps in sorted(limits_mbps[limits_mbps > 0], reverse=True)[1:]:
        capped_mbps = np.minimum(snapshot.demand_mbps, np.nextafter(cap_mbps, 0))
        if least_power_dbm(replace(snapshot, demand_mbps=capped_mbps))[0] <= limit_dbm:
            return f", and so would demands below {cap_mbps:.1f} Mbit/s"
    return "; no lower demand would"


def _named(scenario: Scenario, faps: NDArray[np.bool_]) -> str:
    ids = scenario.fap_ids[faps]
    more = f" and {len(ids) - 10} more" if len(ids) > 10 else ""
    return f"FAP{'s' * (len(ids) > 1)} {', '.join(map(str, ids[:10]))}{more}"
