"""Each radio's shell script, which changes its settings at the plan's times."""

import numpy as np

from gpqm.arrays import Flags, Floats, Ints
from gpqm.errors import warn
from gpqm.plan.disciplines import DISCS
from gpqm.plan.plan import Plan
from ns3_scenarios.defaults import BACKLOG, RTS_ABOVE_BYTES, SCHEDULED
from ns3_scenarios.edca import BEST_EFFORT

_HEAD = """#!/bin/sh
# Written by gpqm, and never tried in flight. Run it as root, on every UAV with the same START:
# the Unix time of the plan's second 0.
set -eu
: "${DEV:=wlan<radio>}" "${PHY:=phy<radio>}" "${START:=$(date +%s)}" "${PATIENCE_S:=120}"

at() {
    sleep "$(awk "BEGIN { s = $START + $1 - $(date +%s.%N); print (s > 0 ? s : 0) }")"
}
"""
_ACCESS_POINT = """
# The power is set before the first beacon, since the kernel's own limit may be above the law's.
serve() {
    hostapd_cli -i "$DEV" ping > /dev/null 2>&1 || hostapd -B -i "$DEV" "${0%.sh}.conf"
}
"""
_CLIENT = """
# An access point on a radar channel listens for a minute before it sends, so joining takes time.
join() {
    wpa_cli -i "$DEV" ping > /dev/null 2>&1 || wpa_supplicant -B -i "$DEV" -c "${0%.sh}.wpa"
    wpa_cli -i "$DEV" select_network "$1" > /dev/null
    give_up=$(($(date +%s) + PATIENCE_S))
    until [ "$(wpa_cli -i "$DEV" status | grep -cx -e "id=$1" -e wpa_state=COMPLETED)" = 2 ]; do
        if [ "$(date +%s)" -ge "$give_up" ]; then
            echo "cannot join $2" >&2
            return 1
        fi
        sleep 0.2
    done
}
"""
_RATE_MASKS = {
    "802.11n": "ht-mcs-5 {} lgi-5",
    "802.11ac": "ht-mcs-5 vht-mcs-5 1:{} lgi-5",
    "802.11ax": "ht-mcs-5 vht-mcs-5 he-mcs-5 1:{} he-gi-5 3.2",
}
# mac80211 also limits its queue's memory, by default to 4 MiB. A buffer takes up to a page.
_BUFFER_BYTES, _USUAL_MEMORY_BYTES, _MOST_MEMORY_BYTES = 4096, 4 << 20, 1 << 30


def access_point_script(plan: Plan, hub: int, exponents: Ints) -> str:
    network = plan.network
    is_own = network.parents == hub
    settings = [_power_commands(plan, network.power_dbm[:, hub]), ["serve"] * len(is_own)]
    settings += [_window_commands(exponents), *_rate_commands(plan, is_own)]
    if plan.direction != "uplink":
        packets = (network.tree.by_link(network.down_packets) * is_own).sum(axis=1)
        settings += _queue_commands(packets + plan.mac_queue_packets)
    return _script(plan, _HEAD.replace("<radio>", "0") + _ACCESS_POINT, settings)


def client_script(plan: Plan, child: int) -> str:
    """A relay's first radio is its access point, so its link to its parent takes a second one."""
    network, is_relay = plan.network, child >= len(plan.fap_ids)
    names = [name.replace(" ", "-") for name in plan.hub_names]
    settings = [
        _power_commands(plan, network.uplink_power_dbm[:, child]),
        [f"join {hub} gpqm-{names[hub]}" for hub in network.parents[:, child]],
    ]
    is_own = np.broadcast_to(np.arange(network.parents.shape[1]) == child, network.parents.shape)
    settings += _rate_commands(plan, is_own)
    if plan.direction != "downlink":
        has_mac_queue = is_relay or plan.discipline != BACKLOG
        packets = network.tree.by_link(network.up_packets)[:, child]
        settings += _queue_commands(packets + has_mac_queue * _mac_packets(plan, child))
    return _script(plan, _HEAD.replace("<radio>", f"{is_relay:d}") + _CLIENT, settings)


def _mac_packets(plan: Plan, child: int) -> int:
    """Return the room in a child's MAC queues, of which it has one for each category in use."""
    mix, edca = plan.network.flows.mix, plan.network.edca_of(int(plan.network.parents[0, child]))
    used = (
        {*mix.categories[:, min(child, len(plan.fap_ids) - 1)].tolist()} if mix else {BEST_EFFORT}
    )
    return sum(edca[each].mac_queue_packets or plan.mac_queue_packets for each in used)


def name_missing_queue(plan: Plan) -> None:
    if plan.discipline not in (BACKLOG, DISCS["fqcodel"]):
        queue = "a DropTail queue" if plan.discipline == SCHEDULED else plan.discipline
        cause = f"a Linux radio cannot have {queue}: mac80211 always queues by FQ-CoDel"
        warn(plan.scenario, f"{cause}, and only the number of packets is set as planned")


def _queue_commands(packets: Ints) -> list[list[str]]:
    """Return the commands that limit mac80211's own queue.

    mac80211 never stops its interface's queue, so a qdisc would stay empty and its limit would have
    no effect.
    """
    memory_bytes = np.clip(_BUFFER_BYTES * packets.max(), _USUAL_MEMORY_BYTES, _MOST_MEMORY_BYTES)
    return [
        [f'iw phy "$PHY" set txq memory_limit {memory_bytes}'] * len(packets),
        [f'iw phy "$PHY" set txq limit {max(each, 1)}' for each in packets],
    ]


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
        mcs = plan.network.mcs
        lowest = np.where(is_own, mcs, mcs.max()).min(axis=1)
        if plan.direction != "uplink" and (is_own & (mcs > lowest[:, None])).any():
            warn(plan.scenario, "Linux has one rate for a hub, which is that of its slowest link")
        settings.append(
            [
                f'iw dev "$DEV" set bitrates {_RATE_MASKS[plan.radio.standard].format(each)}'
                for each in lowest
            ]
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


def _script(plan: Plan, head: str, settings: list[list[str]]) -> str:
    """Each setting has a command for every snapshot, which is written only where it changes."""
    lines = [head]
    for at, time_s in enumerate(plan.times_s):
        if changed := [each[at] for each in settings if not at or each[at] != each[at - 1]]:
            # The first settings go ahead of their time, since joining may take a while.
            lines += [f"at {time_s:.10g}"] * (at > 0) + changed
    return "\n".join([*lines, ""])
