"""The `airtime` scheme: a placement and a queue policy on the model of the shared channel."""

from dataclasses import replace

import numpy as np

from bonnmotion import InputError
from bonnmotion.numbers import Floats
from gpqm.inputs.scenario import Scenario
from gpqm.planning import queueing, radio
from gpqm.planning.airspace import best_allowed, flight_box_m, is_allowed
from gpqm.planning.channel import FRAME_OVERHEAD_S, Load, share_channel
from gpqm.planning.decisions import BACKLOG, Placement, Queues
from gpqm.planning.gwp import (
    fly,
    gwp,
    power_cost_note,
    power_limit_dbm,
    refuse,
    schedule_power,
    somewhere,
)
from gpqm.planning.link import LinkModel, link_model
from gpqm.planning.placements import link_snr_db, placed
from gpqm.planning.route import cheapest_chain, needs_route

# Backoff and lost frames cost about as much again as a frame's fixed overhead.
_ACCESS_S = 2 * FRAME_OVERHEAD_S
# Collisions and bursts take the rest.
_FULL_AIRTIME = 0.8
_STENCIL = np.indices((3, 3, 3)).reshape(3, -1).T - 1.0
_NEIGHBOURS = np.array([0, -1, 1, -2, 2, -4, 4, -8, 8])
_AIRTIME_PER_M2 = 2e-4
_CHUNK_CELLS = 4096

# The frames that all FAPs together start per slot, and the oldest packet, in delay targets.
_ATTEMPT_RATES = np.array([0.08, 0.12, 0.18, 0.27])
_AGES = np.geomspace(0.25, 4, 13)
_LOSS_AGES_S = np.geomspace(1e-3, 0.25, 25)
_DEMAND_WEIGHT = 0.75
_WIDEST_WINDOW = 1023
_DOWNLINK_MAC_SHARE = 0.75
_REFILL_GAP_S = 4e-3


def place(scenario: Scenario) -> Placement:
    """Where the demand takes the least airtime, at GPQM's power or at the least that carries it."""
    if scenario.settings.planner.airtime_power == "least":
        return _place_at_least_power(scenario)
    reference = gwp(scenario)
    power_dbm = reference.power_dbm
    ideal_m = _search(scenario, power_dbm, reference.gateway_m)
    gateway_m, unflyable = fly(scenario, ideal_m, lambda x_m: _airtime(scenario, power_dbm, x_m))
    placement = placed(scenario, gateway_m, power_dbm, reference.infeasible | unflyable)
    return replace(placement, notes=reference.notes)


def size(scenario: Scenario, placement: Placement) -> Queues:
    """The backlog and contention window that carry the most within the delay target."""
    settings = scenario.settings
    target_s = (settings.planner.delay_target_ms or settings.planner.max_delay_ms) / 1e3
    arrivals = _arrivals(scenario)
    snr_db = link_snr_db(scenario, placement.gateway_m, placement.power_dbm)
    if settings.network.direction == "downlink":
        if settings.planner.loss_target is not None:
            cause = "planner.loss_target is not supported with direction = 'downlink'"
            raise InputError("queue 'airtime'", cause)
        # One MAC queue serves all FAPs, and only the discs above it are served fairly.
        busy = _airtime(scenario, placement.power_dbm, placement.gateway_m[:, None]) / _FULL_AIRTIME
        backlog = target_s * arrivals / np.maximum(busy, 1)
        mac_packets = _DOWNLINK_MAC_SHARE * backlog.sum(axis=1).mean()
        # The MAC queue takes packets in bursts, and a FAP within its fair share must last the gap.
        fair = np.minimum(arrivals, (backlog / target_s).mean(axis=1, keepdims=True))
        spare = np.maximum((1 - _DOWNLINK_MAC_SHARE) * backlog, _REFILL_GAP_S * fair)
        disc_packets = queueing.whole_packets(spare)
        return Queues(disc_packets, mac_queue_packets=int(mac_packets) + 1)
    parts = [
        _size_chunk(scenario, snr_db[rows], arrivals[rows], target_s) for rows in _chunks(scenario)
    ]
    packets, window, missed = (np.concatenate(part) for part in zip(*parts, strict=True))
    return Queues(packets, BACKLOG, contention_window=window, overloaded=missed)


