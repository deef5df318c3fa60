"""Rate control and RTS/CTS, against theory and against ns-3."""

import json
import re
import subprocess

import numpy as np
import pytest
from support import altered, run, scenario

import gpqm
from gpqm.campaign.store.keys import plan_digest
from gpqm.engines.batch import run_plans
from gpqm.engines.links import link_uses
from gpqm.plan.files.json_file import plan_to_dict

HIDDEN = {
    "positions_m": [[0, 0, 10], [160, 0, 10], [0, 160, 10], [160, 160, 10]],
    "venue_m": [160, 160, 20],
    "demand_mbps": 30,
    "power_dbm": 10,
    "profile": "ns3",
    "best_effort": True,
}


def alone(**settings):
    """One saturated FAP, a few metres from its gateway."""
    near = {"positions_m": [[0, 0, 10]], "demand_mbps": 900, "power_dbm": 20, "fading": "none"}
    return gpqm.make_plan(scenario(best_effort=True, **near | settings), "centroid+fifo")


def frames(plan, seeds=4, traffic="poisson"):
    return [gpqm.simulate(plan, traffic, 1 + seed, engine="frame") for seed in range(seeds)]


@pytest.mark.parametrize(("rts_cts", "handshake_us"), [(False, 0), (True, 28 + 16 + 28 + 16)])
def test_a_fixed_mcs_carries_what_its_frames_allow(pool, rts_cts, handshake_us):
    """MCS 4 has 1404 bits a symbol, and 44 subframes of 1472 bytes fit an aggregate."""
    plan = alone(mcs=4, rts_cts=rts_cts)
    data_us = 36 + 4 * np.ceil((22 + 8 * (44 * 1472 - 2)) / 1404)
    cycle_us = 43 + 7.5 * 9 + handshake_us + data_us + 16 + 32
    for result in (*frames(plan, 1), *run_plans(pool, [plan])):
        (link,) = link_uses([result])
        assert result.throughput_mbps == pytest.approx(44 * 8 * 1400 / cycle_us, rel=0.006)
        assert link.airtime_share == pytest.approx(data_us / cycle_us, rel=0.006)
        assert (link.mean_mcs, link.collided_share, link.faded_share) == (4, 0, 0)


def test_planned_rates_follow_the_plan_second_by_second(pool):
    plan = alone(seconds=3, demand_mbps=20, rate_control="planned")
    plan = altered(plan, mcs=np.array([[2], [7], [0], [0]]))
    for result in (*frames(plan, 1), *run_plans(pool, [plan])):
        mcs = result.counts["mcs_sum"] / result.counts["sent_mpdus"]
        assert mcs.ravel() == pytest.approx([2, 7, 0], abs=0.01)


def test_gwp_keeps_its_tables_mcs():
    ideal, planned = (gpqm.make_plan(scenario(rate_control=each)) for each in ("ideal", "planned"))
    assert np.array_equal(ideal.mcs, planned.mcs)


@pytest.mark.parametrize("frames_of", [{}, {"max_ampdu_bytes": 0}], ids=["aggregates", "packets"])
def test_other_placements_take_the_mcs_with_the_most_goodput(frames_of):
    far = {"positions_m": [[0, 0, 10]], "gateway_m": [30, 0, 10], "fading": "rician"} | frames_of
    carried = [frames(alone(mcs=mcs, **far), 1)[0].throughput_mbps for mcs in range(10)]
    assert 0 < alone(rate_control="planned", **far).mcs[0, 0] == np.argmax(carried) < 9


@pytest.mark.parametrize("control", ["minstrel", "thompson"])
def test_a_radio_that_learns_finds_the_fastest_rate_of_a_clean_link(control):
    learnt = frames(alone(rate_control=control, warmup_s=20, seconds=2), 1)[0]
    assert learnt.raw["first_second"] == 0
    assert learnt.throughput_mbps == pytest.approx(frames(alone(mcs=9), 1)[0].throughput_mbps, 0.05)


