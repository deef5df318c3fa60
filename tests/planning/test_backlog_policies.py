"""`airtime` and `tuned`: settings that a radio can take, found for the traffic that is expected."""

import numpy as np
import pytest
from support import altered, campaign_file, moving, scenario

import gpqm
from gpqm.analysis.series import jain
from gpqm.campaign.define.definition import MAX_RUNS
from gpqm.campaign.store.folder import open_folder
from gpqm.engines.frame.engine import FrameEngine


def flown(plan, traffic="poisson"):
    return gpqm.simulate(plan, traffic, engine="frame")


def settings(plan):
    return np.stack([plan.cw_min, plan.cw_max, plan.queue_packets], axis=-1)


@pytest.mark.parametrize("region", ["none", "eu"])
def test_each_channel_has_one_pair_of_windows_that_an_access_point_can_announce(region):
    case = moving(6, seconds=10, gateways=2, region=region, load=0.3, best_effort=True)
    plan = gpqm.make_plan(case, "airtime")
    for gateway in range(2):
        windows = settings(plan)[:, plan.gateway_of == gateway, :2]
        assert (windows == windows[:, :1]).all()
        assert (windows & windows + 1 == 0).all()
        assert region == "none" or (windows >= (15, 1023)).all()


def test_tuned_queues_are_constant_and_no_nearby_constant_beats_them():
    case = moving(6, seconds=12, load=1.1, best_effort=True)
    plan, centroid = gpqm.make_plan(case, "centroid+tuned"), gpqm.make_plan(case, "centroid+red")
    assert (plan.gateway_positions_m == centroid.gateway_positions_m).all()
    assert (plan.power_dbm == gpqm.make_plan(case).power_dbm).all()
    assert (settings(plan) == settings(plan)[0, 0]).all()
    ours = flown(plan)
    assert ours.delay_ms < 10
    for window in (15, 31, 63, 127, 255):
        for backlog in (40, 80, 160, 320):
            ones = np.ones_like(plan.cw_min)
            constant = {"cw_min": window, "cw_max": window, "queue_packets": backlog}
            other = flown(altered(plan, **{key: value * ones for key, value in constant.items()}))
            assert other.delay_ms > 10 or other.throughput_mbps < 1.01 * ours.throughput_mbps


def test_tuned_takes_the_simple_placement_that_carries_most():
    def tracks_m(case):
        names = "tuned", "weighted+fifo", "centroid+fifo", "venue+fifo"
        return [gpqm.make_plan(case, name).gateway_positions_m for name in names]

    tuned_m, weighted_m, centroid_m, _ = tracks_m(scenario(seconds=3))
    assert weighted_m[0, 0] == pytest.approx([15125 / 315, 9875 / 315, 10])
    assert (tuned_m == weighted_m).all()
    assert (tuned_m != centroid_m).any()
    # Three FAPs in one corner draw both centroids out of a fourth's reach.
    corners_m = [[0, 0, 9], [4, 0, 9], [0, 4, 9], [200, 200, 9]]
    far = {"positions_m": corners_m, "venue_m": [200, 200, 20], "demand_mbps": 10, "power_dbm": 17}
    tuned_m, *_, venue_m = tracks_m(scenario(seconds=3, **far))
    assert (tuned_m == venue_m).all()


def test_trials_never_use_a_run_that_a_campaign_can(monkeypatch):
    runs, simulate = [], FrameEngine.simulate

    def noting(engine, plan, traffic, run, seed):
        runs.append(run)
        return simulate(engine, plan, traffic, run, seed)

    monkeypatch.setattr(FrameEngine, "simulate", noting)
    gpqm.make_plan(scenario(), "tuned")
    assert min(runs) > MAX_RUNS


def test_airtime_changes_its_settings_only_where_that_pays(tmp_path):
    steady = gpqm.make_plan(scenario(seconds=20), "airtime")
    assert (settings(steady) == settings(steady)[0, 0]).all()
    (path := tmp_path / "demand.csv").write_text("time_s,a,b,c\n0,2,2,2\n10,60,150,180\n")
    case = scenario(seconds=20, demand_csv=str(path), power_dbm=20)
    changing, constant = (gpqm.make_plan(case, f"airtime+{q}") for q in ("airtime", "tuned"))
    assert np.flatnonzero(np.diff(settings(changing)[:, 0], axis=0).any(axis=1)).tolist() == [9]
    light_ms = [
        each.counts["delay_sum_ns"][:10].sum() / each.counts["received_packets"][:10].sum()
        for each in map(flown, (changing, constant))
    ]
    assert light_ms[0] < light_ms[1]