def _model(scenario: Scenario) -> LinkModel:
    settings = scenario.settings
    return link_model(settings.radio, scenario.calibration, settings.simulation.packet_bytes)


def _arrivals(scenario: Scenario) -> Floats:
    settings = scenario.settings
    planned_mbps = scenario.demand_mbps * (1 + settings.planner.capacity_margin)
    return queueing.packets_per_s(planned_mbps, settings.simulation.packet_bytes)


def _chunks(scenario: Scenario) -> list[slice]:
    size = max(_CHUNK_CELLS // scenario.uavs_m.shape[1], 1)
    return [slice(start, start + size) for start in range(0, len(scenario.times_s), size)]


def _airtime(scenario: Scenario, power_dbm: Floats, x_m: Floats) -> Floats:
    """The share of the channel that the demand takes, for candidates of shape (snapshots, k, 3)."""
    distances_m = radio.distances_m(x_m[:, :, None], scenario.positions_m[:, None])
    link = _model(scenario).at(
        radio.snr_db(power_dbm[:, None, None], distances_m, scenario.channel)
    )
    per_packet_s = (link.packet_s + _ACCESS_S / link.most_packets) / link.success
    airtime: Floats = (_arrivals(scenario)[:, None] * per_packet_s).sum(axis=2)
    return airtime


def _search(scenario: Scenario, power_dbm: Floats, start_m: Floats) -> Floats:
    """Valleys of nearly equal depth would have the gateway dart between them. So a snapshot may
    take a neighbour's best position instead, where that saves flying and costs little airtime."""
    best_m = np.concatenate(
        [_descend(scenario.at(rows), power_dbm[rows], start_m[rows]) for rows in _chunks(scenario)]
    )
    x_m = best_m[np.clip(np.arange(len(best_m))[:, None] + _NEIGHBOURS, 0, len(best_m) - 1)]
    airtime = [
        _allowed_airtime(scenario.at(rows), power_dbm[rows], x_m[rows])
        for rows in _chunks(scenario)
    ]
    legs_m = radio.distances_m(x_m[:-1, :, None], x_m[1:, None])
    return cheapest_chain(x_m, np.concatenate(airtime), _AIRTIME_PER_M2 * legs_m**2)


def _allowed_airtime(scenario: Scenario, power_dbm: Floats, x_m: Floats) -> Floats:
    return np.where(is_allowed(scenario, x_m), _airtime(scenario, power_dbm, x_m), np.inf)


def _descend(scenario: Scenario, power_dbm: Floats, start_m: Floats) -> Floats:
    """The MCS steps make many local minima: a grid finds the valley, and a stencil its floor."""
    low_m, high_m = scenario.positions_m.min(axis=1), scenario.positions_m.max(axis=1)
    grid = np.indices((9, 9, 2)).reshape(3, -1).T / (8, 8, 1)
    x_m = low_m[:, None] + grid * (high_m - low_m)[:, None]
    step_m = np.maximum((high_m - low_m).max(axis=1) / 12, scenario.settings.planner.separation_m)
    best_m = start_m
    for _ in range(16):
        x_m = np.concatenate([best_m[:, None], np.clip(x_m, *flight_box_m(scenario))], axis=1)
        airtime = _allowed_airtime(scenario, power_dbm, x_m)
        best_m = x_m[np.arange(len(x_m)), airtime.argmin(axis=1)]
        x_m = best_m[:, None] + step_m[:, None, None] * _STENCIL
        step_m = step_m * 0.7
    return best_m


def _place_at_least_power(scenario: Scenario) -> Placement:
    start_m = somewhere(scenario, best_allowed(scenario, np.ones(scenario.demand_mbps.shape)))
    ideal_m = start_m
    # The best position and the least power depend on each other, and settle in a few rounds.
    for _ in range(3):
        needed_dbm = np.minimum(_carrying_power_dbm(scenario, ideal_m), power_limit_dbm(scenario))
        ideal_m = _search(scenario, needed_dbm, ideal_m)
    gateway_m, unflyable = fly(scenario, ideal_m, lambda x_m: _airtime(scenario, needed_dbm, x_m))
    flown_dbm = _carrying_power_dbm(scenario, gateway_m)
    power_dbm, short = schedule_power(scenario, flown_dbm)

    def explain(at: slice) -> str:
        limit_dbm = np.array([power_limit_dbm(scenario)])
        airtime = _airtime(scenario.at(at), limit_dbm, gateway_m[at, None]).item()
        if airtime <= _FULL_AIRTIME:
            return f"the FAPs cannot hear each other at {limit_dbm[0]:g} dBm: raise max_power_dbm"
        power = f"{flown_dbm[at][0]:.1f} dBm or " if flown_dbm[at][0] < 199 else ""
        return (
            f"the demand of all FAPs together does not fit the channel at {limit_dbm[0]:g} dBm. "
            f"{power}{_FULL_AIRTIME / airtime:.0%} of the demand would do"
        )

    refuse(scenario, short, explain)
    placement = placed(scenario, gateway_m, power_dbm, short | unflyable)
    if not needs_route(scenario):
        return placement
    return replace(
        placement, notes=(power_cost_note(flown_dbm - _carrying_power_dbm(scenario, ideal_m)),)
    )


def _carrying_power_dbm(scenario: Scenario, gateway_m: Floats) -> Floats:
    low_dbm, high_dbm = np.zeros(len(gateway_m)), np.full(len(gateway_m), 200.0)
    for _ in range(16):
        middle_dbm = (low_dbm + high_dbm) / 2
        fits = _airtime(scenario, middle_dbm, gateway_m[:, None])[:, 0] <= _FULL_AIRTIME
        low_dbm, high_dbm = (
            np.where(fits, low_dbm, middle_dbm),
            np.where(fits, middle_dbm, high_dbm),
        )
    return low_dbm


def _size_chunk(
    scenario: Scenario, snr_db: Floats, arrivals: Floats, target_s: float
) -> tuple[Floats, Floats, Floats]:
    """Try every pair of an attempt rate and an age; a backlog is what arrives in that age."""
    loss_target = scenario.settings.planner.loss_target
    ages_s = target_s * _AGES if loss_target is None else _LOSS_AGES_S
    rate, age_s = (a.reshape(-1, 1, 1) for a in np.meshgrid(_ATTEMPT_RATES, ages_s))
    # Busier FAPs get more turns, so that all send frames of a like size.
    weights = (arrivals + 1) ** _DEMAND_WEIGHT
    attempts = rate * weights / weights.sum(axis=1, keepdims=True)
    window = np.clip(np.round(2 / attempts - 2), 1, _WIDEST_WINDOW)
    packets = queueing.whole_packets(arrivals * age_s) + 1
    load = Load(arrivals, packets, np.array(np.inf), window, window, drop_oldest=True)
    outcome = share_channel(_model(scenario).at(snr_db), load)
    total = np.maximum((outcome.carried * arrivals).sum(axis=2), 1e-9)
    delay_s = np.maximum((outcome.carried * arrivals * outcome.delay_s).sum(axis=2) / total, 1e-9)
    if loss_target is None:
        missed = np.broadcast_to((delay_s > target_s)[..., None], packets.shape)
        score = np.where(missed[..., 0], -100 - delay_s, np.log(total) - 0.02 * np.log(delay_s))
    else:
        missed = 1 - outcome.carried > np.array(loss_target)
        fallback = -100 + np.log(total) - 0.02 * np.log(delay_s)
        score = np.where(missed.any(axis=2), fallback, -age_s[..., 0] - 1e-3 * delay_s)
    best = score.argmax(axis=0), np.arange(len(arrivals))
    return packets[best], window[best], missed[best]
