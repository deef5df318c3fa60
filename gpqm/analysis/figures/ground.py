"""Draw the terrain from above, and from the side along each weak link."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LightSource

from gpqm.analysis.figures.style import COLOURS
from gpqm.arrays import Floats
from gpqm.models import propagation
from gpqm.names import printable
from gpqm.plan.analysis.site_links import budgets_db
from gpqm.plan.plan import Plan
from gpqm.site.terrain import Terrain

_MOST_PROFILES = 9
_WEAKENED_DB, _LEAST_MARGIN_DB = 1.0, 0.0
_SAMPLES = 400


def draw_terrain(axes: Axes, terrain: Terrain, box_m: Floats) -> dict[str, Any]:
    """Shade the hills as if lit from the north-west, and draw their contours."""
    x_m, y_m, z_m = np.moveaxis(terrain.sampled_m(box_m, 160), 2, 0)
    steps_m = np.ptp(box_m, axis=0) / 160
    shade = LightSource(315, 45).hillshade(z_m[::-1], dx=steps_m[0], dy=steps_m[1])
    extent = box_m[0, 0], box_m[1, 0], box_m[0, 1], box_m[1, 1]
    axes.imshow(
        shade, cmap="gray", vmin=-2, vmax=1, extent=extent, interpolation="bilinear", zorder=0
    )
    axes.grid(visible=False)
    if not np.ptp(z_m).round(2):
        return {}
    contours = axes.contour(x_m, y_m, z_m, 8, colors="#8c6d46", linewidths=0.4, zorder=0.5)
    axes.clabel(contours, fontsize=5.5, fmt="%.0f")
    return {"ground's z (m)": contours.legend_elements()[0][0]}


def weak_links(plan: Plan) -> list[tuple[int, int]]:
    """Return the snapshot and the child of each weak link at its worst, the weakest first.

    A link is weak if the site weakens it, or if it lacks the SNR of its MCS. With none, the link
    of the least SNR stands for all. A site with nothing in the way has no profile worth drawing.
    """
    if not plan.site.has_obstacles:
        return []
    snr_db, loss_db, needed_db = budgets_db(plan)
    worst = snr_db.argmin(axis=0), np.arange(snr_db.shape[1])
    is_weak = (loss_db[worst] > _WEAKENED_DB) | (
        snr_db[worst] - needed_db[worst] < _LEAST_MARGIN_DB
    )
    order = snr_db[worst].argsort(kind="stable").tolist()
    children = [child for child in order if is_weak[child]][:_MOST_PROFILES] or order[:1]
    return [(int(worst[0][child]), child) for child in children]


def draw_profile(axes: Axes, plan: Plan, snapshot: int, child: int) -> dict[str, Any]:
    """Draw a link with the ground, the buildings and its first Fresnel zone."""
    instant = plan.at(slice(snapshot, snapshot + 1))
    network, hub = instant.network, instant.network.parents[0, child]
    points_m = np.linspace(network.children_m[0, child], network.parents_m[0, child], _SAMPLES)
    along_m, sight_m = np.linalg.norm((points_m - points_m[0])[:, :2], axis=1), points_m[:, 2]
    ground_m, shares = plan.site.ground_m(points_m), np.linspace(0, 1, _SAMPLES)
    wavelength_m = propagation.wavelength_m(network.channels[hub])
    zone_m = np.sqrt(wavelength_m * network.lengths_m[0, child] * shares * (1 - shares))
    floor_m = ground_m.min() - 0.1 * max(sight_m.max() - ground_m.min(), 10)
    legend: dict[str, Any] = {
        "ground": axes.fill_between(along_m, floor_m, ground_m, color="#d9c7a7", lw=0)
    }
    for underside_m, roof_m in _buildings_along(plan, points_m):
        bottom_m = np.maximum(ground_m, underside_m)
        legend["building"] = axes.fill_between(along_m, bottom_m, roof_m, color="0.65", lw=0)
    legend["first Fresnel zone"] = axes.fill_between(
        along_m, sight_m - zone_m, sight_m + zone_m, color=COLOURS[4], alpha=0.6, lw=0
    )
    axes.plot(
        along_m, sight_m, color=COLOURS[0], lw=0.8, marker="o", markevery=[0, -1], clip_on=False
    )
    snr_db, loss_db, _ = budgets_db(instant)[:, 0, child]
    ends = printable(f"{plan.uav_names[plan.child_uavs[child]]} to {plan.hub_names[hub]}")
    title = (
        f"{ends} at {instant.times_s[0]:g} s\nSNR {snr_db:.0f} dB, after {loss_db:z.0f} dB of "
        "loss to the site"
    )
    axes.set(
        xlabel="Distance (m)",
        ylabel="z (m)",
        title=title,
        xlim=(0, along_m[-1] or 1),
        ylim=(floor_m, None),
    )
    return legend


def _buildings_along(plan: Plan, points_m: Floats) -> list[tuple[float, Floats]]:
    """Return each crossed building's underside, and its roof's z at the points that it covers."""
    import shapely  # It is slow to load.

    found, box_m = [], np.array([points_m.min(axis=0), points_m.max(axis=0)])
    for each in plan.site.buildings.near(box_m, 0.1) if plan.site.buildings else ():
        outline = shapely.Polygon(each.rings_m[0], each.rings_m[1:])
        if (is_inside := shapely.contains_xy(outline, points_m[:, 0], points_m[:, 1])).any():
            found.append((each.underside_m, np.where(is_inside, each.roof_m, np.nan)))
    return found
