"""The commands that a page of the manual shows, and the files that it asks the reader to write."""

import re
import shlex
from pathlib import Path


def commands(page: Path) -> list[list[str]]:
    blocks = re.findall(r"```sh\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    return [shlex.split(line, comments=True) for block in blocks for line in block.splitlines()]


def write_files(page: Path, folder: Path) -> None:
    """A block whose first line is `# NAME` is that file."""
    pattern = r"```(?:toml|python)\n(# (\S+\.\w+)\n.*?)```"
    for text, name in re.findall(pattern, page.read_text(encoding="utf-8"), re.DOTALL):
        (folder / name).write_text(text, encoding="utf-8")
