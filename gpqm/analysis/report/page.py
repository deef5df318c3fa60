"""Put a campaign's figures and tables into its folder, and onto its report page."""

from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Future
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from gpqm.analysis import claims
from gpqm.analysis.agreement import engine_pairs
from gpqm.analysis.figures.models import model_figures
from gpqm.analysis.figures.results import Styles
from gpqm.analysis.figures.style import Picture, scheme_styles
from gpqm.analysis.panels import Panel, load_panels
from gpqm.analysis.report import overview, tables
from gpqm.analysis.report.latex import latex
from gpqm.analysis.report.pictures import PanelPictures, Studio, of_panel, of_sweep, open_studio
from gpqm.analysis.report.stored import Digest, replace_files, report_key, stored_digest
from gpqm.analysis.report.table import Table, gain_text
from gpqm.analysis.summary import summary_table
from gpqm.analysis.templates import template
from gpqm.analysis.tidy import safe_text
from gpqm.campaign.run.database import open_ledger
from gpqm.campaign.run.ledger import Ledger, distinct
from gpqm.campaign.run.status import status_of
from gpqm.campaign.store.folder import Folder
from gpqm.campaign.store.manifest import Comparison
from gpqm.engines.batch import all_cores
from gpqm.engines.job import FILE_NAMES
from gpqm.engines.registry import ENGINES
from gpqm.names import slug
from gpqm.progress import counting


@dataclass(frozen=True)
class _Shown:
    """A panel leads with its two distributions. Its tables come next, and other figures last."""

    panel: Panel
    drawing: Future[PanelPictures]
    tables: list[Table]

    @property
    def pictures(self) -> PanelPictures:
        return self.drawing.result()


@dataclass(frozen=True)
class _Section:
    comparison: Comparison
    sweeps: list[Future[list[Picture]]]
    sweep_tables: list[Table]
    panels: list[_Shown]
    settings: str

    @property
    def sweep_pictures(self) -> list[Picture]:
        return [picture for sweep in self.sweeps for picture in sweep.result()]

    def pictures(self) -> Iterator[Picture]:
        yield from self.sweep_pictures
        for drawn in (shown.pictures for shown in self.panels):
            yield from (*drawn.distributions.values(), *drawn.classes, *drawn.others)


def write_report(folder: str | Path) -> Path:
    """Draw everything from the runs finished so far, and return the path of `report.html`."""
    ledger = open_ledger(folder)
    digest_of(ledger, all_cores())
    return ledger.folder.path / "report.html"


def digest_of(ledger: Ledger, workers: int) -> Digest:
    """Return a report's main tables and its headline. It is drawn unless it is up to date."""
    key = report_key(ledger)
    if stored := stored_digest(ledger.folder.path, key):
        return stored
    panels = load_panels(ledger)
    shown = [table for panel in panels for table in tables.leading_tables(panel)]
    shown += map(tables.engine_table, engine_pairs(panels))
    shown.append(tables.claims_table(claims.all_claim_rows(panels)))
    found = Digest(key=key, tables=shown, headline=" ".join(overview.headline(panels)))
    files = _report_files(ledger, panels, workers)
    replace_files(ledger.folder.path, files, found)
    return found


def _report_files(ledger: Ledger, panels: list[Panel], workers: int) -> dict[str, bytes]:
    folder, manifest = ledger.folder, ledger.folder.manifest
    styles = scheme_styles(cell.scheme for c in manifest.comparisons for cell in c.cells)
    with open_studio(len(panels), workers) as studio:
        of_models = studio.draw(model_figures) if manifest.model_figures else None
        sections = [
            _section(folder, each, [p for p in panels if p.comparison is each], styles, studio)
            for each in counting("drawing the figures", manifest.comparisons)
        ]
        judged = claims.all_claim_rows(panels)
        files = _table_files(panels, sections, judged)
        models = of_models.result() if of_models else []
        drawn = [
            *models,
            *(
                picture
                for section in counting("drawing the figures", sections)
                for picture in section.pictures()
            ),
        ]
    for picture in drawn:
        files |= {
            f"figures/{picture.stem}.{kind}": getattr(picture, kind)
            for kind in ("png", "pdf", "csv")
        }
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
        panel_gain_text=tables.panel_gain_text,
    )
    return files | {"report.html": page.encode()}


def _section(
    folder: Folder, comparison: Comparison, panels: list[Panel], styles: Styles, studio: Studio
) -> _Section:
    plan, shown = folder.plan(comparison.cells[0]), []
    for panel in panels:
        in_detail, fap_positions_m = not comparison.sweep_key and panel.mode == panels[0].mode, None
        if panel is panels[0]:  # traffic does not move the gateway
            first = next(iter(panel.series.values())).cells[0]
            own = plan if first is comparison.cells[0] else folder.plan(first)
            fap_positions_m = own.fap_positions_m[own.window]
        drawing = studio.draw(of_panel, panel, styles, in_detail, fap_positions_m)
        own_tables = tables.panel_tables(panel)
        own_tables += [tables.engine_table(p) for p in engine_pairs(panels) if p.ns3 is panel]
        own_tables += [
            tables.hops_table(panel, scheme, folder.plan(series.cells[0]))
            for scheme, series in panel.series.items()
            if series.first[0].hops
        ]
        shown.append(_Shown(panel, drawing, own_tables))
    sweeps, across = [], []
    for traffic, mode in dict.fromkeys((p.traffic, p.mode) for p in panels if comparison.sweep_key):
        alike = [panel for panel in panels if (panel.traffic, panel.mode) == (traffic, mode)]
        suffix = "" if mode == folder.manifest.mode else f"-{FILE_NAMES[mode]}"
        stem = f"{slug(comparison.name)}-{traffic}{suffix}-sweep"
        metrics = alike[0].metrics
        sweeps.append(studio.draw(of_sweep, alike, styles, stem))
        across += [tables.sweep_table(alike, metric, f"{stem}-{metric}") for metric in metrics]
    settings = plan.radio.model_dump(exclude_none=True) | plan.simulation.model_dump()
    settings |= {"mac_queue_packets": plan.mac_queue_packets, "direction": plan.direction}
    return _Section(
        comparison, sweeps, across, shown, ", ".join(f"{k} = {v}" for k, v in settings.items())
    )


def _table_files(
    panels: list[Panel], sections: list[_Section], judged: list[tuple[Panel, dict[str, Any]]]
) -> dict[str, bytes]:
    def csv(table: pd.DataFrame) -> str:
        return safe_text(table).to_csv(index=False, float_format="%.6g", lineterminator="\n")

    of_panels = [each for section in sections for shown in section.panels for each in shown.tables]
    texts: dict[str, str] = {}
    for table in (*of_panels, *(each for section in sections for each in section.sweep_tables)):
        texts |= {f"{table.label}.tex": latex(table), f"{table.label}.csv": table.csv()}
    if panels:
        texts["summary.tex"] = "\n".join(latex(replace(table, label="")) for table in of_panels)
        texts["summary.csv"] = csv(summary_table(panels))
    if judged:
        texts |= {
            "claims.csv": csv(pd.DataFrame([row for _, row in judged])),
            "claims.tex": latex(tables.claims_table(judged)),
        }
    return {f"tables/{name}": text.encode() for name, text in texts.items()}
