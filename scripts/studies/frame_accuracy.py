"""Measure the frame engine's error against stored ns-3 runs, for docs/results/engines.md.

Run `python -m scripts.studies.frame_accuracy`. It needs no ns-3.
"""

import tempfile
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from gpqm.analysis.figures.style import house_style, line_style, log_scale
from gpqm.analysis.report.table import number
from gpqm.campaign.store.folder import open_folder
from scripts.studies.frame_cells import Measured, measure, ns3_cells, unpack
from scripts.studies.tables import ROOT, show

PICTURE = ROOT / "docs" / "pictures" / "frame-accuracy.png"
FRAME_RUNS = 20
FAMILIES = ("Poisson", "OnOff", "TCP", "hidden nodes")
FIGURES = ("throughput, Mbit/s", "mean delay, ms", "packet delay at p99, ms")
# ns-3 ranks two schemes clearly if they are this far apart, and three standard errors too.
CLEAR_GAPS = (0.02, 0.14)


def error_row(name: str, cells: Sequence[Measured]) -> list[str]:
    errors = np.abs([cell.errors for cell in cells])
    noises = [cell.noise / cell.frame for cell in cells if np.isfinite(cell.noise).all()]
    noise = ", ".join(f"{each:.1%}" for each in np.mean(noises, axis=0)) if noises else "-"
    means = [f"{each:.1%}" for each in errors.mean(axis=0)]
    return [name, str(len(cells)), f"{means[0]} / {errors[:, 0].max():.1%}", *means[1:], noise]


def show_errors(sets: dict[str, list[Measured]], cells: list[Measured]) -> None:
    groups = {family: [c for c in cells if c.family == family] for family in FAMILIES}
    for name, own in {"all": cells, "held out": sets["held out"]}.items():
        groups[f"UDP, {name}"] = [c for c in own if c.family in FAMILIES[:2]]
        groups[f"TCP and hidden nodes, {name}"] = [c for c in own if c.family in FAMILIES[2:]]
    show(
        "The frame engine's error, and the standard error of ns-3's own three figures.",
        ("family", "cells", "throughput, mean / worst", "mean delay", "p99", "ns-3's noise"),
        [error_row(name, group) for name, group in groups.items()],
    )


def show_worst(cells: Sequence[Measured]) -> None:
    rows = [
        (
            ", ".join(
                filter(None, (c.comparison, c.cell.sweep_value, c.cell.scheme, c.cell.traffic))
            ),
            figure,
            f"{c.ns3_runs} x {c.cell.duration_s} s",
            f"{c.ns3[index]:.1f}",
            f"{c.frame[index]:.1f}",
            f"{c.errors[index]:+.1%}",
            number(c.noise[index] / c.ns3[index], ".1%"),
        )
        for index, figure in enumerate(FIGURES)
        for c in sorted(cells, key=lambda cell: -abs(cell.errors[index]))[:3]
    ]
    header = "cell", "figure", "ns-3's runs", "ns-3", "frame", "error", "ns-3's noise"
    show("The three worst cells for each figure.", header, rows)


def rankings(cells: Sequence[Measured]) -> list[bool]:
    """For each pair of schemes that ns-3 ranks clearly, whether the frame engine agrees."""

    def place(each: Measured) -> tuple[str, ...]:
        return each.comparison, each.cell.scenario, each.cell.traffic, each.cell.sweep_value

    agree = []
    for one, other in combinations(cells, 2):
        for index, least in enumerate(CLEAR_GAPS) if place(one) == place(other) else ():
            gap = one.ns3[index] - other.ns3[index]
            noise = np.nan_to_num(np.hypot(one.noise[index], other.noise[index]))
            if abs(gap) > max(least * min(one.ns3[index], other.ns3[index]), 3 * noise):
                agree.append(gap * (one.frame[index] - other.frame[index]) > 0)
    return agree


def draw(cells: Sequence[Measured]) -> None:
    figure = Figure(figsize=(7.5, 2.9), layout="constrained")
    for index, axes in enumerate(figure.subplots(1, 3)):
        for style, family in enumerate(FAMILIES):
            points = [(c.ns3[index], c.frame[index]) for c in cells if c.family == family]
            look = line_style(style) | {
                "linestyle": "",
                "fillstyle": "none",
                "markeredgewidth": 0.7,
            }
            axes.plot(*np.transpose(points), label=family, **look)
        for which in "xy" if index else "":
            log_scale(axes, which)
        ends = axes.get_xlim()
        axes.plot(ends, ends, color="0.6", linewidth=0.6, zorder=1)
        axes.set(title=FIGURES[index], xlabel="ns-3", xlim=ends, ylim=ends, aspect=1)
    figure.axes[0].set_ylabel("frame engine")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.savefig(PICTURE, dpi=150)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folders = {
            "development": unpack("development", Path(scratch)),
            "held out": unpack("held-out", Path(scratch)),
        }
        sets = {
            name: [measure(folder, *cell, FRAME_RUNS) for cell in ns3_cells(folder)]
            for name, folder in folders.items()
        }
    paper = open_folder(ROOT / "results" / "paper")
    # The results page compares the engines on the paper's other figures.
    reference = (cell for cell in ns3_cells(paper) if cell[0] == "fig09")
    sets["paper"] = [measure(paper, *cell, FRAME_RUNS) for cell in reference]
    cells = [cell for own in sets.values() for cell in own]
    print(", ".join(f"{len(own)} {name}" for name, own in sets.items()), "cells\n")
    show_errors(sets, cells)
    show_worst(cells)
    agree = [each for own in sets.values() for each in rankings(own)]
    print(f"The engines agree on {sum(agree)} of the {len(agree)} pairs that ns-3 ranks clearly.")
    with house_style():
        draw(cells)


if __name__ == "__main__":
    main()
