"""The frame engine against Bianchi's model, queueing theory and the conservation of packets."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize
from support import altered, moving, scenario, surplus

import gpqm
from gpqm.plan.disciplines import DISCS

SLOT_US, SIFS_US, AIFS_US = 9, 16, 43
# At 780 Mbit/s a symbol of 4 us holds 3,120 bits. A packet of 1400 bytes grows to 1472 on the air.
SUBFRAME_BITS, SYMBOL_BITS, PREAMBLE_US = 8 * 1472, 3120, 36
ACK_US, BLOCK_ACK_US = 28, 32


def frame(plan, traffic="poisson", run=1):
    return gpqm.simulate(plan, traffic, run, engine="frame")


def frame_us(packets):
    return PREAMBLE_US + 4 * np.ceil((packets * SUBFRAME_BITS + 28) / SYMBOL_BITS)


def ring(faps, seconds, demand_mbps, window=(15, 1023), **changes):
    """FAPs close around their gateway, so that only a collision loses a frame."""
    angles = 2 * np.pi * np.arange(faps) / faps
    positions_m = np.column_stack([9 + 3 * np.cos(angles), 9 + 3 * np.sin(angles), 0 * angles + 9])
    case = scenario(seconds=seconds, positions_m=positions_m.tolist(), demand_mbps=1, fading="none")
    plan = gpqm.make_plan(case, "gpqm")
    return altered(
        plan,
        gateway_positions_m=0 * plan.gateway_positions_m + 9,
        power_dbm=0 * plan.power_dbm + 30,
        demand_mbps=demand_mbps * plan.demand_mbps,
        cw_min=0 * plan.mcs + window[0],
        cw_max=0 * plan.mcs + window[1],
        **changes,
    )


@pytest.mark.parametrize("faps", [1, 2, 5, 12])
def test_saturated_faps_collide_and_deliver_as_in_bianchis_model(faps):
    def attempt_chance(collides):
        stages = np.arange(8)
        slots = (np.minimum(16 * 2**stages, 1024) + 1) / 2
        return (collides**stages).sum() / (collides**stages * slots).sum()

    def excess(collides):
        return 1 - (1 - attempt_chance(collides)) ** (faps - 1) - collides

    collides = optimize.brentq(excess, 0, 0.9)
    tries = attempt_chance(collides)
    idle, alone = (1 - tries) ** faps, faps * tries * (1 - tries) ** (faps - 1)
    # Without aggregation every attempt is a data frame, as in the model. The MAC queue is too
    # short for a packet to expire in it.
    plan = ring(faps, seconds=10, demand_mbps=200, mac_queue_packets=2)
    result = frame(replace(plan, radio=plan.radio.model_copy(update={"max_ampdu_bytes": 0})))
    slot_us = idle * SLOT_US + (1 - idle) * (frame_us(1) + AIFS_US) + alone * (SIFS_US + ACK_US)
    assert result.throughput_mbps == pytest.approx(alone * 8 * 1400 / slot_us, rel=0.04)
    lost = 1 - result.counts["received_packets"].sum() / result.counts["sent_frames"].sum()
    assert lost == pytest.approx(collides, abs=0.03)


def test_one_saturated_fap_fills_every_ampdu():
    packets = 65535 * 8 // SUBFRAME_BITS
    turn_us = AIFS_US + 7.5 * SLOT_US + frame_us(packets) + SIFS_US + BLOCK_ACK_US
    result = frame(ring(1, seconds=5, demand_mbps=800))
    assert result.throughput_mbps == pytest.approx(packets * 8 * 1400 / turn_us, rel=0.003)


@pytest.mark.parametrize("load", [0.3, 0.6, 0.8])
def test_a_lone_fap_waits_as_in_the_pollaczek_khinchine_formula(load):
    # A turn is a frame, its reply and the back-off after it. The next packet waits for all three.
    turn_us = frame_us(1) + SIFS_US + ACK_US + AIFS_US + SLOT_US * np.arange(16)
    per_us = load / turn_us.mean()
    plan = ring(1, seconds=60, demand_mbps=per_us * 8 * 1400)
    result = frame(replace(plan, radio=plan.radio.model_copy(update={"max_ampdu_bytes": 0})))
    wait_us = per_us * (turn_us**2).mean() / (2 * (1 - load))
    # One that finds the radio idle waits for the next slot to begin.
    expected_us = wait_us + SLOT_US / 2 + frame_us(1)
    assert 1e3 * result.delay_ms == pytest.approx(expected_us, rel=0.04)


def test_a_full_queue_delays_packets_by_littles_law():
    plan = ring(1, seconds=5, demand_mbps=200, mac_queue_packets=100)
    plan = altered(
        plan,
        queue_packets=0 * plan.mcs + 300,
        radio=plan.radio.model_copy(update={"max_ampdu_bytes": 0}),
    )
    result = frame(plan)
    packets_per_ms = result.counts["received_packets"].mean() / 1e3
    assert result.delay_ms * packets_per_ms == pytest.approx(300 + 100, rel=0.02)


def test_the_sources_have_the_mean_and_the_variance_of_their_processes():
    plan = gpqm.make_plan(scenario(seconds=2000, demand_mbps=0.112))
    poisson, onoff = (frame(plan, kind).counts["offered_packets"] for kind in ("poisson", "onoff"))
    assert (poisson.mean(), poisson.var()) == pytest.approx((10, 10), rel=0.05)
    # A telegraph signal of 0 or 20 packets/s that switches twice a second, summed over a second.
    variance = 2 * 10**2 * (1 / 4 - (1 - np.exp(-4)) / 16)
    assert (onoff.mean(), onoff.var()) == pytest.approx((10, variance), rel=0.05)


def test_power_and_positions_follow_the_plan_and_the_signal_is_friiss():
    plan = gpqm.make_plan(moving(3, seconds=25, load=0.05))
    plan = altered(plan, power_dbm=20.0 + np.arange(26)[:, None] % 7)
    counts = frame(plan).counts
    apart_m = np.linalg.norm(plan.fap_positions_m - plan.gateway_positions_m, axis=2)
    loss_db = 20 * np.log10(4 * np.pi * (apart_m[1:] + apart_m[:-1]) / 2 * 5.25e9 / 299792458)
    signal_dbm = 10 * np.log10(counts["signal_sum_fw"] / counts["sent_frames"] / 1e12)
    assert signal_dbm == pytest.approx(plan.power_dbm[:-1] - loss_db, abs=0.4)


@given(
    faps=st.sampled_from([3, 6]),
    discipline=st.sampled_from(["scheduled", "backlog", *DISCS.values()]),
    traffic=st.sampled_from(["poisson", "onoff"]),
    direction=st.sampled_from(["uplink", "downlink"]),
    power_dbm=st.integers(0, 30),
    load=st.floats(0.01, 2),
    mac_queue_packets=st.integers(1, 600),
    run=st.integers(1, 1000),
)
def test_every_offered_packet_is_received_dropped_or_still_queued(
    faps, traffic, power_dbm, load, run, **changes
):
    plan = gpqm.make_plan(moving(faps, seconds=3))
    plan = altered(
        plan,
        power_dbm=0 * plan.power_dbm + power_dbm,
        demand_mbps=load * plan.demand_mbps,
        **changes,
    )
    result = frame(plan, traffic, run)
    # A packet whose acknowledgements are lost counts twice, and up to a window is under way.
    given_up = (result.counts["dropped_retries"] + result.counts["dropped_expired"]).sum(axis=0)
    assert ((surplus(result) >= -64) & (surplus(result) <= given_up + 64)).all()
    assert sum(result.raw["delay_histogram"].values()) == result.counts["received_packets"].sum()


@given(
    discipline=st.sampled_from(["scheduled", "backlog", *DISCS.values()]),
    demand_mbps=st.floats(1, 400),
    mac_queue_packets=st.integers(1, 600),
    run=st.integers(1, 1000),
)
def test_once_the_queues_have_drained_not_one_packet_is_unaccounted_for(
    demand_mbps, run, **changes
):
    plan = ring(4, seconds=4, demand_mbps=demand_mbps, **changes)
    result = frame(
        altered(plan, demand_mbps=plan.demand_mbps * (plan.times_s < 1)[:, None]), run=run
    )
    assert result.counts["offered_packets"].sum() > 0
    assert not surplus(result).any()
