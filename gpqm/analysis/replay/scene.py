"""A replay's 3D scene as plotly's figure, and the numbers that move it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gpqm.analysis.figures.plan import channels_of
from gpqm.analysis.figures.style import COLOURS, channel_colour
from gpqm.analysis.replay.frames import Frames
from gpqm.analysis.replay.solids import ground_points_m, solids
from gpqm.arrays import Floats, rounded
from gpqm.names import printable
from gpqm.plan.analysis.site_links import blocked_links
from gpqm.plan.plan import Plan

MOST_USERS = 400
_LEAST_HEIGHT_SHARE = 0.3
_MARGIN_SHARE = 0.05
_FAILED_COLOUR = "#cc0000"


def scenes(sides: Sequence[Frames]) -> dict[str, Any]:
    """All sides share one view, so that they can be compared."""
    view_m = _view_m([side.plan for side in sides])
    return {
        "layout": _layout(view_m),
        "failed": _markers("failed", "x", 3, _FAILED_COLOUR),
        "scenes": [
            _scene(side, view_m, channels_of([each.plan for each in sides])) for side in sides
        ],
    }


def _scene(frames: Frames, view_m: Floats, numbers: list[int]) -> dict[str, Any]:
    """`still` is drawn once, and `groups` name their points.

    Points are the FAPs, the gateways, the relays and then the ground users.
    """
    plan, network = frames.plan, frames.plan.network
    faps, hubs, gateways = len(plan.fap_ids), len(network.channels), len(plan.channels)
    users_m = plan.users.positions_m[:, :MOST_USERS] if plan.users else network.hubs_m[:, :0]
    points_m = np.hstack([network.uavs_m, users_m])
    kinds = (
        (range(faps), _markers("FAP", "circle", 4, COLOURS[0])),
        (range(faps, faps + gateways), _markers("gateway", "diamond", 5, "#000000")),
        (range(faps + gateways, faps + hubs), _markers("relay", "square", 4, "#555555")),
        (range(faps + hubs, points_m.shape[1]), _markers("ground user", "circle", 1.5, "#aaaaaa")),
    )
    tracks = [_track(points_m[:, own], look["marker"]["color"]) for own, look in kinds[:3] if own]
    channels = list(zip(network.channels, network.widths_mhz, strict=True))
    return {
        "names": [*map(printable, plan.uav_names)],
        "points_m": rounded(points_m, 1),
        "fails_s": {each.uav: each.at_s for each in plan.failures},
        "children": plan.child_uavs,
        "parents": (faps + network.parents).tolist(),
        "channels": [
            {"name": f"{number} ({width_mhz} MHz)", "colour": channel_colour(numbers.index(number))}
            | {
                "hubs": [
                    faps + hub for hub, own in enumerate(channels) if own == (number, width_mhz)
                ]
            }
            for number, width_mhz in dict.fromkeys(channels)
        ],
        "is_down": plan.direction == "downlink",
        "link_mbps": rounded(frames.link_mbps, 1),
        "link_mcs": rounded(frames.link_mcs, 1),
        "blocked": [np.flatnonzero(each).tolist() for each in blocked_links(plan)],
        "still": [*tracks, *solids(plan, view_m)],
        "groups": [{"points": list(own), "trace": trace} for own, trace in kinds if own],
    }


def _markers(name: str, symbol: str, size: float, colour: str) -> dict[str, Any]:
    marker = {"symbol": symbol, "size": size, "color": colour}
    return {"type": "scatter3d", "name": name, "mode": "markers", "marker": marker}


def _track(tracks_m: Floats, colour: str) -> dict[str, Any]:
    """One line, broken between UAVs."""
    broken_m = np.pad(tracks_m, ((0, 1), (0, 0), (0, 0)), constant_values=np.nan)
    axes = dict(zip("xyz", rounded(broken_m.T.reshape(3, -1), 1), strict=True))
    look = {"line": {"color": colour, "width": 1.5}, "opacity": 0.4}
    return {"type": "scatter3d", "name": "track", "mode": "lines", **look, **axes}


def _view_m(plans: Sequence[Plan]) -> Floats:
    """The box from the ground up in which the UAVs fly. They may use little of the venue."""
    uavs_m = np.vstack([plan.network.uavs_m.reshape(-1, 3) for plan in plans])
    low_m, high_m = uavs_m.min(axis=0), uavs_m.max(axis=0)
    margins_m = _MARGIN_SHARE * (high_m - low_m) + 2
    view_m = np.array([low_m - margins_m * (1, 1, 0), high_m + margins_m])
    ground_m = np.concatenate([ground_points_m(plan, view_m)[..., 2] for plan in plans])
    view_m[:, 2] = min(low_m[2], ground_m.min()) - 0.2, max(view_m[1, 2], ground_m.max())
    return view_m


def _layout(view_m: Floats) -> dict[str, Any]:
    """Heights are stretched, since a venue is far wider than it is high."""
    sizes_m = np.ptp(view_m, axis=0)
    shares = np.maximum(sizes_m / sizes_m.max(), _LEAST_HEIGHT_SHARE)
    axes = {
        f"{axis}axis": {
            "range": ends_m,
            "tickvals": _ticks_m(*ends_m),
            "tickprefix": f"{axis} ",
            "ticksuffix": " m",
        }
        | {"title": {"text": ""}, "tickangle": 0}
        for axis, ends_m in zip("xyz", view_m.T.tolist(), strict=True)
    }
    shape = {"aspectmode": "manual", "aspectratio": dict(zip("xyz", shares.tolist(), strict=True))}
    return {
        "scene": axes | shape | {"dragmode": False, "hovermode": False},
        "margin": {"l": 0, "r": 0, "t": 0, "b": 0},
        "showlegend": False,
        "font": {"size": 10},
    }


def _ticks_m(low_m: float, high_m: float) -> list[float]:
    """Return two round values away from the ends, where the labels of two axes would meet."""
    step_m = 10 ** np.floor(np.log10((high_m - low_m) / 5))
    inner_m = low_m + (high_m - low_m) * np.array([0.25, 0.75])
    return list((step_m * np.round(inner_m / step_m)).round(3).tolist())
