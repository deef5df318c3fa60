"""The figures of a campaign's results."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from gpqm.analysis.figures.style import (
    SCREEN_DPI,
    Picture,
    column_figure,
    finish,
    log_scale,
    name_rows,
    point_style,
)
from gpqm.analysis.labels import metric_name
from gpqm.analysis.panels import Panel
from gpqm.analysis.series import MEASURE, Series
from gpqm.analysis.tidy import measures
from gpqm.arrays import Floats
from gpqm.engines.result import ratio
from gpqm.models.intervals import Estimate, margin_of_mean
from gpqm.models.readings import READING
from gpqm.names import slug

Styles = dict[str, dict[str, Any]]
_AXIS = {"throughput": "Aggregate throughput (Mbit/s)", "delay": "Mean delay (ms)"}
_RUNS_FOR_A_BAND = 3  # with two, it fills the figure
_GRID_POINTS = 300
_LOG_FROM_SPREAD = 15


def distribution(panel: Panel, metric: str, styles: Styles) -> Picture:
    """The throughput CCDF or the delay CDF over seconds, with a 95% band over runs."""
    above = metric == "throughput"
    y_label = "CCDF (share of seconds)" if above else "CDF (share of seconds)"
    axes = column_figure(f"{panel.label}\n{panel.protocol}", _AXIS[metric], y_label)
    pooled = np.concatenate([series.samples(metric).ravel() for series in panel.series.values()])
    pooled = pooled[np.isfinite(pooled)]
    low, high = (pooled.min(), pooled.max()) if pooled.size else (0.0, 1.0)
    logarithmic = not above and _is_wide(pooled)
    pad = 0.03 * (high - low) or 0.5
    grid = (
        np.geomspace(low / 1.1, high * 1.1, _GRID_POINTS)
        if logarithmic
        else np.linspace(max(low - pad, 0), high + pad, _GRID_POINTS)
    )
    legend, bands = {}, {}
    for index, (scheme, series) in enumerate(panel.series.items()):
        band = {}
        below = _share_up_to(series.samples(metric).ravel(), grid)
        curve = 1 - below if above else below
        if panel.runs >= _RUNS_FOR_A_BAND:
            per_run = np.array([_share_up_to(run, grid) for run in series.samples(metric)])
            margin = margin_of_mean(per_run, panel.level)
            band = {"low": np.clip(curve - margin, 0, 1), "high": np.clip(curve + margin, 0, 1)}
            axes.fill_between(
                grid,
                band["low"],
                band["high"],
                color=styles[scheme]["color"],
                alpha=0.09,
                linewidth=0,
            )
        marks = [int(np.abs(curve - level).argmin()) for level in (0.25 + 0.04 * index % 0.2, 0.7)]
        marks = [mark for mark in marks if 0 < curve[mark] < 1]
        (legend[scheme],) = axes.plot(grid, curve, markevery=marks, **styles[scheme])
        bands[id(legend[scheme])] = band
    axes.axhline(READING, color="0.55", linewidth=0.5, zorder=1)
    axes.set(xlim=grid[[0, -1]], ylim=(-0.02, 1.02))
    if logarithmic:
        log_scale(axes, "x")
    return finish(axes, f"{panel.stem}-{metric}", labelled(panel, legend), bands)


def tradeoff(panel: Panel, styles: Styles) -> Picture:
    axes = column_figure(f"{panel.label}\n{panel.protocol}", _AXIS["delay"], "Throughput (Mbit/s)")
    legend, delays_ms, ends = {}, [], {}
    for scheme in panel.series:
        delay, throughput = (panel.mean(m, scheme) for m in ("delay", "throughput"))
        up, along = reaches([throughput]), reaches([delay])
        look = point_style(styles[scheme])
        legend[scheme] = axes.errorbar(delay.value, throughput.value, up, along, **look).lines[0]
        ends[id(legend[scheme])] = interval([throughput], "throughput ") | interval(
            [delay], "delay "
        )
        delays_ms.append(delay.value)
    if _is_wide(np.array(delays_ms)):
        axes.set_xlim(np.nanmin(delays_ms) / 1.6, np.nanmax(delays_ms) * 1.6)
        log_scale(axes, "x")
    else:
        axes.set_xlim(left=0)
    return finish(axes, f"{panel.stem}-tradeoff", labelled(panel, legend), ends)


def hook_measure(panel: Panel, place: int, metric: str, styles: Styles) -> Picture:
    """Draw each scheme's mean of one measure, with its 95% interval."""
    title = f"{panel.label}\n{panel.protocol}"
    axes = column_figure(title, metric_name(panel.comparison, metric), "Scheme")
    ends, least = {}, least_value([panel], metric)
    for row, scheme in enumerate(panel.series):
        mean = panel.mean(metric, scheme)
        point = axes.errorbar(
            mean.value, row, xerr=reaches([mean], least), **point_style(styles[scheme])
        )
        ends[id(point.lines[0])] = interval([mean], least=least) | {
            "Scheme": [panel.name_of(scheme)]
        }
    name_rows(axes, [*map(panel.name_of, panel.series)])
    return finish(axes, slug(f"{panel.stem}-{place}-{metric}"), extras=ends)


