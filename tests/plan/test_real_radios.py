"""Regions, and the files for Linux, which real hostapd must accept."""

import functools
import os
import re
import shutil
import subprocess
import tempfile
from dataclasses import replace

import pytest
from support import moving, run, scenario, wait_for

import gpqm
from gpqm.plan.linux import write_linux_files
from gpqm.scenario.regions import allows_window, legal_channels

PATH = os.environ["PATH"] + os.pathsep + "/usr/sbin"


@pytest.mark.parametrize(
    ("region", "width_mhz", "limits_dbm"),
    [
        ("eu", 160, {}),
        ("eu", 80, {42: 23, 155: 13.97}),
        ("eu", 40, {38: 23, 46: 23, 151: 13.97, 159: 13.97}),
        ("us", 160, {114: 24, 50: 23}),
        ("us", 80, {155: 30, 42: 23, 58: 24, 106: 24, 122: 24, 138: 24}),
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
    found = [shutil.which(tool, path=PATH) for tool in ("hostapd", "iw", "tc")]
    if not all(found) and not os.environ.get("CI"):
        pytest.skip("needs Debian's packages hostapd, iw and iproute2")


@pytest.mark.parametrize(("region", "width_mhz"), [("eu", 20), ("eu", 40), ("eu", 80), ("us", 160)])
def test_hostapd_takes_the_file_and_then_every_change_of_the_windows(
    linux_tools, tmp_path, region, width_mhz
):
    plan = gpqm.make_plan(
        scenario(seconds=3, region=region, channel_width_mhz=width_mhz, load=0.05)
    )
    plan.cw_min[:], plan.cw_max[:] = [[[63], [255], [7], [7]], [[63], [511], [15], [1023]]]
    write_linux_files(plan, tmp_path)
    text, environment = (tmp_path / "gateway-0.conf").read_text(), {"PATH": PATH}
    assert "wmm_ac_be_cwmin=6\nwmm_ac_be_cwmax=6" in text
    changes = re.findall(r'hostapd_cli -i "\$DEV" (.*)', (tmp_path / "gateway-0.sh").read_text())
    assert [int(change.split()[-1]) for change in changes] == [6, 6, 9, 8, 3, 4, 10, 3]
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


def test_a_faps_script_sets_its_power_and_queue_when_they_change(tmp_path):
    assert run("plan", "moving", "--linux", tmp_path / "linux").code == 0
    for tool in ("iw", "tc"):
        (tmp_path / tool).write_text('#!/bin/sh\necho "$@"\n')
        (tmp_path / tool).chmod(0o755)
    environment = {"PATH": f"{tmp_path}{os.pathsep}{PATH}", "START": "0"}
    said = subprocess.check_output(
        ["sh", tmp_path / "linux" / "fap-1.sh"], env=environment, text=True
    )
    power_dbm = gpqm.make_plan(gpqm.load_scenario("moving")).power_dbm[:, 0].tolist()
    changes = [
        now for before, now in zip([None, *power_dbm], power_dbm, strict=False) if now != before
    ]
    assert [int(mbm) / 100 for mbm in re.findall(r"txpower fixed (\d+)", said)] == changes
    assert "qdisc replace dev wlan0 root pfifo limit 8" in said


def commands(tool, folder, scheme="gpqm", **settings):
    plan = gpqm.make_plan(scenario(region="us", load=0.3, **settings), scheme)
    write_linux_files(plan, folder)
    script = (folder / "fap-0.sh").read_text()
    return [
        line.split() for line in re.findall(rf"\b({tool} [^|;)\n]*)", script.replace("# iw", ""))
    ]


@pytest.mark.parametrize("queue", ["pqm", "red", "codel", "fqcodel", "pie"])
def test_real_tc_parses_every_queue(linux_tools, tmp_path, queue):
    """It reads all options before it looks for the device, and this one is not there."""
    (command,) = commands("tc", tmp_path, f"gwp+{queue}")
    command[command.index('"$DEV"')] = "gpqm-absent"

    def complaint(words):
        return subprocess.run(words, env={"PATH": PATH}, capture_output=True, text=True).stderr

    assert "Cannot find device" in complaint(command)
    assert "Cannot find device" not in complaint([*command, "limmit", "5"])


def test_tc_derives_ns3s_weight_from_reds_burst(tmp_path):
    """It takes the largest power of a half at which the burst keeps the average under `min`."""
    (words,) = commands("tc", tmp_path, "gwp+red")
    least, size, burst = (int(words[words.index(key) + 1]) for key in ("min", "avpkt", "burst"))

    def average(weight):
        return functools.reduce(lambda a, n: a + weight * (n - a), range(1, burst + 1), 0)

    weight = next(0.5**n for n in range(1, 32) if average(0.5**n) <= least / size)
    assert weight == pytest.approx(0.002, rel=0.03)


def test_real_iw_knows_every_command(linux_tools, tmp_path):
    """Without a radio it parses nothing, but it lists its commands."""
    usage = subprocess.run(
        ["iw", "help"], env={"PATH": PATH}, capture_output=True, text=True
    ).stdout
    found = commands("iw", tmp_path, mcs=4, rts_cts=True)
    assert len(found) == 7
    assert {"rts 50", "bitrates ht-mcs-5 vht-mcs-5 1:4 lgi-5"} < {" ".join(w[4:]) for w in found}
    for _, kind, _, *words in found:
        fixed = [word for word in words if word.isalpha()]
        assert re.search(rf"\t{kind} <\w+> " + r"\b.*\b".join(fixed), usage), words


def test_a_fap_keeps_trying_to_join_until_its_gateway_is_up(tmp_path):
    commands("iw", tmp_path)
    stand_ins = {
        "iw": f'echo "$@" >> {tmp_path}/said\n'
        f'[ "$(grep -c " connect" {tmp_path}/said)" -ge "$UP_AT" ] || echo "Not connected."',
        "tc": "",
        "sleep": "",
    }
    for tool, body in stand_ins.items():
        (tmp_path / tool).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / tool).chmod(0o755)

    def start(**variables):
        environment = {"PATH": f"{tmp_path}{os.pathsep}{PATH}"} | variables
        return subprocess.run(["sh", tmp_path / "fap-0.sh"], env=environment, capture_output=True)

    assert start(UP_AT="3").returncode == 0
    assert (tmp_path / "said").read_text().count(" connect gpqm-gateway-0") == 3
    assert start(UP_AT="99", PATIENCE_S="0").stderr == b"cannot join gpqm-gateway-0\n"


def test_a_fraction_of_a_dbm_is_rounded_down(tmp_path):
    with pytest.warns(UserWarning, match="whole dBm"):
        assert ["fixed", "1900"] in [each[-2:] for each in commands("iw", tmp_path, power_dbm=19.5)]


def test_a_radar_channel_has_a_country_and_our_aggregates_without_a_region(tmp_path):
    assert "name the US" in run("plan", "reference", "--linux", tmp_path).err
    lines = (tmp_path / "gateway-0.conf").read_text().splitlines()
    assert {"country_code=US", "ieee80211d=1", "ieee80211h=1", "channel=36"} <= {*lines}
    exponent = re.search(r"vht_capab=.*LEN-EXP(\d)", "\n".join(lines))[1]
    assert 2 ** (13 + int(exponent)) - 1 == 65_535


def test_windows_that_cannot_be_set_are_rounded_with_a_warning(tmp_path):
    plan = gpqm.make_plan(scenario(region="us"))
    with pytest.warns(UserWarning, match="rounded"):
        write_linux_files(replace(plan, cw_min=plan.cw_min + 40), tmp_path)
    assert "wmm_ac_be_cwmin=6" in (tmp_path / "gateway-0.conf").read_text()


def test_the_names_in_a_trace_reach_no_file_name_and_no_terminal(tmp_path):
    names = ["a/../../b", "Z", "z", "red\x1b[31m"]
    rows = [f"{name},0,{10 + 9 * place},{10 + place**2},10" for place, name in enumerate(names)]
    (trace := tmp_path / "named.csv").write_text("\n".join(["drone,time,x,y,z", *rows]))
    options = "--demand", "10", "--set", "duration_s=1", "--set", "relays=1"
    options += "--scheme", "centroid+fifo"
    planned = run("plan", trace, *options, "--linux", tmp_path / "radios")
    simulated = run("simulate", trace, *options, "--engine", "frame")
    scripts = {path.stem for path in tmp_path.rglob("*.sh")}
    assert scripts == {"fap-0", "fap-1", "fap-2", "fap-3", "gateway-0", "relay-0", "relay-0-uplink"}
    for printed in (planned.out, simulated.out):
        assert re.search(r"\n  red\?\[31m +2 ", printed)
        assert "\x1b" not in printed
