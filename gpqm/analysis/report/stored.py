"""Write a report's files, and tell later whether they are still those of the campaign's runs."""

import contextlib
import hashlib
from pathlib import Path

from pydantic import BaseModel

from gpqm.analysis.report.table import Table
from gpqm.campaign.run.ledger import Ledger
from gpqm.campaign.run.status import status_of
from gpqm.campaign.store.keys import digest
from gpqm.errors import warn
from gpqm.files import write_if_changed
from gpqm.outputs import RECORD, checksum, is_edited, record_of, recorded

_WRITTEN, _DIGEST = f"figures/{RECORD}", "figures/.digest.json"
_SOURCE_SUFFIXES = (".py", ".j2", ".css")


class Digest(BaseModel):
    """What a command prints of a report. `key` covers all that the report was drawn from."""

    key: str
    tables: list[Table]
    headline: str


def report_key(ledger: Ledger) -> str:
    """Hash the manifest, the finished runs, the remedies and gpqm's own source."""
    folder, found = ledger.folder, hashlib.sha256()
    sources = [p for p in Path(__file__).parents[2].rglob("*") if p.suffix in _SOURCE_SUFFIXES]
    for path in sorted([*sources, *folder.path.glob("remedies/*.json")]):
        found.update(path.read_bytes())
    runs = [(run.key, repr(ledger.finished(run))) for _, run in ledger.held()]
    status = status_of(ledger)
    return digest(
        found.hexdigest(), folder.manifest.model_dump_json(), runs, status.missing, status.failed
    )


def stored_digest(root: Path, key: str) -> Digest | None:
    """Return the stored digest if it has this key, and no file of its report is gone or edited."""
    with contextlib.suppress(OSError, ValueError):
        stored, files = (
            Digest.model_validate_json((root / _DIGEST).read_bytes()),
            recorded(root / _WRITTEN),
        )
        is_whole = all(
            (root / name).is_file() and not is_edited(root / name, files[name]) for name in files
        )
        if stored.key == key and files and is_whole:
            return stored
    return None


def replace_files(root: Path, files: dict[str, bytes], summed_up: Digest) -> None:
    """Remove an earlier report's stale files. A file that the user has edited is set aside."""
    earlier = recorded(root / _WRITTEN)
    for path in [*root.glob("figures/*"), *root.glob("tables/*"), root / "report.html"]:
        if (name := path.relative_to(root).as_posix()) not in earlier:
            continue
        if is_edited(path, earlier[name]) and (content := path.read_bytes()) != files.get(name):
            kept = path.replace(path.with_stem(f"{path.stem}-edited-{checksum(content)[:6]}"))
            warn(path, f"it had been edited, and that version is kept as {kept.name}")
        elif name not in files:
            path.unlink(missing_ok=True)
    for name, content in (
        files | {_WRITTEN: record_of(files), _DIGEST: summed_up.model_dump_json().encode()}
    ).items():
        write_if_changed(root / name, content)
