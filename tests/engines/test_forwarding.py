"""Forwarding in both engines: nothing is lost uncounted, and they agree."""

import dataclasses

import numpy as np
import pytest
from support import moving, scenario, surplus

import gpqm
from gpqm.engines.batch import run_plans

LINE = {"gateway_m": [0, 0, 10], "venue_m": [300, 10, 20], "relays": 1, "best_effort": True}


def rerouted(plan, parents):
    network = plan.network
    tree = dataclasses.replace(
        network.tree, parents=np.broadcast_to(parents, network.parents.shape)
    )
    sizes = np.full_like(network.flows.queue_packets, 1000)
    return dataclasses.replace(
        plan, network=dataclasses.replace(network, tree=tree).with_queues(sizes)
    )


def switching(**settings):
    """Every FAP changes its parent each second, whatever the planner would want."""
    three = moving(3, 1, 3, relays=2, load=0.12, **settings)
    plan = gpqm.make_plan(three, "centroid+fifo")
    parents = plan.network.parents.copy()
    parents[:, :3] = (np.arange(4)[:, None] + np.arange(3)) % 3
    return rerouted(plan, parents)


def test_packets_in_flight_at_a_switch_are_delivered_or_counted(pool):
    plan = switching(direction="both")
    for result in (run_plans(pool, [plan])[0], gpqm.simulate(plan, engine="frame")):
        assert result.throughput_mbps == pytest.approx(plan.two_way_mbps[0].sum(), rel=0.03)
        assert np.abs(surplus(result)).max() <= 3  # on the air as the run ends
        assert len([hop for hop in result.hops if hop["sent_mpdus"]]) == 2 * (3 * 3 + 2)


@pytest.mark.parametrize("traffic", ["poisson", "tcp"])
def test_the_engines_agree_on_a_congested_chain(pool, traffic):
    chain = scenario(
        seconds=3, warmup_s=1, positions_m=[[300, 0, 10]], demand_mbps=90, max_power_dbm=20, **LINE
    )
    plan = gpqm.make_plan(chain, "airtime+red")
    ns3, frame = run_plans(pool, [plan], traffic)[0], gpqm.simulate(plan, traffic, engine="frame")
    assert frame.throughput_mbps == pytest.approx(ns3.throughput_mbps, rel=0.05)
    assert frame.delay_ms == pytest.approx(ns3.delay_ms, rel=0.2)


def test_two_hops_on_one_channel_each_get_half_of_it():
    def carried_mbps(relays):
        near = LINE | {"relays": relays, "spectrum_mhz": 20, "positions_m": [[20, 0, 10]]}
        near["venue_m"] = [20, 10, 20]
        plan = gpqm.make_plan(scenario(seconds=2, demand_mbps=150, **near), "venue+fifo@limit")
        flown = rerouted(plan, [relays, 0][: 1 + relays])
        return gpqm.simulate(flown, engine="frame").throughput_mbps

    assert 0.4 < carried_mbps(1) / carried_mbps(0) <= 0.5


def test_a_relay_does_not_let_a_greedy_flow_starve_a_modest_one():
    two = {"positions_m": [[300, 0, 10], [300, 9, 10]], "demand_mbps": [600, 5]}
    plan = gpqm.make_plan(scenario(seconds=3, warmup_s=2, **two, **LINE), "venue+fifo")
    result = gpqm.simulate(rerouted(plan, [1, 1, 0]), engine="frame")
    greedy, modest = result.fap_bytes("received") / result.fap_bytes("offered")
    assert greedy < 0.9
    assert modest > 0.98
