"""The energy that each UAV of a plan spends on flying. Its radio, at under a watt, is left out."""

from dataclasses import dataclass

import numpy as np

from gpqm.arrays import Floats
from gpqm.models.energy import Rotor, propulsion_w
from gpqm.models.propagation import distances_m
from gpqm.plan.plan import Plan

_HOUR_S = 3600.0


@dataclass(frozen=True)
class Energy:
    """Over the whole plan. `endurance_s` is how long the battery lasts at this mean power."""

    uav: str
    energy_wh: float
    mean_power_w: float
    endurance_s: float


def flight_s(plan: Plan) -> float:
    """From time 0 to the last snapshot, or to the window's end if that is later."""
    return max(float(plan.times_s[-1]), plan.simulation.warmup_s + plan.simulation.duration_s)


def energies(plan: Plan) -> list[Energy]:
    """The energy of each UAV that flies: the FAPs, the gateways and then the relays."""
    span_s, battery_wh = flight_s(plan), plan.flight.craft.battery_wh
    spent = zip(plan.uav_names, _energy_wh(plan, 0, span_s).tolist(), strict=True)
    return [
        Energy(name, wh, wh * _HOUR_S / span_s, span_s * battery_wh / wh)
        for name, wh in spent
        if wh
    ]


def hubs_energy_wh(plan: Plan) -> float:
    """The hubs' energy in the measured window. The FAPs fly alike in every scheme."""
    start_s = plan.simulation.warmup_s
    spent_wh = _energy_wh(plan, start_s, start_s + plan.simulation.duration_s)
    return float(spent_wh[len(plan.fap_ids) :].sum())


def battery_warning(plan: Plan) -> str | None:
    short = [each for each in energies(plan) if each.endurance_s < flight_s(plan)]
    if not short:
        return None
    first = min(short, key=lambda each: each.endurance_s)
    others = f", and {len(short) - 1} more would not last either" if short[1:] else ""
    return (
        f"the battery of {first.uav} would last {first.endurance_s:.0f} s of the plan's "
        f"{flight_s(plan):g} s{others}: it needs {first.energy_wh:.3g} Wh, and craft.battery_wh "
        f"is {plan.flight.craft.battery_wh:g}"
    )


def empty_at_s(plan: Plan) -> Floats:
    """When each UAV's battery is empty, or infinity if it lasts the flight."""
    times_s = np.array([0, *plan.times_s, flight_s(plan)])
    spent_wh = np.cumsum(np.diff(times_s)[:, None] * _power_w(plan), axis=0) / _HOUR_S
    battery_wh, empty_s = plan.flight.craft.battery_wh, np.full(spent_wh.shape[1], np.inf)
    for uav in np.flatnonzero(spent_wh[-1] > battery_wh):
        empty_s[uav] = np.interp(battery_wh, np.append(0, spent_wh[:, uav]), times_s)
    return empty_s


def rotor_of(plan: Plan) -> Rotor:
    return Rotor(**plan.flight.craft.model_dump(exclude={"battery_wh", "reserve_share"}))


def _energy_wh(plan: Plan, start_s: float, end_s: float) -> Floats:
    spans_s = np.diff(np.clip([start_s, *plan.times_s, end_s], start_s, end_s))
    return np.asarray(spans_s @ _power_w(plan) / _HOUR_S)


def _power_w(plan: Plan) -> Floats:
    """By leg and UAV. It hovers before its first snapshot and after its last."""
    tracks_m = plan.network.uavs_m
    speeds_m_s = distances_m(tracks_m[:-1], tracks_m[1:]) / np.diff(plan.times_s)[:, None]
    power_w = propulsion_w(rotor_of(plan), np.pad(speeds_m_s, ((1, 1), (0, 0))))
    if plan.flight.has_fixed_gateway:
        power_w[:, len(plan.fap_ids)] = 0.0
    return power_w
