"""Copy a campaign's inputs into its folder, laid out so that it can be run again from there."""

import glob
import hashlib
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from bonnmotion.reader import SHIPPED_TRACES
from gpqm.scenario.keys.checked import read_toml
from gpqm.scenario.shipped import CAMPAIGNS

SHIPPED, _ELSEWHERE = "shipped", "elsewhere"
_MANIFEST = "manifest.json"


@dataclass(frozen=True)
class Originals:
    """A campaign's file, the files that it `named`, and those that its code has `read`.

    `content` stands in for a campaign that has no file. `kept` holds the copies of an earlier
    command that must stay.
    """

    campaign: Path
    content: dict[str, Any] | None
    named: list[Path]
    read: list[Path]
    kept: dict[str, bytes]
    has_functions: bool

    def copies(self) -> tuple[dict[str, bytes], dict[str, Any]]:
        """Return the copies by their paths in the campaign folder, and the manifest's keys.

        Files keep their places relative to each other. One that is named by an absolute path goes
        under `elsewhere/`, and the copy of the TOML file that names it is made to point there.
        """
        campaign, named = _whole(self.campaign), [*map(_whole, self.named)]
        tables = {campaign: self.content or read_toml(campaign).content}
        tables |= {
            each: read_toml(each).content for each in named if each.suffix.lower() == ".toml"
        }
        places = _Places(campaign.parent, named, [*_texts([*tables.values()])])
        files = dict(self.kept)
        for path in dict.fromkeys([campaign, *named, *map(_whole, self.read)]):
            name = places.name_of(path)
            moved = places.relocated(tables.get(path), Path(name).parent)
            is_as_saved = moved == tables.get(path) and not (self.content and path == campaign)
            files[name] = path.read_bytes() if is_as_saved else tomli_w.dumps(moved).encode()
        working = Path.cwd() if Path.cwd().is_relative_to(places.root) else campaign.parent
        return {f"inputs/{name}": content for name, content in files.items()}, {
            "inputs": {name: hashlib.sha256(each).hexdigest() for name, each in files.items()},
            "campaign_file": None if self.has_functions else places.name_of(campaign),
            "working_folder": places.name_of(working),
        }


class _Places:
    """Maps the paths of this machine to those within `inputs/`."""

    def __init__(self, home: Path, named: list[Path], texts: list[str]) -> None:
        mentioned = [folder for text in texts for folder in _absolute_folders(text)]
        self._home = home
        self._others = [*dict.fromkeys(e for e in mentioned if not e.is_relative_to(home))]
        near = [each.parent for each in named if not self._is_far(each)]
        self.root = Path(os.path.commonpath([home, *near]))
        # The manifest lies in inputs/ too, so a file of that name moves everything one level down.
        self._top = Path("study" if (self.root / _MANIFEST) in named else "")

    def name_of(self, path: Path) -> str:
        if self._is_shipped(path):
            return f"{SHIPPED}/{path.name}"
        if path.is_relative_to(self.root) and not self._is_far(path):
            return (self._top / path.relative_to(self.root)).as_posix()
        if not any(map(path.is_relative_to, self._others)):
            self._others.append(path.parent)
        folder = min(filter(path.is_relative_to, self._others), key=lambda each: len(each.parts))
        place = Path(_ELSEWHERE, str(self._others.index(folder) + 1), path.relative_to(folder))
        return place.as_posix()

    def relocated(self, value: Any, folder: Path) -> Any:
        """Return a TOML value with each absolute path in it made relative to the copy's folder."""
        if isinstance(value, dict):
            return {self.relocated(k, folder): self.relocated(v, folder) for k, v in value.items()}
        if isinstance(value, list):
            return [self.relocated(each, folder) for each in value]
        for found in _absolute_folders(value) if isinstance(value, str) else ():
            way = os.path.relpath(self.name_of(found), folder)
            value = value.replace(f"{found}/", f"{way}/")
        return value

    def _is_shipped(self, path: Path) -> bool:
        is_ours = path.is_relative_to(CAMPAIGNS) or path.is_relative_to(SHIPPED_TRACES)
        return is_ours and not path.is_relative_to(self._home)

    def _is_far(self, path: Path) -> bool:
        is_elsewhere = any(map(path.is_relative_to, self._others))
        return self._is_shipped(path) or (is_elsewhere and not path.is_relative_to(self._home))


def _whole(path: Path) -> Path:
    return Path(os.path.abspath(path))  # noqa: PTH100 (a link must count by its own name)


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _texts(each)
    elif isinstance(value, str):
        yield value


def _absolute_folders(text: str) -> Iterator[Path]:
    """Yield the folder of each absolute path in a file's name, a pattern or a scheme's name."""
    for part in re.split(r"[+@](?=/)", text):
        folders = (each for each in Path(part).parents if not glob.has_magic(str(each)))
        if part.startswith("/") and (found := next(filter(Path.is_dir, folders), None)):
            yield from [found] * (found != Path("/"))
