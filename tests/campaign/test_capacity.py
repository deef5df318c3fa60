import json

import pytest
from support import altered, run, scenario

import gpqm
from gpqm.control.plans import replan

# One FAP 50 m from its gateway, without fading: MCS 4 at 160 MHz is 351 Mbit/s.
LINK = {"positions_m": [[0, 0, 9]], "venue_m": [100, 0, 18], "power_dbm": 19, "fading": "none"}


def test_one_links_capacity_is_what_it_carries_when_saturated_and_the_ceiling_is_theorys():
    case = scenario(seconds=3, warmup_s=1, demand_mbps=100, max_delay_ms=100, **LINK)
    found = gpqm.capacity(case, "venue+fifo", runs=3, jobs=1)
    plan = gpqm.make_plan(case, "venue+fifo")
    saturated = gpqm.simulate(altered(plan, demand_mbps=5 * plan.demand_mbps), engine="frame")
    assert 100 * found.load == pytest.approx(saturated.throughput_mbps / 0.985, rel=0.02)
    assert found.low < found.load < found.high < 1.02 * found.load
    assert found.limited_by == "loss"
    # Beside the FAP the rate is 780 Mbit/s: 44 packets, a preamble, a block ack and the two gaps.
    frame_us = 44 * 1472 * 8 / 780 + 40 + 48 + 43
    assert 100 * found.ceiling == pytest.approx(44 * 1400 * 8 / frame_us / 0.985, rel=0.005)


def test_the_bound_holds_just_below_the_capacity_and_not_above_at_the_same_power():
    said = run("capacity", "reference", "--set", "duration_s=5", "--runs", 3, "--json", "-j", 1)
    found = json.loads(said.out)
    assert (found["mode"], found["runs"], found["load"] < found["ceiling"]) == ("frame", 3, True)
    for share, is_carried in ((0.95, True), (1.05, False)):
        held = {"load": share * found["load"], "power_dbm": 20, "best_effort": True}
        result = gpqm.simulate(
            gpqm.make_plan(scenario(seconds=5, warmup_s=2, **held)), engine="frame"
        )
        assert (result.loss_ratio < 0.015 and result.delay_ms < 10) == is_carried


def test_a_plan_that_is_tuned_for_more_than_the_capacity_does_not_carry_it():
    """The search's first load is light here, and does not show that RTS/CTS pays."""
    keys = {"layout": 3, "relays": 2, "venue_m": [300, 300, 20], "power_dbm": 20}
    keys |= {"seconds": 6, "warmup_s": 1, "best_effort": True}
    found = gpqm.capacity(scenario("random", **keys), "airtime", runs=2, jobs=1)
    for share, is_carried in ((0.97, True), (1.03, False)):
        plan = gpqm.make_plan(scenario("random", load=share * found.load, **keys), "airtime")
        assert gpqm.simulate(plan, engine="frame").keeps_promise(10) == is_carried


@pytest.mark.parametrize("name", ["reference", "moving"])
def test_a_capacity_just_below_the_first_load_takes_one_tuning(monkeypatch, name):
    tuned = []

    def counted(*arguments):
        tuned.append(replan(*arguments))
        return tuned[-1]

    monkeypatch.setattr("gpqm.campaign.capacity.replan", counted)
    found = gpqm.capacity(scenario(name, seconds=8, warmup_s=1), "airtime", runs=2, jobs=1)
    assert (len(tuned), 0.75 < found.load / found.ceiling < 0.85) == (1, True)


def test_what_has_no_capacity_says_so():
    assert "TCP has no demand" in run("capacity", "reference", "--traffic", "tcp").err
    assert "no demand to multiply" in run("capacity", "reference", "--demand", 0).err
    never = scenario(seconds=2, demand_mbps=100, max_delay_ms=0.01, **LINK)
    found = gpqm.capacity(never, "venue+fifo", runs=1, jobs=1)
    assert (found.load, found.limited_by) == (0, "delay")
