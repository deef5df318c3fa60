"""Read TOML into checked settings, with errors that name the file, the line and the key."""

import difflib
import re
import tomllib
import typing
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from bonnmotion.text import read_text
from gpqm.errors import InputError

MAX_TOML_BYTES = 2 << 20
Model = TypeVar("Model", bound=BaseModel)


class Section(BaseModel):
    """A TOML table. Its keys may come in any case, and an unknown one is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _tidy(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        table = lower_keys(given)
        for key, value in table.items():
            field = cls.model_fields.get(key)
            if isinstance(value, bool) and field and "bool" not in str(field.annotation):
                raise ValueError(f"{key} cannot be true or false")
        return table


@dataclass(frozen=True)
class Document:
    """A parsed file. Its text is kept to find the line of a key.

    `overridden` holds the dotted keys whose values did not come from the file.
    """

    source: str
    content: dict[str, Any]
    text: str = ""
    overridden: frozenset[str] = frozenset()

    def error(self, place: Iterable[str | int], cause: str) -> InputError:
        place = list(place)
        name = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in place)
        said = f"{name.lstrip('.')}: {cause}" if place else cause
        if {".".join(map(str, place[:depth])) for depth in (1, 2, 3)} & self.overridden:
            return InputError(self.source, f"as overridden, {said}")
        return InputError(self.source, said, self._line(place))

    def check(self, model: type[Model]) -> Model:
        try:
            return model.model_validate(self.content)
        except ValidationError as failure:
            errors = failure.errors()
        # A mistyped key also leaves the right one missing: the typo is the cause.
        error = next((e for e in errors if e["type"] == "extra_forbidden"), None)
        # Of a key's several forms, the one that the value comes closest to.
        forms = [e for e in errors if e["loc"][:2] == errors[0]["loc"][:2]]
        error = error or min(forms, key=lambda e: e["type"].endswith("_type"))
        place = [part for part in error["loc"] if not _is_union_tag(part)]
        if error["type"] == "extra_forbidden":
            raise self.error(place, f"unknown key{_suggest_key(model, place)}")
        if error["type"] == "missing":
            raise self.error(place, "is missing")
        cause = error["msg"].removeprefix("Value error, ").replace("Input should", "should")
        if not isinstance(error["input"], dict):
            cause += f" (it is {str(error['input'])[:60]!r})"
        raise self.error(place, cause)

    def _line(self, place: list[str | int]) -> int | None:
        found, start = None, 0
        for part, following in zip(place, [*place[1:], None], strict=False):
            if isinstance(part, str):
                key = re.escape(part)
                pattern = rf"^[ \t]*\[[\w.\[ ]*?\b{key}\b|^[^#\n]*?\b{key}[\"']?[ \t]*="
                hits = [*re.compile(pattern, re.I | re.M).finditer(self.text, start)]
                if isinstance(following, int) and hits and "[[" in hits[0][0]:
                    hits = [hit for hit in hits if "[[" in hit[0]][following:]
                if hits:
                    found = start = hits[0].start()
        return None if found is None else self.text.count("\n", 0, found) + 1


def read_toml(path: Path) -> Document:
    text = read_text(path)
    if len(text) > MAX_TOML_BYTES:
        raise InputError(path, f"over the limit of {MAX_TOML_BYTES >> 20} MiB for a TOML file")
    try:
        # Text pasted from a page or a PDF has no-break spaces.
        content = tomllib.loads(re.sub(r"\xa0+(?==)|(?<==)\xa0+|(?m:^\xa0+)", " ", text))
    except (ValueError, RecursionError) as error:
        where = re.search(r" \(at line (\d+).*", str(error))
        lines = text.split("\n")
        line = int(where[1]) if where else len(lines)
        cause = "not valid TOML: " + str(error).split(" (at ")[0]
        if re.search(r"=\s*-?\d+,\d|;", lines[line - 1]):
            cause += "; TOML needs decimal points, and commas between the items of a list"
        raise InputError(path, cause, line) from None
    if not content:
        raise InputError(path, "the file is empty")
    return Document(str(path), content, text)


def lower_keys(table: Mapping[str, Any]) -> dict[str, Any]:
    lowered = {key.lower(): value for key, value in table.items()}
    if len(lowered) < len(table):
        raise ValueError("a key is given twice, in different cases")
    return lowered


def suggest(word: str, known: Iterable[str]) -> str:
    """The tail of a message about an unknown name."""
    choices = list(known)
    close = difflib.get_close_matches(word.lower(), choices, n=1)
    return f"; did you mean {close[0]!r}?" if close else f"; known: {', '.join(choices)}"


def _is_union_tag(part: str | int) -> bool:
    return isinstance(part, str) and bool(
        re.match(r"(constrained-\w+|[\w-]+\[.*|int|float|str|bool|callable)$", part)
    )


def _suggest_key(model: type[BaseModel], place: list[str | int]) -> str:
    word, table = str(place[-1]), model
    for part in place[:-1]:
        table = _tables_of(table).get(str(part)) or table
    for section, inner in _tables_of(model).items():
        if inner and inner is not table and word in inner.model_fields:
            return f"; it belongs under [{section}]"
    return suggest(word, _tables_of(table))


def _tables_of(model: type[BaseModel]) -> dict[str, type[BaseModel] | None]:
    """Return a model's keys as a file spells them, each with its own model if it is a table."""
    return {
        field.alias or name: _model_in(field.annotation)
        for name, field in model.model_fields.items()
    }


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, typing.get_args(annotation))), None)
