"""A campaign's samples as one tidy table."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd

from gpqm.arrays import Floats
from gpqm.campaign.run.database import open_ledger
from gpqm.campaign.run.ledger import Ledger
from gpqm.campaign.store.folder import Run
from gpqm.campaign.store.manifest import Comparison
from gpqm.engines.job import FILE_NAMES
from gpqm.engines.links import link_record, link_uses
from gpqm.engines.result import DROP_CAUSES, RunResult, delay_ms, loss_ratio, ratio, throughput_mbps
from gpqm.errors import InputError, InputWarning
from gpqm.names import cell_text
from gpqm.progress import counting
from ns3_scenarios.samples import COUNTERS

HOOK_SUFFIX = "_of_hook"  # A measure gets this where one of our own columns has its name.
_RUNS_PER_CHUNK = 500
_TRAILING_LABELS = ("comparison", "sweep_key", "sweep_value", "mode", "engine")
_BOTH = ("uplink", "downlink")
_Labelled = tuple[dict[str, Any], RunResult]


def load_samples(
    folder: str | Path, *, per_fap: bool = False, searches: bool = False
) -> pd.DataFrame:
    """A row for each finished run and measured second; with `per_fap`, for each FAP too.

    A run with classes has those rows for each class. With `searches`, the runs are those of the
    capacity searches.
    """
    return pd.concat(_chunks(open_ledger(folder), per_fap, searches), ignore_index=True)


def write_csv(folder: str | Path, per_fap: bool, searches: bool, out: TextIO) -> None:
    # Only some runs may have a class or a measure, so a first pass finds all the columns.
    ledger = open_ledger(folder)
    columns = _columns(ledger, per_fap, searches)
    for index, table in enumerate(_chunks(ledger, per_fap, searches)):
        safe_text(table.reindex(columns=columns or table.columns)).to_csv(
            out, header=not index, index=False, float_format="%.9g", lineterminator="\n"
        )


def _columns(ledger: Ledger, per_fap: bool, searches: bool) -> list[str]:
    """Return the columns of all chunks together, or none where every chunk has the same."""
    cells = [cell for each in ledger.folder.manifest.comparisons for cell in each.cells]
    if not any(cell.traffic == "classes" or cell.has_hook for cell in cells):
        return []
    tables = _chunks(ledger, per_fap, searches)
    return [*dict.fromkeys(str(name) for table in tables for name in table)]


def write_links_csv(folder: str | Path, out: TextIO) -> None:
    """A row for each run and link. Older runs have none."""
    ledger, rows = open_ledger(folder), []
    for comparison, run in ledger.held():
        cell, result = run.cell, ledger.folder.result(run)
        labels = {"scenario": cell.scenario, "scheme": cell.scheme, "traffic": cell.traffic}
        for link in link_uses([result] if result else []):
            row = labels | {"run": run.number} | link_record(cell.uav_names, link)
            del row["mcs_packets"]
            row |= {f"mcs_{mcs}_packets": n for mcs, n in enumerate(link.mcs_packets)}
            rows.append(row | _trailing_labels(comparison, run))
    if not rows:
        raise InputError(folder, "none of its runs has counted its links: run it into a new folder")
    safe_text(pd.DataFrame(rows)).to_csv(out, index=False, float_format="%.6g", lineterminator="\n")


def _trailing_labels(comparison: Comparison, run: Run) -> dict[str, Any]:
    swept = comparison.name, comparison.sweep_key, run.cell.sweep_value
    return dict(zip(_TRAILING_LABELS, (*swept, run.mode, FILE_NAMES[run.mode]), strict=True))


def safe_text(table: pd.DataFrame) -> pd.DataFrame:
    """For CSV: no name may turn into a formula."""
    texts = [name for name in table if pd.api.types.is_string_dtype(table[name].dropna())]
    return table.assign(
        **{
            str(n): table[n].map({t: cell_text(t) for t in table[n].dropna().unique()})
            for n in texts
        }
    ).rename(columns=cell_text)


def measures(counts: dict[str, Floats]) -> dict[str, Floats]:
    """From counters to what people read. A second with no packet has no delay."""
    with np.errstate(divide="ignore"):
        signal_dbm = 10 * np.log10(ratio(counts["signal_sum_fw"], counts["sent_frames"])) - 120
    whole = ("offered_packets", "offered_bytes", "received_packets", "received_bytes", *DROP_CAUSES)
    return {
        "throughput_mbps": throughput_mbps(counts),
        "delay_ms": delay_ms(counts),
        "offered_mbps": 8 * counts["offered_bytes"] / 1e6,
        "loss_ratio": loss_ratio(counts),
        **{name: counts[name].astype(np.int64) for name in whole},
        "mean_mcs": ratio(counts["mcs_sum"], counts["sent_mpdus"]),
        "signal_dbm": signal_dbm,
    }


def _chunks(ledger: Ledger, per_fap: bool, searches: bool) -> Iterator[pd.DataFrame]:
    batch: list[_Labelled] = []
    runs = sums = 0
    for comparison, run in counting(
        "reading the runs", [*(ledger.searched() if searches else ledger.held())]
    ):
        if len(batch) >= _RUNS_PER_CHUNK:
            yield _table(batch, per_fap)
            batch = []
        if result := ledger.folder.result(run):
            runs += 1
            if per_fap and result.is_aggregated:
                sums += 1
                continue
            cell = run.cell
            labels: dict[str, Any] = {"scenario": cell.scenario, "scheme": cell.scheme}
            labels |= {"traffic": cell.traffic, "run": run.number, "fap_ids": cell.fap_ids}
            labels["directions"] = _BOTH if cell.direction == "both" else (cell.direction or "",)
            labels |= _trailing_labels(comparison, run)
            batch += _by_class(labels, result)
    if sums:
        cause = (
            f"{sums} of its {runs} runs were published as sums over the FAPs, and are left out. "
            "For each FAP's samples of those, run the campaign into a new folder"
        )
        if sums == runs:
            raise InputError(ledger.folder.path, cause)
        warnings.warn(f"{ledger.folder.path}: {cause}", InputWarning, stacklevel=2)
    yield _table(batch, per_fap)


def _by_class(labels: dict[str, Any], result: RunResult) -> list[_Labelled]:
    """Split a run into its classes. Each part carries the figures that only a whole run has."""
    labels = labels | {"whole_run": {}, "measures": result.measures}
    return [
        (
            labels
            | {"whole_run": {"class": name, "packet_p99_ms": own.packet_p99_ms, "kept": own.kept}},
            replace(result, counts=result.class_counts[name]),
        )
        for name, own in result.classes.items()
    ] or [(labels, result)]


def _table(batch: list[_Labelled], per_fap: bool) -> pd.DataFrame:
    def joined(parts: Iterator[Floats]) -> Floats:
        return np.concatenate([np.empty(0), *(part.ravel() for part in parts)])

    results = [result for _, result in batch]
    shapes = [
        (len(r.seconds), r.counts["received_bytes"].shape[1] if per_fap else 1) for r in results
    ]
    rows = np.array([seconds * faps for seconds, faps in shapes], dtype=int)
    counts = {
        name: joined(r.counts[name] if per_fap else r.counts[name].sum(axis=1) for r in results)
        for name in COUNTERS
    }
    labels = {
        name: np.array(
            [own[name] for own, _ in batch], dtype=int if name == "run" else object
        ).repeat(rows)
        for name in ("scenario", "scheme", "traffic", "run", *_TRAILING_LABELS)
    }
    trailing = {name: labels.pop(name) for name in _TRAILING_LABELS}
    seconds = joined(r.seconds.repeat(faps) for r, (_, faps) in zip(results, shapes, strict=True))
    table = pd.DataFrame({**labels, "second": seconds.astype(int), **measures(counts), **trailing})
    if per_fap:
        # Where traffic goes both ways, the FAPs come again as the downlink's columns.
        flows = [np.indices(shape)[1].ravel() for shape in shapes]
        places = [
            np.divmod(each, len(own["fap_ids"]))
            for each, (own, _) in zip(flows, batch, strict=True)
        ]
        table.insert(5, "fap", joined(fap for _, fap in places).astype(int))
        table["peak_queue_packets"] = counts["peak_queue_packets"].astype(int)
        pairs = [(own, *place) for (own, _), place in zip(batch, places, strict=True)]
        table["fap_id"] = [own["fap_ids"][each] for own, _, faps in pairs for each in faps]
        table["direction"] = [own["directions"][each] for own, way, _ in pairs for each in way]
    table["engine"] = table.pop("engine")  # The columns of earlier releases keep their places.
    for key in ("whole_run", "measures"):
        by_run = pd.DataFrame([own[key] for own, _ in batch])
        repeated = by_run.loc[by_run.index.repeat(rows)].reset_index(drop=True)
        table = table.merge(repeated, left_index=True, right_index=True, suffixes=("", HOOK_SUFFIX))
    return table
