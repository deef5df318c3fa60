"""The loop: what a station is told, what it can order, and that it never sees ahead."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import campaign_file, moving, result_files, run, scenario, surplus

import gpqm
from gpqm.airspace.breaches import breaches_m
from gpqm.control.ground.learning import LearntGains
from gpqm.control.ground.station import fly_in_the_loop
from gpqm.control.ground.windows import Windows
from gpqm.engines.batch import run_plans
from gpqm.engines.flight import Flight
from gpqm.engines.registry import ENGINES
from gpqm.engines.result_file import result_of
from gpqm.plan.files.json_file import plan_to_dict
from gpqm.running.single import fly
from gpqm.site.shadowing import Shadowing
from gpqm.site.site import Site

LATE = {"foresight": False, "delay_s": 2, "position_error_m": 1, "max_speed_m_s": 10}


@pytest.fixture(scope="module", params=["frame", "exact"])
def start(request):
    if request.param == "exact":
        request.getfixturevalue("ns3")
    with ENGINES[request.param].starter() as starter:
        yield starter


def is_accounted_for(result):
    """A frame that has arrived but is not acknowledged counts twice."""
    return ((surplus(result) >= 0) & (surplus(result) <= 64)).all()


def steered(case, decide, start=None, traffic="poisson", **parts):
    """A run under this controller: its reports, its result and what it flew."""
    reports = []

    def controller(_):
        reports.clear()
        return lambda report: reports.append(report) or decide(report)

    parts = {"placement": "centroid"} | parts
    plan = gpqm.make_plan(case, gpqm.make_scheme("mine", controller=controller, **parts))
    if start:
        result = result_of(fly_in_the_loop(plan, start, traffic, 1, 20))
    else:
        result = gpqm.simulate(plan, traffic, engine="frame")
    return reports, result, gpqm.flown_plan(plan, result)


@pytest.mark.parametrize(
    ("scheme", "traffic", "keys"),
    [
        ("centroid+red", "poisson", {"shadowing_db": 3, "power_dbm": 8}),
        ("gpqm", "onoff", {"relays": 1, "direction": "both"}),
        ("centroid+pie", "tcp", {"spectrum_mhz": 20}),
    ],
)
def test_a_stepped_run_has_the_very_samples_of_a_plain_one(start, scheme, traffic, keys):
    plan = gpqm.make_plan(moving(3, seconds=3, load=0.1, best_effort=True, **keys), scheme)
    network = plan.config
    plain, flight = (
        Flight(start, network, traffic, 1, 20).finish(),
        Flight(start, network, traffic, 1, 20),
    )
    offered = []
    for second in (1, 2, 3):
        flight.advance(second)
        offered.append(flight.last_second()[0][:, 0])
    stepped = flight.finish()
    assert (stepped["faps"], stepped["links"]) == (plain["faps"], plain["links"])
    assert np.array_equal(offered, result_of(plain).counts["offered_packets"])


def test_a_report_is_late_and_tells_what_the_run_measured(start):
    case = moving(
        3,
        seconds=5,
        load=0.1,
        **LATE | {"position_error_m": 0, "snr_error_db": 0, "fading": "none"},
    )
    reports, result, flown = steered(case, lambda _: None, start)
    assert [each.time_s for each in reports] == [0, 0, 0, 1, 2]
    last, network = reports[-1], flown.network
    assert last.faps_m == pytest.approx(case.positions_m[2], abs=1e-6)
    assert last.offered_mbps == pytest.approx(result.counts["offered_bytes"][1] * 8e-6)
    midway_m = network.faps_m[1:3].mean(axis=0)
    expected_db = gpqm.snr_db(case, midway_m, network.hubs_m[1], network.power_dbm[1])
    assert last.snr_db == pytest.approx(expected_db, abs=0.55)
    assert not (last.snr_db % 1).any()
    assert last.battery_wh[3] == pytest.approx(100 - 2 * (79.86 + 88.63) / 3600)


def test_positions_are_off_by_the_error_that_is_set():
    reports, _, flown = steered(moving(12, seconds=40, load=0.001, **LATE), lambda _: None)
    errors_m = [each.positions_m - flown.network.uavs_m[each.time_s] for each in reports]
    assert np.sqrt(3 * np.mean(np.square(errors_m))) == pytest.approx(1, rel=0.06)


@pytest.mark.parametrize("traffic", ["poisson", "tcp"])
def test_every_order_takes_effect_and_the_flight_replays(start, traffic):
    keys = {"relays": 1, "rate_control": "planned", "foresight": False, "spectrum_mhz": 40}
    case = moving(3, seconds=3, demand_mbps=[2, 2, 40], max_speed_m_s=4, **keys)

    def decide(report):
        if report.now_s == 1:
            hubs_m = report.hubs_m + np.array([30, 0, 0])
            return gpqm.Orders(hubs_m, 27, [5, 6, 7], cw_min=63, mcs=1, parents=[0, 1, 1, 0])
        return gpqm.Orders(mcs=3, power_dbm=30, parents=0) if report.now_s == 0 else None

    reports, result, flown = steered(case, decide, start, traffic)
    assert [each.mcs[:3].tolist() for each in reports[1:]] == [[3] * 3, [1] * 3]
    assert reports[2].power_dbm.tolist() == [27] * 4
    assert np.diff(result.raw["gateway_tracks_m"][0], axis=0)[:, 0] == pytest.approx(
        [0, 4, 4], abs=0.01
    )
    relayed = {hop["sender"]: hop["sent_mpdus"] for hop in result.hops if hop["receiver"] == 4}
    assert relayed[0] == 0 < min(relayed[1], relayed[2])
    if traffic == "poisson":
        assert result.counts["peak_queue_packets"][2, 2] == 7
        assert is_accounted_for(result)
        again = result_of(Flight(start, flown.config, traffic, 1, 20).finish())
        assert again.throughput_mbps == pytest.approx(result.throughput_mbps, rel=0.03)


def test_a_saved_flight_of_one_hop_gives_the_very_samples(tmp_path):
    keys = [f"--set={key}={str(value).lower()}" for key, value in LATE.items()]
    keys += ["--set=warmup_s=1", "--set=duration_s=5", "--set=shadowing_db=4"]
    options, path = ("--engine=frame", "--json", "--run=3"), tmp_path / "flown.json"
    first = json.loads(run("simulate", "moving", *keys, *options, "--flown", path).out)
    again = json.loads(run("simulate", path, *options).out)
    assert (first["delay_ms"], first["links"]) == (again["delay_ms"], again["links"])
    assert gpqm.load_plan(path).control is None


def own_placement(case):
    return case.positions_m.max(axis=1) - 3


@pytest.mark.parametrize(
    ("scheme", "keys"),
    [
        ("gpqm", {"direction": "both", "load": 0.3}),
        ("gpqm", {"gateways": 2, "update_period_s": 2}),
        ("airtime", {"shadowing_db": 4, "rate_control": "planned", "rts_cts": False}),
        ("simple+codel@least", {}),
        ("airtime+pqm", {"relays": 1, "direction": "downlink"}),
        (gpqm.make_scheme("own", own_placement, lambda case, _: case.demand_mbps), {}),
    ],
)
def test_changing_the_future_changes_no_earlier_order(scheme, keys):
    case = moving(3, seconds=9, best_effort=True, **LATE | keys)
    is_later = (case.times_s > 4)[:, None]
    other = replace(
        case.changed(
            "network",
            failures=scenario(failures=[{"uav": "FAP 1", "at_s": 5}]).settings.network.failures,
        ),
        positions_m=np.where(is_later[..., None], case.positions_m[4], case.positions_m),
        demand_mbps=np.where(is_later, case.demand_mbps[:, ::-1] / 2, case.demand_mbps),
    )
    one, two = (plan_to_dict(gpqm.make_plan(each, scheme))["snapshots"] for each in (case, other))
    assert one[:5] == two[:5]
    # The change is first reported of second 5, and that arrives at 7.
    assert [each["gateways"] for each in one[:7]] == [each["gateways"] for each in two[:7]]
    assert one[-1]["gateways"] != two[-1]["gateways"]


@settings(max_examples=12)
@given(st.integers(0, 1000), st.sampled_from([None, 2.0]), st.booleans())
def test_the_hubs_keep_their_limits_whatever_is_ordered(seed, acceleration, has_obstacles):
    keys = {"max_climb_m_s": 3, "min_altitude_m": 4, "venue_m": [100, 100, 40], "relays": 1}
    keys |= {"max_acceleration_m_s2": acceleration, "region": "eu", "demand_mbps": 0.01}
    if has_obstacles:
        keys |= {
            "no_fly_m": [[[0, 85, 0], [30, 100, 40]]],
            "buildings_m": [[[70, 50, 0], [90, 70, 25]]],
        }
    case, generator = scenario(seconds=25, **LATE | keys), np.random.default_rng(seed)
    targets_m = generator.uniform(-20, 120, (5, 2, 3))
    targets_m[seed % 5] = case.positions_m[0, 0]

    def decide(report):
        return gpqm.Orders(targets_m[report.now_s // 5], power_dbm=99, cw_min=1)

    network = steered(case, decide)[2].network
    for hub, track_m in enumerate(network.hubs_m.swapaxes(0, 1)):
        assert not breaches_m(case.airspace(network.hubs_m[:, :hub]), track_m).any()
        assert (track_m == np.clip(track_m, *case.flight_box_m)).all()
        assert np.ptp(track_m, axis=0).max() > 5
    assert network.power_dbm.max() == 23
    assert network.cw_min[network.tree.of_parents(network.channels) < 100].min() == 15


def test_a_hub_finds_its_way_round_a_building():
    keys = {"buildings_m": [[[60, 0, 0], [64, 80, 30]]], "demand_mbps": 0.01}
    flown = steered(scenario(seconds=25, **LATE | keys), lambda _: gpqm.Orders([90, 40, 10]))[2]
    assert flown.gateway_positions_m[-1, 0] == pytest.approx([90, 40, 10])


@pytest.mark.parametrize(
    ("orders", "cause"),
    [
        (gpqm.Orders(hubs_m=[1, 2]), r"`hubs_m` should be numbers of shape \(2, 3\)"),
        (gpqm.Orders(power_dbm=np.nan), "NaN"),
        (gpqm.Orders(mcs=3), "needs rate_control"),
        (gpqm.Orders(parents=1), "no loop"),
        ([1, 2, 3], "not list"),
    ],
)
def test_bad_orders_are_refused(orders, cause):
    with pytest.raises(gpqm.InputError, match=cause):
        steered(scenario(relays=1, foresight=False), lambda _: orders)


def test_a_failed_relay_forwards_nothing_and_loses_what_it_held(pool):
    case = moving(3, seconds=5, relays=1, demand_mbps=3)
    stopping = moving(
        3, seconds=5, relays=1, demand_mbps=3, failures=[{"uav": "Relay 0", "at_s": 2}]
    )
    sound, plan = (gpqm.make_plan(each, "venue+fifo") for each in (case, stopping))
    assert plan_to_dict(plan)["snapshots"] == plan_to_dict(sound)["snapshots"]
    relayed = (plan.network.parents[:, :3] == 1).all(axis=0)
    assert relayed.any()
    for result in (gpqm.simulate(plan, engine="frame"), *run_plans(pool, [plan])):
        received = result.counts["received_packets"][:, relayed]
        assert (received[:2].all(), received[2:].any()) == (True, False)
        assert is_accounted_for(result)
        assert result.counts["dropped_expired"][2:, relayed].sum() > 500


@pytest.mark.parametrize("foresight", [True, False])
def test_a_uav_stops_when_its_battery_is_empty(foresight):
    # Hovering takes 168.49 W.
    case = scenario(seconds=5, battery_wh=2.5 * 168.49 / 3600, foresight=foresight, load=0.1)
    plan = gpqm.make_plan(case, "venue+fifo")
    assert [each.at_s for each in plan.failures] == pytest.approx([2.5] * 4)
    received = gpqm.simulate(plan, engine="frame").counts["received_packets"].sum(axis=1)
    assert (received[2] / received[1], received[3]) == (pytest.approx(0.5, abs=0.12), 0)


def test_airtime_reroutes_round_a_failed_relay_within_5_s():
    failure = {"uav": "relay 0", "at_s": 3}
    case = moving(6, seconds=9, relays=2, demand_mbps=10, failures=[failure], **LATE)
    plan = gpqm.make_plan(case, "airtime+fifo")
    received_mbps = gpqm.simulate(plan, engine="frame").counts["received_bytes"] * 8e-6
    assert received_mbps[3].min() == 0
    assert received_mbps[7:].min() > 8


def test_readings_foretell_a_links_shadowing_and_know_how_well():
    """Until it has estimated the shadowing, the station takes it to be 6 dB over 60 m."""
    errors, deviations = [], []
    for seed in range(150):
        generator, readings = np.random.default_rng(seed), LearntGains(Site(), 0)
        ends_m = np.array([[[0, 2.0 * second, 9], [150, 0, 9]] for second in range(13)])
        true_db = Shadowing(6, 60, generator).between_db(ends_m)[:, 0, 1]
        readings.add(ends_m[:10, 0], ends_m[:10, 1], true_db[:10] + generator.normal(0, 0.75, 10))
        gain_db, doubt_db = readings.link_db(*ends_m[-1:].swapaxes(0, 1))
        errors.append(gain_db[0] - true_db[-1])
        deviations.append(doubt_db[0])
    assert np.std(errors) == pytest.approx(np.mean(deviations), rel=0.15)
    # The field is Markov along the track, so the doubt lies between that of an exact reading 6 m
    # back and that of the last noisy one alone.
    exact_db, noisy_db = 6 * np.sqrt(1 - np.exp(-2 * 6 / 60) * np.array([1, 36 / (36 + 0.75**2)]))
    assert exact_db < np.mean(deviations) < noisy_db


CONTROLLER = """
import gpqm

