import dataclasses
import json
import re

import numpy as np
import pandas as pd
import pytest
from support import moving, run, scenario

import gpqm
from bonnmotion import read_trace
from gpqm.campaign.store.keys import digest
from ns3_scenarios.plan_file import config_of

FAP = {"position_m": [50, 75, 10], "gateway": 0, "demand_mbps": 40, "mcs": 2, "queue_packets": 2}
SNAPSHOT = {
    "time_s": 0,
    "gateways": [{"position_m": [39.24, 25, 10], "power_dbm": 20}],
    "faps": [FAP],
}
BARE = {"format_version": 1, "scheme": "theirs", "snapshots": [SNAPSHOT, SNAPSHOT | {"time_s": 3}]}


@pytest.mark.parametrize("scheme", ["gpqm", "airtime", "venue+red"])
def test_a_plan_reads_back_whole(tmp_path, scheme):
    plan = gpqm.make_plan(moving(6, seconds=3, gateways=2), scheme)
    gpqm.save_plan(plan, tmp_path / "plan.json")
    back = gpqm.load_plan(tmp_path / "plan.json")
    for field in dataclasses.fields(plan):
        ours, theirs = getattr(plan, field.name), getattr(back, field.name)
        if field.name == "network":
            assert digest(ours.rounded()) == digest(theirs)
        else:
            is_array = isinstance(ours, np.ndarray)
            assert np.allclose(ours, theirs, atol=1e-6) if is_array else ours == theirs


def test_gpqm_and_the_ns3_script_fill_in_a_bare_plan_alike(tmp_path):
    (path := tmp_path / "bare.json").write_text(json.dumps(BARE))
    assert digest(gpqm.load_plan(path).config) == digest(config_of(BARE))
    predicted = re.search(r"Predicted for Poisson .*: ([\d.]+) of 40.0", run("plan", path).out)
    assert float(predicted[1]) == pytest.approx(40, rel=0.02)


@pytest.mark.parametrize("scheme", ["gpqm", "gwp+codel"])
@pytest.mark.parametrize("traffic", ["poisson", "tcp"])
def test_gpqm_and_the_ns3_script_agree_on_when_traffic_starts(scheme, traffic):
    plan = gpqm.make_plan(scenario(warmup_s=30), scheme)
    expected_s = 0 if traffic == "tcp" or "codel" in scheme else 28
    assert plan.traffic_starts_s[traffic] == expected_s
    assert plan.config.traffic_start_s[traffic] == expected_s


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 99}, "needs a newer gpqm"),
        ({"snapshots": [SNAPSHOT, SNAPSHOT]}, r"snapshots\[1\].time_s: times must rise"),
        ({"snapshots": [SNAPSHOT | {"faps": [FAP | {"gateway": 1}]}]}, "no gateway 1"),
        (
            {"snapshots": [SNAPSHOT | {"faps": [FAP | {"queue_packets": 0}]}]},
            r"faps\[0\].queue_packets",
        ),
        ({"snapshots": [SNAPSHOT | {"gateways": SNAPSHOT["gateways"] * 2}]}, "channel` of its own"),
        (
            {"direction": "downlink", "queue": {"discipline": "backlog"}},
            "not supported on the downlink",
        ),
        ({"queue": {"attributes": {"MaxSize": "5p"}}}, "only supported with an ns-3 queue disc"),
        ({"radio": {"table": "t.toml"}}, "under `calibration`"),
        ({"snapshots": [SNAPSHOT | {"faps": [FAP | {"downlink_mbps": 5}]}]}, 'needs "direction"'),
        ({"snapshots": [SNAPSHOT | {"faps": [FAP | {"parent": 1}]}]}, "each `parent` is a hub"),
        ({"snapshots": [SNAPSHOT | {"faps": [FAP | {"cw_min": 2047}]}]}, "above its `cw_max`"),
        ({"snapshots": [SNAPSHOT | {"faps": [FAP | {"relay_queue_packets": [5]}]}]}, "of the 0"),
        ({"snapshots": [SNAPSHOT | {"faps": [FAP, FAP | {"fap_id": 7}]}]}, "all FAPs a `fap_id`"),
    ],
)
def test_a_bad_plan_is_refused(tmp_path, change, message):
    (path := tmp_path / "bad.json").write_text(json.dumps(BARE | change))
    with pytest.raises(gpqm.InputError, match=message):
        gpqm.load_plan(path)


