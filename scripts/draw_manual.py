"""Draw the manual's pictures. Most come from running the commands of their own page."""

import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

import gpqm
from gpqm.analysis.figures.plan import draw_map
from gpqm.analysis.figures.style import COLOURS, house_style
from scripts.doc_commands import commands, write_files

DOCS = Path(__file__).parents[1] / "docs"
PICTURES = DOCS / "pictures"
_FROM_PAGES = {
    "tutorial.md": (
        "tracks.png",
        "plan.png",
        "runs/compare/figures/walk-throughput.png",
        "runs/compare/figures/walk-delay.png",
    ),
    "capacity-study.md": ("runs/study/figures/size-poisson-sweep-capacity.png",),
    "relays.md": ("event.png",),
    "terrain.md": ("valley.png",),
}


def from_page(page: Path, pictures: tuple[str, ...]) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        write_files(page, Path(scratch))
        for command in commands(page):
            if command[0] == "gpqm" and "--confirm" not in command:
                subprocess.run([sys.executable, "-m", *command], cwd=scratch, check=True)
        for picture in pictures:
            shutil.copy(Path(scratch, picture), PICTURES)


def rescue_tails() -> None:
    schemes = ["airtime", "airtime+wmm", "airtime+fqcodel", "gpqm"]
    comparison = {"name": "rescue", "scenarios": ["rescue"], "schemes": schemes}
    campaign = {"engine": "frame", "runs": 3, "comparison": [comparison | {"subject": "airtime"}]}
    with tempfile.TemporaryDirectory() as scratch:
        gpqm.run_campaign(campaign, scratch)
        subprocess.run([sys.executable, "-m", "gpqm", "report", scratch], check=True)
        shutil.copy(next(Path(scratch).glob("figures/*-calls.png")), PICTURES / "rescue-tails.png")


def spheres() -> None:
    """The paper's example, at too little power and at the least that will do."""
    plan = gpqm.make_plan(gpqm.load_scenario("reference"))
    least_dbm, figure = plan.power_dbm[0, 0], Figure(figsize=(8.4, 3.7), layout="constrained")
    steps = {-3: "the spheres do not meet", 0: "they just meet", 3: "more than is needed"}
    for axes, (more_db, title) in zip(figure.subplots(1, 3), steps.items(), strict=True):
        legend = draw_map(
            axes,
            replace(plan, network=plan.network.at_power(plan.power_dbm + more_db)),
            0,
            channels=None,
        )
        axes.set_title(f"{least_dbm + more_db:g} dBm: {title}", size=9)
        for at_m, mbps in zip(plan.fap_positions_m[0], plan.demand_mbps[0], strict=True):
            axes.text(at_m[0], at_m[1] - 7, f"{mbps:g} Mbit/s", ha="center", size=7)
    figure.legend(legend.values(), legend, loc="outside lower center", ncols=4)
    figure.savefig(PICTURES / "spheres.png", dpi=170)


def queues() -> None:
    figure = Figure(figsize=(8.4, 2.3), layout="constrained")
    axes = figure.add_subplot(xlim=(0, 100), ylim=(0, 27))
    axes.set_axis_off()
    axes.add_patch(Rectangle((1, 1), 79, 25, fill=False, color="0.6", ls="--"))
    axes.text(2, 24, "Each FAP", color="0.3", va="center", size=9)
    stages = (
        (3, 12, "Its users'\ntraffic", "white"),
        (20, 19, "Queue under test\nPQM, RED or CoDel", COLOURS[4]),
        (44, 19, "MAC queue\n500 packets", "0.88"),
        (68, 10, "Radio", "white"),
        (88, 11, "Gateway", "white"),
    )
    for left, width, text, colour in stages:
        axes.add_patch(Rectangle((left, 9), width, 8, facecolor=colour, edgecolor="black"))
        axes.text(left + width / 2, 13, text, ha="center", va="center", size=9)
    for (left, width, *_), (right, *_) in pairwise(stages):
        axes.annotate("", (right, 13), (left + width, 13), arrowprops={"arrowstyle": "->"})
    for height, right, text, side in (
        (18.7, 39, "GPQM sizes this", "bottom"),
        (7.3, 63, "airtime and tuned limit both together: the backlog", "top"),
    ):
        span = {"arrowstyle": "|-|", "mutation_scale": 3}
        axes.annotate("", (right, height), (20, height), arrowprops=span)
        off = 1 if side == "bottom" else -1
        axes.text((20 + right) / 2, height + off, text, ha="center", va=side, size=9)
    figure.savefig(PICTURES / "queues.png", dpi=170)


if __name__ == "__main__":
    for name, wanted in _FROM_PAGES.items():
        from_page(DOCS / name, wanted)
    rescue_tails()
    with house_style():
        spheres()
        queues()
    town = ["plan", "town", "--scheme", "airtime", "--plot", str(PICTURES / "town.png")]
    subprocess.run([sys.executable, "-m", "gpqm", *town], check=True)
    moving = gpqm.load_scenario("moving")
    plans = gpqm.make_plan(moving, "gpqm"), gpqm.make_plan(moving, "airtime")
    gpqm.replay(*plans).save(PICTURES / "replay.gif")
