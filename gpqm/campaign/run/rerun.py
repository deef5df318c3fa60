"""Run a stored campaign again from its folder alone, and say whether the samples match."""

import contextlib
import hashlib
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from gpqm.campaign.define.definition import Campaign
from gpqm.campaign.run.ledger import Ledger
from gpqm.campaign.store.folder import Folder, Run, check_destination, open_folder
from gpqm.campaign.store.manifest import Comparison, Manifest
from gpqm.campaign.store.migration import MANIFEST, own_name
from gpqm.engines.registry import ENGINES
from gpqm.engines.result import RunResult
from gpqm.errors import InputError, warn
from gpqm.files import write_if_changed
from gpqm.names import slug
from gpqm.words import counted


@dataclass(frozen=True)
class Request:
    """What a command asks for. `original` is the stored campaign that it runs again, if any."""

    campaign: Campaign
    folder: str | Path | None = None
    options: dict[str, Any] = field(default_factory=dict)
    only: Sequence[str] = ()
    original: Folder | None = None


@contextlib.contextmanager
def opened(request: Request, is_dry: bool = False) -> Iterator[Request]:
    """Turn a request for a stored campaign into one for its file, copied into the new folder."""
    if isinstance(request.campaign, Mapping) or not Path(request.campaign, MANIFEST).is_file():
        yield request
        return
    original = open_folder(request.campaign)
    manifest, source = original.manifest, request.campaign
    folder = Path(request.folder or Path("runs", f"{slug(manifest.name)}-again")).resolve()
    if folder == original.path:
        raise InputError(source, "cannot be run again into itself: name a new folder")
    if not manifest.campaign_file:
        raise InputError(source, "its schemes were plain functions, so it holds no code to run")
    check_destination(folder)
    with contextlib.ExitStack() as stack:
        scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="gpqm-"))
        inputs = Path(scratch if is_dry else folder, "inputs")
        for name, content in _inputs_of(original).items():
            write_if_changed(_within(inputs, name, source), content)
        (working := _within(inputs, manifest.working_folder, source)).mkdir(
            parents=True, exist_ok=True
        )
        stack.enter_context(contextlib.chdir(working))
        only = request.only or [each.name for each in manifest.comparisons]
        # Another engine makes the stored keys for confirming meaningless.
        options = {
            k: v
            for k, v in manifest.options.items()
            if k != "confirm" or "engine" not in request.options
        }
        campaign = _within(inputs, manifest.campaign_file, source)
        yield Request(campaign, folder, options | request.options, only, original)


def _within(folder: Path, name: str, source: object) -> Path:
    if not (path := (folder / name).resolve()).is_relative_to(folder.resolve()):
        raise InputError(source, f"its manifest names {name!r}, which lies outside inputs/")
    return path


def _inputs_of(original: Folder) -> dict[str, bytes]:
    contents = {}
    for name, checksum in original.manifest.inputs.items():
        if not (path := _within(original.path / "inputs", name, original.path)).is_file():
            raise InputError(path, "no such file, and the campaign cannot be run again without it")
        contents[own_name(original.manifest, name)] = content = path.read_bytes()
        if hashlib.sha256(content).hexdigest() != checksum:
            warn(path, "it has been edited since the campaign was run")
    return contents


def comparison_text(original: Folder, again: Ledger) -> str:
    """Say how many runs have the stored samples, and if not all, which versions differ."""
    stored = {_labels(*each): each[1] for each in Ledger(original).held()}
    pairs = [
        (before, after)
        for each in again.held()
        if (run := stored.get(_labels(*each))) and (before := original.result(run))
        if (after := again.folder.result(each[1]))
    ]
    different = [pair for pair in pairs if not _match(*pair)]
    if pairs and not different:
        return (
            f"The samples match: all {counted(len(pairs), 'run')} gave what the folder has stored."
        )
    changes = [
        abs(new.throughput_mbps / (old.throughput_mbps or np.inf) - 1)
        for old, new in different
        if old.throughput_mbps
    ]
    verdict = (
        f"The samples differ in {len(different)} of {counted(len(pairs), 'run')}, by up to "
        f"{max(changes, default=0):.1%} in a run's throughput."
        if pairs
        else "The two folders have no run in common, so no samples were compared."
    )
    if differences := _differences(original.manifest, again.folder.manifest):
        return f"{verdict} These differ, as stored and now: {'; '.join(differences)}."
    return f"{verdict} No version differs: look for unseeded random numbers in your own code."


def _labels(comparison: Comparison, run: Run) -> tuple[object, ...]:
    cell = run.cell
    return (
        comparison.name,
        cell.scenario,
        cell.scheme,
        cell.traffic,
        cell.sweep_value,
        run.number,
        run.mode,
    )


def _match(before: RunResult, after: RunResult) -> bool:
    """A published run may hold only the sums over its FAPs, in which no queue's peak is known."""
    names = before.counts.keys() - {"peak_queue_packets"}
    axes = 1 if before.is_aggregated else ()
    pairs = ([each.counts[name].sum(axis=axes) for each in (before, after)] for name in names)
    is_measured_alike = repr(before.measures) == repr(after.measures)
    return is_measured_alike and all(
        old.shape == new.shape and np.allclose(old, new, rtol=1e-6, atol=0) for old, new in pairs
    )


def _differences(before: Manifest, after: Manifest) -> list[str]:
    def versions(manifest: Manifest) -> dict[str, str]:
        models = {
            f"the model of {ENGINES[m].title}": each.name for m, each in manifest.models.items()
        }
        inputs = {
            f"the checksum of {Path(own_name(manifest, name)).name}": checksum[:8]
            for name, checksum in manifest.inputs.items()
        }
        return manifest.versions | models | inputs

    old, new = versions(before), versions(after)
    return [
        f"{name}, {old[name]} and {new[name]}"
        for name in old
        if new.get(name, old[name]) != old[name]
    ]
