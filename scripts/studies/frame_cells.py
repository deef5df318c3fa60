"""Network that ns-3 has run, set against the frame engine on the same plans."""

import tarfile
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, takewhile
from pathlib import Path

import numpy as np

from gpqm.arrays import Floats
from gpqm.campaign.store.folder import Folder, open_folder
from gpqm.campaign.store.manifest import Cell
from gpqm.engines.delays import packet_p99_ms
from gpqm.engines.flight import Flight
from gpqm.engines.frame.run import FrameSimulation
from gpqm.engines.result import RunResult
from gpqm.engines.result_file import result_of
from gpqm.scenario.keys.settings import TRAFFIC_NAMES
from scripts.studies.tables import ROOT

ARCHIVES = ROOT / "tests" / "engines" / "cells"


@dataclass(frozen=True)
class Measured:
    """Each array holds the throughput in Mbit/s, the mean delay in ms and its p99 in ms.

    `noise` is the standard error of ns-3's figures, judged by the frame engine's spread between
    seeds. OnOff has none to give: its seeds differ by their bursts, which both engines share.
    """

    comparison: str
    cell: Cell
    ns3_runs: int
    ns3: Floats
    frame: Floats
    noise: Floats

    @property
    def family(self) -> str:
        if self.comparison.startswith("hidden"):
            return "hidden nodes"
        return TRAFFIC_NAMES[self.cell.traffic]

    @property
    def errors(self) -> Floats:
        return self.frame / self.ns3 - 1


def unpack(name: str, scratch: Path) -> Folder:
    with tarfile.open(ARCHIVES / f"{name}.tar.xz") as archive:
        archive.extractall(scratch, filter="data")
    return open_folder(scratch / name)


def ns3_cells(folder: Folder) -> Iterator[tuple[str, Cell, list[RunResult]]]:
    """Schemes whose runs came out the very same, as when no queue drops, count as one cell."""
    seen = set()
    for comparison in folder.manifest.comparisons:
        for cell in comparison.cells:
            found = (folder.result(folder.run(cell, number, "exact")) for number in count(1))
            results = [result for result in takewhile(bool, found) if result]
            if results and (figures := tuple(_figures(results))) not in seen:
                seen.add(figures)
                yield comparison.name, cell, results


def measure(
    folder: Folder, comparison: str, cell: Cell, ns3: Sequence[RunResult], frame_runs: int
) -> Measured:
    config, shares_bursts = folder.plan(cell).config, cell.traffic == "onoff"
    seed = folder.manifest.seed
    frame = [
        result_of(Flight(FrameSimulation, config, cell.traffic, 1 + run, seed).finish())
        for run in range(len(ns3) if shares_bursts else frame_runs)
    ]
    noise = np.full(3, np.nan)
    if not shares_bursts:
        noise = np.std([_figures([each]) for each in frame], axis=0, ddof=1) / np.sqrt(len(ns3))
    return Measured(comparison, cell, len(ns3), _figures(ns3), _figures(frame), noise)


def _figures(results: Sequence[RunResult]) -> Floats:
    histogram = sum((Counter(result.raw["delay_histogram"]) for result in results), Counter[str]())
    means = np.mean([(result.throughput_mbps, result.delay_ms) for result in results], axis=0)
    return np.array([*means, packet_p99_ms(histogram)])
