"""Find a table's header and the role of each column. A header is understood, or refused."""

import re
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from bonnmotion.numbers import looks_numeric
from bonnmotion.tables.names import Role, meaning_of, said_unit, split_unit
from bonnmotion.tables.sheet import Heading, Sheet, name_key
from bonnmotion.tables.times import looks_like_time
from bonnmotion.tables.units import ACCEPTED, Quantity, is_unit, unit_size
from bonnmotion.text import InputError

ColumnMap = str | Mapping[str, str | int]
_SHOWN_COLUMNS = 8
_PROSE = re.compile(r"by|of|the|from|for|with|in|at|on|and|my|is|this|trace|file|generated|created")


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    unit: str | None


@dataclass(frozen=True)
class Table:
    """A sheet with its header, if it has one. `option` maps its columns, if any option does."""

    sheet: Sheet
    roles: Mapping[str, Role]
    option: str
    header: Heading | None
    units: list[str]

    @property
    def width(self) -> int:
        return len((self.header or self.sheet.head[0]).cells)

    @property
    def how_to_map(self) -> str:
        return f"--{self.option.replace('_', '-')}, or `{self.option}` in the scenario"

    def column(self, index: int) -> Column:
        name = self.header.cells[index] if self.header else f"column {index + 1}"
        meaning = meaning_of(name, self.roles)
        unit = meaning.unit if meaning else split_unit(name)[1]
        beneath = said_unit(self.units[index]) if index < len(self.units) else None
        if unit and beneath and meaning:
            quantity = self.roles[meaning.role].quantity
            if unit_size(quantity, unit) != unit_size(quantity, beneath):
                raise self.error(f"the column {name!r} has the unit {beneath!r} beneath it")
        return Column(index, name, beneath or unit)

    def size(self, column: Column, quantity: Quantity) -> float | None:
        """That of the column's unit. None if it names none."""
        if column.unit is None:
            return None
        if size := unit_size(quantity, column.unit):
            return size
        cause = f"the column {column.name!r} has the unknown unit {column.unit!r}"
        advice = f". Give its unit with {self.how_to_map}" if self.option else ""
        raise self.error(f"{cause}; known: {ACCEPTED[quantity]}{advice}")

    def error(self, cause: str) -> InputError:
        return InputError(self.sheet.path, cause, (self.header or self.sheet.head[0]).line)

    def refusal(self, cause: str, mapping: str = "") -> InputError:
        """Say which columns there are, and propose a `mapping` if one is likely."""
        cells = [cell[:24] for cell in self.header.cells] if self.header else []
        more = f" and {len(cells) - _SHOWN_COLUMNS} more" * (len(cells) > _SHOWN_COLUMNS)
        found = f" Its columns are {', '.join(cells[:_SHOWN_COLUMNS])}{more}." * bool(cells)
        flag, in_scenario = self.how_to_map.split(", ")
        if mapping:
            advice = f"Try {flag} {shlex.quote(mapping)}, {in_scenario}"
        else:
            advice = f"Map each as ROLE=COLUMN with {self.how_to_map}"
        return self.error(f"{cause}.{found} {advice}")

    def likely_mapping(self, roles: list[str], taken: Iterable[Column]) -> str:
        """Propose for each role the unused column whose name is most like one of the role's names.

        It is empty if a role has several such columns, and no name speaks for any.
        """
        used = {column.index for column in taken}
        free = [self.column(index) for index in range(min(self.width, 500)) if index not in used]
        entries = []
        for place, role in enumerate(roles):
            names = self.roles[role].names.split()
            if fitting := [each for each in free if role == "node" or self._has_values(each)]:
                best = max(fitting, key=lambda column: _likeness(column.name, names))
                if not _likeness(best.name, names) and len(fitting) > len(roles) - place:
                    return ""
                free.remove(best)
                is_plain = self.header and re.fullmatch(r"[^\W\d][\w.]*", best.name)
                entries.append(f"{role}={best.name if is_plain else best.index + 1}")
        return ",".join(entries)

    def _has_values(self, column: Column) -> bool:
        cells = self.sheet.head_cells(column.index)[:5]
        return any(looks_numeric(cell) or looks_like_time(cell) for cell in cells)


def _likeness(cell: str, names: list[str]) -> int:
    """Score a column's name by the length of the longest known name that it contains.

    A known name of one or two letters counts only at the start or the end of the column's name.
    """
    key = name_key(split_unit(cell)[0])
    ends = {key[:1], key[-1:], key[:2], key[-2:]} & {names[0], *names[1:2]}
    return max((len(name) for name in names if name in (key if name[2:] else ends)), default=0)


