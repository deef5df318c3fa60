"""What the shortcuts cost in accuracy: fast mode, and traffic that starts late.

Run `python -m benchmarks.accuracy`. Its campaigns go to runs/, and resume like any other.
"""

from pathlib import Path

from benchmarks.common import show
from gpqm.analysis.panels import TRAFFIC_NAMES, Panel, Series, load_panels
from gpqm.analysis.tables import number
from gpqm.campaign.driver import all_cores, prepare, run_prepared


def panels_of(name: str, fast: bool) -> list[Panel]:
    folder = Path("runs", f"{name}-fast" if fast else name)
    source = Path(__file__).with_name(f"{name}.toml")
    prepared = prepare(source, folder, {"fast": fast}, (), "python -m benchmarks.accuracy")
    run_prepared(prepared, all_cores())
    return load_panels(prepared.ledger)


def changes(series: Series, reference: Series) -> list[str]:
    ratios = (series.means(m).mean() / reference.means(m).mean() for m in ("throughput", "delay"))
    return [number(ratio - 1, "+.1%") for ratio in ratios]


def fast_mode() -> None:
    pairs = zip(panels_of("fast-error", False), panels_of("fast-error", True), strict=True)
    show(
        "Fast mode against exact mode.",
        ("case", "runs", "throughput", "delay"),
        [
            (
                exact.label,
                exact.protocol.split(",")[0],
                *changes(fast.series["gpqm"], exact.series["gpqm"]),
            )
            for exact, fast in pairs
        ],
    )


def late_start() -> None:
    panels = panels_of("lead", False)
    whole = {panel.comparison.name: panel for panel in panels if panel.sweep_value == "30"}
    show(
        f"A short lead against the whole 30 s; {panels[0].protocol}.",
        ("case", "lead, s", "throughput", "delay"),
        [
            (
                f"{panel.comparison.name.split(',')[0]}, {TRAFFIC_NAMES[panel.traffic]}, {scheme}",
                panel.sweep_value,
                *changes(series, whole[panel.comparison.name].series[scheme]),
            )
            for panel in panels
            for scheme, series in panel.series.items()
            if panel.sweep_value != "30"
        ],
    )


if __name__ == "__main__":
    fast_mode()
    late_start()
