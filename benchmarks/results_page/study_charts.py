"""The pictures of the studies of `airtime` and of relays."""

from typing import Any

from matplotlib.figure import Figure

from benchmarks.airtime_study import ERRORS, SIZES
from benchmarks.results_page.published import PICTURES, study
from gpqm.analysis.figures.style import line_style, log_scale, scheme_styles
from gpqm.words import counted

_MEANS = ["throughput_mbps", "delay_ms"]
_BASIS = "Frame engine, 20 runs x 70 s, averaged over the shipped traces of each size"


def frontier_chart() -> None:
    """Throughput against delay under OnOff traffic. A tuned scheme has a point for each target."""
    cases = study("airtime", "onoff")
    styles, figure = scheme_styles(cases.scheme), Figure(figsize=(7.5, 3), layout="constrained")
    for axes, faps in zip(figure.subplots(1, 3), SIZES, strict=True):
        for scheme, own in cases[cases.faps == faps].groupby("scheme"):
            means = own.groupby("target_ms")[_MEANS].mean()
            look: dict[str, Any] = styles[str(scheme)] | (
                {} if len(means) > 1 else {"linestyle": ""}
            )
            axes.plot(means.delay_ms, means.throughput_mbps, label=scheme, **look)
        axes.set(title=f"{faps} FAPs", xlabel="Mean delay (ms)", xlim=(3, 1500))
        log_scale(axes, "x")
    figure.axes[0].set_ylabel("Throughput (Mbit/s)")
    _save(figure, "frontier", f"OnOff traffic. {_BASIS}", columns=6)


def off_plan_chart() -> None:
    cases = study("airtime", "off-plan")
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
    _save(figure, "off-plan", f"Poisson traffic. {_BASIS}", columns=2)


def area_chart() -> None:
    cases, figure = study("relays", "area"), Figure(figsize=(5, 3.3), layout="constrained")
    axes = figure.add_subplot()
    for index, relays in enumerate(sorted(set(cases.relays))):
        own = cases[cases.relays == relays]
        margins = (own.high - own.load) * own.demand_mbps
        look: dict[str, Any] = line_style(index) | {"label": counted(relays, "relay")}
        axes.errorbar(own.side_m, own.load * own.demand_mbps, margins, elinewidth=0.8, **look)
    axes.set(xlabel="Side of the area (m)", ylabel="Capacity (Mbit/s)", ylim=(0, None))
    title = "Six FAPs at 20 dBm, in 160 MHz altogether. Frame engine, 3 runs x 20 s"
    _save(figure, "area", title, columns=3)


def _save(figure: Figure, name: str, title: str, columns: int) -> None:
    entries = figure.axes[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=columns, columnspacing=1)
    figure.suptitle(title, fontsize=8)
    figure.savefig(PICTURES / f"{name}.png", dpi=170)