def read_header(sheet: Sheet, roles: Mapping[str, Role], option: str) -> Table:
    width = len(sheet.head[0].cells)
    headings = sheet.preamble[-50:]

    def known(heading: Heading) -> int:
        is_units = all(is_unit(cell) or not said_unit(cell) for cell in heading.cells)
        return 0 if is_units else sum(bool(meaning_of(cell, roles)) for cell in heading.cells[:500])

    def is_header(heading: Heading) -> bool:
        if len(heading.cells) < width:  # refused later, as its rows do not fit
            return not heading.is_comment and known(heading) > 1 and not _is_prose(heading)
        return known(heading) > (_is_prose(heading) or len(heading.cells) > width)

    named = [heading for heading in headings if is_header(heading)]
    unknown = [heading for heading in headings[-2:] if _may_be_header(sheet, heading, width)]
    header = max(reversed(named), key=known) if named else next(iter(unknown), None)
    if header is None or (width == 1 and not named):
        return Table(sheet, roles, option, None, [])
    units: list[str] = []
    for heading in headings[headings.index(header) + 1 :]:
        fits = len(heading.cells) == len(header.cells) or heading.is_delimited
        if (
            any(map(is_unit, heading.cells))
            if heading.is_comment
            else heading.cells != header.cells
        ):
            if fits:
                units = heading.cells
            elif any(map(is_unit, heading.cells)) and not heading.is_comment:
                cause = "this row of units needs a cell for each column: write - for none"
                raise InputError(sheet.path, cause, heading.line)
    return Table(sheet, roles, option, header, units)


def named_columns(table: Table) -> dict[str, list[Column]]:
    """For each role, the columns whose names fit it best. More than one is a tie."""
    meanings = (
        [meaning_of(cell, table.roles) for cell in table.header.cells] if table.header else []
    )
    best: dict[str, list[Column]] = {}
    for role in table.roles:
        ranks = {i: each.rank for i, each in enumerate(meanings) if each and each.role == role}
        if ranks:
            best[role] = [table.column(i) for i in ranks if ranks[i] == min(ranks.values())]
    return best


def mapped_columns(
    table: Table,
    mapping: ColumnMap | None,
    found: Mapping[str, list[Column]],
    every_column: str = "",
) -> dict[str, Column | None]:
    """The user's `role=COLUMN[:UNIT]`. No column means the one found, and `none` means none.

    The role `every_column` may have a unit and no column: that of a column for each node.
    """
    mapped: dict[str, Column | None] = {}
    for role, given in column_entries(mapping):
        if role not in table.roles:
            cause = f"{role!r} is no role for {table.how_to_map}; known: {', '.join(table.roles)}"
            raise InputError(table.sheet.path, cause)
        name, unit = given.rsplit(":", 1) if ":" in given else (given, "")
        if name.lower() == "none":
            mapped[role] = None
            continue
        column = (
            table.column(_index(table, name)) if name else next(iter(found.get(role, [])), None)
        )
        if column is None and role == every_column and "node" not in found:
            column = Column(-1, role, None)
        if column is None:
            raise table.refusal(f"no column for {role}")
        mapped[role] = replace(column, unit=unit.strip() or column.unit)
    return mapped


def settled(
    table: Table, found: Mapping[str, list[Column]], mapped: Mapping[str, Column | None]
) -> dict[str, Column]:
    """One column for each role: the user's choice, or else the header's."""
    columns = {role: column for role, column in mapped.items() if column}
    taken = [column.index for column in columns.values()]
    if len(set(taken)) < len(taken):
        raise table.refusal("one column is mapped to two roles")
    for role, candidates in found.items():
        free = [] if role in mapped else [each for each in candidates if each.index not in taken]
        if len(free) > 1:
            raise table.refusal(f"two columns hold {role}: {free[0].name!r} and {free[1].name!r}")
        if free:
            columns[role] = free[0]
    return columns


def _is_prose(heading: Heading) -> bool:
    words = {cell.lower() for cell in heading.cells}
    is_sentence = any(map(_PROSE.fullmatch, words)) or (
        heading.is_comment and any(map(looks_numeric, words))
    )
    return is_sentence and not heading.is_delimited


def _may_be_header(sheet: Sheet, heading: Heading, width: int) -> bool:
    """A line that has a word over each column is no title."""
    if heading.is_delimited:
        return len(heading.cells) >= width
    has_numbers = any(map(looks_numeric, heading.cells))
    is_title = _is_prose(heading) or has_numbers or sheet.delimiter not in (None, "\t")
    return len(heading.cells) == width and not is_title


def column_entries(mapping: ColumnMap | None) -> list[tuple[str, str]]:
    if isinstance(mapping, str):
        pairs = [entry.partition("=")[::2] for entry in mapping.split(",") if entry.strip()]
    else:
        pairs = [(role, str(given)) for role, given in (mapping or {}).items()]
    roles = [role.strip().lower() for role, _ in pairs]
    spelt = {"fap": "node", "id": "node", "t": "time"}
    return [(spelt.get(r, r), given.strip()) for r, (_, given) in zip(roles, pairs, strict=True)]


def _index(table: Table, name: str) -> int:
    cells = table.header.cells if table.header else []
    for spelling in (str, name_key, lambda cell: name_key(split_unit(cell)[0])):
        matches = [index for index, cell in enumerate(cells) if spelling(cell) == spelling(name)]
        if len(matches) == 1 and not name.isdecimal():
            return matches[0]
    if name.isdecimal() and len(name) < 9 and 1 <= int(name) <= table.width:
        return int(name) - 1
    raise table.refusal(f"it has no one column {name!r}; numbers run from 1 to {table.width}")
