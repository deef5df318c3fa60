"""A plan's tracks and links as GeoJSON, by RFC 7946."""

import json
from typing import Any

import numpy as np

from bonnmotion.geodesy import to_degrees
from bonnmotion.recording import Origin
from gpqm.arrays import Floats
from gpqm.errors import InputError
from gpqm.plan.analysis.site_links import blocked_links, budgets_db
from gpqm.plan.plan import Plan


def plan_geojson(plan: Plan, source: object) -> str:
    """Return each UAV's track, the links of the first measured second, and the launch site.

    A position's third number is its altitude, counted as the origin's is.
    """
    if not (origin := plan.flight.origin):
        cause = (
            "GeoJSON needs a place on Earth: set network.origin to [latitude, "
            "longitude, altitude_m]"
        )
        raise InputError(source, cause)
    features = []
    for name, track_m in zip(plan.uav_names, plan.network.uavs_m.swapaxes(0, 1), strict=True):
        heights_m = (track_m[:, 2] - plan.site.ground_m(track_m)).round(2)
        properties: dict[str, Any] = {"kind": "track", "name": name, "role": name.split()[0]}
        properties |= {"least_height_m": heights_m.min(), "greatest_height_m": heights_m.max()}
        features.append(_feature(track_m, origin, properties))
    instant = plan.at(slice(plan.window.start, plan.window.start + 1))
    network, (snr_db, loss_db, _) = instant.network, budgets_db(instant)[:, 0]
    for child, (hub, is_blocked) in enumerate(
        zip(network.parents[0], blocked_links(instant)[0], strict=True)
    ):
        ends = plan.uav_names[plan.child_uavs[child]], plan.hub_names[hub]
        link: dict[str, Any] = {
            "kind": "link",
            "name": " to ".join(ends),
            "from": ends[0],
            "to": ends[1],
        }
        link |= {"time_s": instant.times_s[0], "channel": int(network.channels[hub])}
        link |= {"snr_db": snr_db[child].round(1), "site_loss_db": loss_db[child].round(1)}
        ends_m = np.array([network.children_m[0, child], network.parents_m[0, child]])
        features.append(_feature(ends_m, origin, link | {"blocked": bool(is_blocked)}))
    if plan.flight.launch_m:
        launch_m = np.array([[*plan.flight.launch_m, 0.0]])
        launch_m[:, 2] = plan.site.ground_m(launch_m)
        features.append(_feature(launch_m, origin, {"kind": "launch", "name": "launch site"}))
    return json.dumps({"type": "FeatureCollection", "features": features}) + "\n"


def _feature(points_m: Floats, origin: Origin, properties: dict[str, Any]) -> dict[str, Any]:
    """A track that stays in one place becomes a point."""
    degrees = to_degrees(points_m[:, :2], origin)[:, ::-1].round(8)
    positions = np.column_stack([degrees, (points_m[:, 2] + origin[2]).round(2)]).tolist()
    is_line = bool(np.ptp(points_m, axis=0).any())
    shape = (
        {"type": "LineString", "coordinates": positions}
        if is_line
        else {"type": "Point", "coordinates": positions[0]}
    )
    return {"type": "Feature", "geometry": shape, "properties": properties}
