"""A small copy of matplotlib's font. Embedding the whole one takes most of the time of a PDF."""

import atexit
import functools
import logging
import tempfile
from pathlib import Path

from fontTools import subset
from fontTools.ttLib import TTFont
from matplotlib import font_manager

_FAMILY = "DejaVu Sans Latin"
_CHARACTERS = [*range(0x20, 0x100), *map(ord, "\N{MINUS SIGN}\N{HORIZONTAL ELLIPSIS}")]


@functools.cache
def small_font() -> str:
    """Register the copy with matplotlib, and return its name. Other letters fall back."""
    logging.getLogger("fontTools").setLevel(logging.ERROR)
    font = TTFont(str(font_manager.findfont("DejaVu Sans")), recalcTimestamp=False)
    options = subset.Options(
        layout_features=[], hinting=False, legacy_kern=True, glyph_names=True, name_IDs=["*"]
    )
    options.drop_tables += ["GSUB", "GPOS", "GDEF", "MATH", "FFTM"]
    (subsetter := subset.Subsetter(options)).populate(unicodes=_CHARACTERS)
    subsetter.subset(font)
    folder = tempfile.TemporaryDirectory(prefix="gpqm-")
    atexit.register(folder.cleanup)
    font.save(path := Path(folder.name, "font.ttf"))
    font_manager.fontManager.ttflist.append(
        font_manager.FontEntry(fname=str(path), name=_FAMILY, weight=400, size="scalable")
    )
    return _FAMILY
