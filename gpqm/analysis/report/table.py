"""A table as text, for the screen, the report, LaTeX and Markdown alike."""

import csv
import io
import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from gpqm.models.intervals import Estimate
from gpqm.names import cell_text

_WIDEST_WORTH_READING = 0.25


@dataclass(frozen=True)
class Table:
    """The first `text_columns` hold words, and the rest numbers. A header may have several lines.

    `title` says what was run. The report leaves it out, since it says that once for a comparison.
    `label` names its files.
    """

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1
    title: str = ""
    label: str = ""

    @property
    def full_caption(self) -> str:
        return f"{self.title} {self.caption}".strip()

    def csv(self) -> str:
        """Return the cells as they are shown. `summary.csv` has the numbers unrounded."""
        with io.StringIO() as file:
            lines = [name.replace("\n", " ") for name in self.header], *self.rows
            csv.writer(file, lineterminator="\n").writerows(
                [map(cell_text, line) for line in lines]
            )
            return file.getvalue()

    def markdown(self) -> str:
        rule = ["---"] * self.text_columns + ["---:"] * (len(self.header) - self.text_columns)
        cells = [
            [re.sub(r"([|<*`\[])", r"\\\1", cell).replace("\n", " ") for cell in row]
            for row in (self.header, *self.rows)
        ]
        lines = ["| " + " | ".join(row) + " |" for row in (cells[0], rule, *cells[1:])]
        return "\n".join([self.full_caption, "", *lines]).strip()


def number(value: float, pattern: str = ".1f") -> str:
    return format(value, pattern) if math.isfinite(value) else "-"


def mean_text(mean: Estimate, pattern: str, least: float = 0.0) -> str:
    """Return a mean with its interval, which ends at the least value that is possible."""
    if not math.isfinite(mean.margin):
        return number(mean.value, pattern)
    if mean.low < least:
        return f"{mean.value:{pattern}} ({least:g} to {mean.high:{pattern}})"
    return f"{mean.value:{pattern}} ±{mean.margin:{pattern}}"


def gain_text(value: float, margin: float, count: int = 0, unit: str = "runs") -> str:
    """Return a relative change with its interval over `count` runs or layouts.

    An interval that is too wide to tell anything gives way to the count that would do.
    """
    if value == math.inf:
        return "endless"
    if needed := count and count_needed(Estimate(value, margin), count):
        return f"{value:+z.1%} (too few {unit}: needs {needed})"
    interval = f" ±{100 * margin:.1f}" if math.isfinite(margin) else ""
    return number(value, "+z.1%") + interval


def count_needed(gain: Estimate, count: int) -> int:
    """Return about how many samples would make an interval worth reading, or 0 if it already is.

    It is worth reading within 25 points, or if it gives the sign and does not reach below -100%.
    """
    from scipy.special import stdtrit

    enough = max(_WIDEST_WORTH_READING, min(abs(gain.value), 1 + gain.value))
    if not (count > 1 and enough < gain.margin < math.inf):
        return 0
    spread = gain.margin * math.sqrt(count) / stdtrit(count - 1, 0.975)
    first = max(count + 1, math.floor((1.96 * spread / enough) ** 2))
    return next(
        n for n in itertools.count(first) if stdtrit(n - 1, 0.975) * spread / math.sqrt(n) <= enough
    )
