"""A table as text, for the screen, the report, LaTeX and Markdown alike."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from gpqm.analysis.claims import MARKS

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "±": r"$\pm$",
    "\n": " ",
} | {character: f"\\{character}" for character in "&%$#_{}"}
_LATEX |= dict.fromkeys(MARKS.values(), "")


@dataclass(frozen=True)
class Table:
    """The first `text_columns` hold words, and the rest numbers. A header may have several lines.

    `title` says what was run. The report leaves it out, since it says that once for a comparison.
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

    def latex(self) -> str:
        def line(cells: Sequence[str]) -> str:
            return " & ".join(map(_latex, cells)) + r" \\"

        stacks = (r"\\".join(map(_latex, name.split("\n"))) for name in self.header)
        header = " & ".join(rf"\shortstack{{{stack}}}" for stack in stacks) + r" \\"
        columns = "l" * self.text_columns + "r" * (len(self.header) - self.text_columns)
        top = [r"\begin{table*}", r"\centering\small", rf"\caption{{{_latex(self.full_caption)}}}"]
        top += [rf"\label{{tab:{self.label}}}"] * bool(self.label)
        top += [rf"\begin{{tabular}}{{{columns}}}", r"\hline", header, r"\hline"]
        return "\n".join(
            [*top, *map(line, self.rows), r"\hline", r"\end{tabular}", r"\end{table*}", ""]
        )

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


def gain_text(value: float, margin: float) -> str:
    if value == math.inf:
        return "endless"
    interval = f" ±{100 * margin:.1f}" if math.isfinite(margin) else ""
    return number(value, "+z.1%") + interval


def _latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)
