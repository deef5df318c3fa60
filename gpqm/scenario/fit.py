"""Check what only a scenario's settings and its data together can show."""

import numpy as np

from gpqm.airspace.breaches import closest_m, share_inside
from gpqm.arrays import Floats
from gpqm.errors import warn
from gpqm.scenario.keys.checked import Document
from gpqm.scenario.keys.classes import MAX_DEMAND_MBPS
from gpqm.scenario.scenario import KEYS_BY_FAP, Scenario

_EDGE_M, _OFF_GROUND_M = 1e-6, 5.0
_BY_HEIGHT = (
    "A z counts from the origin. For a height above the ground, use a 2D trace or a place such "
    "as { x_m = 0, y_m = 0, height_m = 10 }"
)


def check_fit(document: Document, scenario: Scenario) -> None:
    network, planner = scenario.settings.network, scenario.settings.planner
    low_m, high_m = scenario.venue_m
    if terrain := scenario.site.terrain:
        depths_m = terrain.height_m(scenario.positions_m) - scenario.positions_m[..., 2]
        for snapshot, fap in np.argwhere(depths_m > _EDGE_M)[:1]:
            where = _point(scenario.positions_m[snapshot, fap])
            cause = (
                f"FAP {scenario.fap_ids[fap]} is {depths_m[snapshot, fap]:.1f} m under the ground"
            )
            raise document.error(
                ["site", "terrain"], f"{cause} at {snapshot} s, at {where}. {_BY_HEIGHT}"
            )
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
    by_fap = {
        f"{section}.{key}": getattr(getattr(scenario.settings, section), key)
        for key, section in KEYS_BY_FAP.items()
    }
    fixed_m, buildings = np.array(network.gateway_m or low_m, dtype=float), scenario.site.buildings
    highest_m = scenario.settings.ceiling_m if terrain else scenario.flight_box_m[1, 2]
    launch_m = np.array(network.launch_m or low_m[:2], dtype=float)
    for bad, place, cause in (
        (gateways > scenario.faps, "network.gateways", "there are more gateways than FAPs"),
        (
            gateways > channels,
            "network.gateways",
            f"this width has {channels} separate channels that may be used",
        ),
        (
            planner.min_altitude_m > highest_m,
            "planner.min_altitude_m",
            "is above the venue, or above the height limit",
        ),
        (
            network.gateway_m and terrain and fixed_m[2] < terrain.height_m(fixed_m) - _EDGE_M,
            "network.gateway_m",
            f"is under the ground, whose z is {scenario.site.ground_m(fixed_m):.1f} m "
            f"there. {_BY_HEIGHT}",
        ),
        (
            launch_m[2:].any()
            and abs(launch_m[2] - scenario.site.ground_m(launch_m)) > _OFF_GROUND_M,
            "network.launch_m",
            f"must be on the ground, whose z is {scenario.site.ground_m(launch_m):.1f} m "
            "there: give it as [x, y]",
        ),
        (
            max(scenario.demand_mbps.max(), scenario.return_mbps.max()) > MAX_DEMAND_MBPS,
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
        (
            network.gateway_m
            and buildings
            and buildings.intrusion_m(fixed_m, fixed_m, _EDGE_M) > 2 * _EDGE_M,
            "network.gateway_m",
            "is inside a building",
        ),
    ):
        if bad:
            raise document.error(place.split("."), cause)
    if network.users is None:
        _warn_of_given_tracks(document, scenario)


def _warn_of_given_tracks(document: Document, scenario: Scenario) -> None:
    """gpqm does not fly these FAPs, so it can only say where they break its limits."""
    planner, faps_m = scenario.settings.planner, scenario.positions_m
    from_m, to_m = faps_m[:-1], faps_m[1:]
    faults = {
        f"enters no-fly box {place}": share_inside(from_m, to_m, np.array(box_m)) > 0
        for place, box_m in enumerate(planner.no_fly_m)
    }
    if buildings := scenario.site.buildings:
        faults["enters a building"] = buildings.intrusion_m(from_m, to_m, _EDGE_M) > 2 * _EDGE_M
    if terrain := scenario.site.terrain:
        faults["meets the ground"] = terrain.above_m(from_m, to_m)[..., 0] < -_EDGE_M
    if fixed_m := scenario.settings.network.gateway_m:
        gaps_m = closest_m(from_m - fixed_m, to_m - from_m)
        faults["comes within separation_m of the fixed gateway"] = gaps_m < planner.separation_m
    for fault, marked in faults.items():
        for second, fap in np.argwhere(marked)[:1]:
            cause = f"FAP {scenario.fap_ids[fap]} {fault} at {second} s, on the track that is given"
            warn(document.source, cause)


def _point(point_m: Floats) -> str:
    return "(" + ", ".join(f"{value:.6g}" for value in point_m) + ")"
