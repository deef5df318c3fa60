"""The pictures of the studies in results/studies."""

import json
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gpqm.analysis.figures.style import line_style, log_scale, scheme_styles
from gpqm.analysis.labels import METRIC_NAMES
from gpqm.models.intervals import mean_of, share_interval
from gpqm.words import counted
from scripts.results_page.published import PICTURES, protocol, study
from scripts.studies.off_plan import ERRORS, SIZES

_MEANS = ["throughput_mbps", "delay_ms"]


def _basis(cases: pd.DataFrame) -> str:
    return f"Frame engine, {protocol(cases)}, averaged over the shipped traces of each size"


def frontier_chart() -> None:
    """Throughput against delay under OnOff traffic. A tuned scheme has a point for each target."""
    cases = study("airtime-traffic", "targets", "untuned")
    styles, figure = scheme_styles(cases.scheme), Figure(figsize=(7.5, 3), layout="constrained")
    for axes, faps in zip(figure.subplots(1, 3), SIZES, strict=True):
        for scheme, own in cases[cases.faps == faps].groupby("scheme"):
            means = own.groupby("delay_target_ms", dropna=False)[_MEANS].mean()
            look: dict[str, Any] = styles[str(scheme)] | (
                {} if len(means) > 1 else {"linestyle": ""}
            )
            axes.plot(means.delay_ms, means.throughput_mbps, label=scheme, **look)
        axes.set(title=f"{faps} FAPs", xlabel="Mean delay (ms)", xlim=(3, 1500))
        log_scale(axes, "x")
    figure.axes[0].set_ylabel("Throughput (Mbit/s)")
    _save(figure, "frontier", f"OnOff traffic. {_basis(cases)}", columns=6)


def off_plan_chart() -> None:
    cases = study("off-plan")
    styles, figure = scheme_styles(cases.scheme), Figure(figsize=(7.5, 4), layout="constrained")
    ticks = [f"{error:+.0%}\n{off_m} m" if off_m else "as\nplanned" for off_m, error in ERRORS]
    grid = figure.subplots(2, 3, sharex=True, sharey="row")
    for column, faps in zip(grid.T, SIZES, strict=True):
        for scheme, own in cases[cases.faps == faps].groupby("scheme"):
            means = own.groupby("demand_error")[_MEANS].mean()
            for axes, name in zip(column, _MEANS, strict=True):
                axes.plot(ticks, means[name].to_numpy(), label=scheme, **styles[str(scheme)])
        column[0].set_title(f"{faps} FAPs")
        column[1].set_xlabel("Error in demand and position")
    grid[0, 0].set_ylabel("Throughput (Mbit/s)")
    grid[1, 0].set(ylabel="Mean delay (ms)", ylim=(0, None))
    _save(figure, "off-plan", f"Poisson traffic. {_basis(cases)}", columns=3)


def area_chart() -> None:
    """A network with no relay has the best of its channel widths."""
    cases = study("relays-area").fillna({"relays": 0})
    cases["side_m"] = [json.loads(venue_m)[0] for venue_m in cases.venue_m]
    best = cases.sort_values("capacity").groupby(["relays", "side_m"]).last().reset_index()
    figure = Figure(figsize=(5, 3.3), layout="constrained")
    axes = figure.add_subplot()
    for relays in range(int(best.relays.max()) + 1):
        own = best[best.relays == relays]
        look: dict[str, Any] = line_style(relays) | {"label": counted(relays, "relay")}
        axes.plot(own.side_m, own.capacity, **look)
    axes.set(xlabel="Side of the area (m)", ylabel=METRIC_NAMES["capacity"], ylim=(0, None))
    title = f"One layout of six FAPs at 20 dBm, in 160 MHz. Frame engine, {protocol(cases)}"
    _save(figure, "area", title, columns=3)


def capacity_charts() -> None:
    for name, cases, column, label in (
        ("capacity", study("airtime-capacity", "capacity"), "faps", "FAPs"),
        ("period", study("loop-period"), "update_period_s", "The station's period (s)"),
    ):
        styles, figure = scheme_styles(cases.scheme), Figure(figsize=(5, 3.3), layout="constrained")
        axes, steps = figure.add_subplot(), cases[column].unique()
        for place, (scheme, own) in enumerate(cases.groupby("scheme")):
            means = [mean_of(own[own[column] == step].capacity) for step in steps]
            axes.errorbar(
                np.arange(len(steps)) + 0.05 * (place - 1),
                [each.value for each in means],
                [each.margin for each in means],
                label=scheme,
                elinewidth=0.7,
                **styles[str(scheme)],
            )
        axes.set_xticks(range(len(steps)), [*map(str, steps)])
        axes.set(xlabel=label, ylabel=METRIC_NAMES["capacity"], ylim=(0, None))
        size = f" of {cases.faps.min()} FAPs" * (column != "faps")
        layouts = f"95% intervals over {cases.layout.nunique()} layouts{size}"
        _save(figure, name, f"{layouts}. Frame engine, {protocol(cases)}", columns=3)


def chance_chart() -> None:
    cases, figure = study("chance-calibration"), Figure(figsize=(5, 3.6), layout="constrained")
    axes = figure.add_subplot()
    axes.plot([0, 100], [0, 100], color="0.6", linewidth=0.7)
    for place, (site, own) in enumerate(cases.groupby("site")):
        bounds = np.transpose([*map(share_interval, own.kept_share, own.runs)])
        look: dict[str, Any] = line_style(place) | {"linestyle": "", "label": site}
        errors = 100 * np.abs(bounds - own.kept_share.to_numpy())
        axes.errorbar(100 * own.chance, 100 * own.kept_share, errors, elinewidth=0.7, **look)
    axes.set(xlabel="The chance that gpqm states (%)", ylabel="Runs that keep the promise (%)")
    runs = f"{cases.runs.min()} runs of {cases.duration_s.min()} or {cases.duration_s.max()} s"
    _save(figure, "chance", f"{len(cases)} layouts, with 95% intervals. Frame engine, {runs}", 3)


def margin_chart() -> None:
    cases, figure = study("chance-loop"), Figure(figsize=(7.5, 3.2), layout="constrained")
    for axes, name, label in zip(
        figure.subplots(1, 2),
        ("kept_share", "loss_ratio"),
        ("Runs that keep the promise (%)", "Packets lost (%)"),
        strict=True,
    ):
        for place, (margin, own) in enumerate(cases.groupby("margin")):
            steps = own.groupby("more_db")
            means = [mean_of(100 * step[name]) for _, step in steps]
            axes.errorbar(
                steps.power_dbm.mean(),
                [each.value for each in means],
                [each.margin for each in means],
                label={"fixed": "a fixed power", "learnt": "a learnt margin"}[str(margin)],
                elinewidth=0.7,
                **line_style(place),
            )
        axes.set(xlabel="Mean power (dBm)", ylabel=label, ylim=(0, None))
    layouts = f"95% intervals over {cases.layout.nunique()} layouts of {cases.faps.min()} FAPs"
    _save(figure, "margin", f"{layouts}. Frame engine, {protocol(cases)}", columns=2)


def _save(figure: Figure, name: str, title: str, columns: int) -> None:
    entries = figure.axes[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=columns, columnspacing=1)
    figure.suptitle(title, fontsize=8)
    figure.savefig(PICTURES / f"{name}.png", dpi=170)
