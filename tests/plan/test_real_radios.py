"""Regions, and the files for Linux, which real hostapd must accept."""

import os
import re
import shutil
import subprocess
import tempfile
from itertools import groupby

import pytest
from support import altered, moving, run, scenario, wait_for

import gpqm
from gpqm.plan.linux.folder import linux_files, save_linux_files
from gpqm.scenario.keys.regions import allows_window, legal_channels

PATH = os.environ["PATH"] + os.pathsep + "/usr/sbin"
pytestmark = pytest.mark.filterwarnings("ignore:.*a Linux radio cannot have")


def write_linux_files(plan, folder):
    save_linux_files(linux_files(plan, folder), folder)


@pytest.mark.parametrize(
    ("region", "width_mhz", "limits_dbm"),
    [
        ("eu", 160, {}),
        ("eu", 80, {42: 23, 155: 13.97}),
        ("eu", 40, {38: 23, 46: 23, 151: 13.97, 159: 13.97}),
        ("us", 160, {114: 24, 50: 21}),
        ("us", 80, {155: 30, 42: 21, 58: 24, 106: 24, 122: 24, 138: 24}),
    ],
)
def test_the_channels_of_a_region(region, width_mhz, limits_dbm):
    assert list(legal_channels(region, width_mhz).items()) == list(limits_dbm.items())


def test_a_region_picks_its_widest_channels_and_holds_each_to_its_power():
    plan = gpqm.make_plan(moving(6, seconds=5, region="eu", gateways=2, load=3, best_effort=True))
    assert (plan.radio.channel_width_mhz, plan.channels) == (80, (42, 155))
    assert plan.power_dbm.max(axis=0).tolist() == [23, 13.97]


@pytest.mark.parametrize(
    ("setting", "code", "message"),
    [
        ("channel_width_mhz=160", 2, "the EU allows drones at most 80 MHz"),
        ("power_dbm=24", 2, "the EU allows at most 23 dBm"),
        ("gateways=3", 2, "2 separate channels"),
        ("positions_m=[[0,0,9],[100,100,9],[0,100,9]]", 3, "more power is not legal"),
    ],
)
def test_what_a_region_forbids_is_refused(setting, code, message):
    outcome = run(
        "plan", "reference", "--set", "region=eu", "--set", "demand_share=[0.99]", "--set", setting
    )
    assert (outcome.code, message in outcome.err) == (code, True), outcome.err


def test_without_a_region_the_plan_says_where_it_is_not_legal():
    assert re.findall("Not legal in the (..)", run("plan", "reference").out) == ["EU"]
    assert re.findall(
        "Not legal in the (..)", run("plan", "moving", "--set", "power_dbm=24").out
    ) == ["EU", "US"]
    assert (
        "Not legal" not in run("plan", "reference", "--set", "region=eu", "--set", "load=0.3").out
    )


@pytest.mark.parametrize("profile", ["paper", "ns3"])
@pytest.mark.parametrize("width_mhz", [20, 40, 80])
def test_every_width_plans_and_carries_its_demand_without_calibrating(profile, width_mhz):
    case = scenario(
        seconds=2,
        profile=profile,
        channel_width_mhz=width_mhz,
        demand_share=[0.3],
        capacity_margin=1,
        hear_each_other=True,
    )
    assert gpqm.simulate(gpqm.make_plan(case, "airtime"), engine="frame").loss_ratio < 0.02


def test_the_eus_rule_on_windows_holds_in_its_lower_band_alone():
    assert [allows_window("eu", each, 7, 7) for each in ([42], [155], [42, 155])] == [0, 1, 0]


@pytest.fixture
def linux_tools():
    """CI must never pass by skipping them."""
    found = [shutil.which(tool, path=PATH) for tool in ("hostapd", "iw", "wpa_supplicant")]
    if not all(found) and not os.environ.get("CI"):
        pytest.skip("needs Debian's packages hostapd, iw and wpasupplicant")


@pytest.mark.parametrize(("region", "width_mhz"), [("eu", 20), ("eu", 40), ("eu", 80), ("us", 160)])
def test_hostapd_takes_the_file_and_then_every_change_of_the_windows(
    linux_tools, tmp_path, region, width_mhz
):
    plan = gpqm.make_plan(
        scenario(seconds=3, region=region, channel_width_mhz=width_mhz, load=0.05)
    )
    plan.cw_min[:], plan.cw_max[:] = [[63], [255], [15], [15]], [[1023], [2047], [1023], [4095]]
    write_linux_files(plan, tmp_path)
    text, environment = (tmp_path / "gateway-0.conf").read_text(), {"PATH": PATH}
    assert "wmm_ac_be_cwmin=6\nwmm_ac_be_cwmax=10" in text
    script = (tmp_path / "gateway-0.sh").read_text()
    changes = re.findall(r'hostapd_cli -i "\$DEV" (set .*)', script)
    assert [int(change.split()[-1]) for change in changes] == [6, 10, 11, 8, 4, 10, 12, 4]
    with tempfile.TemporaryDirectory() as control:  # a socket's path must be short
        # Without a radio, hostapd still reads and checks every line.
        text = text.replace("nl80211", "none").replace("/var/run/hostapd", control)
        (conf := tmp_path / "good.conf").write_text(text)
        (bad := tmp_path / "bad.conf").write_text(text.replace("cwmin=6", "cwmin=63"))
        assert subprocess.run(["hostapd", bad], env=environment, capture_output=True).returncode
        with subprocess.Popen(["hostapd", conf], env=environment) as server:
            try:
                wait_for(lambda: os.listdir(control))  # noqa: PTH208
                for change in changes:
                    command = ["hostapd_cli", "-p", control, "-i", "wlan0", *change.split()]
                    assert subprocess.check_output(command, env=environment) == b"OK\n"
            finally:
                server.terminate()


