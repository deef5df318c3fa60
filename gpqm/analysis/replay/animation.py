"""A replay as a GIF: each plan from above, beside the throughput and the delay so far."""

import io
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from gpqm.analysis.figures.plan import channels_of, draw_map
from gpqm.analysis.figures.style import house_style, scheme_styles
from gpqm.analysis.replay.frames import MEASURES, Frames
from gpqm.names import printable
from gpqm.progress import counting

_MOST_PICTURES = 50
_PICTURE_MS = 140
_TRAIL_FRAMES = 12
_DPI = 130
_SHOWN = ("throughput_mbps", "delay_ms")


def animation_gif(sides: list[Frames], basis: str) -> bytes:
    frames = len(sides[0].plan.times_s)
    with house_style():
        pictures = [
            _picture(sides, basis, frame)
            for frame in counting("drawing", range(0, frames, -(-frames // _MOST_PICTURES)))
        ]
    palette = pictures[-1].quantize(96, Image.Quantize.MAXCOVERAGE, kmeans=100)
    first, *rest = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in pictures)
    gif = io.BytesIO()
    first.save(gif, "gif", save_all=True, append_images=rest, duration=_PICTURE_MS, loop=0)
    return gif.getvalue()


def _picture(sides: list[Frames], basis: str, frame: int) -> Image.Image:
    figure = Figure(figsize=(3.1 * len(sides) + 3.6, 3.4), dpi=_DPI)
    grid = figure.add_gridspec(
        2, len(sides) + 1, left=0.06, right=0.98, top=0.86, bottom=0.19, wspace=0.27, hspace=0.25
    )
    styles, times_s = scheme_styles(side.plan.scheme for side in sides), sides[0].plan.times_s
    legend: dict[str, Any] = {}
    first = max(frame - _TRAIL_FRAMES, 0)
    for place, side in enumerate(sides):
        axes = figure.add_subplot(grid[:, place])
        legend |= draw_map(
            axes,
            side.plan.at(slice(first, frame + 1)),
            frame - first,
            channels_of([each.plan for each in sides]),
        )
        axes.set_title(printable(side.plan.scheme), size=10)
    for row, name in enumerate(_SHOWN):
        axes = figure.add_subplot(grid[row, -1])
        for side in sides:
            look: dict[str, Any] = styles[side.plan.scheme] | {"marker": ""}
            values = side.measures[name]
            axes.plot(times_s, values, color=look["color"], alpha=0.15)
            (legend[printable(side.plan.scheme)],) = axes.plot(
                times_s[: frame + 1], values[: frame + 1], **look
            )
        highest = np.nanmax([1e-9, *(v for side in sides for v in side.measures[name])])
        axes.set(ylim=(0, 1.1 * highest), xlabel="Time (s)" * row)
        axes.set_ylabel("{}\n({})".format(*MEASURES[name]))
    figure.legend(
        legend.values(), legend, loc="lower center", ncols=min(len(legend), 7), borderpad=0
    )
    figure.suptitle(printable(f"{sides[0].plan.scenario}. {basis}"), size=8, color="0.3")
    canvas: Any = FigureCanvasAgg(figure)
    canvas.draw()
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
