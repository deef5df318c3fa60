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
from matplotlib.ticker import FixedLocator, FuncFormatter, LogLocator, NullFormatter
from PIL import Image

from gpqm.analysis.figures.font import small_font
from gpqm.analysis.figures.points import Extras, points_csv
from gpqm.names import printable
from gpqm.planning.schemes import ALIASES

COLUMN_IN = 3.5
PRINT_DPI, SCREEN_DPI = 300, 150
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
_CHANNEL_COLOURS = tuple(COLOURS[place] for place in (6, 1, 9, 3, 8, 4, 7, 2, 5, 10))
_STRONG_COLOURS = tuple(COLOURS[place] for place in (5, 9, 7, 0, 1))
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
_LEGEND_WIDTH, _ROW_NAME_WIDTH = 21, 18


@dataclass(frozen=True)
class Picture:
    """A drawn figure, and the words that stand in for it.

    The PNG has a title that says what was run. The PDF is for a paper, and has
    none. The CSV holds the points that are drawn.
    """

    stem: str
    description: str
    png: bytes
    pdf: bytes
    csv: bytes


def line_style(index: int) -> dict[str, Any]:
    dashes = _DASHES[index % len(_DASHES)]
    return {
        "color": COLOURS[index % len(COLOURS)],
        "linestyle": (0, dashes) if dashes else "-",
        "marker": _MARKERS[index % len(_MARKERS)],
    }


def channel_colour(place: int) -> str:
    return _CHANNEL_COLOURS[place % len(_CHANNEL_COLOURS)]


def point_style(style: dict[str, Any]) -> dict[str, Any]:
    """Return a scheme's look as a point with error bars."""
    return style | {"linestyle": "none", "markersize": 6, "elinewidth": 0.8}


def name_rows(axes: Axes, names: list[str]) -> None:
    """Put a name beside each row of a horizontal chart, with the first on top."""
    wrapped = [textwrap.fill(printable(name), _ROW_NAME_WIDTH, max_lines=2) for name in names]
    axes.set_yticks(range(len(names)), wrapped)
    axes.set_ylim(len(names) - 0.5, -0.5)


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


def emphasised(
    styles: dict[str, dict[str, Any]], subject: str, shown: Iterable[str]
) -> dict[str, dict[str, Any]]:
    """Make the subject's line the only solid one, and the boldest. Others keep their colours."""
    own = {
        scheme: styles[scheme]
        | {"linewidth": 1.0}
        | ({"linestyle": (0, (6, 1.2))} if styles[scheme]["linestyle"] == "-" else {})
        for scheme in shown
    }
    if subject in own:
        own[subject] |= {"linestyle": "-", "linewidth": 2.1, "markersize": 5, "zorder": 3}
        if _SHORT_NAMES.get(subject, subject) not in _KNOWN:
            taken = {style["color"] for scheme, style in own.items() if scheme != subject}
            colour = next(
                (each for each in _STRONG_COLOURS if each not in taken), _STRONG_COLOURS[0]
            )
            own[subject] |= {"color": colour, "marker": "h"}
    return own


@contextlib.contextmanager
def house_style() -> Iterator[None]:
    with (
        matplotlib.rc_context(_RC | {"font.family": [small_font(), "DejaVu Sans"]}),
        warnings.catch_warnings(),
    ):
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
    axes: Axes,
    stem: str,
    legend: dict[str, Any] | None = None,
    extras: Extras | None = None,
    dpi: int = PRINT_DPI,
) -> Picture:
    """Lay a column figure out, with its legend below it, and draw it.

    `extras` holds further columns of the CSV for some lines, such as their intervals. The margins
    are worked out here, since a layout engine would draw everything twice more.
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
    below_in = (
        0.42
        + legend_in
        + 0.12 * max((text.get_text().count("\n") for text in axes.get_xticklabels()), default=0)
    )

    def make_room(above_in: float) -> None:
        figure.set_size_inches(COLUMN_IN, height_in := above_in + plot_in + below_in)
        figure.subplots_adjust(bottom=below_in / height_in, top=1 - above_in / height_in)

    figure.subplots_adjust(left=0.15, right=0.96)
    make_room(title_in)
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
    figure.set_dpi(dpi)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()  # type: ignore[no-untyped-call]
    # Long numbers on the ticks push the axis's name off the page.
    if (left_px := axes.yaxis.label.get_window_extent().x0) < 0:
        figure.subplots_adjust(figure.subplotpars.left + (3 - left_px) / figure.bbox.width)
        canvas.draw()  # type: ignore[no-untyped-call]
    # The PDF reuses the ticks and the positions of the axis labels that were computed for the PNG,
    # because matplotlib is slow to compute them again.
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(FixedLocator(list(axis.get_majorticklocs())))
        to_axes = axis.label.get_transform() + axes.transAxes.inverted()
        axis.set_label_coords(*to_axes.transform(axis.label.get_position()))
    pixels = Image.frombuffer("RGBA", canvas.get_width_height(), bytes(canvas.buffer_rgba()))  # type: ignore[no-untyped-call]
    description = f"{axes.get_ylabel()} against {axes.get_xlabel()}. {axes.get_title('left')}"
    description, png = " ".join(description.split()), _png(pixels, figure.dpi)
    axes.set_title("", loc="left")
    make_room(0.08)
    metadata = {"CreationDate": None, "Title": description}
    figure.savefig(vector := io.BytesIO(), format="pdf", metadata=metadata)
    return Picture(
        stem, description, png, vector.getvalue(), points_csv(axes, entries, extras or {})
    )


def _png(pixels: Image.Image, dpi: float) -> bytes:
    # A palette makes the file a third of the size.
    indexed = pixels.convert("RGB").quantize(
        256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE
    )
    indexed.save(png := io.BytesIO(), "png", dpi=(dpi, dpi))
    return png.getvalue()
