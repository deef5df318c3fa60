"""A plan's radio and queue settings for Linux: hostapd's files, and timed shell commands.

docs/radios.md says where Linux differs from what is simulated. No name of a user's is written.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from gpqm.arrays import Flags, Floats, Ints
from gpqm.errors import InputError, warn
from gpqm.plan.disciplines import DISCS
from gpqm.plan.plan import Plan
from gpqm.scenario.regions import edges_mhz, legal_channels
from ns3_scenarios.defaults import BACKLOG, MAX_AMPDU_BYTES, RTS_ABOVE_BYTES

_COUNTRIES = {"eu": "DE", "us": "US"}
_VHT_WIDTHS = {20: 0, 40: 0, 80: 1, 160: 2}
_QDISCS = {DISCS["codel"]: "codel", DISCS["fqcodel"]: "fq_codel", DISCS["pie"]: "pie"}
# tc derives RED's weight from a burst. This one gives 1/512, the nearest to ns-3's 0.002.
_RED_BURST_PACKETS = 55
_SCRIPT_HEAD = """#!/bin/sh
# Written by gpqm, and never tried in flight. Run it as root, on every UAV with the same START:
# the Unix time of the plan's second 0.
set -eu
: "${DEV:=wlan0}" "${PHY:=phy0}" "${START:=$(date +%s)}" "${PATIENCE_S:=120}"

at() {
    sleep "$(awk "BEGIN { s = $START + $1 - $(date +%s.%N); print (s > 0 ? s : 0) }")"
}

# iw returns at once and scans only once, and a gateway may listen for radars for a minute.
join() {
    iw dev "$DEV" disconnect 2> /dev/null || true
    give_up=$(($(date +%s) + PATIENCE_S))
    while :; do
        iw dev "$DEV" connect "$1" || true
        for _ in 1 2 3 4 5 6 7 8 9 10; do
            link=$(iw dev "$DEV" link)
            case $link in "Not connected"*) sleep 0.2 ;; *) return 0 ;; esac
        done
        if [ "$(date +%s)" -ge "$give_up" ]; then
            echo "cannot join $1" >&2
            return 1
        fi
    done
}
"""


def write_linux_files(plan: Plan, folder: Path) -> None:
    """A file for hostapd and a script for each hub, and a script for each link toward a parent."""
    if folder.exists() and not folder.is_dir():
        raise InputError(folder, "is a file, and should be a folder")
    folder.mkdir(parents=True, exist_ok=True)
    cells, (up_packets, down_packets) = plan.cells, _queue_totals(plan)
    hubs = [name.replace(" ", "-") for name in plan.hub_names]
    for hub, name in enumerate(hubs):
        exponents = [
            _exponents(plan, cw, cells.parents == hub) for cw in (cells.cw_min, cells.cw_max)
        ]
        windows = np.column_stack([exponents[0], np.maximum(*exponents)])
        channel = cells.channels[hub], cells.widths_mhz[hub]
        _write(folder / f"{name}.conf", _hostapd(plan, name, *channel, windows[0]))
        settings = [_power_commands(plan, cells.power_dbm[:, hub]), _window_commands(windows)]
        settings += _rate_commands(plan, cells.parents == hub)
        if plan.direction != "uplink":
            settings += _queue_commands(plan, down_packets[:, hub], is_backlog=False)
        _write(folder / f"{name}.sh", _script(plan, settings))
    # A FAP goes by its id: its name may be no file's name, or differ from another's only in case.
    stems = [f"fap-{fap_id}" for fap_id in plan.fap_ids]
    stems += [f"{relay}-uplink" for relay in hubs[len(plan.channels) :]]
    for child, stem in enumerate(stems):
        is_fap = child < len(plan.fap_ids)
        joins = [f"join gpqm-{hubs[hub]}" for hub in cells.parents[:, child]]
        settings = [joins, _power_commands(plan, cells.uplink_power_dbm[:, child])]
        settings += _rate_commands(
            plan, np.broadcast_to(np.arange(len(stems)) == child, cells.parents.shape)
        )
        if plan.direction != "downlink":
            is_backlog = is_fap and plan.discipline == BACKLOG
            settings += _queue_commands(plan, up_packets[:, child], is_backlog)
        _write(folder / f"{stem}.sh", _script(plan, settings))


def _queue_totals(plan: Plan) -> tuple[Ints, Ints]:
    """Linux limits a radio's flows together: each child's toward its parent, and each hub's."""
    cells = plan.cells
    up, down = (cells.tree.by_link(packets) for packets in (cells.up_packets, cells.down_packets))
    by_hub = np.einsum("tc,tch->th", down, np.eye(cells.tree.hubs, dtype=int)[cells.parents])
    return np.maximum(up, 1), np.maximum(by_hub, 1)


