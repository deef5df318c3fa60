"""The pictures of the paper's claims, and of the settings that it leaves open."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MultipleLocator, PercentFormatter

from gpqm.analysis.claims import all_claim_rows
from gpqm.analysis.figures.style import COLOURS, line_style
from gpqm.analysis.panels import Panel
from gpqm.analysis.report.tables import verdict_text
from scripts.results_page.published import PICTURES

_PAPER: dict[str, Any] = {
    "marker": "*",
    "markersize": 10,
    "color": "black",
    "linestyle": "",
    "label": "the paper",
}


def claims_chart(sources: dict[str, Sequence[Panel]]) -> None:
    """A row for each claim, with its gain, each source's, and the verdict of ns-3."""
    figure = Figure(figsize=(8.6, 6.4), layout="constrained")
    axes, places, claimed, verdicts = figure.add_subplot(), dict[str, int](), {}, {}
    for index, (name, panels) in enumerate(sources.items()):
        points = []
        for panel, row in all_claim_rows(panels):
            place = places.setdefault(f"{panel.label}: {row['claim']}", len(places))
            claimed[place] = row["claimed_gain"]
            if panel.mode == "exact":
                verdicts[place] = verdict_text(row["verdict"])
            points.append((row["gain"], place + 0.3 * (index - 0.5), row["gain_margin"]))
        gains, heights, margins = np.transpose(points)
        look: dict[str, Any] = line_style(index) | {
            "linestyle": "",
            "elinewidth": 0.8,
            "markersize": 3.5,
        }
        axes.errorbar(gains, heights, xerr=margins, label=name, **look)
    axes.plot(list(claimed.values()), list(claimed), markerfacecolor="none", zorder=1.5, **_PAPER)
    axes.axvline(0, color="0.4", linewidth=0.7)
    axes.set_yticks(list(places.values()), list(places), fontsize=7)
    beside = axes.secondary_yaxis("right")
    beside.set_yticks(list(verdicts), list(verdicts.values()), fontsize=7)
    axes.annotate("ns-3's verdict", (1, 1), (7, 3), xycoords=axes, textcoords="offset points")
    axes.set(xlabel="Gain at the 90% reading, with its 95% interval", xlim=(-1, 1))
    axes.set_ylim(len(places) - 0.5, -0.5)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(loc="outside lower center", ncols=3)
    figure.savefig(PICTURES / "claims.png", dpi=150)


def open_settings_chart(table: pd.DataFrame) -> None:
    """A point for each setting: its throughput gain in Fig. 9 against those in Figs. 10 and 11."""
    throughput = table[table.metric == "throughput"]
    claimed = throughput.groupby("figure").claimed_gain.first()
    figure = Figure(figsize=(7.5, 3.2), layout="constrained")
    others = {"fig10": "OnOff (Fig. 10)", "fig11": "TCP (Fig. 11)"}
    for axes, (name, title) in zip(figure.subplots(1, 2), others.items(), strict=True):
        for index, (power, rows) in enumerate(throughput.groupby("baselines_power", sort=False)):
            gains = rows.pivot_table(index="setting", columns="figure", values="gain")
            look: dict[str, Any] = {
                "color": COLOURS[index],
                "fillstyle": "none",
                "label": f"baselines at {power}",
            }
            axes.plot(gains["fig09"], gains[name], line_style(index)["marker"], **look)
        axes.plot(claimed["fig09"], claimed[name], **_PAPER)
        axes.set(xlabel="Throughput gain under Poisson (Fig. 9)", ylabel=f"under {title}")
        axes.xaxis.set_major_locator(MultipleLocator(1))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(PercentFormatter(1, decimals=0))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.suptitle(f"Each point is one setting: {table.runs.iloc[0]}", fontsize=8)
    figure.savefig(PICTURES / "open-settings.png", dpi=150)
