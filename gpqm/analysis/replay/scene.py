"""A replay's 3D scene as plotly's figure, and the numbers that move it."""

import html
from itertools import product
from typing import Any

import numpy as np

from gpqm.analysis.figures.style import COLOURS
from gpqm.analysis.replay.frames import Frames
from gpqm.arrays import Floats, rounded
from gpqm.names import printable
from gpqm.plan.plan import Plan

MOST_USERS = 400
_DASHES = ("solid", "dash", "dot", "longdash", "dashdot")
_LINK_COLOURS = (COLOURS[6], *COLOURS[1:5], *COLOURS[7:])
_LEAST_HEIGHT_SHARE = 0.3
# The twelve triangles of a box whose corners count up in binary.
_BOX_FACES = "013 032 457 476 015 054 237 276 026 064 137 175"


def plotted_text(text: str) -> str:
    """plotly reads tags in its labels."""
    return html.escape(printable(text), quote=False)


def scene(frames: Frames) -> dict[str, Any]:
    """`still` is drawn once. `groups` name their points, and `channels` their hubs.

    Points are the FAPs, the gateways, the relays and then the ground users.
    """
    plan, cells = frames.plan, frames.plan.cells
    faps, hubs, gateways = len(plan.fap_ids), len(cells.channels), len(plan.channels)
    users_m = plan.users.positions_m[:, :MOST_USERS] if plan.users else cells.hubs_m[:, :0]
    points_m = np.hstack([cells.uavs_m, users_m])
    names = [*map(plotted_text, plan.uav_names), *["ground user"] * users_m.shape[1]]
    kinds = (
        ("FAP", range(faps), "circle", 5, COLOURS[0]),
        ("gateway", range(faps, faps + gateways), "diamond", 7, "#000000"),
        ("relay", range(faps + gateways, faps + hubs), "square", 6, "#777777"),
        ("ground user", range(faps + hubs, len(names)), "circle", 2, "#999999"),
    )
    groups = [
        {
            "points": list(members),
            "trace": _trace(
                name, "markers", marker={"symbol": symbol, "size": size, "color": colour}
            )
            | {"text": [names[point] for point in members], "hoverinfo": "text"},
        }
        for name, members, symbol, size, colour in kinds
        if members
    ]
    tracks = [
        _track(points_m[:, members], colour) for _, members, _, _, colour in kinds[:3] if members
    ]
    return {
        "points_m": rounded(points_m, 1),
        "children": plan.child_uavs,
        "parents": (faps + cells.parents).tolist(),
        "link_mbps": rounded(frames.link_mbps, 1),
        "still": [*tracks, *(_box(box_m, place == 0) for place, box_m in enumerate(plan.no_fly_m))],
        "groups": groups,
        "channels": _channels(plan),
        "layout": _layout(plan, points_m),
    }


def _trace(name: str, mode: str, **look: Any) -> dict[str, Any]:
    return {"type": "scatter3d", "name": name, "mode": mode, "hoverinfo": "skip", **look}


def _track(tracks_m: Floats, colour: str) -> dict[str, Any]:
    """One line, broken between UAVs."""
    broken_m = np.pad(tracks_m, ((0, 1), (0, 0), (0, 0)), constant_values=np.nan)
    axes = dict(zip("xyz", rounded(broken_m.T.reshape(3, -1), 1), strict=True))
    line = {"color": colour, "width": 1.5}
    return _trace("track", "lines", line=line, opacity=0.4, showlegend=False, **axes)


def _box(box_m: Floats, is_first: bool) -> dict[str, Any]:
    corners_m = np.array(list(product(*box_m.T)))
    faces = np.array([list(face) for face in _BOX_FACES.split()], dtype=int)
    return (
        {"type": "mesh3d", "name": "no-fly box", "showlegend": is_first, "hoverinfo": "name"}
        | {"color": COLOURS[1], "opacity": 0.2, "flatshading": True}
        | dict(zip("xyz", corners_m.T.tolist(), strict=True))
        | dict(zip("ijk", faces.T.tolist(), strict=True))
    )


def _channels(plan: Plan) -> list[dict[str, Any]]:
    cells, hubs_on = plan.cells, dict[tuple[int, int], list[int]]()
    for hub, channel in enumerate(zip(cells.channels, cells.widths_mhz, strict=True)):
        hubs_on.setdefault(channel, []).append(len(plan.fap_ids) + hub)
    channels = []
    for place, ((number, width_mhz), hubs) in enumerate(hubs_on.items()):
        colour, dash = _LINK_COLOURS[place % len(_LINK_COLOURS)], _DASHES[place % len(_DASHES)]
        name, line = (
            f"channel {number}, {width_mhz} MHz",
            {"color": colour, "dash": dash, "width": 4},
        )
        channels.append({"hubs": hubs, "trace": _trace(name, "lines", line=line, hoverinfo="text")})
    return channels


def _layout(plan: Plan, points_m: Floats) -> dict[str, Any]:
    """Heights are stretched, since a venue is far wider than it is high."""
    all_m = np.vstack([plan.venue_m, points_m.reshape(-1, 3)])
    low_m, high_m = all_m.min(axis=0) - 2, all_m.max(axis=0) + 2
    shares = np.maximum((high_m - low_m) / (high_m - low_m).max(), _LEAST_HEIGHT_SHARE)
    axes = {
        f"{axis}axis": {"title": {"text": f"{axis} (m)"}, "range": [low, high], "nticks": 5}
        for axis, low, high in zip("xyz", low_m.tolist(), high_m.tolist(), strict=True)
    }
    return {
        "scene": axes
        | {"aspectmode": "manual", "aspectratio": dict(zip("xyz", shares.tolist(), strict=True))}
        | {
            "camera": {
                "eye": {"x": 0.5, "y": -1.25, "z": 0.85},
                "center": {"x": 0, "y": 0, "z": -0.2},
            }
        },
        "margin": {"l": 0, "r": 0, "t": 0, "b": 0},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "top", "bgcolor": "#ffffff55"},
        "font": {"size": 11},
    }
