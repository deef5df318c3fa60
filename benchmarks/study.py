"""What the studies in results/ share: tables that fill row by row, and the figures of a cell."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gpqm.analysis.panels import jain
from gpqm.engines.result import RunResult
from gpqm.models.intervals import mean_of

RESULTS = Path(__file__).parents[1] / "results"
Row = dict[str, Any]


def fill(table: Path, cases: Iterable[Row], measure: Callable[..., Row]) -> None:
    """Add a row for each case that the table lacks, so that a study can be stopped and resumed."""
    table.parent.mkdir(parents=True, exist_ok=True)
    for case in cases:
        if table.exists():
            held = pd.read_csv(table, keep_default_na=False)[list(case)]
            if (held == pd.Series(case)).all(axis=1).any():
                continue
        row = pd.DataFrame([case | measure(**case)])
        row.to_csv(table, mode="a", header=not table.exists(), index=False, float_format="%.6g")


def over_runs(results: Sequence[RunResult]) -> Row:
    throughput = mean_of([result.throughput_mbps for result in results])
    delay = mean_of([result.delay_ms for result in results])
    received = [result.fap_bytes("received") for result in results]
    return {
        "runs": len(results),
        "duration_s": results[0].raw["duration_s"],
        "throughput_mbps": throughput.value,
        "throughput_margin_mbps": throughput.margin,
        "delay_ms": delay.value,
        "delay_margin_ms": delay.margin,
        "delivered": np.sum(received) / np.sum([r.fap_bytes("offered") for r in results]),
        "jain": np.mean([jain(each) for each in received]),
    }
