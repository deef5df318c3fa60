"""Each scheme's results in each panel, and the subject's paired gains over it."""

from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gpqm.analysis.panels import CAPACITY, Panel, load_panels
from gpqm.analysis.series import Series
from gpqm.analysis.tidy import HOOK_SUFFIX
from gpqm.campaign.run.database import open_ledger
from gpqm.engines.job import FILE_NAMES
from gpqm.engines.result import CLASS_FIGURES, ratio
from gpqm.models.intervals import Estimate, mean_of, share_interval
from gpqm.models.readings import METRICS, reading

_UNITS = {"throughput": "mbps", "delay": "ms"}


def summarize(folder: str | Path) -> pd.DataFrame:
    """A row for each comparison, traffic type, sweep value, mode and scheme."""
    return summary_table(load_panels(open_ledger(folder)))


def summary_table(panels: list[Panel]) -> pd.DataFrame:
    return pd.DataFrame([row for panel in panels for row in summary_rows(panel)])


def summary_rows(panel: Panel) -> list[dict[str, Any]]:
    """Return a row for each scheme. Several tables ask for them, so the panel keeps them."""
    if not panel.summary_rows:
        panel.summary_rows.extend(_rows(panel))
    return panel.summary_rows


def _rows(panel: Panel) -> list[dict[str, Any]]:
    rows = [
        {
            **panel_labels(panel),
            "scheme": scheme,
            **_own(series, panel.level),
            **_gains(panel, scheme),
            **_over_layouts(panel, scheme),
            **(_capacity(panel, scheme) if CAPACITY in panel.metrics else {}),
            **_kept(series),
            **_classes(series, panel.level),
        }
        for scheme, series in panel.series.items()
    ]
    for row, (name, metric) in product(rows, panel.measures.items()):
        column = name + HOOK_SUFFIX * (name in row or f"{name}_margin" in row)
        mean = panel.mean(metric, row["scheme"])
        row |= {column: mean.value, f"{column}_margin": mean.margin}
    return rows


def panel_labels(panel: Panel) -> dict[str, Any]:
    return {
        "comparison": panel.comparison.name,
        "traffic": panel.traffic,
        "sweep_key": panel.comparison.sweep_key,
        "sweep_value": panel.sweep_value,
        "runs": panel.runs,
        "window_s": panel.window,
        "mode": panel.mode,
        "engine": FILE_NAMES[panel.mode],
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
        "demand_mbps": series.demand_mbps,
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


def _kept(series: Series) -> dict[str, float]:
    """Summarise the share of runs that keep the promise.

    A seed draws the same shadowing for every layout, so the interval counts only the seeds as
    independent.
    """
    share = float(series.kept_share.mean())
    low, high = share_interval(share, len(series.kept_share))
    return {"kept_share": share, "kept_share_low": low, "kept_share_high": high}


def _classes(series: Series, level: float) -> dict[str, float]:
    """Summarise each class. Its margins are over layouts if there are several, else over seeds."""
    row: dict[str, float] = {}
    for name, pooled in series.classes.items():
        row |= {
            f"class.{name}.{figure}": pooled[figure] for figure in CLASS_FIGURES if figure != "kept"
        }
        mbps = series.class_figure(name, "throughput_mbps")
        over = mbps.mean(axis=0) if mbps.shape[1] > 1 else mbps[:, 0]
        row[f"class.{name}.throughput_margin_mbps"] = mean_of(over, level).margin
        row[f"class.{name}.kept_share"] = float(series.class_figure(name, "kept").mean())
    return row


def _gains(panel: Panel, scheme: str) -> dict[str, float]:
    subject, row = panel.comparison.subject, {}
    for metric in METRICS:
        for tag, measure in (("", panel.mean_gain), ("_90", panel.reading_gain)):
            gain = Estimate(np.nan, np.nan)
            if subject in panel.series and subject != scheme:
                gain = measure(metric, subject, scheme)
            row[f"{metric}{tag}_gain"], row[f"{metric}{tag}_gain_margin"] = gain.value, gain.margin
    return row


def _over_layouts(panel: Panel, scheme: str) -> dict[str, float]:
    """Half of each 95% interval over layouts. NaN with one layout."""
    subject, row = panel.comparison.subject, dict[str, float]()
    is_pooled = panel.layouts > 1
    is_paired = is_pooled and subject in panel.series and subject != scheme
    for metric in dict.fromkeys((*METRICS, *panel.metrics)):
        unit = f"_{_UNITS[metric]}" if metric in _UNITS else ""
        row[f"{metric}_layout_margin{unit}"] = (
            panel.mean(metric, scheme).margin if is_pooled else np.nan
        )
        row[f"{metric}_gain_layout_margin"] = (
            panel.gain(metric, subject, scheme).margin if is_paired else np.nan
        )
        if metric in METRICS:
            row[f"{metric}_90_gain_layout_margin"] = (
                panel.reading_layout_margin(metric, subject, scheme) if is_paired else np.nan
            )
    return row | {"layouts": panel.layouts}


def _capacity(panel: Panel, scheme: str) -> dict[str, float]:
    subject, own = panel.comparison.subject, panel.seed_mean(CAPACITY, scheme)
    is_rival = subject in panel.series and subject != scheme
    gain = panel.mean_gain(CAPACITY, subject, scheme) if is_rival else Estimate(np.nan, np.nan)
    return {
        "capacity": own.value,
        "capacity_margin": own.margin,
        "capacity_gain": gain.value,
        "capacity_gain_margin": gain.margin,
    }
