"""Set a table in LaTeX so that it fits a column of an IEEE paper, or else its page."""

from collections.abc import Sequence

from gpqm.analysis.claims import MARKS
from gpqm.analysis.report.table import Table

_ESCAPES = {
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
_ESCAPES |= dict.fromkeys(MARKS.values(), "")
_COLUMN_PT, _PAGE_PT, _GAP_PT = 250, 510, 3
_WIDEST_TEXT_PT, _LONGEST_WORD = 110, 12
_ROWS_ON_A_PAGE = 20


def latex(table: Table) -> str:
    """Return floats that need no package.

    Long text wraps, columns beyond the page go into a further tabular, and many rows into further
    floats.
    """
    lines = [name.split("\n") for name in table.header]
    natural_pt = [
        max(map(_width_pt, [*stack, *(row[place] for row in table.rows)]))
        for place, stack in enumerate(lines)
    ]
    texts, widths_pt = range(table.text_columns), natural_pt[:]
    most_pt: float = _WIDEST_TEXT_PT
    while True:
        widths_pt[: len(texts)] = [min(natural_pt[place], most_pt) for place in texts]
        if _total_pt(widths_pt, texts) <= (_PAGE_PT if len(texts) == len(lines) else _PAGE_PT / 2):
            break
        most_pt -= 2
    groups = [[*texts]]
    for place in range(len(texts), len(lines)):
        if _total_pt(widths_pt, [*groups[-1], place]) > _PAGE_PT:
            groups.append([*texts])
        groups[-1].append(place)
    kinds = [
        "r"
        if place not in texts
        else "l"
        if width_pt == natural_pt[place]
        else f"p{{{width_pt:.0f}pt}}"
        for place, width_pt in enumerate(widths_pt)
    ]
    environment = "table" if _total_pt(widths_pt, range(len(lines))) <= _COLUMN_PT else "table*"
    floats = []
    for first in range(0, max(len(table.rows), 1), _ROWS_ON_A_PAGE):
        rows = table.rows[first : first + _ROWS_ON_A_PAGE]
        floats += [
            rf"\begin{{{environment}}}",
            rf"\centering\footnotesize\setlength{{\tabcolsep}}{{{_GAP_PT}pt}}",
        ]
        floats += [rf"\caption{{{_escaped(table.full_caption)}{' Continued.' * bool(first)}}}"]
        floats += [rf"\label{{tab:{table.label}}}"] * bool(table.label and not first)
        floats += [
            "\n\\par\\medskip\n".join(_tabular(lines, rows, kinds, group) for group in groups)
        ]
        floats += [rf"\end{{{environment}}}"]
    return "\n".join([*floats, ""])


def _tabular(
    header: list[list[str]], rows: Sequence[Sequence[str]], kinds: list[str], places: list[int]
) -> str:
    def cell(place: int, text: str) -> str:
        if not kinds[place].startswith("p"):
            return _escaped(text)
        # A name has no hyphens to break at, so a long word may break anywhere.
        words = (
            r"\hskip0pt{}".join(map(_escaped, w)) if len(w) > _LONGEST_WORD else _escaped(w)
            for w in text.split()
        )
        return rf"\rightskip0pt plus1fil\relax {' '.join(words)}"

    def head(place: int) -> str:
        if kinds[place].startswith("p"):
            return cell(place, " ".join(header[place]))
        stack = r"\\".join(map(_escaped, header[place]))
        return rf"\shortstack[{kinds[place]}]{{\strut {stack}\strut}}"

    body = [" & ".join(cell(place, row[place]) for place in places) + r" \\" for row in rows]
    top = rf"\begin{{tabular}}{{{''.join(kinds[place] for place in places)}}}"
    names = " & ".join(map(head, places)) + r" \\"
    return "\n".join([top, r"\hline", names, r"\hline", *body, r"\hline", r"\end{tabular}"])


def _total_pt(widths_pt: Sequence[float], places: Sequence[int]) -> float:
    return sum(widths_pt[place] + 2 * _GAP_PT for place in places)


def _width_pt(text: str) -> float:
    """Return a little more than a text's width in 8-point Times."""
    return sum(
        7.6
        if c in "MW%@&±"
        else 6.3
        if c.isupper() or c in "mw+"
        else 2.8
        if c in " .,il()/'"
        else 4.1
        for c in text
    )


def _escaped(text: str) -> str:
    return "".join(_ESCAPES.get(character, character) for character in text)
