"""EDCA and the classes' sources, against ns-3's own example, against theory and across engines."""

from dataclasses import replace

import numpy as np
import pytest
from support import scenario, surplus

import gpqm
from gpqm.engines.batch import run_plans
from ns3_scenarios.edca import BEST_EFFORT, STANDARD_EDCA, VIDEO, VOICE


def with_edca(plan, categories, edca=STANDARD_EDCA):
    flows = plan.network.flows
    by_fap = np.array(categories)[:, None].repeat(len(plan.fap_ids), axis=1)
    return plan.with_network(
        flows=replace(flows, mix=replace(flows.mix, categories=by_fap, edca=(edca,)))
    )


def lone_link(classes, **settings):
    keys = {"positions_m": [[0, 0, 9]], "venue_m": [9, 9, 9], "fading": "none", "power_dbm": 20}
    keys["demand_mbps"] = None
    keys |= {"channel_width_mhz": 20, "mcs": 5, "max_ampdu_bytes": 0, "rts_cts": False}
    return gpqm.make_plan(scenario(**keys | {"class": classes} | settings), "venue+fifo")


def in_both_engines(pool, plans):
    frame = [gpqm.simulate(plan, engine="frame") for plan in plans]
    return zip(frame, run_plans(pool, plans), strict=True)


def test_both_engines_are_within_the_ranges_of_ns3s_txop_example(pool):
    """wifi-80211e-txop.cc sends 1472 bytes in frames of 252 us, by 802.11a at 54 Mbit/s.

    At MCS 5 on 20 MHz, a payload of 1331 bytes lasts just as long, so the packet rates must agree.
    The example's last range, 31.5 to 32.5, allows for its beacons and its ARP. We send neither, and
    the closed form then lies 0.2% above that range, so that case is held to the closed form.
    """
    video_mbps = 8 * 1472 / (34 + 9 * 7 / 2 + 252 + 16 + 28)
    ranges_mbps = {
        (BEST_EFFORT, 0): (28, 29),
        (BEST_EFFORT, 4096): (36.5, 37),
        (VIDEO, 4096): (36.5, 37.5),
        (VIDEO, 0): (0.998 * video_mbps, 1.002 * video_mbps),
    }
    base = lone_link(
        {"a": {"source": "constant", "demand_mbps": 40, "packet_bytes": 1331}}, seconds=2
    )
    plans = [
        with_edca(base, [category], tuple(replace(each, txop_us=us) for each in STANDARD_EDCA))
        for category, us in ranges_mbps
    ]
    for (low, high), results in zip(
        ranges_mbps.values(), in_both_engines(pool, plans), strict=True
    ):
        for result in results:
            assert low < result.throughput_mbps * 1472 / 1331 < high


def test_an_internal_collision_goes_to_the_higher_category(pool):
    """With equal parameters, a radio's two categories differ only in who wins a tie."""
    saturated = {"source": "constant", "demand_mbps": 30}
    alike = (replace(STANDARD_EDCA[VOICE], cw_min=3, cw_max=3, txop_us=0),) * 4
    plan = with_edca(
        lone_link({"high": saturated, "low": saturated}, seconds=2), [VOICE, VIDEO], alike
    )
    # Each tries in a slot with the chance 2 / (cw + 2), and the lower sends only if it is alone.
    for result in next(in_both_engines(pool, [plan])):
        high, low = (each.throughput_mbps for each in result.classes.values())
        assert low / high == pytest.approx(1 - 2 / 5, rel=0.05)
        assert result.links[0]["collided_packets"] == 0


def test_the_engines_agree_on_a_mix_and_account_for_every_packet(pool):
    keys = {
        "random_faps": 3,
        "channel_width_mhz": 20,
        "rts_cts": True,
        "class.video.demand_mbps": 2,
    }
    cases = [
        ("centroid+wmm", {}),
        (
            "centroid+pqm",
            {
                "relays": 1,
                "class.calls.direction": "both",
                "class.uploads.source": "poisson",
                "class.uploads.demand_mbps": 3,
            },
        ),
        (
            "centroid+fqcodel",
            {
                "class.calls.faps": [1],
                "class.uploads.source": "onoff",
                "class.uploads.demand_mbps": 5,
            },
        ),
    ]
    plans = [gpqm.make_plan(scenario("rescue", 3, **keys | more), name) for name, more in cases]
    for plan, (frame, ns3) in zip(plans, in_both_engines(pool, plans), strict=True):
        for name in ("calls", "video"):
            ours, theirs = frame.classes[name], ns3.classes[name]
            assert ours.offered_mbps == pytest.approx(theirs.offered_mbps, rel=1e-3)
            assert ours.packet_p99_ms == pytest.approx(theirs.packet_p99_ms, rel=0.35)
        assert frame.throughput_mbps == pytest.approx(ns3.throughput_mbps, rel=0.06)
        if not plan.has_tcp("classes"):  # A packet on the air may be counted at both ends.
            assert all(0 <= surplus(each).sum() <= 64 for each in (frame, ns3))


@pytest.mark.parametrize("source", ["poisson", "onoff", "tcp"])
@pytest.mark.parametrize("scheme", ["gpqm", "centroid+fqcodel"])
def test_one_class_gives_the_samples_of_its_traffic_type(source, scheme):
    plain = gpqm.simulate(gpqm.make_plan(scenario(), scheme), source, engine="frame")
    as_class = gpqm.make_plan(scenario(**{"class.all.source": source}), scheme)
    result = gpqm.simulate(as_class, engine="frame")
    assert result.raw["faps"] == plain.raw["faps"]
    assert result.classes["all"].throughput_mbps == plain.throughput_mbps


def test_a_video_sends_its_frames_in_bursts_with_a_key_frame():
    """1 Mbit/s at 10 frames a second, with one frame in ten 6 times as large, has 50 kB in that."""
    video = {"source": "video", "demand_mbps": 1, "frame_rate_hz": 10, "key_frame_ratio": 6}
    result = gpqm.simulate(lone_link({"video": video}, seconds=4), engine="frame")
    assert (
        result.counts["offered_packets"] == np.ceil(50_000 / 1400) + 9 * np.ceil(8333 / 1400)
    ).all()
    assert result.classes["video"].offered_mbps == pytest.approx(1, rel=1e-3)
    # The key frame's last packet waits for 35 others, each of 260 us and 155 us of access.
    assert result.classes["video"].packet_p99_ms == pytest.approx(35.5 * 0.415, rel=0.08)


@pytest.mark.parametrize(
    "more",
    [
        {"rate_control": "minstrel"},
        {"rate_control": "thompson", "shadowing_db": 2},
        {"rate_control": "planned", "gateways": 2},
        {"foresight": False, "relays": 1, "class.calls.direction": "both", "rts_cts": False},
    ],
    ids=str,
)
def test_classes_work_with_other_settings_and_through_a_plan_file(more, tmp_path):
    plan = gpqm.make_plan(
        scenario("rescue", 3, 2, random_faps=3, **{"rts_cts": True} | more), "centroid+wmm"
    )
    gpqm.save_plan(plan, tmp_path / "plan.json")
    result, again = (
        gpqm.simulate(each, engine="frame")
        for each in (plan, gpqm.load_plan(tmp_path / "plan.json"))
    )
    assert result.raw["faps"] == again.raw["faps"]
    ways = 1 + (plan.direction == "both")
    assert result.classes["calls"].throughput_mbps == pytest.approx(3 * ways * 0.344, rel=0.03)
    assert result.classes["video"].throughput_mbps == pytest.approx(18, rel=0.03)
    assert result.classes["uploads"].throughput_mbps > 20
