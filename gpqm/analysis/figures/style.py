"""One look for all figures: a paper's column wide, safe for colour-blind readers and in grey."""

import contextlib
import io
import textwrap
import warnings
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from PIL import Image

from gpqm.names import printable
from gpqm.planning.schemes import ALIASES

COLUMN_IN = 3.5
_PAGE_DPI = 150
_PRINT_DPI = 300
_DRAWN_DECIMALS = 6
_RC: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 7,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "legend.handlelength": 3.2,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "pdf.fonttype": 42,
    "text.parse_math": False,  # a name with dollar signs stays a name
    "text.usetex": False,
}
# Okabe and Ito's palette without its yellow, then four of Paul Tol's colours.
COLOURS = (
    "#0072B2",
    "#D55E00",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
    "#000000",
    "#009E73",
    "#882255",
    "#999933",
    "#332288",
    "#777777",
)
# For channels: the first seven are far apart, and none is the FAPs' blue.
CHANNEL_COLOURS = tuple(COLOURS[place] for place in (6, 1, 9, 3, 8, 4, 7, 2, 5, 10))
_DASHES = (
    (),
    (4, 1.5),
    (5, 1.2, 1, 1.2),
    (1, 1.2),
    (4, 1, 1, 1, 1, 1),
    (8, 1.5),
    (2.2, 2.2),
    (7, 1, 3, 1),
    (3, 1, 3, 1, 1, 1),
)
_MARKERS = "os^Dv*PXH"
# One for each colour. In grey, a scheme that is drawn as a point has only its marker.
_OTHER_MARKERS = "+x1234<>pdh"
_KNOWN = (
    "gpqm",
    "centroid+red",
    "centroid+codel",
    "venue+red",
    "venue+codel",
    "airtime",
    "ipopt",
    "pso",
    "tuned",
)
_SHORT_NAMES = {full: short for short, full in ALIASES.items()}
_LEGEND_WIDTH = 21


@dataclass(frozen=True)
class Picture:
    """A drawn figure, and the words that stand in for it.

    One for a paper has a PDF, and a `png` sharp enough to print.
    """

    stem: str
    description: str
    png: bytes
    pdf: bytes | None


def line_style(index: int) -> dict[str, Any]:
    dashes = _DASHES[index % len(_DASHES)]
    return {
        "color": COLOURS[index % len(COLOURS)],
        "linestyle": (0, dashes) if dashes else "-",
        "marker": _MARKERS[index % len(_MARKERS)],
    }


def scheme_styles(schemes: Iterable[str]) -> dict[str, dict[str, Any]]:
    """The usual schemes have fixed looks. Any other's follows from its name, and moves on only
    as far as it must to differ from the rest."""
    names = {scheme: _SHORT_NAMES.get(scheme, scheme) for scheme in schemes}
    looks = {name: (_KNOWN.index(name),) * 2 for name in names.values() if name in _KNOWN}
    styles = {name: line_style(index) for name, (index, _) in looks.items()}
    spare = [
        (dash, colour)
        for dash, colour in product(range(len(_DASHES)), range(len(COLOURS)))
        if dash != colour
    ]
    for name in sorted(set(names.values()) - looks.keys()):
        start = zlib.crc32(name.encode()) % len(spare)
        looks[name] = min(
            spare[start:] + spare[:start],
            key=lambda look: sum(
                (look[0] == dash) + 3 * (look[1] == colour) + 9 * (look == (dash, colour))
                for dash, colour in looks.values()
            ),
        )
        dash, colour = looks[name]
        styles[name] = line_style(dash) | {
            "color": COLOURS[colour],
            "marker": _OTHER_MARKERS[colour],
        }
    return {scheme: styles[name] for scheme, name in names.items()}


@contextlib.contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.rc_context(_RC), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def column_figure(title: str, x_label: str, y_label: str) -> Axes:
    axes = Figure(figsize=(COLUMN_IN, 2.4)).add_subplot()
    lines = [textwrap.fill(printable(line), 58, max_lines=3) for line in title.split("\n")]
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.set_title("\n".join(lines), loc="left", y=1.0)
    return axes


def log_scale(axes: Axes, which: str) -> None:
    """With plain numbers for ticks."""
    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 400 * low else (1,)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def finish(
    axes: Axes, stem: str, legend: dict[str, Any] | None = None, pdf: bool = True
) -> Picture:
    """Lay a column figure out, with its legend below it, and draw it.

    The margins are worked out here: a layout engine would draw everything twice more.
    """
    figure = axes.get_figure(root=True)
    assert figure
    entries = legend or {
        label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    labels = [textwrap.shorten(printable(label), 200)[:46] for label in entries]
    columns = 1 if any(len(label) > _LEGEND_WIDTH for label in labels) else 2
    legend_in = 0.145 * -(-len(labels) // columns) + 0.05 * bool(labels)
    title_in = 0.1 + 0.12 * len(axes.get_title("left").split("\n"))
    plot_in = 2.6 if axes.get_aspect() == 1 else 1.8
    height_in = title_in + plot_in + 0.42 + legend_in
    figure.set_size_inches(COLUMN_IN, height_in)
    figure.subplots_adjust(0.15, (0.42 + legend_in) / height_in, 0.96, 1 - title_in / height_in)
    if labels:
        shown = figure.legend(
            list(entries.values()),
            ["."] * len(labels),
            loc="lower center",
            ncols=columns,
            borderpad=0,
        )
        for text, label in zip(shown.get_texts(), labels, strict=True):
            text.set_text(label)  # given to legend(), a name that starts with _ would be dropped
    # The last bit of a fit varies with the processor, and would move some pixels' shades.
    if axes.get_aspect() != 1:
        axes.set_ylim(*np.round(axes.get_ylim(), _DRAWN_DECIMALS))
    for line in axes.lines:
        line.set_ydata(np.round(np.asarray(line.get_ydata(), dtype=float), _DRAWN_DECIMALS))
    figure.set_dpi(_PRINT_DPI if pdf else _PAGE_DPI)
    canvas = FigureCanvasAgg(figure)
    # Long numbers on the ticks would push the axis's name off the page.
    if (beside := axes.yaxis.get_tightbbox()) and beside.x0 < 0:
        figure.subplots_adjust(figure.subplotpars.left + (2 - beside.x0) / figure.bbox.width)
    canvas.draw()  # type: ignore[no-untyped-call]
    pixels = Image.frombuffer("RGBA", canvas.get_width_height(), bytes(canvas.buffer_rgba()))  # type: ignore[no-untyped-call]
    description = f"{axes.get_ylabel()} against {axes.get_xlabel()}. {axes.get_title('left')}"
    description, png = " ".join(description.split()), _png(pixels, figure.dpi)
    if not pdf:
        return Picture(stem, description, png, None)
    figure.savefig(vector := io.BytesIO(), format="pdf", metadata={"CreationDate": None})
    return Picture(stem, description, png, vector.getvalue())


def _png(pixels: Image.Image, dpi: float) -> bytes:
    # A palette makes the file a third of the size. Without k-means, pale bands would turn white.
    indexed = pixels.convert("RGB").quantize(
        192, Image.Quantize.MAXCOVERAGE, kmeans=500, dither=Image.Dither.NONE
    )
    indexed.save(png := io.BytesIO(), "png", dpi=(dpi, dpi), optimize=True)
    return png.getvalue()
