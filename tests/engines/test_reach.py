"""Attributes, hooks, standards and TCPs reach ns-3, and the frame engine follows or refuses."""

import math

import pytest

import gpqm
from gpqm.engines.batch import run_plans

ONE_LINK = {
    **{"positions_m": [[0, 0, 10]], "gateway_m": [30, 0, 10], "venue_m": [40, 40, 20]},
    **{"power_dbm": 20, "channel_width_mhz": 20, "fading": "none", "demand_mbps": 5},
    **{"warmup_s": 1, "duration_s": 1, "best_effort": True},
}
HOOK = """
from hook_parts import EXPONENT

def swap(network):
    ns, signals = network.ns, []
    model = ns.CreateObject[ns.LogDistancePropagationLossModel]()
    model.SetPathLossExponent(EXPONENT)
    model.SetReference(1, 46)
    network.replace_friis(model)
    phy = network.devices[-1].GetPhy()
    network.connect(phy, "MonitorSnifferRx", lambda *given: signals.append(given[4].signal))
    return lambda: {"signal_dbm": signals[-1], "nodes": len(network.nodes)}

def broken(network):
    return 1 / 0
"""


def plan_with(folder=".", **keys):
    scenario = gpqm.load_scenario("reference", ONE_LINK | keys, folder=folder)
    return gpqm.make_plan(scenario, "centroid+fifo")


@pytest.fixture
def hooked(tmp_path):
    first_line = f"import sys, pathlib; sys.path.append(str(pathlib.Path(__file__).parent)){HOOK}"
    (tmp_path / "hook.py").write_text(first_line)
    (tmp_path / "hook_parts.py").write_text("EXPONENT = 2.5")
    return tmp_path


def test_a_hook_swaps_the_loss_model_and_its_measures_reach_the_tables(hooked, no_remedies):
    keys = ONE_LINK | {"ns3.hook": str(hooked / "hook.py:swap")}
    comparison = {"name": "hook", "scenarios": ["reference"], "schemes": ["centroid+fifo"]}
    gpqm.run_campaign(
        {"runs": 1, "set": keys, "comparison": [comparison]}, out := hooked / "out", jobs=1
    )
    expected_dbm = 20 - 46 - 25 * math.log10(30)
    assert gpqm.summarize(out)["signal_dbm"][0] == pytest.approx(expected_dbm, abs=0.01)
    samples = gpqm.load_samples(out)
    assert samples["signal_dbm_of_hook"][0] == pytest.approx(expected_dbm, abs=0.01)
    assert samples["nodes"][0] == 2
    assert [*out.glob("inputs/**/hook_parts.py")]
    gpqm.write_report(out)
    assert [*out.glob("figures/*signal_dbm.png")]


def test_an_error_in_a_hook_names_its_file_and_line(hooked, pool):
    with pytest.raises(gpqm.InputError, match=r"hook\.py.*15.*ZeroDivisionError"):
        run_plans(pool, [plan_with(hooked, hook="hook.py:broken")])


def test_an_attribute_reaches_ns3_even_where_a_shortcut_would_bypass_it(pool):
    deaf = plan_with(**{"ns3::WifiPhy::RxSensitivity": -40})
    usual, changed = run_plans(pool, [plan_with(), deaf])
    assert usual.throughput_mbps > 4
    assert changed.throughput_mbps == 0


@pytest.mark.parametrize(
    ("name", "value", "said"),
    [
        ("ns3::TcpSocket::DelAckCont", 1, "did you mean ns3::TcpSocket::DelAckCount"),
        ("ns3::TcpSocket::DelAckCount", "many", "DelAckCount.*many"),
        ("ns3::WifiPhy::TxPowerStart", 3, "use radio.power_dbm"),
    ],
)
def test_a_wrong_attribute_is_refused_with_the_right_name(pool, name, value, said):
    with pytest.raises(gpqm.InputError, match=said):
        run_plans(pool, [plan_with(**{name: value})])


@pytest.mark.parametrize(
    ("standard", "rate_mbps"), [("802.11n", 65), ("802.11ac", 78), ("802.11ax", 121.9)]
)
def test_both_engines_fill_the_top_rate_of_each_standard(pool, standard, rate_mbps):
    plan = plan_with(standard=standard, demand_mbps=140, gateway_m=[3, 0, 10])
    ns3_mbps = run_plans(pool, [plan])[0].throughput_mbps
    assert 0.85 < ns3_mbps / rate_mbps < 0.95
    assert gpqm.simulate(plan, engine="frame").throughput_mbps == pytest.approx(ns3_mbps, rel=0.03)


def test_bbr_keeps_a_shorter_queue_than_newreno_and_the_frame_engine_refuses_both(pool):
    plans = [plan_with(tcp=name, warmup_s=3, channel_width_mhz=20) for name in ("bbr", "newreno")]
    bbr, newreno = run_plans(pool, plans, "tcp")
    assert bbr.delay_ms < newreno.delay_ms / 2
    for plan in plans:
        with pytest.raises(gpqm.InputError, match=r"simulation\.tcp"):
            gpqm.simulate(plan, traffic="tcp", engine="frame")
