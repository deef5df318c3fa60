"""Each link's MCS, for a radio that sends at what the plan says."""

import functools
from typing import Any

import numpy as np

from gpqm.arrays import Floats, Ints
from gpqm.errors import InputError
from gpqm.models import propagation
from gpqm.models.error_rate import SHORT_BITS, ErrorModel, hazard_per_bit
from gpqm.models.fading import fade_cdf
from gpqm.models.link import MAX_FRAME_S
from gpqm.models.mcs import rates_mbps
from gpqm.plan.plan import Plan
from gpqm.scenario.scenario import Scenario
from ns3_scenarios.defaults import MAX_AMPDU_BYTES, PROFILES
from ns3_scenarios.standards import mcs_count

_SNR_GRID_DB = np.arange(-10, 45, 0.1)
_FADES = 100
SHADOWING_MARGIN = 2  # in deviations, since a link that falls short carries next to nothing
_ACCESS_US = 43 + 67 + 36 + 16 + 32  # AIFS, the mean back-off, the preamble, SIFS and a block ack
_WRAPPING_BYTES = 66  # UDP, IP, LLC, the MAC header and the checksum


def with_planned_rates(plan: Plan, keeps_its_mcs: bool, scenario: Scenario) -> Plan:
    """A placement that chose its power for certain MCSs `keeps_its_mcs`."""
    network = plan.network
    counts = network.tree.of_parents(
        [mcs_count(plan.radio.standard, mhz) for mhz in network.widths_mhz]
    )
    if plan.radio.mcs is not None:
        if (plan.radio.mcs >= counts).any():
            raise InputError(scenario.name, "radio.mcs = 9 is not supported on a channel of 20 MHz")
        mcs = np.full(network.parents.shape, plan.radio.mcs)
    else:
        mcs = network.mcs if keeps_its_mcs else _best_mcs(plan, scenario)
    return plan.with_network(mcs=mcs)


def _best_mcs(plan: Plan, scenario: Scenario) -> Ints:
    """Each link's best MCS at the mean SNR of its weaker direction."""
    network, radio_map = plan.network, scenario.radio_map
    power_dbm = weaker_way_dbm(
        scenario, network.uplink_power_dbm, network.tree.of_parents(network.power_dbm)
    )
    chosen = np.zeros(network.parents.shape, np.int64)
    for (channel, width_mhz), is_on in network.media.items():
        snr_db = radio_map.snr_db(power_dbm, network.children_m, network.parents_m, channel)
        snr_db -= SHADOWING_MARGIN * radio_map.shadowing_db
        chosen[is_on] = best_mcs(scenario, snr_db[is_on], width_mhz)
    return chosen


def weaker_way_dbm(scenario: Scenario, up_dbm: Floats, down_dbm: Floats) -> Floats:
    """The lower power of the directions in which data or TCP's acknowledgements go."""
    direction = scenario.settings.network.direction
    has_acks = scenario.settings.planner.traffic == "tcp" or any(
        c.is_elastic for c in scenario.classes
    )
    if direction == "both" or has_acks:
        return np.minimum(up_dbm, down_dbm)
    return up_dbm if direction == "uplink" else down_dbm


def best_mcs(scenario: Scenario, snr_db: Floats, width_mhz: int) -> Ints:
    """The MCS with the most goodput at each SNR. The mean SNR is against the paper's noise."""
    radio = scenario.settings.radio
    receiver: dict[str, Any] = PROFILES[radio.profile] | radio.model_dump(exclude_none=True)
    noise_dbm = propagation.thermal_noise_dbm(width_mhz) + receiver["noise_figure_db"]
    bits = 8 * (scenario.settings.simulation.packet_bytes + _WRAPPING_BYTES)
    frame_bits = max(8 * receiver.get("max_ampdu_bytes", MAX_AMPDU_BYTES), bits)
    best = _best_by_snr(
        receiver["error_model"], radio.k_factor_db, bits, frame_bits, radio.standard, width_mhz
    )
    own_snr_db = snr_db + (propagation.NOISE_DBM - noise_dbm)
    return np.asarray(best[np.searchsorted(_SNR_GRID_DB[1:], own_snr_db)])


@functools.cache
def _best_by_snr(
    model: ErrorModel, k_db: float | None, bits: int, frame_bits: int, standard: str, width_mhz: int
) -> Ints:
    gains_db, below = fade_cdf(k_db)
    fades_db = np.interp((np.arange(_FADES) + 0.5) / _FADES, below, gains_db)

    def success(mcs: int) -> Floats:
        steady = np.exp(
            -bits * hazard_per_bit(model, mcs, 10 ** (_SNR_GRID_DB / 10), bits < SHORT_BITS)
        )
        return np.asarray(
            np.interp(_SNR_GRID_DB[:, None] + fades_db, _SNR_GRID_DB, steady).mean(axis=1)
        )

    def goodput(mcs: int) -> Floats:
        """In full frames. One that is lost is followed by a request for a block ack."""
        rate_mbps, arrives = rates_mbps(standard, width_mhz)[mcs], success(mcs)
        frame_us = min(frame_bits / rate_mbps, 1e6 * MAX_FRAME_S)
        return np.asarray(arrives * rate_mbps * frame_us / (frame_us + (2 - arrives) * _ACCESS_US))

    goodputs = [goodput(mcs) for mcs in range(mcs_count(standard, width_mhz))]
    # Where hardly anything arrives, a rounding error must not pick a fast one.
    return np.asarray(np.round(goodputs, 3).argmax(axis=0))
