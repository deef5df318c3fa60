"""Where the channel's time went."""

import numpy as np

from gpqm.analysis.figures.style import (
    COLOURS,
    SCREEN_DPI,
    Picture,
    column_figure,
    finish,
    name_rows,
)
from gpqm.analysis.panels import Panel
from gpqm.engines.links import busiest_channel, time_shares

_PARTS = {
    "delivered": ("Data that arrived", COLOURS[0], ""),
    "faded": ("Faded", COLOURS[2], "////"),
    "collided": ("Collided", COLOURS[1], "xxxx"),
    "hidden": ("Collided, hidden", COLOURS[3], "...."),
    "rest": ("Waits and replies", "0.88", ""),
}


def channel_time(panel: Panel) -> list[Picture]:
    """Each scheme's busiest channel, in its worst scenario. Older runs have no such figure."""
    shares = {
        panel.name_of(scheme): time_shares(busiest_channel(links))
        for scheme, series in panel.series.items()
        if (links := series.shortfall.links)
    }
    if not shares:
        return []
    worst = ", the worst scenario" * (panel.layouts > 1)
    title = f"{panel.label}{worst}\n{panel.protocol_of(1)}"
    axes = column_figure(title, "Share of the busiest channel's time (%)", "Scheme")
    places, left, legend = np.arange(len(shares)), np.zeros(len(shares)), {}
    for part, (name, colour, hatch) in _PARTS.items():
        widths = [100 * own.get(part, max(1 - sum(own.values()), 0)) for own in shares.values()]
        legend[name] = axes.barh(
            places, widths, 0.7, left, color=colour, hatch=hatch, edgecolor="white", linewidth=0
        )
        left = left + widths
    name_rows(axes, [*shares])
    axes.set_xlim(0, max(left.max(), 100))
    axes.grid(visible=False)
    return [
        finish(
            axes,
            f"{panel.stem}-airtime",
            legend,
            {id(bars): {"Scheme": [*shares]} for bars in legend.values()},
            SCREEN_DPI,
        )
    ]
