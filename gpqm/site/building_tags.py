"""What a map's properties say of a building: whether it is one, and where it starts and ends."""

import re
from dataclasses import dataclass, field

from bonnmotion.tables.units import unit_size
from gpqm.site.buildings import MAX_HEIGHT_M

Tags = dict[str, str]
LEVEL_M = 3.0
_CANOPY_M = 1.0
# The names whose unit is known to be metres. Where a feature has several, the first is read.
_HEIGHTS = ("height", "height_m", "building:height", "building_height", "est_height")
_LEVELS = ("building:levels", "building_levels", "levels", "num_floors")
_LIKE_A_HEIGHT = re.compile(
    r"height|hauteur|h(ö|oe?)he|hoogte|altura|altezza|wysok|korkeus|h[øö][jy]de?|v[yý][sš]ka|высот|"
    r"高さ|高度|hgh?t|(^|_)ht?($|_)"
)
_LIKE_LEVELS = re.compile(
    r"levels|floors|stor(ie|ey)s|[eé]tage|geschoss|plantas|pisos|piani|bouwlagen|niveaux"
)
_OF_SOMETHING_ELSE = re.compile(
    r"min|^roof[:_]|^maxheight|ground|base|floor_?height|source|note|date|type|acc|conf|err|unit"
)
_YES = ("yes", "true")
_NUMBER = r"\d+(?:[.,]\d+)*"


@dataclass
class TagReader:
    """Reads heights from a map's tags, and records what it had to guess.

    `height_tag` is the tag that the user chose, as NAME or NAME:UNIT.
    """

    height_tag: str | None
    guessed: set[str] = field(default_factory=set)
    unreadable: list[str] = field(default_factory=list)

    def height_m(self, name: str, tags: Tags) -> float | None:
        """Return the height, or None if it is unknown, which some maps write as 0 or -1."""
        chosen, _, unit = (self.height_tag or "").lower().rpartition(":")
        if not unit_size("length", unit):
            chosen, unit = (self.height_tag or "").lower(), ""
        for tag in [chosen] * (chosen in tags) + _named(tags, _HEIGHTS, _LIKE_A_HEIGHT):
            if height_m := self._length_m(name, tags, tag, unit * (tag == chosen)):
                self.guessed |= {tag} - {chosen, *_HEIGHTS}
                return height_m
        for tag in _named(tags, _LEVELS, _LIKE_LEVELS):
            if walls_m := self._levels_m(name, tags, tag):
                self.guessed |= {tag} - {*_LEVELS}
                roof_m = self._length_m(name, tags, "roof:height", "")
                roof_m = roof_m or self._length_m(name, tags, "roof_height", "")
                roof_m = roof_m or self._levels_m(name, tags, "roof:levels")
                return min(walls_m + roof_m, MAX_HEIGHT_M)
        return None

    def base_m(self, name: str, tags: Tags, height_m: float) -> float:
        """Return the height at which a raised part starts.

        A part that would start above its own top is taken to stand on the ground.
        """
        starts_m = [
            *(self._length_m(name, tags, tag, "") for tag in tags if tag.endswith("min_height")),
            *(
                self._levels_m(name, tags, tag)
                for tag in tags
                if re.search("min_(level|floor)$", tag)
            ),
        ]
        if {*map(tags.get, ("building", "building:part", "class"))} & {"roof", "carport"}:
            starts_m.append(height_m - _CANOPY_M)
        return next((start_m for start_m in starts_m if 0 < start_m < height_m), 0.0)

    def _length_m(self, name: str, tags: Tags, tag: str, unit: str) -> float:
        """Read a tag as a length. If the tag lists several, the greatest counts."""
        unit = unit or ("ft" if re.search(r"(ft|feet)\)?$", tag) else "m")
        lengths_m = [_length_m(part.strip(), unit) for part in tags.get(tag, "0").split(";")]
        return self._checked_m(name, tags, tag, [each for each in lengths_m if each is not None])

    def _levels_m(self, name: str, tags: Tags, tag: str) -> float:
        """Read a number of levels as a height. Of a list or a range, the greatest counts."""
        counts = re.findall(r"(?:^-)?\d+(?:\.\d+)?", tags.get(tag, "0"))
        return self._checked_m(name, tags, tag, [LEVEL_M * float(count) for count in counts])

    def _checked_m(self, name: str, tags: Tags, tag: str, lengths_m: list[float]) -> float:
        if not lengths_m or max(lengths_m) > MAX_HEIGHT_M:
            self.unreadable.append(f"`{tag}` is {tags[tag][:40]!r} in {name}")
            return 0.0
        return max(*lengths_m, 0.0)


def is_tagged_building(tags: Tags) -> bool | None:
    """Whether the tags call the feature a building. Returns None if they do not say."""
    said = [tags[tag].lower() for tag in ("building", "building:part") if tag in tags]
    return any(word not in ("no", "false") for word in said) if said else None


def is_part(tags: Tags) -> bool:
    """Whether the feature is a part of a building. Overture's parts name their building."""
    return tags.get("building:part", "no") != "no" or "building_id" in tags


def gives_a_height(tags: Tags) -> bool:
    return any(tag in tags for tag in (*_HEIGHTS, *_LEVELS))


def is_underground(tags: Tags) -> bool:
    """Whether the feature's tags put it wholly underground.

    A negative `layer` may only mean that a building lies beneath a bridge, so that tag counts only
    where the feature gives no height.
    """
    is_said = any(
        value.lower() == "underground" or (tag.endswith("underground") and value.lower() in _YES)
        for tag, value in tags.items()
    )
    has_cellars = tags.get("building:levels:underground", "0") != "0"
    is_only_cellars = has_cellars and tags.get("building:levels") == "0"
    is_low = tags.get("layer", "").startswith("-") and not gives_a_height(tags)
    return is_said or is_only_cellars or is_low


def _named(tags: Tags, known: tuple[str, ...], alike: re.Pattern[str]) -> list[str]:
    others = [tag for tag in tags if alike.search(tag) and not _OF_SOMETHING_ELSE.search(tag)]
    # Shorter tag names come first, since a longer name often describes only a part of the building.
    return [tag for tag in dict.fromkeys([*known, *sorted(others, key=len)]) if tag in tags]


def _length_m(text: str, unit: str) -> float | None:
    if feet := re.fullmatch(r"(\d+(?:\.\d+)?)\s*'\s*(?:(\d+(?:\.\d+)?)\s*\")?", text):
        return 0.3048 * (float(feet[1]) + float(feet[2] or 0) / 12)
    found = re.fullmatch(rf"[~≈]?\s*(?:{_NUMBER}\s*-\s*)?(-?{_NUMBER})\s*([^\W\d]*)\.?", text)
    if not found or not (size_m := unit_size("length", found[2] or unit)):
        return None
    # A comma before three digits marks thousands, unless no building is as tall as that.
    if re.fullmatch(r"[1-9],\d{3}(\.\d+)?", found[1]):
        length_m = size_m * float(found[1].replace(",", ""))
        if length_m <= MAX_HEIGHT_M or "." in found[1]:
            return length_m
    number = found[1].replace(",", ".")
    return size_m * float(number) if number.count(".") < 2 else None
