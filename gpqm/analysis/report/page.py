"""Put a campaign's figures and tables into its folder, and onto its report page."""

from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Future
from dataclasses import dataclass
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
from gpqm.analysis.report.pictures import PanelPictures, Studio, of_panel, of_sweep, open_studio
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
from gpqm.engines.registry import ENGINES
from gpqm.errors import warn
from gpqm.files import write_if_changed
from gpqm.names import slug
from gpqm.outputs import RECORD, checksum, is_edited, record_of, recorded

_WRITTEN = f"figures/{RECORD}"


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
            yield from (*drawn.distributions.values(), *drawn.others)


def write_report(folder: str | Path) -> Path:
    """Draw everything from the runs finished so far, and return the path of `report.html`."""
    ledger = open_ledger(folder)
    return report_panels(ledger, load_panels(ledger), all_cores())


def report_panels(ledger: Ledger, panels: list[Panel], workers: int) -> Path:
    folder, manifest = ledger.folder, ledger.folder.manifest
    styles = scheme_styles(cell.scheme for c in manifest.comparisons for cell in c.cells)
    with open_studio(len(panels), workers) as studio:
        of_models = studio.draw(model_figures) if manifest.model_figures else None
        sections = [
            _section(folder, each, [p for p in panels if p.comparison is each], styles, studio)
            for each in manifest.comparisons
        ]
        judged = claims.all_claim_rows(panels)
        files = _table_files(panels, judged)
        models = of_models.result() if of_models else []
        drawn = [*models, *(picture for section in sections for picture in section.pictures())]
    for table in (each for section in sections for each in section.sweep_tables):
        files[f"tables/{table.label}.tex"] = table.latex().encode()
    for picture in drawn:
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
    folder: Folder, comparison: Comparison, panels: list[Panel], styles: Styles, studio: Studio
) -> _Section:
    plan, shown = folder.plan(comparison.cells[0]), []
    for panel in panels:
        in_detail, fap_positions_m = not comparison.sweep_key and panel.mode == panels[0].mode, None
        if panel is panels[0]:  # traffic does not move the gateway
            own = folder.plan(next(iter(panel.series.values())).cells[0])
            fap_positions_m = own.fap_positions_m[own.window]
        drawing = studio.draw(of_panel, panel, styles, in_detail, fap_positions_m)
        own_tables = [tables.results_table(panel), tables.details_table(panel)]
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
        suffix = "" if mode == folder.manifest.mode else f"-{mode}"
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
    for name, content in (files | {_WRITTEN: record_of(files)}).items():
        write_if_changed(root / name, content)