def interval(means: list[Estimate], prefix: str = "", least: float = 0.0) -> dict[str, Floats]:
    """Return the ends of the 95% intervals, of which none is below the least possible value."""
    low, high = np.array([(each.low, each.high) for each in means]).T
    return {f"{prefix}low": np.maximum(low, least), f"{prefix}high": high}


def reaches(means: list[Estimate], least: float = 0.0) -> Floats:
    """Return how far the error bars reach down and up."""
    ends = np.array([*interval(means, least=least).values()])
    return np.asarray(np.nan_to_num(np.abs(ends - [each.value for each in means])))


def least_value(panels: list[Panel], metric: str) -> float:
    """Return where an interval ends at the latest. Only a hook's measure can be negative."""
    means = (series.means(metric) for panel in panels for series in panel.series.values())
    return -np.inf if metric.startswith(MEASURE) and any((m < 0).any() for m in means) else 0.0


def time_series(panel: Panel, metric: str, styles: Styles) -> Picture:
    def line(series: Series) -> tuple[Floats, Floats]:
        runs = series.first
        counts = {
            name: np.mean([r.counts[name].sum(axis=1) for r in runs], axis=0)
            for name in runs[0].counts
        }
        column = "throughput_mbps" if metric == "throughput" else "delay_ms"
        return runs[0].seconds, measures(counts)[column]

    y_label = _AXIS[metric].replace("Aggregate t", "T")
    return _first_scenario(panel, f"{metric}-over-time", "Time (s)", y_label, line, styles)


def per_fap(panel: Panel, styles: Styles) -> Picture:
    tcp = panel.traffic == "tcp"

    def line(series: Series) -> tuple[Floats, Floats]:
        received = np.mean([run.fap_bytes("received") for run in series.first], axis=0)
        offered = np.mean([run.fap_bytes("offered") for run in series.first], axis=0)
        heights = (
            8e-6 * received / series.cells[0].duration_s if tcp else 100 * ratio(received, offered)
        )
        return np.arange(len(received), dtype=float), heights

    y_label = "Throughput (Mbit/s)" if tcp else "Demand carried (%)"
    return _first_scenario(panel, "per-fap", "FAP", y_label, line, styles)


def gateway_track(panel: Panel, faps_m: Floats, styles: Styles) -> Picture:
    """As the engine flew it during the first scenario's window."""
    axes = column_figure(f"Gateway track: {_first_title(panel)}", "x (m)", "y (m)")
    legend = {
        "FAPs": axes.plot(
            faps_m[..., 0], faps_m[..., 1], "x-", color="0.55", lw=0.7, markevery=[-1]
        )[0]
    }
    for index, (scheme, series) in enumerate(panel.series.items()):
        raw = series.first[0].raw
        tracks_m = np.array(raw["gateway_tracks_m"])[:, raw["warmup_s"] - raw["first_second"] :]
        look: dict[str, Any] = styles[scheme] | {
            "markevery": [-1],
            "fillstyle": "none",
            "markersize": 5 + index % 2 * 3,
        }
        legend[scheme] = axes.plot(tracks_m[..., 0].T, tracks_m[..., 1].T, **look)[0]
    axes.set_aspect("equal", adjustable="datalim")
    return finish(axes, f"{panel.stem}-track", labelled(panel, legend), dpi=SCREEN_DPI)


def labelled(panel: Panel, legend: dict[str, Any]) -> dict[str, Any]:
    return {panel.name_of(name): line for name, line in legend.items()}


def _first_title(panel: Panel) -> str:
    scenario = next(iter(panel.series.values())).cells[0].scenario
    named = "" if scenario == panel.comparison.name else f", {scenario}"
    return f"{panel.label}{named}\n{panel.protocol_of(1)}"


def _first_scenario(
    panel: Panel,
    name: str,
    x_label: str,
    y_label: str,
    line: Callable[[Series], tuple[Floats, Floats]],
    styles: Styles,
) -> Picture:
    axes = column_figure(_first_title(panel), x_label, y_label)
    lines = {scheme: line(series) for scheme, series in panel.series.items()}
    legend = {
        scheme: axes.plot(x, y, markevery=1 + len(x) // 13, **styles[scheme])[0]
        for scheme, (x, y) in lines.items()
    }
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if name.startswith("delay") and _is_wide(np.concatenate([y for _, y in lines.values()])):
        log_scale(axes, "y")
    return finish(axes, f"{panel.stem}-{name}", labelled(panel, legend), dpi=SCREEN_DPI)


def _is_wide(values: Floats) -> bool:
    finite = values[np.isfinite(values)]
    return bool(finite.size and 0 < _LOG_FROM_SPREAD * finite.min() < finite.max())


def _share_up_to(samples: Floats, grid: Floats) -> Floats:
    finite = np.sort(samples[np.isfinite(samples)])
    return ratio(np.searchsorted(finite, grid, side="right"), np.array(len(finite)))