def _write(path: Path, text: str) -> None:
    path.write_text(text, encoding="utf-8", newline="\n")


def _exponents(plan: Plan, windows: Ints, is_member: Flags) -> Ints:
    """One for all clients in each snapshot, since an access point announces no more."""
    bits, members = np.log2(windows + 1), is_member.sum(axis=1)
    unused = bits[is_member].mean() if members.any() else bits.mean()
    mean = np.where(members, (bits * is_member).sum(axis=1) / np.maximum(members, 1), unused)
    exponents: Ints = mean.round().astype(np.int64)
    if (is_member & (2 ** exponents[:, None] - 1 != windows)).any():
        cause = "its contention windows are not one 2^n - 1 for all FAPs, and were rounded to that"
        warn(plan.scenario, cause)
    return exponents


def _hostapd(plan: Plan, name: str, channel: int, width_mhz: int, exponents: Ints) -> str:
    primary = (edges_mhz(channel, width_mhz)[0] + 10 - 5000) // 5  # the lowest 20 MHz
    lines = [
        "# Written by gpqm. The network is open: add your own security.",
        "interface=wlan0",
        "driver=nl80211",
        "ctrl_interface=/var/run/hostapd",
        f"ssid=gpqm-{name}",
    ]
    country = _country(plan, channel, width_mhz)
    lines += ["# Name the country that you fly in.", f"country_code={country}"]
    lines += ["ieee80211d=1", "ieee80211h=1"]
    lines += ["hw_mode=a", f"channel={primary}", "ieee80211n=1", "ieee80211ac=1"]
    lines += ["ht_capab=[HT40+]"] * (width_mhz > 20)
    lines += [
        f"vht_capab=[MAX-A-MPDU-LEN-EXP{_aggregate_exponent(plan)}]"
        + "[VHT160]" * (width_mhz == 160),
        f"vht_oper_chwidth={_VHT_WIDTHS[width_mhz]}",
        f"vht_oper_centr_freq_seg0_idx={channel}",
        "# The FAPs' best-effort access. These windows are exponents: 2^n - 1 slots.",
        "wmm_enabled=1",
        f"wmm_ac_be_cwmin={exponents[0]}",
        f"wmm_ac_be_cwmax={exponents[1]}",
        "wmm_ac_be_aifs=3",
        "wmm_ac_be_txop_limit=0",
        "# The gateway's own, in slots.",
        "tx_queue_data2_cwmin=15",
        "tx_queue_data2_cwmax=1023",
    ]
    return "\n".join([*lines, ""])


def _aggregate_exponent(plan: Plan) -> int:
    """An access point announces aggregates of 2^(13 + n) - 1 bytes. By default n is 0."""
    most_bytes = (
        MAX_AMPDU_BYTES if plan.radio.max_ampdu_bytes is None else plan.radio.max_ampdu_bytes
    )
    exponent = max(most_bytes.bit_length() - 13, 0)
    if (announced_bytes := 2 ** (13 + exponent) - 1) != most_bytes:
        warn(
            plan.scenario, f"hostapd allows aggregates of {announced_bytes} bytes, not {most_bytes}"
        )
    return exponent


def _country(plan: Plan, channel: int, width_mhz: int) -> str:
    """Without one, Linux lets no access point start in the 5 GHz band."""
    if plan.radio.region in _COUNTRIES:
        return _COUNTRIES[plan.radio.region]
    if channel in legal_channels("us", width_mhz):
        cause = "it has no radio.region, so hostapd's files name the US: name your own country"
    else:
        cause = f"hostapd cannot start on channel {channel} in the EU or the US: set radio.region"
    warn(plan.scenario, cause)
    return _COUNTRIES["us"]


