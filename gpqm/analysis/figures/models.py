"""The paper's figures that need no simulation: 3, 4, 6, 7, 8 and 18."""

from typing import Any

import numpy as np

from gpqm.analysis.figures.plan import draw_map, draw_ranges
from gpqm.analysis.figures.style import Picture, column_figure, finish, line_style, log_scale
from gpqm.control.plans import make_plan
from gpqm.models import propagation, queueing
from gpqm.planning.placement.gwp_needs import choose_rows
from gpqm.planning.placement.solvers import capacity_curve
from gpqm.scenario.load import load_scenario
from gpqm.scenario.scenario import Scenario
from gpqm.scenario.shipped import SCENARIOS
from gpqm.site.ground import ground_gain_db

_POWER_DBM = 20.0
_HEIGHT_M = 10.0
_SOURCE = "From the planner's models; nothing is simulated"


def model_figures() -> list[Picture]:
    reference = load_scenario(SCENARIOS / "reference.toml").at(slice(1))
    shannon = load_scenario(SCENARIOS / "reference.toml", {"planner.solver_capacity": "shannon"})
    return [
        _capacity(reference, shannon),
        _ranges(reference),
        _queue_and_loss(),
        _propagation(reference.channel),
        _capacity(reference, None),
        _two_faps(reference, "nested", [125, 150], 16),
        _two_faps(reference, "overlapping", [125, 125], 50),
    ]


def _plain(index: int) -> dict[str, Any]:
    return line_style(index) | {"marker": ""}


def _capacity(reference: Scenario, shannon: Scenario | None) -> Picture:
    """Fig. 8, the fitted line; with Shannon's curve beside it, Fig. 3."""
    title = (
        "Fig. 3: Shannon's capacity, shared by 3 FAPs"
        if shannon
        else "Fig. 8: the fitted line, for 3 FAPs"
    )
    axes = column_figure(f"{title}\n{_SOURCE}", "SNR (dB)", "Capacity per FAP (Mbit/s)")
    snr_db, table = np.linspace(10, 40, 100), reference.table
    if shannon:
        axes.plot(snr_db, capacity_curve(shannon)(snr_db), label="Shannon", **_plain(1))
    axes.plot(snr_db, capacity_curve(reference)(snr_db), label="fitted line", **_plain(0))
    axes.plot(table.snr_db, table.shares_mbps(reference.faps), "ks", label="MCS 2, 5 and 7")
    axes.set_ylim(bottom=0)
    return finish(axes, "fig03" if shannon else "fig08")


def _ranges(reference: Scenario) -> Picture:
    plan = make_plan(reference)
    title = f"Fig. 4: the ranges at {plan.power_dbm[0, 0]:g} dBm, and their intersection"
    axes = column_figure(f"{title}\n{_SOURCE}", "x (m)", "y (m)")
    legend = draw_map(axes, plan, 0, channels=None)
    # At the least power the intersection is a sliver, and FAP 0's range covers the whole venue.
    close = axes.inset_axes((0.6, 0.66, 0.32, 0.27))
    draw_map(close, plan, 0, channels=None)
    x_m, y_m, _ = plan.gateway_positions_m[0, 0]
    close.set(xlim=(x_m - 1.5, x_m + 1.5), ylim=(y_m - 4.5, y_m + 4.5), aspect="auto")
    close.set(xlabel="", ylabel="", xticks=[], yticks=[])
    close.spines[:].set_visible(True)
    axes.indicate_inset_zoom(close, edgecolor="0.3")
    return finish(axes, "fig04", legend)


