"""What the shortcuts cost in accuracy: fast mode, and traffic that starts late.

Run `python -m scripts.studies.accuracy`. Its campaigns go to runs/, and resume like any other.
"""

from pathlib import Path

import numpy as np

from gpqm.analysis.panels import Panel, load_panels
from gpqm.analysis.report.table import gain_text, number
from gpqm.analysis.series import Series
from gpqm.arrays import Floats
from gpqm.campaign.run.driver import prepare, run_prepared
from gpqm.engines.batch import all_cores
from gpqm.models.intervals import paired_gain
from gpqm.scenario.keys.settings import TRAFFIC_NAMES
from scripts.studies.tables import show

WINDOW_S = 20
LEADS_S = (2, 10)


def panels_of(name: str, fast: bool) -> list[Panel]:
    folder = Path("runs", f"{name}-fast" if fast else name)
    source = Path(__file__).with_name(f"{name}.toml")
    prepared = prepare(source, folder, {"fast": fast}, (), "python -m scripts.studies.accuracy")
    run_prepared(prepared, all_cores())
    return load_panels(prepared.ledger)


def row_means(mbps: Floats, delay_ms: Floats) -> tuple[Floats, Floats]:
    """Each row's throughput, and its delay over packets, from a column for each second."""
    return mbps.mean(axis=1), np.nansum(mbps * delay_ms, axis=1) / mbps.sum(axis=1)


def fast_mode() -> None:
    def each_run(panel: Panel) -> tuple[Floats, Floats]:
        series = panel.series["gpqm"]
        shape = panel.runs * len(series.cells), -1
        return row_means(series.throughput_mbps.reshape(shape), series.delay_ms.reshape(shape))

    rows = []
    for exact, fast in zip(
        panels_of("fast-error", False), panels_of("fast-error", True), strict=True
    ):
        errors = map(paired_gain, each_run(fast), each_run(exact))
        case = f"{len(exact.comparison.cells[0].fap_ids)} FAPs, {TRAFFIC_NAMES[exact.traffic]}"
        rows.append(
            (case, exact.protocol.split(",")[0], *(gain_text(e.value, e.margin) for e in errors))
        )
    show(
        "Fast mode against exact mode, with 95% intervals.",
        ("case", "runs", "throughput", "delay"),
        rows,
    )


def late_start() -> None:
    def window(series: Series, lead_s: int) -> tuple[Floats, Floats]:
        seconds = slice(lead_s, lead_s + WINDOW_S)
        return row_means(series.throughput_mbps[:, seconds], series.delay_ms[:, seconds])

    def changes(series: Series, lead_s: int) -> str:
        gains = map(paired_gain, window(series, lead_s), window(series, 30))
        return ", ".join(number(gain.value, "+.1%") for gain in gains)

    show(
        f"Throughput and delay in the {WINDOW_S} s after a short lead, against 30 s. One run.",
        ("case", *(f"lead of {lead_s} s" for lead_s in LEADS_S)),
        [
            (
                f"{len(series.cells[0].fap_ids)} FAPs, {TRAFFIC_NAMES[panel.traffic]}, {scheme}",
                *(changes(series, lead_s) for lead_s in LEADS_S),
            )
            for panel in panels_of("lead", False)
            for scheme, series in panel.series.items()
        ],
    )


if __name__ == "__main__":
    fast_mode()
    late_start()