def test_plans_export_as_csv_and_as_a_trace(tmp_path):
    for name in ("p.csv", "p.movements.gz"):
        assert run("plan", "moving", "-o", tmp_path / name, "--plot", tmp_path / "p.svg").code == 0
    plan = gpqm.make_plan(gpqm.load_scenario("moving"))
    everyone_m = np.concatenate([plan.fap_positions_m, plan.gateway_positions_m], axis=1)
    assert (read_trace(tmp_path / "p.movements.gz").sample(plan.times_s) == everyone_m).all()
    table = pd.read_csv(tmp_path / "p.csv")
    assert table[["x_m", "y_m", "z_m"]].to_numpy() == pytest.approx(everyone_m.reshape(-1, 3))
    assert (
        table.query("role == 'fap'").queue_packets.tolist() == plan.queue_packets.ravel().tolist()
    )


@pytest.mark.parametrize(
    ("direction", "hops", "sends_to"),
    [
        ("uplink", [(0, 2), (1, 2)], ["gateway 0", "gateway 0", ""]),
        ("downlink", [(2, 0), (2, 1)], ["", "", "fap 0; fap 1"]),
    ],
)
def test_a_plan_keeps_the_traces_ids_and_says_who_sends_to_whom(
    tmp_path, direction, hops, sends_to
):
    settings = "--demand", 5, "--set", "nodes=[4,1]", "--set", f"direction={direction}"
    for name in ("p.json", "p.csv"):
        said = run("plan", "rwp-6faps-1", *settings, "-o", tmp_path / name).out
    assert re.findall(r"^  (\d) +(\d) ", said, re.MULTILINE) == [("0", "4"), ("1", "1")]
    plan = gpqm.load_plan(tmp_path / "p.json")
    assert (plan.fap_ids, plan.hops) == ((4, 1), hops)
    table = pd.read_csv(tmp_path / "p.csv", dtype=str, keep_default_na=False)[:3]
    assert (table.fap_id.tolist(), table.sends_to.tolist()) == (["4", "1", ""], sends_to)


def test_an_input_is_never_overwritten(tmp_path):
    (path := tmp_path / "t.movements").write_text("0 1 1\n0 50 50\n")
    assert run("plan", path, "--demand", 5, "-o", path).code == 2
    assert path.read_text() == "0 1 1\n0 50 50\n"


def written(tmp_path, gateway=None, fap=None, **top):
    (hub,) = SNAPSHOT["gateways"]
    uavs = {"gateways": [hub | (gateway or {})], "faps": [FAP | {"demand_mbps": 400} | (fap or {})]}
    content = BARE | top | {"snapshots": [SNAPSHOT | uavs]}
    (path := tmp_path / "plan.json").write_text(json.dumps(content))
    return path


def test_format_1_honours_a_width_and_a_faps_own_power(tmp_path):
    def carried_mbps(**fields):
        plan = gpqm.load_plan(written(tmp_path, **fields))
        return gpqm.simulate(plan, engine="frame").throughput_mbps

    # MCS 8, the fastest on 20 MHz, sends 78 Mbit/s.
    assert 50 < carried_mbps(gateway={"channel": 36, "channel_width_mhz": 20}) < 78 < carried_mbps()
    assert carried_mbps(fap={"uplink_power_dbm": -20}) == 0


def test_a_queue_disc_has_its_own_size_everywhere(tmp_path):
    path = written(tmp_path, queue={"discipline": "ns3::FifoQueueDisc"}, radio={"region": "us"})
    outcome = run("plan", path, "--json", "--linux", tmp_path)
    assert "holds 1000 packets, whatever `queue_packets` says" in outcome.err
    assert "txq limit 1500" in (tmp_path / "fap-0.sh").read_text()
    simulated = json.loads(run("simulate", path, "--engine=frame", "--json").out)
    predicted = json.loads(outcome.out)["snapshots"][0]["faps"][0]
    assert predicted["predicted_delay_ms"] == pytest.approx(simulated["delay_ms"], rel=0.15)


@pytest.mark.parametrize("engine", ["frame", "ns3"])
def test_a_timer_that_would_never_let_a_run_end_is_refused(tmp_path, engine):
    queue = {"discipline": "ns3::PieQueueDisc", "attributes": {"Tupdate": "1ns"}}
    outcome = run("simulate", written(tmp_path, queue=queue), "--engine", engine)
    assert (outcome.code, "Tupdate = '1ns' is under the limit" in outcome.err) == (2, True)