def _queue_and_loss() -> Picture:
    title = "Fig. 6: loss by Eq. 7, labelled with the size from Eq. 4"
    axes = column_figure(f"{title}\n{_SOURCE}", "Load, demand / capacity", "Loss (%)")
    rho = np.arange(1, 10) / 10
    mean_packets = queueing.mean_queue_packets(rho)
    for index, (label, packets, shift) in enumerate(
        (
            ("to nearest (Fig. 6)", np.maximum(mean_packets.round(), 1), 4),
            ("rounded up (GPQM)", queueing.whole_packets(mean_packets), -10),
        )
    ):
        loss = 100 * queueing.loss_ratio(rho, packets)
        axes.plot(rho, loss, label=label, **line_style(index))
        for x, y, size in zip(rho, loss, packets, strict=True):
            look: dict[str, Any] = {"ha": "center", "size": 6, "color": line_style(index)["color"]}
            axes.annotate(f"{size:g}", (x, y), (0, shift), textcoords="offset points", **look)
    axes.set_ylim(0, 48)
    return finish(axes, "fig06")


def _propagation(channel: int) -> Picture:
    title = f"Fig. 7: Friis and two rays, {_POWER_DBM:g} dBm, {_HEIGHT_M:g} m high"
    axes = column_figure(f"{title}\n{_SOURCE}", "Distance (m)", "SNR (dB)")
    distance_m = np.geomspace(5, 500, 6000)
    friis_db = propagation.snr_db(_POWER_DBM, distance_m, channel)
    near_m = np.array([0, 0, _HEIGHT_M])
    far_m = near_m + np.outer(distance_m, [1, 0, 0])
    # The paper's ground reflects the whole wave with its phase turned, at every angle.
    wavelength_m = propagation.wavelength_m(channel)
    two_ray_db = friis_db + ground_gain_db(near_m, far_m, wavelength_m, lambda _: -1.0)
    axes.plot(distance_m, two_ray_db, label="two-ray", color="0.65", linewidth=0.4)
    axes.plot(distance_m, friis_db, label="Friis", **_plain(0))
    axes.set(xlim=(5, 500), ylim=(-10, 50))
    log_scale(axes, "x")
    return finish(axes, "fig07")


def _two_faps(reference: Scenario, case: str, demand_mbps: list[float], apart_m: float) -> Picture:
    """The paper gives no coordinates, so the two layouts are ours. The MCS are those for 3 FAPs."""
    faps_m = np.array([[50 - apart_m / 2, 50, _HEIGHT_M], [50 + apart_m / 2, 50, _HEIGHT_M]])
    shares_mbps = reference.table.shares_mbps(reference.faps)
    rows = choose_rows(reference, shares_mbps, np.array(demand_mbps))[0]
    ranges_m = propagation.range_m(
        _POWER_DBM, np.array(reference.table.snr_db)[rows], reference.channel
    )
    title = f"Fig. 18: two FAPs at {_POWER_DBM:g} dBm, {case} ranges"
    axes = column_figure(f"{title}\n{_SOURCE}", "x (m)", "y (m)")
    legend = draw_ranges(axes, faps_m, ranges_m, _HEIGHT_M)
    x_m, y_m = np.meshgrid(np.arange(0, 100, 0.1), np.arange(50, 100, 0.1))
    points_m = np.stack([x_m, y_m, np.full(x_m.shape, _HEIGHT_M)], axis=-1).reshape(-1, 1, 3)
    distances_m = propagation.distances_m(points_m, faps_m)
    separation_m = reference.settings.planner.separation_m
    allowed = ((distances_m <= ranges_m) & (distances_m > separation_m)).all(axis=1)
    snr_db = propagation.snr_db(_POWER_DBM, distances_m[allowed], reference.channel)
    total_mbps = capacity_curve(reference)(snr_db).sum(axis=1)
    legend["FAP"] = axes.plot(faps_m[:, 0], faps_m[:, 1], "^", color=line_style(0)["color"])[0]
    for name, marker, best in (
        ("least", "ko", total_mbps.argmin()),
        ("most", "k*", total_mbps.argmax()),
    ):
        label = f"{name}: {total_mbps[best]:.0f} Mbit/s"
        legend[label] = axes.plot(*points_m[allowed][best, 0, :2], marker, markersize=6)[0]
    axes.set_aspect("equal", adjustable="datalim")
    axes.autoscale_view()
    return finish(axes, f"fig18-{case}", legend)
