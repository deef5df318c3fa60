"""Check what only a scenario's settings and its data together can show."""

import numpy as np

from gpqm.arrays import Floats
from gpqm.scenario.checked import Document
from gpqm.scenario.scenario import TARGETS_BY_FAP, Scenario
from gpqm.scenario.settings import MAX_DEMAND_MBPS

_EDGE_M = 1e-6


def check_fit(document: Document, scenario: Scenario) -> None:
    network, planner = scenario.settings.network, scenario.settings.planner
    low_m, high_m = scenario.venue_m
    outside = (scenario.positions_m < low_m - _EDGE_M) | (scenario.positions_m > high_m + _EDGE_M)
    if outside.any():
        snapshot, fap, _ = np.unravel_index(outside.argmax(), outside.shape)
        at, low, high = (_point(p) for p in (scenario.positions_m[snapshot, fap], low_m, high_m))
        raise document.error(
            ["network", "venue_m"],
            f"FAP {scenario.fap_ids[fap]} is outside the venue at {snapshot} s: it is at {at}, "
            f"and the venue spans {low} to {high} m. Set venue_m, or move a trace with shift_m",
        )
    channels = len(scenario.channel_limits_dbm)
    gateways = 1 if network.gateways == "auto" else network.gateways
    radio, backhaul_keys = scenario.settings.radio, scenario.settings.backhaul_keys
    by_fap = {f"planner.{key}": getattr(planner, key) for key in TARGETS_BY_FAP}
    by_fap["radio.fap_max_power_dbm"] = radio.fap_max_power_dbm
    one_hop_only = {
        "network.gateways": network.gateways != 1,
        "planner.hear_each_other": planner.hear_each_other,
        "planner.airtime_power": planner.airtime_power == "least",
    }
    fixed_m = np.array(network.gateway_m or low_m)
    for bad, place, cause in (
        (gateways > scenario.faps, "network.gateways", "there are more gateways than FAPs"),
        (
            gateways > channels,
            "network.gateways",
            f"this width has {channels} separate channels that may be used",
        ),
        (planner.min_altitude_m > high_m[2], "planner.min_altitude_m", "is above the venue"),
        (
            scenario.demand_mbps.max() > MAX_DEMAND_MBPS,
            "network",
            f"a demand is over the limit of {MAX_DEMAND_MBPS:,} Mbit/s",
        ),
        *(
            (
                len(given) != scenario.faps,
                key,
                f"needs one value, or one for each of the {scenario.faps} FAPs",
            )
            for key, given in by_fap.items()
            if isinstance(given, list)
        ),
        *(
            (is_set, key, f"is not supported together with {other}")
            for key, is_set in one_hop_only.items()
            for other in backhaul_keys[:1]
        ),
        (
            ((fixed_m < low_m) | (fixed_m > high_m)).any(),
            "network.gateway_m",
            f"is outside the venue, which spans {_point(low_m)} to {_point(high_m)} m: set venue_m",
        ),
        (
            any((np.diff(box, axis=0) <= 0).any() for box in planner.no_fly_m),
            "planner.no_fly_m",
            "each box is [lowest corner, highest corner], with a size on every axis",
        ),
    ):
        if bad:
            raise document.error(place.split("."), cause)


def _point(point_m: Floats) -> str:
    return "(" + ", ".join(f"{value:.6g}" for value in point_m) + ")"
