"""The files of hostapd, which runs a hub's access point, and of wpa_supplicant, which joins it."""

import numpy as np

from gpqm.arrays import Flags, Ints
from gpqm.errors import warn
from gpqm.plan.plan import Plan
from gpqm.scenario.keys.regions import edges_mhz
from ns3_scenarios.defaults import MAX_AMPDU_BYTES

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
