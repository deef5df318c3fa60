"""Keep the names that users choose as plain text, wherever they end up."""

import re
import unicodedata


def slug(name: str) -> str:
    """A file name that stays in its folder on every system."""
    plain = unicodedata.normalize("NFKC", name)
    short = re.sub(r"[^\w+.-]+|\.{2,}", "-", plain).encode()[:100].decode(errors="ignore")
    return short.strip(".-") or "unnamed"


def cell_text(name: str) -> str:
    """A CSV cell that no spreadsheet takes for a formula."""
    return (
        f"'{name}"
        if name.lstrip()[:1] in ("=", "+", "-", "@") or name[:1] in ("\t", "\r")
        else name
    )


def printable(name: str) -> str:
    """Without the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in name)


def without_machine_paths(text: str) -> str:
    """Cut each absolute path in a text down to its last name. A quoted path may hold spaces."""
    quoted = re.sub(r"""(['"])((?:--[\w-]+=)?)/[^'"\n]*/""", r"\1\2", text)
    return re.sub(r"(?<![^\s=(])/\S*/(?=\S)", "", quoted)