def test_under_tcp_it_is_fair_and_beats_fqcodel():
    case = moving(3, seconds=10, warmup_s=5, traffic="tcp", mac_queue_packets=128)
    ours, theirs = (flown(gpqm.make_plan(case, s), "tcp") for s in ("airtime", "centroid+fqcodel"))
    assert jain(ours.fap_bytes("received")) > 0.95
    assert ours.throughput_mbps > theirs.throughput_mbps
    assert ours.delay_ms < theirs.delay_ms


def test_under_bursts_a_longer_delay_target_buys_throughput():
    short, long = (
        flown(
            gpqm.make_plan(scenario(seconds=20, traffic="onoff", delay_target_ms=ms), "airtime"),
            "onoff",
        )
        for ms in (5, 100)
    )
    assert short.delay_ms < 6 < long.delay_ms < 120
    assert long.throughput_mbps > 1.05 * short.throughput_mbps


def test_a_campaign_plans_for_each_cells_own_traffic(tmp_path):
    path = campaign_file(tmp_path, ["gpqm", "airtime"], "runs = 1", 'traffic = ["poisson", "tcp"]')
    gpqm.run_campaign(path, tmp_path / "out", engine="frame", jobs=1)
    cells = open_folder(tmp_path / "out").manifest.comparisons[0].cells
    plans = [{cell.plan for cell in cells if cell.scheme == each} for each in ("gpqm", "airtime")]
    assert list(map(len, plans)) == [1, 2]


def test_the_track_is_calm():
    track_m = gpqm.make_plan(gpqm.load_scenario("moving"), "airtime+pqm").gateway_positions_m[:, 0]
    legs_m = np.linalg.norm(np.diff(track_m, axis=0), axis=1)
    assert legs_m.sum() < 131
    assert legs_m.max() < 8


def test_with_rts_cts_unset_the_search_finds_the_better_of_both():
    case = moving(6, trace=2, seconds=10, warmup_s=30, traffic="tcp")
    without, with_it, unset = (
        flown(gpqm.make_plan(case.changed("radio", rts_cts=each), "airtime"), "tcp").throughput_mbps
        for each in (False, True, None)
    )
    assert unset == with_it > 1.1 * without


@pytest.mark.parametrize("foresight", [True, False])
def test_a_users_function_may_set_all_that_the_shipped_policies_do(foresight):
    def own(case, _):
        return gpqm.Queues(70, "backlog", cw_min=31, cw_max=[63, 63, 127], rts_cts=True)

    plan = gpqm.make_plan(
        moving(3, seconds=3, foresight=foresight), gpqm.make_scheme("a", queue=own)
    )
    assert (plan.discipline, plan.radio.rts_cts) == ("backlog", True)
    assert ({*plan.queue_packets.ravel()}, plan.cw_max[-1].tolist()) == ({70}, [63, 63, 127])


@pytest.mark.parametrize(
    ("fields", "keys", "cause"),
    [
        ({"cw_min": 63, "cw_max": 7}, {}, "cw_min <= cw_max"),
        ({"cw_min": 7}, {"region": "eu", "load": 0.1}, "forbids"),
        ({"discipline": "backlog"}, {"direction": "downlink"}, "uplink alone"),
        ({"rts_cts": True}, {"rts_cts": False}, "forbids"),
        ({"mac_queue_packets": 9}, {}, "may set only"),
    ],
)
def test_queues_of_a_users_function_that_cannot_be_are_refused(fields, keys, cause):
    scheme = gpqm.make_scheme("a", queue=lambda *_: gpqm.Queues(5, **fields))
    with pytest.raises(gpqm.InputError, match=cause):
        gpqm.make_plan(moving(3, seconds=1, **keys), scheme)


def test_tcp_gets_no_backlog_that_fills_only_after_the_trial():
    """A backlog of thousands of packets once gave this flight a mean delay of 105 ms."""
    keys = {"network.trace": "rwp-12faps-4", "planner.traffic": "tcp"}
    plan = gpqm.make_plan(gpqm.load_scenario("moving", keys), "airtime")
    assert gpqm.simulate(plan, traffic="tcp", engine="frame").delay_ms < 20