def _power_commands(plan: Plan, power_dbm: Floats) -> list[str]:
    """mac80211 takes whole dBm from 0. Rounding up could pass a limit."""
    whole_dbm = np.maximum(np.floor(power_dbm.round(6)), 0)
    if (whole_dbm != power_dbm.round(6)).any():
        warn(plan.scenario, "Linux takes whole dBm from 0, so its powers were rounded down to that")
    return [f'iw dev "$DEV" set txpower fixed {100 * int(dbm)}' for dbm in whole_dbm]


def _rate_commands(plan: Plan, is_own: Flags) -> list[list[str]]:
    """Linux fixes one rate for all of a radio's links, so a hub takes the lowest of them."""
    settings = []
    if plan.radio.rts_cts:
        settings.append([f'iw phy "$PHY" set rts {RTS_ABOVE_BYTES}'] * len(is_own))
    if plan.radio.rate_control == "planned":
        mcs = np.hstack([plan.mcs, plan.mcs[:, :0] if plan.relay_mcs is None else plan.relay_mcs])
        lowest = np.where(is_own, mcs, mcs.max()).min(axis=1)
        if plan.direction != "uplink" and (is_own & (mcs > lowest[:, None])).any():
            warn(plan.scenario, "Linux has one rate for a hub, which is that of its slowest link")
        settings.append(
            [f'iw dev "$DEV" set bitrates ht-mcs-5 vht-mcs-5 1:{each} lgi-5' for each in lowest]
        )
    return settings


def _window_commands(exponents: Ints) -> list[str]:
    """hostapd checks each value against the other, so a rising pair sets its upper one first."""
    commands: list[str] = []
    for before, now in zip([exponents[0], *exponents[:-1]], exponents, strict=True):
        pair = [
            f'hostapd_cli -i "$DEV" set wmm_ac_be_cw{end} {n}'
            for end, n in zip(("min", "max"), now, strict=True)
        ]
        is_same = commands and (before == now).all()
        commands.append(
            commands[-1] if is_same else "\n".join(pair[::-1] if now[1] > before[1] else pair)
        )
    return commands


def _queue_commands(plan: Plan, packets: Ints, is_backlog: bool) -> list[list[str]]:
    """A backlog is the radio's own limit. Any other queue is a qdisc above that."""
    radio_limit = 'iw phy "$PHY" set txq limit {}'.format
    if is_backlog:
        return [[radio_limit(each) for each in packets]]
    qdisc = _qdisc(plan)
    return [
        [radio_limit(plan.mac_queue_packets)] * len(packets),
        [f'tc qdisc replace dev "$DEV" root {qdisc(each)}' for each in packets],
    ]


def _qdisc(plan: Plan) -> Callable[[int], str]:
    size_bytes = plan.simulation.packet_bytes
    if plan.discipline.startswith("ns3::") and (
        plan.discipline not in DISCS.values() or plan.attributes.keys() - {"MaxSize", "MeanPktSize"}
    ):
        warn(plan.scenario, f"of {plan.discipline}'s settings, only the size is written for Linux")
    if plan.discipline == DISCS["red"]:  # with ns-3's thresholds of 5 and 15 packets
        thresholds = f"min {5 * size_bytes} max {15 * size_bytes} avpkt {size_bytes}"
        thresholds += f" burst {_RED_BURST_PACKETS}"
        return lambda packets: f"red limit {packets * size_bytes} {thresholds}"
    return lambda packets: f"{_QDISCS.get(plan.discipline, 'pfifo')} limit {packets}"


def _script(plan: Plan, settings: list[list[str]]) -> str:
    """Each setting has a command for every snapshot, which is written only where it changes."""
    lines = [_SCRIPT_HEAD]
    for at, time_s in enumerate(plan.times_s):
        if changed := [each[at] for each in settings if not at or each[at] != each[at - 1]]:
            # The first settings go ahead of their time, since joining may take a while.
            lines += [f"at {time_s:.10g}"] * (at > 0) + changed
    return "\n".join([*lines, ""])
