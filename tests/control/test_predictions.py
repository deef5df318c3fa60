"""A prediction is of the run that will be made."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from planning.mixes import mixes, planned
from support import moving, scenario

import gpqm

pytestmark = pytest.mark.filterwarnings("ignore:.*on the track that is given")
WORLDS = [
    {},
    {"shadowing_db": 6},
    {"failures": [{"uav": "FAP 0", "at_s": 2}]},
    {"failures": [{"uav": "gateway 0", "at_s": 2.5}], "shadowing_db": 3},
    {"rate_control": "planned", "mcs": 7},
    {"max_ampdu_bytes": 0},
]


def share_off(plan, runs, traffic="poisson"):
    results = [gpqm.simulate(plan, traffic, run, engine="frame") for run in range(1, runs + 1)]
    predicted_mbps = gpqm.predict(plan, traffic).totals(plan.window)[0]
    demand_mbps = plan.two_way_mbps[plan.window].sum(axis=1).mean()
    return abs(predicted_mbps - np.mean([each.throughput_mbps for each in results])) / demand_mbps


@settings(max_examples=20)
@given(mixes(), st.sampled_from(WORLDS), st.sampled_from([2, 10]))
def test_over_mixes_of_keys_it_is_within_a_tenth_of_the_demand(mix, world, load):
    _, plan = planned(mix, load=load, best_effort=True, **world)
    assert share_off(plan, 40 if "shadowing_db" in world else 2) < 0.1


@pytest.mark.parametrize(
    ("keys", "traffic"),
    [
        ({"rate_control": "minstrel"}, "poisson"),
        ({"foresight": False, "delay_s": 2, "rate_control": "thompson"}, "poisson"),
        ({}, "onoff"),
    ],
)
def test_it_follows_the_rate_control_the_loop_and_the_traffic(keys, traffic):
    assert share_off(gpqm.make_plan(moving(3, seconds=10, **keys)), 8, traffic) < 0.05


def test_a_fap_that_stops_delivers_only_until_then_in_a_flight_that_is_sped_up():
    stop = [{"uav": "FAP 0", "at_s": 200}]
    plan = gpqm.make_plan(scenario(seconds=1000, demand_mbps=10, power_dbm=25, failures=stop))
    by_fap_mbps = gpqm.predict(plan).throughput_mbps[plan.window].mean(axis=0)
    assert by_fap_mbps == pytest.approx([2, 10, 10], rel=0.02)