def with_stand_ins(folder, **bodies):
    for tool, body in bodies.items():
        (folder / tool).write_text(f"#!/bin/sh\n{body}\n")
        (folder / tool).chmod(0o755)
    return {"PATH": f"{folder}{os.pathsep}{PATH}", "START": "0"}


def test_a_faps_script_sets_its_power_and_queue_when_they_change(tmp_path):
    keys = "--set", "region=us", "--best-effort"
    assert run("plan", "moving", *keys, "--linux", tmp_path / "linux").code == 0
    joined = r'printf "id=0\nwpa_state=COMPLETED\n"'
    environment = with_stand_ins(tmp_path, iw='echo "$@"', wpa_cli=joined)
    said = subprocess.check_output(
        ["sh", tmp_path / "linux" / "fap-1.sh"], env=environment, text=True
    )
    plan = gpqm.make_plan(gpqm.load_scenario("moving", {"region": "us", "best_effort": True}))
    for pattern, planned in (
        (r"txpower fixed (\d+)00", plan.power_dbm[:, 0]),
        (r"txq limit (\d+)", plan.queue_packets[:, 1] + 500),
    ):
        assert [*map(int, re.findall(pattern, said))] == [each for each, _ in groupby(planned)]


def commands(tool, folder, scheme="gpqm", **settings):
    plan = gpqm.make_plan(scenario(region="us", load=0.3, **settings), scheme)
    write_linux_files(plan, folder)
    script = (folder / "fap-0.sh").read_text()
    return [
        line.split() for line in re.findall(rf"\b({tool} [^|;)\n]*)", script.replace("# iw", ""))
    ]


@pytest.mark.parametrize(("queue", "name"), [("red", "Red"), ("pie", "Pie"), ("pqm", "DropTail")])
def test_a_queue_that_mac80211_cannot_have_is_named_and_no_qdisc_is_set(tmp_path, queue, name):
    with pytest.warns(UserWarning, match=f"cannot have .*{name}"):
        assert not commands("tc", tmp_path, f"gwp+{queue}")


def test_real_wpa_supplicant_takes_the_file_and_has_the_hubs_passphrase(linux_tools, tmp_path):
    write_linux_files(gpqm.make_plan(scenario(region="us", relays=1, load=0.3)), tmp_path)
    secret = re.search("wpa_passphrase=(.{20,})", (tmp_path / "relay-0.conf").read_text())[1]
    text = (tmp_path / "fap-0.wpa").read_text()
    assert f'psk="{secret}"' in text
    environment = {"PATH": PATH}
    with tempfile.TemporaryDirectory() as control:
        (conf := tmp_path / "own.conf").write_text(text.replace("/var/run/wpa_supplicant", control))
        command = ["wpa_supplicant", "-Dnone", "-ilo", "-c", conf]
        with subprocess.Popen(command, env=environment) as server:
            try:
                wait_for(lambda: server.poll() or os.listdir(control))  # noqa: PTH208
                client = ["wpa_cli", "-p", control, "-i", "lo"]
                assert (
                    subprocess.check_output([*client, "select_network", "1"], env=environment)
                    == b"OK\n"
                )
                listed = subprocess.check_output(
                    [*client, "list_networks"], env=environment, text=True
                )
            finally:
                server.terminate()
    assert re.search(r"0\tgpqm-gateway-0.*DISABLED.*\n1\tgpqm-relay-0\t\w+\t\[CURRENT\]", listed)


def test_the_files_are_private_and_an_edit_survives(tmp_path):
    command = "plan", "reference", "--set", "region=us", "--set", "load=0.3", "--linux"
    assert run(*command, tmp_path / "one").code == run(*command, tmp_path / "two").code == 0
    conf = tmp_path / "one" / "gateway-0.conf"
    first = conf.read_text()
    assert first != (tmp_path / "two" / "gateway-0.conf").read_text()
    assert {path.stat().st_mode & 0o077 for path in conf.parent.iterdir()} == {0}
    assert (run(*command, conf.parent).code, conf.read_text()) == (0, first)
    conf.write_text(edited := first + "max_num_sta=4\n")
    refused = run(*command, conf.parent, "-o", tmp_path / "plan.json")
    assert (refused.code, "gateway-0.conf" in refused.err, conf.read_text()) == (2, True, edited)
    assert not (tmp_path / "plan.json").exists()


