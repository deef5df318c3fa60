"""One run's samples, read from the file that ns-3 leaves."""

import json
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gpqm.arrays import Floats
from ns3_scenarios.job import COUNTERS, RESULT_FILE

DROP_CAUSES = tuple(name for name in COUNTERS if name.startswith("dropped_"))


@dataclass(frozen=True)
class RunResult:
    """`counts` maps each counter of docs/files.md to an array of (measured seconds, FAPs).

    `raw` is the whole file, with the seconds before the window.
    """

    counts: dict[str, Floats]
    raw: dict[str, Any]

    @property
    def seconds(self) -> Floats:
        return np.asarray(np.arange(self.raw["duration_s"]) + self.raw["warmup_s"])

    @property
    def throughput_mbps(self) -> float:
        return float(8e-6 * self.counts["received_bytes"].sum() / self.raw["duration_s"])

    @property
    def delay_ms(self) -> float:
        """The mean over packets; NaN if none arrived."""
        return float(
            ratio(self.counts["delay_sum_ns"].sum(), self.counts["received_packets"].sum()) / 1e6
        )

    @property
    def loss_ratio(self) -> float:
        """Packets dropped over packets offered."""
        dropped = sum(self.counts[cause].sum() for cause in DROP_CAUSES)
        return float(dropped / max(self.counts["offered_packets"].sum(), 1))

    @property
    def simulate_wall_s(self) -> float:
        return float(self.raw["simulate_wall_s"])


def ratio(top: Any, bottom: Any) -> Floats:
    """NaN where the bottom is 0."""
    return np.asarray(top / np.where(bottom > 0, bottom, np.nan))


def read_result(folder: Path | zipfile.Path) -> RunResult | None:
    """None unless the run finished and its file is whole."""
    try:
        raw = json.loads((folder / RESULT_FILE).read_bytes())
        lead_s = raw["warmup_s"] - raw["first_second"]
        table = np.array([[fap[name] for fap in raw["faps"]] for name in COUNTERS], dtype=float)
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, ValueError, KeyError, TypeError):
        return None
    return RunResult(dict(zip(COUNTERS, table[:, :, lead_s:].transpose(0, 2, 1), strict=True)), raw)
