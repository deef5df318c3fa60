"""Write a campaign's figures, tables and report page."""

import json
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from gpqm.analysis import claims
from gpqm.analysis.agreement import engine_pairs
from gpqm.analysis.figures import results as figures
from gpqm.analysis.figures.airtime import channel_time
from gpqm.analysis.figures.models import model_figures
from gpqm.analysis.figures.style import Picture, house_style, scheme_styles
from gpqm.analysis.figures.sweeps import sweep_figures
from gpqm.analysis.panels import Panel, load_panels
from gpqm.analysis.report import overview, tables
from gpqm.analysis.report.table import Table, gain_text
from gpqm.analysis.summary import summary_table
from gpqm.analysis.templates import template
from gpqm.analysis.tidy import safe_text
from gpqm.campaign.database import open_ledger
from gpqm.campaign.ledger import Ledger, distinct
from gpqm.campaign.status import status_of
from gpqm.campaign.store.folder import Folder
from gpqm.campaign.store.manifest import Comparison
from gpqm.engines.registry import ENGINES
from gpqm.files import write_if_changed
from gpqm.models.readings import METRICS, Metric
from gpqm.names import slug

_WRITTEN = "figures/.written.json"


@dataclass(frozen=True)
class _Shown:
    """A panel leads with its two distributions. Its tables come next, and other figures last."""

    panel: Panel
    distributions: dict[Metric, Picture]
    tables: list[Table]
    others: list[Picture]


@dataclass(frozen=True)
class _Section:
    comparison: Comparison
    sweeps: list[Picture]
    sweep_tables: list[Table]
    panels: list[_Shown]
    settings: str


def write_report(folder: str | Path) -> Path:
    """Draw everything from the runs finished so far, and return the path of `report.html`."""
    ledger = open_ledger(folder)
    return report_panels(ledger, load_panels(ledger))


def report_panels(ledger: Ledger, panels: list[Panel]) -> Path:
    folder, manifest = ledger.folder, ledger.folder.manifest
    styles = scheme_styles(cell.scheme for c in manifest.comparisons for cell in c.cells)
    with house_style():
        sections = [
            _section(folder, comparison, [p for p in panels if p.comparison is comparison], styles)
            for comparison in manifest.comparisons
        ]
        models = model_figures() if manifest.model_figures else []
    judged = claims.all_claim_rows(panels)
    files = _table_files(panels, judged)
    for table in (each for section in sections for each in section.sweep_tables):
        files[f"tables/{table.label}.tex"] = table.latex().encode()
    pictures = [*models, *(picture for section in sections for picture in section.sweeps)]
    shown = [each for section in sections for each in section.panels]
    pictures += [
        picture for each in shown for picture in (*each.distributions.values(), *each.others)
    ]
    for picture in pictures:
        files[f"figures/{picture.stem}.png"] = picture.png
        if picture.pdf:
            files[f"figures/{picture.stem}.pdf"] = picture.pdf
    runs = Counter(run.mode for run in distinct(run for _, run in ledger.held()))
    page = template(Path(__file__).with_name("report.html.j2")).render(
        manifest=manifest,
        status=status_of(ledger),
        panels=panels,
        sections=sections,
        models=models,
        verdicts=claims.verdict_counts(judged),
        runs=[(count, ENGINES[mode].title) for mode, count in runs.items()],
        rule=claims.RULE,
        judged=judged,
        claims=tables.claims_table(judged),
        marks=claims.MARKS,
        overview=overview,
        gain_text=gain_text,
    )
    _replace_files(folder.path, files | {"report.html": page.encode()})
    return folder.path / "report.html"


def _section(
    folder: Folder, comparison: Comparison, panels: list[Panel], styles: figures.Styles
) -> _Section:
    plan, drawn = folder.plan(comparison.cells[0]), []
    for panel in panels:
        distributions = {metric: figures.distribution(panel, metric, styles) for metric in METRICS}
        pictures = []
        if not comparison.sweep_key and panel.mode == panels[0].mode:
            pictures += [figures.tradeoff(panel, styles), figures.per_fap(panel, styles)]
            pictures += [figures.time_series(panel, metric, styles) for metric in METRICS]
            pictures += channel_time(panel)
        if panel is panels[0]:  # traffic does not move the gateway
            own = folder.plan(next(iter(panel.series.values())).cells[0])
            pictures.append(figures.gateway_track(panel, own.fap_positions_m[own.window], styles))
        own_tables = [tables.results_table(panel), tables.details_table(panel)]
        own_tables += [tables.engine_table(p) for p in engine_pairs(panels) if p.ns3 is panel]
        own_tables += [
            tables.hops_table(panel, scheme, folder.plan(series.cells[0]))
            for scheme, series in panel.series.items()
            if series.first[0].hops
        ]
        drawn.append(_Shown(panel, distributions, own_tables, pictures))
    sweeps, across = [], []
    for traffic, mode in dict.fromkeys((p.traffic, p.mode) for p in panels if comparison.sweep_key):
        alike = [panel for panel in panels if (panel.traffic, panel.mode) == (traffic, mode)]
        suffix = "" if mode == folder.manifest.mode else f"-{mode}"
        stem = f"{slug(comparison.name)}-{traffic}{suffix}-sweep"
        metrics = alike[0].metrics
        for metric in dict.fromkeys((*metrics, *METRICS, "loss")):
            sweeps += sweep_figures(alike, metric, styles, stem)
        across += [tables.sweep_table(alike, metric, f"{stem}-{metric}") for metric in metrics]
    settings = plan.radio.model_dump(exclude_none=True) | plan.simulation.model_dump()
    settings |= {"mac_queue_packets": plan.mac_queue_packets, "direction": plan.direction}
    return _Section(
        comparison, sweeps, across, drawn, ", ".join(f"{k} = {v}" for k, v in settings.items())
    )


def _table_files(
    panels: list[Panel], judged: list[tuple[Panel, dict[str, Any]]]
) -> dict[str, bytes]:
    def csv(table: pd.DataFrame) -> str:
        return safe_text(table).to_csv(index=False, float_format="%.6g", lineterminator="\n")

    texts = {}
    if panels:
        each = (
            make(panel) for panel in panels for make in (tables.results_table, tables.details_table)
        )
        texts["summary.tex"] = "\n".join(table.latex() for table in each)
        texts["summary.csv"] = csv(summary_table(panels))
    if judged:
        texts |= {
            "claims.csv": csv(pd.DataFrame([row for _, row in judged])),
            "claims.tex": tables.claims_table(judged).latex(),
        }
    return {f"tables/{name}": text.encode() for name, text in texts.items()}


def _replace_files(root: Path, files: dict[str, bytes]) -> None:
    """Stale figures go, but only those that an earlier report wrote."""
    try:
        earlier = set(json.loads((root / _WRITTEN).read_bytes()))
    except (OSError, ValueError, TypeError):
        earlier = set()
    for name, content in (files | {_WRITTEN: json.dumps(sorted(files)).encode()}).items():
        write_if_changed(root / name, content)
    for path in [*root.glob("figures/*"), *root.glob("tables/*")]:
        if (name := path.relative_to(root).as_posix()) in earlier and name not in files:
            path.unlink(missing_ok=True)
