"""Each scheme's results in each panel, and the subject's paired gains over it."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gpqm.analysis.panels import Panel, Series, load_panels
from gpqm.campaign.database import open_ledger
from gpqm.engines.result import ratio
from gpqm.models.intervals import Estimate, mean_of
from gpqm.models.readings import METRICS, reading

_UNITS = {"throughput": "mbps", "delay": "ms"}


def summarize(folder: str | Path) -> pd.DataFrame:
    """A row for each comparison, traffic type, sweep value, mode and scheme."""
    return summary_table(load_panels(open_ledger(folder)))


def summary_table(panels: list[Panel]) -> pd.DataFrame:
    return pd.DataFrame([row for panel in panels for row in summary_rows(panel)])


def summary_rows(panel: Panel) -> list[dict[str, Any]]:
    return [
        {
            **panel_labels(panel),
            "scheme": scheme,
            **_own(series, panel.level),
            **_gains(panel, scheme),
        }
        for scheme, series in panel.series.items()
    ]


def panel_labels(panel: Panel) -> dict[str, Any]:
    return {
        "comparison": panel.comparison.name,
        "traffic": panel.traffic,
        "sweep_key": panel.comparison.sweep_key,
        "sweep_value": panel.sweep_value,
        "runs": panel.runs,
        "window_s": panel.window,
        "mode": panel.mode,
        "subject": panel.comparison.subject,
    }


def _own(series: Series, level: float) -> dict[str, float]:
    row = {}
    for metric, unit in _UNITS.items():
        mean = mean_of(series.means(metric), level)
        row[f"{metric}_{unit}"], row[f"{metric}_margin_{unit}"] = mean.value, mean.margin
        row[f"{metric}_90_{unit}"] = reading(metric, series.samples(metric))
    cells = series.cells
    bounds_ms = np.repeat([c.max_delay_ms for c in cells], [c.duration_s for c in cells])
    weights = [cell.predicted_mbps * cell.duration_s + 1e-12 for cell in cells]
    # The model is of Poisson traffic.
    known = 1.0 if cells[0].traffic == "poisson" else np.nan
    return row | {
        "packet_p99_ms": series.packet_p99_ms,
        "energy_wh": series.energy_wh,
        **vars(series.resources),
        "loss_ratio": float(series.loss_ratio.mean()),
        "jain_fairness": float(series.fairness.mean()),
        "delay_bound_met": float(
            ratio((series.delay_ms < bounds_ms).sum(), np.isfinite(series.delay_ms).sum())
        ),
        "predicted_mbps": known * sum(weights) / len(bounds_ms),
        "predicted_delay_ms": known
        * np.average([c.predicted_delay_ms for c in cells], weights=weights),
        "paper_delay_ms": np.average([c.paper_delay_ms or np.nan for c in cells], weights=weights),
    }


def _gains(panel: Panel, scheme: str) -> dict[str, float]:
    subject, row = panel.comparison.subject, {}
    for metric in METRICS:
        for tag, measure in (("", panel.mean_gain), ("_90", panel.reading_gain)):
            gain = Estimate(np.nan, np.nan)
            if subject in panel.series and subject != scheme:
                gain = measure(metric, subject, scheme)
            row[f"{metric}{tag}_gain"], row[f"{metric}{tag}_gain_margin"] = gain.value, gain.margin
    return row
