"""The frame engine beside ns-3: stored cells, and short runs of both."""

import numpy as np
import pytest
from support import altered, scenario

import gpqm
from gpqm.engines.batch import run_plans
from ns3_scenarios.samples import COUNTERS
from scripts.studies.frame_cells import measure, ns3_cells, unpack

STORED = [
    ("3-poisson", "gpqm", "poisson"),
    ("3-poisson", "airtime", "poisson"),
    ("3-poisson", "venue+codel", "poisson"),
    ("3-onoff", "venue+fqcodel", "onoff"),
    ("12-onoff", "centroid+red", "onoff"),
    ("attributes", "wide-red", "poisson"),
    ("attributes", "wide-pie", "poisson"),
    ("downlink", "gwp+codel", "poisson"),
    ("gateways", "gpqm", "poisson"),
    ("ns3-profile", "gwp+pqm", "poisson"),
    ("hidden", "centroid+pqm", "poisson"),
    ("3-tcp", "gpqm", "tcp"),
    ("3-tcp", "centroid+fifo", "tcp"),
    ("downlink", "gwp+codel", "tcp"),
]


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = unpack("development", tmp_path_factory.mktemp("cells"))
    return folder, list(ns3_cells(folder))


@pytest.mark.parametrize("wanted", STORED, ids=", ".join)
def test_stored_ns3_cells_come_out_within_the_stated_error(stored, wanted):
    folder, cells = stored
    found = next(each for each in cells if (each[0], each[1].scheme, each[1].traffic) == wanted)
    errors = measure(folder, *found, frame_runs=4).errors
    assert (np.abs(errors) < (0.025, 0.07, 0.15)).all(), errors


def test_both_engines_give_every_counter_and_the_same_bursts_to_every_scheme(pool):
    case = scenario(seconds=8, warmup_s=4, demand_mbps=[1, 2, 3])
    plans = [gpqm.make_plan(case, scheme) for scheme in ("gpqm", "venue+codel")]
    (ns3,) = run_plans(pool, plans[:1], "onoff", run=5, seed=3)
    for plan in plans:
        ours = gpqm.simulate(plan, "onoff", 5, seed=3, engine="frame")
        assert ours.counts["offered_packets"] == pytest.approx(ns3.counts["offered_packets"], abs=1)
        assert ours.raw.keys() == ns3.raw.keys()
        assert ours.raw["faps"][0].keys() == ns3.raw["faps"][0].keys() >= set(COUNTERS)
    assert ns3.counts["offered_packets"].std(axis=0).min() > 10


@pytest.mark.parametrize(
    "changed",
    [
        {"noise_figure_db": 17},
        {"error_model": "table"},
        {"ber_threshold": 1e-12},
        {"max_ampdu_bytes": 0},
        {"max_ampdu_bytes": 8000},
    ],
    ids=str,
)
def test_both_engines_and_the_prediction_honour_the_papers_open_settings(pool, changed):
    link = {"positions_m": [[0, 0, 9]], "demand_mbps": 450, "power_dbm": 19, "fading": "none"}
    usual, plan = (
        gpqm.make_plan(scenario(venue_m=[100, 0, 18], **link | keys), "venue+pqm")
        for keys in ({}, changed)
    )
    ns3, before = run_plans(pool, [plan])[0], gpqm.simulate(usual, engine="frame")
    assert ns3.throughput_mbps != pytest.approx(before.throughput_mbps, rel=0.1)
    ours = gpqm.simulate(plan, engine="frame")
    assert ours.throughput_mbps == pytest.approx(ns3.throughput_mbps, rel=0.04)
    assert ours.delay_ms == pytest.approx(ns3.delay_ms, rel=0.07)
    moved_mbps = abs(ns3.throughput_mbps - before.throughput_mbps)
    assert abs(gpqm.predict(plan).totals(plan.window)[0] - ns3.throughput_mbps) < moved_mbps / 4


def test_pqms_sizes_can_limit_the_whole_backlog_and_then_starve_aggregation(pool):
    plan = gpqm.make_plan(scenario(seconds=2, pqm_limits="backlog"))
    ns3, ours = run_plans(pool, [plan])[0], gpqm.simulate(plan, engine="frame")
    assert (ns3.counts["peak_queue_packets"] == [2, 8, 5]).all()
    assert ns3.counts["sent_mpdus"].sum() < 8 * ns3.counts["sent_frames"].sum()
    assert ours.throughput_mbps == pytest.approx(ns3.throughput_mbps, rel=0.04)


def test_a_request_that_wins_a_collision_slows_its_fap_however_the_faps_are_numbered(pool):
    """Block-ack requests are equally long, and small windows make them collide often."""

    def contending(near, seconds):
        positions_m = [[15, 0, 9], [15, 0, 9]]
        positions_m[near] = [1.5, 0, 9]
        case = scenario(seconds=seconds, positions_m=positions_m, demand_mbps=20, fading="none")
        plan = gpqm.make_plan(case, "centroid+red")
        return altered(
            plan,
            gateway_positions_m=np.full_like(plan.gateway_positions_m, [0, 0, 9]),
            power_dbm=np.full_like(plan.power_dbm, 20),
            demand_mbps=np.full_like(plan.demand_mbps, 400),
            cw_min=np.full_like(plan.cw_min, 3),
            cw_max=np.full_like(plan.cw_max, 7),
        )

    def below_top_mcs(result, near):
        return (
            9 - result.counts["mcs_sum"][:, near].sum() / result.counts["sent_mpdus"][:, near].sum()
        )

    first, second = (
        below_top_mcs(gpqm.simulate(contending(near, 20), engine="frame"), near) for near in (0, 1)
    )
    assert second == pytest.approx(first, rel=0.1)
    assert second == pytest.approx(
        below_top_mcs(run_plans(pool, [contending(1, 2)])[0], 1), rel=0.4
    )
