"""Draw where things fly: a plan with its ranges, power and queues, or a bare trace."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Patch, PathPatch, Rectangle
from matplotlib.path import Path as Outline
from matplotlib.ticker import MaxNLocator

from bonnmotion import Trace
from gpqm.analysis.figures.ground import draw_profile, draw_terrain, weak_links
from gpqm.analysis.figures.style import COLOURS, channel_colour, house_style, line_style
from gpqm.arrays import Floats
from gpqm.models import propagation
from gpqm.names import printable
from gpqm.plan.analysis.site_links import blocked_links
from gpqm.plan.plan import Plan
from gpqm.progress import doing
from gpqm.scenario.mcs_table import paper_table
from gpqm.site.buildings import Building, Buildings

_NAMED_FAPS = 12
_PROFILES_IN_A_ROW = 3
_LABELLED_BUILDINGS = 60
_SHARED_COLOUR = "#009E73"


def plot_plan(plan: Plan) -> Figure:
    """Ranges are those of the first measured second, cut at the gateway's height."""
    with house_style():
        weak = weak_links(plan)
        rows = -(-len(weak) // _PROFILES_IN_A_ROW)
        figure = Figure(figsize=(10, 5.4 + 2.1 * rows), layout="constrained")
        top, *below = figure.subfigures(
            1 + bool(rows), height_ratios=[5.4] + [2.1 * rows] * bool(rows), squeeze=False
        )[:, 0]
        axes = top.subplot_mosaic([["map", "power"], ["map", "queues"]])
        for part in below:
            keys: dict[str, Any] = {}
            for place, link in enumerate(weak, start=1):
                own = part.add_subplot(rows, min(len(weak), _PROFILES_IN_A_ROW), place)
                keys |= draw_profile(own, plan, *link)
            part.legend(keys.values(), keys, loc="outside lower left", ncols=len(keys))
        figure.suptitle(printable(f"{plan.scenario}: {plan.scheme}"))
        snapshot = plan.window.start
        # The paper's ranges go with one power and one table for all.
        config, network = plan.config, plan.network
        is_unequal = (network.uplink_power_dbm != network.tree.of_parents(network.power_dbm)).any()
        as_links = bool(config.counts_hops or config.needs_gains or is_unequal)
        legend = draw_map(axes["map"], plan, snapshot, channels_of([plan]) if as_links else None)
        shown = "Links" if as_links else "Ranges"
        axes["map"].set_title(f"{shown} at {plan.times_s[snapshot]:g} s, and tracks", size=8)
        top.legend(legend.values(), legend, loc="outside lower left", ncols=min(len(legend), 6))
        for hub, power_dbm in enumerate(network.power_dbm.T):
            look: dict[str, Any] = line_style(hub) | {
                "marker": "",
                "label": plan.hub_names[hub],
            }
            axes["power"].step(plan.times_s, power_dbm, where="post", **look)
        if plan.infeasible.any():
            marks = plan.times_s[plan.infeasible], plan.power_dbm[plan.infeasible].max(axis=1)
            axes["power"].plot(*marks, "x", color=COLOURS[1], label="infeasible")
        for fap, packets in enumerate(plan.queue_packets.T[:100]):
            look = line_style(fap) | {
                "marker": "",
                "label": f"FAP {plan.fap_ids[fap]}" if fap < _NAMED_FAPS else None,
            }
            axes["queues"].step(plan.times_s, packets, where="post", **look)
        for name, label in (("power", "Transmit power (dBm)"), ("queues", "Queue size (packets)")):
            axes[name].set(xlabel="Time (s)", ylabel=label)
            axes[name].legend(loc="upper left", bbox_to_anchor=(1, 1))
        axes["queues"].yaxis.set_major_locator(MaxNLocator(integer=True))
        axes["queues"].set_ylim(0, 1.1 * plan.queue_packets.max())
        return figure


def plot_trace(trace: Trace, title: str) -> Figure:
    with house_style():
        figure = Figure(figsize=(10, 4.6), layout="constrained")
        above, side = figure.subplots(1, 2)
        figure.suptitle(printable(title))
        for index, (node, rows) in enumerate(trace.waypoints.items()):
            look = line_style(index) | {"markevery": [0], "linewidth": 0.9}
            above.plot(
                rows[:, 1],
                rows[:, 2],
                label=printable(trace.names.get(node, f"node {node}"))
                if index < _NAMED_FAPS
                else None,
                **look,
            )
            side.plot(rows[:, 0], rows[:, 3], **look)
        above.set(xlabel="x (m)", ylabel="y (m)", title="Tracks; a marker shows the start")
        above.set_aspect("equal", adjustable="datalim")
        side.set(xlabel="Time (s)", ylabel="Height (m)")
        figure.legend(loc="outside right upper")
        return figure


@doing("drawing")
def picture_file(figure: Figure, path: Path) -> dict[Path, bytes]:
    """The figure in the format that the path's suffix names."""
    with house_style():
        figure.savefig(content := io.BytesIO(), format=path.suffix[1:].lower(), dpi=150)
    return {path: content.getvalue()}


def channels_of(plans: Sequence[Plan]) -> list[int]:
    """Return the channels of all these plans, so that each keeps one look in every view."""
    return [*dict.fromkeys(channel for plan in plans for channel in plan.network.channels)]


def draw_map(axes: Axes, plan: Plan, snapshot: int, channels: list[int] | None) -> dict[str, Any]:
    """Draw a plan from above, and return the legend's entries.

    With `channels`, which fix each channel's look, it shows the links, and otherwise the ranges.
    """
    low_m, high_m = plan.venue_m
    launch_m = np.reshape(plan.flight.launch_m or [], (-1, 2))
    corners_m = np.vstack([plan.venue_m[:, :2], launch_m])
    pad_m = 0.05 * max(*np.ptp(corners_m, axis=0), 20)
    view_m = np.array([corners_m.min(axis=0) - pad_m, corners_m.max(axis=0) + pad_m])
    axes.add_patch(
        Rectangle((low_m[0], low_m[1]), *(high_m - low_m)[:2], fill=False, color="0.4", lw=0.8)
    )
    legend = draw_terrain(axes, plan.site.terrain, view_m) if plan.site.terrain else {}
    for point_m in launch_m:
        (legend["launch site"],) = axes.plot(*point_m, "P", color=COLOURS[1], ms=8)
    for corner_m, top_m in plan.no_fly_m:
        box = Rectangle(
            corner_m[:2], *(top_m - corner_m)[:2], fill=False, hatch="////", color=COLOURS[1]
        )
        legend["no-fly box"] = axes.add_patch(box)
    if plan.site.buildings:
        legend |= _draw_buildings(axes, plan.site.buildings, plan.venue_m)
    if plan.users:
        x_m, y_m, _ = plan.users.positions_m[snapshot].T
        (legend["ground user"],) = axes.plot(x_m, y_m, ".", color="0.6", ms=2)
    legend |= (
        _draw_links(axes, plan, snapshot, channels)
        if channels
        else _draw_reach(axes, plan, snapshot)
    )
    for name, tracks_m, marker, colour in (
        ("FAP", plan.fap_positions_m, "^", COLOURS[0]),
        ("gateway", plan.gateway_positions_m, "*", "black"),
        ("relay", plan.relay_positions_m, "s", "0.3"),
    ):
        if not tracks_m.size:
            continue
        x_m, y_m = tracks_m[..., 0], tracks_m[..., 1]
        lines = axes.plot(x_m, y_m, marker=marker, color=colour, lw=0.8, ms=6, markevery=[snapshot])
        legend[name] = lines[0]
    for fap, at_m in enumerate(plan.fap_positions_m[snapshot, :_NAMED_FAPS]):
        axes.annotate(str(plan.fap_ids[fap]), at_m[:2], xytext=(3, 3), textcoords="offset points")
    for relay, at_m in enumerate(plan.relay_positions_m[snapshot]):
        axes.annotate(f"relay {relay}", at_m[:2], xytext=(4, -9), textcoords="offset points")
    axes.set(xlim=view_m[:, 0], ylim=view_m[:, 1])
    axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    return legend


def _draw_reach(axes: Axes, plan: Plan, snapshot: int) -> dict[str, Any]:
    table = plan.calibration or paper_table(plan.radio.profile, plan.radio.efficiency)
    legend: dict[str, Any] = {}
    for gateway in np.unique(plan.gateway_of):
        members = plan.gateway_of == gateway
        least_snr_db = np.interp(plan.mcs[snapshot, members], table.mcs, table.snr_db)
        ranges_m = propagation.range_m(
            plan.power_dbm[snapshot, gateway], least_snr_db, plan.channels[gateway]
        )
        height_m = plan.gateway_positions_m[snapshot, gateway, 2]
        legend |= draw_ranges(axes, plan.fap_positions_m[snapshot, members], ranges_m, height_m)
    return legend


def _draw_links(axes: Axes, plan: Plan, snapshot: int, channels: list[int]) -> dict[str, Any]:
    """Each channel has a look of its own."""
    instant = plan.at(slice(snapshot, snapshot + 1))
    network, legend = instant.network, {}
    for hub, *ends_m in zip(
        network.parents[0], network.children_m[0], network.parents_m[0], strict=True
    ):
        place = channels.index(network.channels[hub])
        look: dict[str, Any] = line_style(place) | {"marker": "", "color": channel_colour(place)}
        name = f"channel {network.channels[hub]}, {network.widths_mhz[hub]} MHz"
        (legend[name],) = axes.plot(*np.transpose(ends_m)[:2], **look)
    is_blocked = blocked_links(instant)[0]
    for pair_m in zip(
        network.children_m[0, is_blocked], network.parents_m[0, is_blocked], strict=True
    ):
        (legend["out of sight"],) = axes.plot(
            *np.transpose(pair_m)[:2], color="red", lw=5, alpha=0.3, zorder=1.5
        )
    return legend


def _draw_buildings(axes: Axes, buildings: Buildings, venue_m: Floats) -> dict[str, Any]:
    """The taller, the darker. A few also get their heights written on them."""
    shown = buildings.near(venue_m, 0.1 * np.ptp(venue_m, axis=0).max() + 2)
    tallest_m = max((each.height_m for each in shown), default=0)
    for building in shown:
        rings = [Outline([*ring, ring[0]], closed=True) for ring in _oriented_rings(building)]
        shade = str(0.92 - 0.3 * building.height_m / tallest_m)
        axes.add_patch(PathPatch(Outline.make_compound_path(*rings), fc=shade, ec="0.5", lw=0.4))
        if len(shown) <= _LABELLED_BUILDINGS:
            x_m, y_m = np.mean(building.rings_m[0], axis=0)
            look: dict[str, Any] = {"ha": "center", "va": "center", "size": 5.5, "clip_on": True}
            axes.text(x_m, y_m, f"{building.height_m:.0f}", color="0.25", **look)
    return {f"building, up to {tallest_m:.0f} m": Patch(fc="0.75", ec="0.5")} if shown else {}


def _oriented_rings(building: Building) -> list[list[tuple[float, float]]]:
    """A yard stays unfilled only if it runs the other way round than the outline."""
    from shapely import LinearRing  # slow to load

    return [
        ring if LinearRing(ring).is_ccw == (place == 0) else ring[::-1]
        for place, ring in enumerate(building.rings_m)
    ]


def draw_ranges(axes: Axes, faps_m: Floats, ranges_m: Floats, height_m: float) -> dict[str, Any]:
    radii_m = np.sqrt(np.maximum(ranges_m**2 - (faps_m[:, 2] - height_m) ** 2, 0))
    for at_m, radius_m in zip(faps_m, radii_m, strict=True):
        circle = axes.add_patch(
            Circle(at_m[:2], radius_m, fill=False, color=COLOURS[0], lw=0.6, ls="--")
        )
    # A thin lens needs a fine grid, so the grid spans only the box that every circle reaches.
    low_m, high_m = (faps_m[:, :2].T - radii_m).max(axis=1), (faps_m[:, :2].T + radii_m).min(axis=1)
    if (low_m < high_m).all():
        x_m, y_m = np.meshgrid(*np.linspace(low_m, high_m, 300).T)
        spare_m = np.full(x_m.shape, np.inf)
        for at_m, radius_m in zip(faps_m, radii_m, strict=True):
            spare_m = np.minimum(spare_m, radius_m - np.hypot(x_m - at_m[0], y_m - at_m[1]))
        if spare_m.max() > 0:
            axes.contourf(x_m, y_m, spare_m, [0, np.inf], colors=_SHARED_COLOUR, alpha=0.45)
    return {"range": circle, "intersection": Patch(color=_SHARED_COLOUR, alpha=0.45)}
