"""The scenario in real ns-3."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from support import BASELINES, CORPUS, ROOT, altered, meddle, moving, scenario, surplus

import gpqm
from benchmarks import baseline
from bonnmotion import read_trace
from gpqm.engines.batch import run_plans

NS2 = """$node_(0) set X_ 0
$node_(0) set Y_ 0
$ns_ at 1 "$node_(0) setdest 100 0 2"
$ns_ at 20 "$node_(0) setdest 0 50 3"
$ns_ at 50 "$node_(0) setdest 9 9 0.5"
$ns_ at 70 "$node_(0) setdest 9 9 0"
"""


def one(pool, plan, traffic="poisson", **options):
    return run_plans(pool, [plan], traffic, **options)[0]


@pytest.fixture(scope="module")
def probe(ns3, tmp_path_factory):
    (own := tmp_path_factory.mktemp("ns2") / "own").write_text(NS2)
    files = [
        own,
        *CORPUS.glob("public/*.ns_movements"),
        *CORPUS.glob("formats/rwp-2d*.ns_movements"),
    ]
    command = [sys.executable, ROOT / "tests" / "engines" / "ns3_probe.py", *files]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def test_the_fading_is_rician_with_k_13_db_and_unit_power(probe):
    amplitudes = 10 ** (np.array(probe["gains_db"]) / 20)

    def fit(k_db):
        k = 10 ** (k_db / 10)
        return stats.kstest(
            amplitudes, stats.rice(np.sqrt(2 * k), scale=np.sqrt(0.5 / (k + 1))).cdf
        ).pvalue

    assert fit(13) > 0.01
    assert max(fit(12), fit(14)) < 1e-6


def test_ns2_files_fly_as_in_ns3s_own_helper(probe):
    for path in probe.keys() - {"gains_db"}:
        ours_m = read_trace(path).sample(1.5 * np.arange(1, 61))[..., :2]
        assert ours_m == pytest.approx(np.array(probe[path]), abs=1e-3)


@pytest.mark.parametrize(
    ("scheme", "mbps", "delay_ms", "loss"),
    list(
        zip(
            ["gpqm", *BASELINES],
            (287.8, 265.1, 264.2, 244.7, 246.7),
            (28.1, 36.9, 117.1, 42.7, 131.4),
            (0.087, 0.158, 0.162, 0.223, 0.218),
            strict=True,
        )
    ),
)
def test_the_reference_figures_of_an_independent_cpp_scenario(pool, scheme, mbps, delay_ms, loss):
    plan = gpqm.make_plan(scenario(seconds=4, warmup_s=2), scheme)
    result = one(pool, plan)
    assert result.throughput_mbps == pytest.approx(mbps, rel=0.03)
    assert result.delay_ms == pytest.approx(delay_ms, rel=0.2)
    assert result.loss_ratio == pytest.approx(loss, abs=0.03)
    predicted_mbps, predicted_ms = gpqm.predict(plan).totals(plan.window)
    assert predicted_mbps == pytest.approx(mbps, rel=0.05)
    assert predicted_ms == pytest.approx(delay_ms, rel=0.25)


def test_exact_mode_receives_the_very_packets_of_plain_ns3(pool, tmp_path):
    program = baseline.build(tmp_path)
    for faps, traffic, radio in (
        (3, "poisson", {}),
        (12, "poisson", {}),
        (3, "tcp", {}),
        (3, "poisson", {"rate_control": "minstrel"}),
        (3, "poisson", {"rate_control": "thompson", "rts_cts": True}),
        (3, "poisson", {"rts_cts": True}),
    ):
        plan = gpqm.make_plan(moving(faps, seconds=1, **radio))
        counts = one(pool, plan, traffic, run=7).counts
        ours = counts["received_packets"].sum(), counts["delay_sum_ns"].sum()
        assert baseline.run(program, plan, traffic, 7)[1:] == ours


def test_fast_mode_is_close_to_exact_mode(pool):
    plan = gpqm.make_plan(scenario(seconds=3, warmup_s=1))
    exact, fast = (one(pool, plan, mode=mode) for mode in ("exact", "fast"))
    assert fast.raw["mode"] == "fast"
    assert (
        fast.throughput_mbps
        != exact.throughput_mbps
        == pytest.approx(fast.throughput_mbps, rel=0.03)
    )
    assert fast.delay_ms == pytest.approx(exact.delay_ms, rel=0.1)


def test_power_and_positions_follow_the_plan_and_the_signal_is_friiss(pool):
    plan = gpqm.make_plan(moving(3, seconds=25, load=0.01, fading="none"))
    plan = altered(plan, power_dbm=10.0 + np.arange(26)[:, None] % 7)
    result = one(pool, plan)
    assert result.raw["gateway_tracks_m"][0] == pytest.approx(
        plan.gateway_positions_m[:, 0], abs=1e-3
    )
    apart_m = np.linalg.norm(plan.fap_positions_m - plan.gateway_positions_m, axis=2)
    friis_dbm = plan.power_dbm[:-1] - 20 * np.log10(
        4 * np.pi * (apart_m[1:] + apart_m[:-1]) / 2 * 5.25e9 / 299792458
    )
    signal_dbm = 10 * np.log10(result.counts["signal_sum_fw"] / result.counts["sent_frames"] / 1e12)
    assert signal_dbm == pytest.approx(friis_dbm, abs=0.15)


@pytest.mark.parametrize("discipline", ["scheduled", "backlog"])
def test_the_queue_obeys_its_schedule_even_as_it_shrinks_under_load(pool, discipline):
    plan = gpqm.make_plan(scenario(seconds=4, positions_m=[[9, 9, 9], [99, 99, 9]], demand_mbps=40))
    limits = np.array([300, 7, 1, 60, 60])[:, None] * [1, 2]
    plan = altered(
        plan, power_dbm=plan.power_dbm * 0 + 10, queue_packets=limits, discipline=discipline
    )
    assert (one(pool, plan).counts["peak_queue_packets"] == limits[:-1]).all()


@pytest.mark.parametrize(
    "scheme",
    ["gpqm", "airtime", "venue+red", "venue+codel", "venue+fqcodel", "venue+pie", "venue+fifo"],
)
def test_every_offered_packet_is_received_dropped_or_still_queued(pool, scheme):
    # The FAPs hear each other, but the gateway is too far for their demand.
    crowd_m = [[0, 0, 10], [5, 0, 10], [0, 5, 10]]
    plan = gpqm.make_plan(scenario(seconds=6, positions_m=crowd_m, demand_mbps=[5, 45, 50]), scheme)
    far_m = np.full_like(plan.gateway_positions_m, 20.0)
    plan = altered(plan, gateway_positions_m=far_m, power_dbm=0 * plan.power_dbm + 3)
    stopping = altered(plan, demand_mbps=plan.demand_mbps * (plan.times_s < 2)[:, None])
    cut_off = replace(plan, simulation=plan.simulation.model_copy(update={"duration_s": 2}))
    drained, busy = run_plans(pool, [stopping, cut_off])
    assert drained.loss_ratio > 0.01
    assert not surplus(drained).any()
    # Up to a block-ack window is on the air, or waits at the gateway for a missing packet.
    assert sum(fap["queued_at_end"] for fap in busy.raw["faps"]) > 0
    assert np.abs(surplus(busy)).max() <= 64
    assert sum(busy.raw["delay_histogram"].values()) == busy.counts["received_packets"].sum()


def test_among_hidden_faps_only_packets_whose_acks_were_lost_count_twice(pool):
    plan = gpqm.make_plan(
        scenario(seconds=4, demand_mbps=[10, 30, 30], power_dbm=3, best_effort=True)
    )
    result = one(pool, altered(plan, demand_mbps=plan.demand_mbps * (plan.times_s < 1)[:, None]))
    given_up = (result.counts["dropped_retries"] + result.counts["dropped_expired"]).sum(axis=0)
    assert given_up.sum() > 0
    assert ((surplus(result) >= 0) & (surplus(result) <= given_up)).all()


@pytest.mark.parametrize("traffic", ["poisson", "onoff"])
def test_schemes_see_the_same_traffic_and_a_run_repeats(pool, traffic):
    case = scenario(seconds=3, warmup_s=4, demand_mbps=[1, 2, 3])
    plans = [
        gpqm.make_plan(case, scheme) for scheme in ("gpqm", "gpqm", "venue+red", "centroid+codel")
    ]
    first, again, *others = run_plans(pool, plans, traffic)
    assert first.raw["faps"] == again.raw["faps"]
    offered = first.counts["offered_packets"]
    assert all((other.counts["offered_packets"] == offered).all() for other in others)
    assert (one(pool, plans[0], traffic, run=2).counts["offered_packets"] != offered).any()


def test_the_sources_have_the_mean_and_the_variance_of_their_processes(pool):
    plan = gpqm.make_plan(scenario(seconds=400, demand_mbps=0.112))
    poisson, onoff = (
        one(pool, plan, traffic).counts["offered_packets"] for traffic in ("poisson", "onoff")
    )
    assert (poisson.mean(), poisson.var()) == pytest.approx((10, 10), rel=0.1)
    # A telegraph signal of 0 or 20 packets/s that switches twice a second, summed over a second.
    variance = 2 * 10**2 * (1 / 4 - (1 - np.exp(-4)) / 16)
    assert (onoff.mean(), onoff.var()) == pytest.approx((10, variance), rel=0.1)


def test_tcp_fills_a_slow_link_with_whole_segments_and_obeys_littles_law(pool):
    far = scenario(seconds=6, warmup_s=3, positions_m=[[0, 0, 10]], demand_mbps=1, fading="none")
    plan = gpqm.make_plan(far, "venue+pqm")
    result = one(pool, altered(plan, power_dbm=0 * plan.power_dbm + 10), "tcp")  # 11 dB, so MCS 0
    assert 0.75 * 58.5 < result.throughput_mbps < 58.5 * 1400 / 1488
    assert (result.counts["received_bytes"] == 1400 * result.counts["received_packets"]).all()
    (fap,) = result.raw["faps"]
    under_way = (np.cumsum(fap["offered_packets"]) - np.cumsum(fap["received_packets"]))[2:]
    waiting = result.counts["delay_sum_ns"].mean() / 1e9
    assert waiting == pytest.approx(under_way.mean(), rel=0.15)


def test_the_ns3_profile_carries_the_whole_reference_demand(pool):
    assert one(pool, gpqm.make_plan(scenario(profile="ns3"))).loss_ratio < 0.001


def test_the_script_runs_alone_in_any_folder_and_environment(pool, tmp_path, monkeypatch):
    (tmp_path / "ns3").mkdir()
    (tmp_path / "ns3" / "config.h").write_text("#error not the wheel's header")
    plan = gpqm.make_plan(scenario(demand_mbps=[9, 9, 90]), "venue+red")
    gpqm.save_plan(plan, tmp_path / "plan.json")
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "ns3_scenarios.flying",
        "--plan=plan.json",
        "--RngRun=3",
    ]
    forked = one(pool, plan, run=3)
    meddle(monkeypatch)
    alone = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert json.loads(alone.stdout)["faps"] == forked.raw["faps"]
    assert "| gpqm" not in " ".join(alone.stderr.split())


@pytest.mark.parametrize("mode", ["exact", "frame"])
def test_one_packet_more_is_held_than_the_disc_and_the_mac_queue_allow(pool, mode):
    # The gateway is out of range, so nothing ever leaves but by expiry.
    plan = gpqm.make_plan(scenario(positions_m=[[0, 0, 0]], demand_mbps=40, mac_queue_packets=20))
    plan = altered(plan, power_dbm=0 * plan.power_dbm - 90, queue_packets=0 * plan.mcs + 5)
    result = one(pool, plan) if mode == "exact" else gpqm.simulate(plan, engine="frame")
    (fap,) = result.raw["faps"]
    assert (fap["queued_at_end"], max(fap["peak_queue_packets"])) == (20 + 5, 5)
    # ns-3 counts a packet that expires on the air as out of attempts too.
    assert surplus(result).sum() - result.counts["dropped_retries"].sum() == -1
