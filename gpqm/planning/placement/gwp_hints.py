"""Say why GWP finds a snapshot of the paper's network infeasible."""

from dataclasses import replace

import numpy as np

from gpqm.arrays import Flags, Floats
from gpqm.planning.placement.gwp_needs import demand_limits_mbps, least_power_dbm, one_hop_needs
from gpqm.planning.power.limits import legal_limit
from gpqm.scenario.scenario import Scenario
from gpqm.words import plural

_BINDING_DB = 0.01


def explain(snapshot: Scenario, needed_dbm: Floats) -> str:
    """`needed_dbm` is the power that each FAP's link takes."""
    served, limit_dbm = one_hop_needs(snapshot).served[0], snapshot.settings.radio.limit_dbm
    limits_mbps = demand_limits_mbps(snapshot, snapshot.table.shares_mbps(snapshot.faps))
    if not served.all():
        asked = ", ".join(f"{mbps:.1f}" for mbps in snapshot.demand_mbps[0, ~served][:10])
        cure = (
            f"The fastest MCS serves demands below {_rounded_down(limits_mbps.max())} Mbit/s"
            if limits_mbps.max() > 0
            else "No MCS serves any demand within that max_delay_ms"
        )
        return (
            f"no MCS carries the demand of {_named(snapshot, ~served)} ({asked} Mbit/s) within "
            f"{snapshot.settings.planner.max_delay_ms:g} ms, at any power. {cure}"
        )
    most_dbm = needed_dbm.max()
    return (
        f"reaching {_named(snapshot, needed_dbm > most_dbm - _BINDING_DB)} takes {most_dbm:.2f} "
        f"dBm, over the limit of {limit_dbm:g} dBm{legal_limit(snapshot, most_dbm)}"
        f"{_lower_demand(snapshot, limits_mbps, limit_dbm)}"
    )


def _lower_demand(snapshot: Scenario, limits_mbps: Floats, limit_dbm: float) -> str:
    for cap_mbps in sorted(limits_mbps[limits_mbps > 0], reverse=True)[1:]:
        capped_mbps = np.minimum(snapshot.demand_mbps, np.nextafter(cap_mbps, 0))
        if least_power_dbm(replace(snapshot, demand_mbps=capped_mbps))[0] <= limit_dbm:
            return (
                f". At that time, the limit serves demands below {_rounded_down(cap_mbps)} Mbit/s"
            )
    return ""


def _rounded_down(mbps: float) -> str:
    """So that a demand which follows the hint does not fail again."""
    return f"{np.floor(10 * mbps) / 10:.1f}"


def _named(scenario: Scenario, faps: Flags) -> str:
    ids = scenario.fap_ids[faps]
    more = f" and {len(ids) - 10} more" if len(ids) > 10 else ""
    return f"{plural('FAP', len(ids))} {', '.join(map(str, ids[:10]))}{more}"
