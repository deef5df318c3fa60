"""Walk through XML an element at a time. Entities are refused, so none can swell or read a file."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from xml.parsers import expat

from bonnmotion.numbers import parse
from bonnmotion.text import InputError

_CHUNK_CHARACTERS = 1 << 16


@dataclass(frozen=True)
class Tag:
    """An element's start with its attributes, or its end with the text just before that."""

    path: Path
    line: int
    name: str
    attributes: dict[str, str] | None
    text: str = ""

    def number(self, attribute: str) -> float:
        if attribute not in (attributes := self.attributes or {}):
            raise InputError(self.path, f"<{self.name}> has no {attribute}", self.line)
        return parse(self.path, self.line, attributes[attribute].strip())


def root_name(path: Path, text: str) -> str:
    return next(tags(path, text)).name


def tags(path: Path, text: str) -> Iterator[Tag]:
    """Names come without their namespace's prefix."""
    parser, skipped = expat.ParserCreate("utf-8"), len(text) - len(text.lstrip())
    lines_above = text.count("\n", 0, skipped)
    found: list[Tag] = []
    pieces: list[str] = []

    def note(name: str, attributes: dict[str, str] | None = None) -> None:
        line = parser.CurrentLineNumber + lines_above
        found.append(Tag(path, line, name.rpartition(":")[2], attributes, "".join(pieces).strip()))
        pieces.clear()

    def refuse_entity(*_: object) -> None:
        line = parser.CurrentLineNumber + lines_above
        raise InputError(path, "it declares an XML entity, and those are never expanded", line)

    parser.StartElementHandler = parser.EndElementHandler = note
    parser.CharacterDataHandler = pieces.append
    parser.EntityDeclHandler = refuse_entity
    for start in range(skipped, len(text), _CHUNK_CHARACTERS):
        end = start + _CHUNK_CHARACTERS
        try:
            parser.Parse(text[start:end].encode(errors="replace"), end >= len(text))
        except expat.ExpatError as error:
            cause = f"truncated or damaged XML: {expat.ErrorString(error.code)}"
            raise InputError(path, cause, error.lineno + lines_above) from None
        yield from found
        found.clear()
