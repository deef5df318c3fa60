"""Where a plan's channels, power and windows would break the rules."""

from dataclasses import replace

from gpqm.plan.plan import Plan
from gpqm.scenario.keys.regions import NAMES, allows_access, allows_window, legal_channels
from ns3_scenarios.edca import CATEGORIES


def with_legality_notes(plan: Plan) -> Plan:
    """For the plan's own region, or else for each."""
    region = plan.radio.region
    notes = [
        f"Not legal in {NAMES[each]}: {'; '.join(found)}. "
        + (f'radio.region = "{each}" plans within its rules.' if region == "none" else "")
        for each in (NAMES if region == "none" else [region])
        if (found := breaches(plan, each))
    ]
    return replace(plan, notes=tuple(dict.fromkeys([*plan.notes, *map(str.strip, notes)])))


def breaches(plan: Plan, region: str) -> list[str]:
    network, found = plan.network, []
    for hub, (channel, width_mhz) in enumerate(
        zip(network.channels, network.widths_mhz, strict=True)
    ):
        limits_dbm = legal_channels(region, width_mhz, plan.radio.antenna_gain_dbi)
        power_dbm = network.cell_power_dbm[:, hub].max()
        if channel not in limits_dbm:
            found.append(f"drones may not use channel {channel} at {width_mhz} MHz")
        elif power_dbm > limits_dbm[channel]:
            found.append(f"channel {channel} allows {limits_dbm[channel]:g} dBm, not {power_dbm:g}")
        least = (
            cw.min(where=network.parents == hub, initial=1023)
            for cw in (network.cw_min, network.cw_max)
        )
        if not allows_window(region, [channel], *least):
            found.append("contention windows may not be below 15 and 1023")
        for category, edca in enumerate(network.edca_of(hub)):
            if not allows_access(region, [channel], category, edca):
                found.append(
                    f"the EDCA parameters of {CATEGORIES[category]} are beyond the standard's"
                )
    return list(dict.fromkeys(found))
