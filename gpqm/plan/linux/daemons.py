"""The files of hostapd, which runs a hub's access point, and of wpa_supplicant, which joins it."""

import math

import numpy as np

from gpqm.arrays import Flags, Ints
from gpqm.errors import warn
from gpqm.plan.plan import Plan
from gpqm.scenario.keys.regions import edges_mhz
from ns3_scenarios.defaults import MAX_AMPDU_BYTES
from ns3_scenarios.edca import BEST_EFFORT, SHORT_NAMES, TXOP_STEP_US

_COUNTRIES = {"eu": "DE", "us": "US"}
_VHT_WIDTHS = {20: 0, 40: 0, 80: 1, 160: 2}
_SECRET = "# Written by gpqm. This file holds the network's passphrase: let nobody else read it."


def supplicant_conf(plan: Plan, ssids: list[str], passphrase: str) -> str:
    """A network for each hub, in the hubs' order. The script selects one by its number."""
    lines = [_SECRET, "ctrl_interface=/var/run/wpa_supplicant"]
    lines += [f"country={_COUNTRIES[plan.radio.region]}"]
    for ssid in ssids:
        entries = f'ssid="{ssid}"', "key_mgmt=WPA-PSK", "proto=RSN", f'psk="{passphrase}"'
        lines += ["network={", *(f"    {entry}" for entry in (*entries, "disabled=1")), "}"]
    return "\n".join([*lines, ""])


def hostapd_conf(plan: Plan, hub: int, ssid: str, exponents: Ints, passphrase: str) -> str:
    channel, width_mhz = plan.network.channels[hub], plan.network.widths_mhz[hub]
    primary = (edges_mhz(channel, width_mhz)[0] + 10 - 5000) // 5  # the lowest 20 MHz
    lines = [
        _SECRET,
        "interface=wlan0",
        "driver=nl80211",
        "ctrl_interface=/var/run/hostapd",
        f"ssid={ssid}",
        "wpa=2",
        "wpa_key_mgmt=WPA-PSK",
        "rsn_pairwise=CCMP",
        f"wpa_passphrase={passphrase}",
    ]
    country = _COUNTRIES[plan.radio.region]
    lines += ["# Name the country that you fly in.", f"country_code={country}"]
    lines += ["ieee80211d=1", "ieee80211h=1"]
    lines += ["hw_mode=a", f"channel={primary}", "ieee80211n=1"]
    lines += ["ht_capab=[HT40+]"] * (width_mhz > 20)
    if plan.radio.standard != "802.11n":
        lines += [
            "ieee80211ac=1",
            f"vht_capab=[MAX-A-MPDU-LEN-EXP{_aggregate_exponent(plan)}]"
            + "[VHT160]" * (width_mhz == 160),
            f"vht_oper_chwidth={_VHT_WIDTHS[width_mhz]}",
            f"vht_oper_centr_freq_seg0_idx={channel}",
        ]
    if plan.radio.standard == "802.11ax":
        lines += [
            "ieee80211ax=1",
            f"he_oper_chwidth={_VHT_WIDTHS[width_mhz]}",
            f"he_oper_centr_freq_seg0_idx={channel}",
        ]
    lines += [
        "wmm_enabled=1",
    ]
    return "\n".join([*lines, *_edca_lines(plan, hub, exponents), ""])


def _edca_lines(plan: Plan, hub: int, exponents: Ints) -> list[str]:
    """Return hostapd's parameters for each access category that the plan uses."""
    mix, lines = plan.network.flows.mix, []
    for category in sorted({BEST_EFFORT, *(mix.categories.ravel().tolist() if mix else ())}):
        edca, name = plan.network.edca_of(hub)[category], SHORT_NAMES[category].lower()
        own = [round(math.log2(slots + 1)) for slots in (edca.cw_min, edca.cw_max)]
        low, high = exponents if category == BEST_EFFORT else own
        lines += [
            f"# The clients' access in AC_{name.upper()}. A window of n is 2^n - 1 slots.",
            f"wmm_ac_{name}_cwmin={low}",
            f"wmm_ac_{name}_cwmax={high}",
            f"wmm_ac_{name}_aifs={edca.aifsn}",
            f"wmm_ac_{name}_txop_limit={edca.txop_us // TXOP_STEP_US}",
            "# The hub's own, with the windows in slots and the TXOP limit in ms.",
            f"tx_queue_data{category}_cwmin={2 ** own[0] - 1}",
            f"tx_queue_data{category}_cwmax={2 ** own[1] - 1}",
            f"tx_queue_data{category}_aifs={edca.aifsn}",
            f"tx_queue_data{category}_burst={edca.txop_us / 1000:.1f}",
        ]
    return lines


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


def window_exponents(plan: Plan, hub: int) -> Ints:
    """In each snapshot, the exponents of the cw_min and the cw_max that a hub announces."""
    network = plan.network
    low, high = (
        _exponents(plan, cw, network.parents == hub) for cw in (network.cw_min, network.cw_max)
    )
    return np.column_stack([low, np.maximum(low, high)])


def _exponents(plan: Plan, windows: Ints, is_member: Flags) -> Ints:
    """All clients get one window in each snapshot, since an access point announces only one."""
    bits, members = np.log2(windows + 1), is_member.sum(axis=1)
    unused = bits[is_member].mean() if members.any() else bits.mean()
    mean = np.where(members, (bits * is_member).sum(axis=1) / np.maximum(members, 1), unused)
    exponents: Ints = mean.round().astype(np.int64)
    if (is_member & (2 ** exponents[:, None] - 1 != windows)).any():
        cause = "its contention windows are not one 2^n - 1 for all FAPs, and were rounded to that"
        warn(plan.scenario, cause)
    return exponents
