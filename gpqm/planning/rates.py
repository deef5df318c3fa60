"""Each link's MCS, for a radio that sends at what the plan says."""

import functools
from dataclasses import replace
from typing import Any

import numpy as np

from gpqm.arrays import Floats, Ints
from gpqm.errors import InputError
from gpqm.models import propagation
from gpqm.models.error_rate import SHORT_BITS, ErrorModel, hazard_per_bit
from gpqm.models.fading import fade_cdf
from gpqm.models.mcs import mcs_count, rates_mbps
from gpqm.plan.plan import Plan
from gpqm.scenario.scenario import Scenario
from gpqm.site.site import Site
from ns3_scenarios.defaults import MAX_AMPDU_BYTES, PROFILES

_SNR_GRID_DB = np.arange(-10, 45, 0.1)
_FADES = 100
_MARGIN_DEVIATIONS = 2  # of the shadowing, since a link that falls short carries next to nothing
_LONGEST_FRAME_US = 5484
_ACCESS_US = 43 + 67 + 36 + 16 + 32  # AIFS, the mean back-off, the preamble, SIFS and a block ack
_WRAPPING_BYTES = 66  # UDP, IP, LLC, the MAC header and the checksum


def with_planned_rates(plan: Plan, needed: Ints | None, scenario: Scenario) -> Plan:
    """`needed` are the MCSs that its placement asks for, if it does, by snapshot and child."""
    cells, faps = plan.cells, len(plan.gateway_of)
    counts = cells.tree.of_parents([mcs_count(mhz) for mhz in cells.widths_mhz])
    if plan.radio.mcs is not None:
        if (plan.radio.mcs >= counts).any():
            raise InputError(scenario.name, "radio.mcs = 9 is not supported on a channel of 20 MHz")
        mcs = np.full(cells.parents.shape, plan.radio.mcs)
    else:
        mcs = (
            _best_mcs(plan, scenario.radio_map, scenario.settings.planner.traffic == "tcp")
            if needed is None
            else needed
        )
    return replace(plan, mcs=mcs[:, :faps], relay_mcs=mcs[:, faps:] if cells.tree.relays else None)


def _best_mcs(plan: Plan, radio_map: Site, has_replies: bool) -> Ints:
    """Those with the most goodput at the weaker way's mean SNR."""
    cells, radio = plan.cells, plan.radio
    ways_dbm = {
        "uplink": cells.uplink_power_dbm,
        "downlink": cells.tree.of_parents(cells.power_dbm),
    }
    is_two_way = has_replies or plan.direction == "both"
    power_dbm = np.minimum(*ways_dbm.values()) if is_two_way else ways_dbm[plan.direction]
    receiver: dict[str, Any] = PROFILES[radio.profile] | radio.model_dump(exclude_none=True)
    chosen = np.zeros(cells.parents.shape, np.int64)
    for (channel, width_mhz), is_on in cells.media.items():
        noise_dbm = propagation.thermal_noise_dbm(width_mhz) + receiver["noise_figure_db"]
        snr_db = radio_map.snr_db(power_dbm, cells.children_m, cells.parents_m, channel)
        snr_db -= _MARGIN_DEVIATIONS * radio_map.shadowing_db
        snr_db += propagation.NOISE_DBM - noise_dbm
        bits = 8 * (plan.simulation.packet_bytes + _WRAPPING_BYTES)
        best = _best_by_snr(receiver["error_model"], radio.k_factor_db, bits, width_mhz)
        chosen[is_on] = best[np.searchsorted(_SNR_GRID_DB[1:], snr_db[is_on])]
    return chosen


@functools.cache
def _best_by_snr(model: ErrorModel, k_db: float | None, bits: int, width_mhz: int) -> Ints:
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
        rate_mbps, arrives = rates_mbps(width_mhz)[mcs], success(mcs)
        frame_us = min(8 * MAX_AMPDU_BYTES / rate_mbps, _LONGEST_FRAME_US)
        return np.asarray(arrives * rate_mbps * frame_us / (frame_us + (2 - arrives) * _ACCESS_US))

    goodputs = [goodput(mcs) for mcs in range(mcs_count(width_mhz))]
    # Where hardly anything arrives, a rounding error must not pick a fast one.
    return np.asarray(np.round(goodputs, 3).argmax(axis=0))
