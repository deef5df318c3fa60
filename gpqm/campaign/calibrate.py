"""Measure the SNR-to-MCS table and the efficiency in ns-3, with one FAP that flies away."""

import json
from dataclasses import replace

import numpy as np

from gpqm.arrays import Floats
from gpqm.control.plans import make_plan
from gpqm.engines.batch import run_plans
from gpqm.engines.protocol import Pool
from gpqm.engines.result import ratio
from gpqm.models import propagation
from gpqm.models.mcs import rates_mbps
from gpqm.plan.plan import Plan
from gpqm.progress import doing
from gpqm.scenario.keys.settings import Profile, RadioSettings, Width
from gpqm.scenario.load import load_scenario
from gpqm.scenario.mcs_table import McsTable
from gpqm.scenario.shipped import SCENARIOS
from ns3_scenarios.defaults import CHANNELS
from ns3_scenarios.standards import STANDARD, StandardName

_POWER_DBM = 20.0
_STEP_DB = 0.05
_SNR_DB = np.arange(46, -5, -_STEP_DB)
_TRICKLE_MBPS = 0.3
_HEADROOM_DB = 1.0


@doing("calibrating in ns-3")
def calibrate(
    pool: Pool, profile: Profile, width_mhz: Width, standard: StandardName = STANDARD
) -> McsTable:
    """Without fading, so that each second has one SNR.

    An MCS starts at the lowest SNR at which it still delivers. Its efficiency is what a saturated
    FAP gets through just above that SNR, over the MCS's rate.
    """
    radio = RadioSettings(
        profile=profile, standard=standard, channel_width_mhz=width_mhz, fading="none"
    )
    away = _flight(radio, _SNR_DB, _TRICKLE_MBPS)
    counts = run_plans(pool, [away])[0].counts
    mcs = ratio(counts["mcs_sum"], counts["sent_mpdus"])[:, 0]
    delivers = counts["received_packets"][:, 0] >= 0.9 * counts["sent_mpdus"][:, 0]
    snr_db = {
        # The threshold lies in the step after the last second spent wholly at this MCS.
        int(index): round(float(_SNR_DB[(mcs == index) & delivers].min()) - 1.5 * _STEP_DB, 1)
        for index in np.unique(mcs[delivers & (mcs % 1 == 0)])
    }
    rates = rates_mbps(standard, width_mhz)[list(snr_db)]
    saturated = [
        _flight(radio, np.full(1, least_db + _HEADROOM_DB), rate)
        for least_db, rate in zip(snr_db.values(), rates, strict=True)
    ]
    carried_mbps = np.array([result.throughput_mbps for result in run_plans(pool, saturated)])
    return McsTable(
        profile=profile,
        standard=standard,
        channel_width_mhz=width_mhz,
        mcs=list(snr_db),
        snr_db=list(snr_db.values()),
        efficiency=(carried_mbps / rates).round(3).tolist(),
    )


def table_toml(table: McsTable) -> str:
    rows = [f"{key} = {json.dumps(value)}" for key, value in table.model_dump().items()]
    comment = "# Measured by `gpqm calibrate`. Name it in a scenario as `table` under [radio]."
    return "\n".join([comment, *rows, ""])


def _flight(radio: RadioSettings, snr_db: Floats, demand_mbps: float) -> Plan:
    """A FAP at each of these SNRs in turn, a second apart."""
    width_mhz = radio.channel_width_mhz
    channel = CHANNELS[width_mhz][0]
    template = {"network.positions_m": [[0, 0, 0]], "network.demand_mbps": [0]}
    window = {"simulation.warmup_s": 0, "simulation.duration_s": len(snr_db)}
    plan = make_plan(
        load_scenario("reference", template | window, folder=SCENARIOS), "centroid+fifo"
    )
    positions_m = np.zeros_like(plan.fap_positions_m)
    positions_m[:, 0, 0] = propagation.range_m(_POWER_DBM, np.append(snr_db, snr_db[-1]), channel)
    network = plan.network.at_power(np.full_like(plan.power_dbm, _POWER_DBM))
    network = network.with_demand(np.full_like(plan.demand_mbps, demand_mbps))
    return replace(
        plan,
        network=replace(network, faps_m=positions_m, channels=(channel,), widths_mhz=(width_mhz,)),
        radio=radio,
    )