def test_rts_cts_helps_hidden_faps_alike_in_both_engines(pool):
    plans = [
        gpqm.make_plan(scenario(seconds=3, warmup_s=1, rts_cts=each, **HIDDEN), "centroid+fifo")
        for each in (False, True)
    ]
    in_ns3 = run_plans(pool, plans)
    assert in_ns3[1].throughput_mbps > 1.1 * in_ns3[0].throughput_mbps
    for plan, theirs in zip(plans, in_ns3, strict=True):
        ours = frames(plan, 8)
        mbps = np.mean([each.throughput_mbps for each in ours])
        assert mbps == pytest.approx(theirs.throughput_mbps, rel=0.1)
        hidden = [np.mean([k.hidden_share for k in link_uses(each)]) for each in (ours, [theirs])]
        assert hidden[0] == pytest.approx(hidden[1], abs=0.05)


def test_each_setting_is_stored_and_has_a_key_of_its_own(tmp_path):
    keys = set()
    relayed = {"relays": 1, "direction": "both", "load": 0.3, "best_effort": True}
    controls = [{"rate_control": each} for each in ("ideal", "minstrel", "thompson", "planned")]
    for settings in (*controls, {"mcs": 1}, {"mcs": 2}, {"rts_cts": True}):
        plan = gpqm.make_plan(scenario(**relayed, **settings), "centroid+fifo")
        gpqm.save_plan(plan, tmp_path / "plan.json")
        before, after = (
            frames(p, 1, "tcp")[0] for p in (plan, gpqm.load_plan(tmp_path / "plan.json"))
        )
        assert before.raw["faps"] == after.raw["faps"]
        keys.add(plan_digest(plan, "tcp"))
    assert len(keys) == 7


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--set mcs=3 --set rate_control=minstrel", "mcs is not supported with"),
        ("--set ber_threshold=1e-5 --set rate_control=thompson", "ber_threshold is not supported"),
        ("--set mcs=9 --set spectrum_mhz=20 --best-effort", "a channel of 20 MHz"),
        ("--set rts_cts=true --fast", "fast mode is not supported with radio.rts_cts"),
        ("--engine frame --pcap captures", "only supported in ns-3's exact mode"),
    ],
)
def test_what_cannot_be_honoured_is_refused(options, message):
    outcome = run("simulate", "reference", *options.split())
    assert (outcome.code, message in outcome.err) == (2, True), outcome.err


def test_a_plan_file_with_planned_rates_must_give_them(tmp_path):
    content = plan_to_dict(alone(rate_control="planned"))
    del content["snapshots"][1]["faps"][0]["mcs"]
    (path := tmp_path / "plan.json").write_text(json.dumps(content))
    with pytest.raises(gpqm.InputError, match=r"snapshots.*1.*mcs.*is needed"):
        gpqm.load_plan(path)


def test_airtime_takes_rts_cts_where_it_pays_unless_it_is_told():
    def chooses(**settings):
        return gpqm.make_plan(scenario(seconds=4, **settings), "centroid+airtime").radio.rts_cts

    assert chooses(**HIDDEN | {"demand_mbps": 12})
    assert not chooses(demand_mbps=10)
    assert not chooses(**HIDDEN, rts_cts=False)


def test_tshark_finds_in_a_capture_the_frames_that_were_counted(ns3, tmp_path):
    plan = alone(demand_mbps=2, mcs=3, rts_cts=True)
    result = gpqm.simulate(plan, pcap=tmp_path / "a folder")
    fields = "-Tfields", "-ewlan.fc.type_subtype", "-eradiotap.vht.mcs.0", "-eudp.dstport"
    said = subprocess.check_output(
        ["tshark", "-n", "-r", tmp_path / "a folder/uav-0-radio-0.pcap", *fields], text=True
    )
    assert len(re.findall(r"0x0028\t3\t9000\n", said)) == result.counts["sent_mpdus"].sum() > 100
    assert said.count("0x001b") == pytest.approx(result.counts["sent_frames"].sum(), abs=1)