def test_a_relays_two_radios_have_an_interface_each_and_keep_the_us_limit(tmp_path):
    case = scenario(region="us", relays=1, power_dbm=21, load=0.3)
    write_linux_files(plan := gpqm.make_plan(case, "centroid+fqcodel"), tmp_path)
    assert "DEV:=wlan0" in (tmp_path / "relay-0.sh").read_text()
    assert "DEV:=wlan1" in (tmp_path / "relay-0-uplink.sh").read_text()
    name = plan.hub_names[plan.network.channels.index(50)].replace(" ", "-")
    assert re.search(r"txpower fixed 2100\nserve", (tmp_path / f"{name}.sh").read_text())


def test_no_file_is_written_without_a_region_or_against_its_rules(tmp_path):
    outcome = run("plan", "reference", "--linux", tmp_path / "radios")
    assert (outcome.code, "radio.region" in outcome.err) == (2, True)
    plan = gpqm.make_plan(scenario(region="us", load=0.3))
    with pytest.raises(gpqm.InputError, match="not legal in the US"):
        write_linux_files(altered(plan, power_dbm=plan.power_dbm + 30), tmp_path / "radios")
    assert not list(tmp_path.iterdir())


def test_real_iw_knows_every_command(linux_tools, tmp_path):
    """Without a radio it parses nothing, but it lists its commands."""
    usage = subprocess.run(
        ["iw", "help"], env={"PATH": PATH}, capture_output=True, text=True
    ).stdout
    found = commands("iw", tmp_path, mcs=4, rts_cts=True)
    assert len(found) == 5
    assert {"rts 50", "bitrates ht-mcs-5 vht-mcs-5 1:4 lgi-5"} < {" ".join(w[4:]) for w in found}
    for _, kind, _, *words in found:
        fixed = [word for word in words if word.isalpha()]
        assert re.search(rf"\t{kind} <\w+> " + r"\b.*\b".join(fixed), usage), words


def test_a_fap_keeps_trying_to_join_until_its_gateway_is_up(tmp_path):
    commands("iw", tmp_path)
    calls = tmp_path / "calls"
    answer = f'echo "$@" >> {calls}; echo id=0\n'
    answer += f'[ "$(grep -c status {calls})" -lt "$UP_AT" ] || echo wpa_state=COMPLETED'
    environment = with_stand_ins(tmp_path, wpa_cli=answer, iw="", sleep="")

    def start(**variables):
        command = ["sh", tmp_path / "fap-0.sh"]
        return subprocess.run(command, env=environment | variables, capture_output=True)

    assert start(UP_AT="3").returncode == 0
    assert calls.read_text().count("status") == 3
    assert start(UP_AT="99", PATIENCE_S="0").stderr == b"cannot join gpqm-gateway-0\n"


def test_a_fraction_of_a_dbm_is_rounded_down(tmp_path):
    with pytest.warns(UserWarning, match="whole dBm"):
        assert ["fixed", "1900"] in [each[-2:] for each in commands("iw", tmp_path, power_dbm=19.5)]


def test_a_radar_channel_has_a_country_and_our_aggregates(tmp_path):
    assert run("plan", "reference", "--set", "region=us", "--linux", tmp_path).code == 0
    lines = (tmp_path / "gateway-0.conf").read_text().splitlines()
    assert {"country_code=US", "ieee80211d=1", "ieee80211h=1", "channel=100"} <= {*lines}
    exponent = re.search(r"vht_capab=.*LEN-EXP(\d)", "\n".join(lines))[1]
    assert 2 ** (13 + int(exponent)) - 1 == 65_535


def test_windows_that_cannot_be_set_are_rounded_with_a_warning(tmp_path):
    plan = gpqm.make_plan(scenario(region="us"))
    with pytest.warns(UserWarning, match="rounded"):
        write_linux_files(altered(plan, cw_min=plan.cw_min + 40), tmp_path)
    assert "wmm_ac_be_cwmin=6" in (tmp_path / "gateway-0.conf").read_text()


def test_the_names_in_a_trace_reach_no_file_name_and_no_terminal(tmp_path):
    names = ["a/../../b", "Z", "z", "red\x1b[31m"]
    rows = [f"{name},0,{10 + 9 * place},{10 + place**2},10" for place, name in enumerate(names)]
    (trace := tmp_path / "named.csv").write_text("\n".join(["drone,time,x,y,z", *rows]))
    options = "--demand", "10", "--set", "duration_s=1", "--set", "relays=1"
    options += "--scheme", "centroid+fifo", "--set", "region=us"
    planned = run("plan", trace, *options, "--linux", tmp_path / "radios")
    simulated = run("simulate", trace, *options, "--engine", "frame")
    scripts = {path.stem for path in tmp_path.rglob("*.sh")}
    assert scripts == {"fap-0", "fap-1", "fap-2", "fap-3", "gateway-0", "relay-0", "relay-0-uplink"}
    for printed in (planned.out, simulated.out):
        assert re.search(r"\n  red\?\[31m +2 ", printed)
        assert "\x1b" not in printed