class Patrol:
    def __init__(self, scenario, step_m=1):
        assert len(scenario.times_s) == 1 and not scenario.settings.network.failures
        self.x_m, self.step_m = 40, step_m

    def __call__(self, report):
        self.x_m += self.step_m
        return gpqm.Orders(hubs_m=[self.x_m, 40, 10])
"""


def test_a_campaign_stores_resumes_and_confirms_runs_in_the_loop(ns3, tmp_path):
    (tmp_path / "own.py").write_text(CONTROLLER)
    more = """set = { foresight = false, failures = [{ uav = "FAP 0", at_s = 1 }] }
[scheme.patrol]
controller = "own.py:Patrol"
parameters = { step_m = 2 }
"""
    path, folder = campaign_file(tmp_path, ["gpqm", "patrol"], more=more), tmp_path / "runs"
    options = {"engine": "frame", "confirm": 1, "jobs": 1}
    assert gpqm.run_campaign(path, folder, **options).done == 6
    stored = result_files(folder)
    gpqm.run_campaign(path, folder, **options)
    assert result_files(folder) == stored
    assert gpqm.summarize(folder).throughput_mbps.tolist() == pytest.approx([5.5] * 4, rel=0.1)
    tracks = [
        json.loads(each.read_text())["gateway_tracks_m"]
        for each in folder.glob("data/*/result.json")
    ]
    assert any(
        isinstance(each, list) and each[0][1:] == [[42, 40, 10], [44, 40, 10]] for each in tracks
    )
    (tmp_path / "own.py").write_text(CONTROLLER.replace("+= self.step_m", "+= 1 / 0"))
    with pytest.raises(gpqm.InputError, match=r"own.py, line 10: ZeroDivisionError"):
        gpqm.run_campaign(path, folder, **options)


def test_reports_are_refused_with_foresight_and_an_unknown_uav_by_name():
    with pytest.raises(gpqm.InputError, match=r"control\.delay_s"):
        gpqm.make_plan(scenario(delay_s=2))
    with pytest.raises(gpqm.InputError, match="no UAV 'relay 0'"):
        gpqm.make_plan(scenario(failures=[{"uav": "relay 0", "at_s": 1}]))


def test_windows_follow_the_routes_and_a_relay_gets_a_turn_for_each_flow():
    plan = gpqm.make_plan(moving(6, seconds=1, relays=1, best_effort=True), "centroid+red").at(
        slice(1)
    )
    in_one_cell = replace(plan.network.tree, parents=np.zeros((1, 7), int))
    tuned = np.full((1, 7), 63)
    windows = Windows(
        replace(plan.network, tree=in_one_cell, channels=(50, 114), cw_min=tuned, cw_max=tuned)
    )
    cw_min, _ = windows.for_routes(np.array([0, 0, 1, 1, 1, 1, 0]), np.ones(6, bool))
    # Half as many contend in the gateway's cell, and one of them for four FAPs.
    assert cw_min.tolist() == [31, 31, 31, 31, 31, 31, 7]


@pytest.mark.parametrize("traffic", ["poisson", "tcp"])
def test_a_saved_flight_with_relays_gives_the_very_samples(start, traffic, tmp_path):
    keys = {"relays": 2, "rate_control": "minstrel", "direction": "downlink", "demand_mbps": 3}
    keys |= {"foresight": False, "spectrum_mhz": 60, "failures": [{"uav": "relay 0", "at_s": 1}]}
    keys |= {"power_dbm": 10}  # So weak a signal makes some FAPs use a relay.
    plan = gpqm.make_plan(moving(3, seconds=3, best_effort=True, **keys), "weighted+pqm")
    first = result_of(fly(plan, start, traffic, 1, 20))
    gpqm.save_plan(flown := gpqm.flown_plan(plan, first), tmp_path / "flown.json")
    again = fly(gpqm.load_plan(tmp_path / "flown.json"), start, traffic, 1, 20)
    assert np.diff(flown.network.parents, axis=0).any()
    assert (again["faps"], again["links"]) == (first.raw["faps"], first.raw["links"])


@pytest.mark.parametrize("layout", [362, 363, 364])
def test_a_sluggish_gateway_keeps_the_separation(layout):
    keys = {"random_faps": 2, "layout": layout, "demand_mbps": 1, "separation_m": 10}
    keys |= {"max_speed_m_s": 10, "max_acceleration_m_s2": 0.5, "update_period_s": 5}
    plan = gpqm.make_plan(scenario("random", 20, foresight=False, **keys), "centroid+red")
    fine = plan.sampled(np.arange(0, 20, 0.05))
    assert np.linalg.norm(fine.fap_positions_m - fine.gateway_positions_m, axis=2).min() >= 10


def test_a_separation_that_no_controller_could_keep_is_told_and_gets_no_mission(tmp_path):
    (path := tmp_path / "ram.csv").write_text("time_s,x_m,y_m,z_m\n0,0,5,10\n10,100,5,10\n")
    keys = {"demand_mbps": 1, "venue_m": [100, 10, 12], "min_altitude_m": 8, "separation_m": 20}
    case = scenario(path, 10, foresight=False, max_speed_m_s=1, origin=[40, -8, 0], **keys)
    result = gpqm.simulate(plan := gpqm.make_plan(case, "centroid+red"), engine="frame")
    assert result.separation_breach.distance_m < 20
    with pytest.raises(gpqm.InputError, match="separation_m"):
        gpqm.write_missions(gpqm.flown_plan(plan, result), tmp_path / "m.plan")


def test_without_foresight_neither_the_venue_nor_the_faps_over_users_know_the_future(tmp_path):
    def case(name, last_m, **keys):
        rows = "0,0,10,10", "0,5,20,10", f"0,9,{last_m},10", "1,0,50,30", "1,9,50,30"
        (path := tmp_path / name).write_text("\n".join(["node,time_s,x_m,y_m", *rows]))
        keys |= {"users": str(path), "coverage_radius_m": 30, "foresight": False}
        return scenario(seconds=9, demand_mbps=1, **keys)

    venue_m = [[-10, 0, 0], [100, 100, 20]]
    stays, leaves = (gpqm.make_plan(case(f"{x}.csv", x, venue_m=venue_m)) for x in (20, 95))
    assert plan_to_dict(stays)["snapshots"][:6] == plan_to_dict(leaves)["snapshots"][:6]
    (path := tmp_path / "walk.csv").write_text("time_s,x_m,y_m\n0,0,5\n10,9,50\n")
    with pytest.raises(gpqm.InputError, match=r"needs network\.venue_m"):
        gpqm.make_plan(scenario(path, demand_mbps=1, foresight=False))
