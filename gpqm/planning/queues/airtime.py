"""The `airtime` queue policy."""

import numpy as np

from gpqm.arrays import Floats
from gpqm.errors import InputError
from gpqm.models import queueing
from gpqm.models.contention import Load, share_channel
from gpqm.planning.airtime_load import (
    FULL_AIRTIME,
    airtime_share,
    chunks,
    planned_arrivals,
    scenario_link,
)
from gpqm.planning.placement.protocol import Placement, link_snr_db
from gpqm.planning.queues.protocol import Queues
from gpqm.scenario.scenario import Scenario
from ns3_scenarios.defaults import BACKLOG

# The frames that all FAPs together start per slot, and the oldest packet, in delay targets.
_ATTEMPT_RATES = np.array([0.08, 0.12, 0.18, 0.27])
_AGES = np.geomspace(0.25, 4, 13)
_LOSS_AGES_S = np.geomspace(1e-3, 0.25, 25)
_DEMAND_WEIGHT = 0.75
_WIDEST_WINDOW = 1023
_DOWNLINK_MAC_SHARE = 0.75
_REFILL_GAP_S = 4e-3
# Halving the delay is worth 1.4% of the throughput.
_DELAY_WEIGHT = 0.02


def size(scenario: Scenario, placement: Placement) -> Queues:
    """The backlog and contention window that carry the most within the delay target."""
    settings = scenario.settings
    target_s = (settings.planner.delay_target_ms or settings.planner.max_delay_ms) / 1e3
    if settings.network.direction == "downlink":
        return _size_downlink(scenario, placement, target_s)
    arrivals = planned_arrivals(scenario)
    snr_db = link_snr_db(scenario, placement.gateway_m, placement.power_dbm)
    parts = [
        _size_chunk(scenario, snr_db[rows], arrivals[rows], target_s) for rows in chunks(scenario)
    ]
    packets, window, missed = (np.concatenate(part) for part in zip(*parts, strict=True))
    return Queues(packets, BACKLOG, contention_window=window, overloaded=missed)


def _size_downlink(scenario: Scenario, placement: Placement, target_s: float) -> Queues:
    arrivals = planned_arrivals(scenario)
    if scenario.settings.planner.loss_target is not None:
        cause = "planner.loss_target is not supported with direction = 'downlink'"
        raise InputError("queue 'airtime'", cause)
    # One MAC queue serves all FAPs, and only the discs above it are served fairly.
    busy = airtime_share(scenario, placement.power_dbm, placement.gateway_m[:, None]) / FULL_AIRTIME
    backlog = target_s * arrivals / np.maximum(busy, 1)
    mac_packets = _DOWNLINK_MAC_SHARE * backlog.sum(axis=1).mean()
    # The MAC queue takes packets in bursts, and a FAP within its fair share must last the gap.
    fair = np.minimum(arrivals, (backlog / target_s).mean(axis=1, keepdims=True))
    spare = np.maximum((1 - _DOWNLINK_MAC_SHARE) * backlog, _REFILL_GAP_S * fair)
    disc_packets = queueing.whole_packets(spare)
    return Queues(disc_packets, mac_queue_packets=int(mac_packets) + 1)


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
    outcome = share_channel(scenario_link(scenario).at(snr_db), load)
    total = np.maximum((outcome.carried * arrivals).sum(axis=2), 1e-9)
    delay_s = np.maximum((outcome.carried * arrivals * outcome.delay_s).sum(axis=2) / total, 1e-9)
    merit = np.log(total) - _DELAY_WEIGHT * np.log(delay_s)
    if loss_target is None:
        missed = np.broadcast_to((delay_s > target_s)[..., None], packets.shape)
        preferred, fallback = merit, -delay_s
    else:
        missed = 1 - outcome.carried > np.array(loss_target)
        preferred, fallback = -age_s[..., 0] - 1e-3 * delay_s, merit  # the delay breaks ties
    meets = ~missed.any(axis=2)
    score = np.where(meets.any(axis=0), np.where(meets, preferred, -np.inf), fallback)
    best = score.argmax(axis=0), np.arange(len(arrivals))
    return packets[best], window[best], missed[best]
