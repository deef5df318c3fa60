"""The tables of the relays' campaign and study."""

from benchmarks.airtime_study import SIZES
from benchmarks.relays_study import RIVALS
from benchmarks.results_page.published import panels, study
from gpqm.analysis.agreement import engine_pairs
from gpqm.analysis.report.table import Table


def parts() -> dict[str, Table]:
    return {"delivery": _delivery(), "rivals": _rivals(), "relays_ns3": _in_both_engines()}


def _delivery() -> Table:
    cases = study("relays", "delivery")
    events = cases[cases.layout == "event"]
    groups = {f"event, {n} relays": events[events.relays == n] for n in events.relays} | {
        f"the five traces of {faps} FAPs, 2 relays, 20 dBm": cases[
            cases.layout.str.startswith(f"rwp-{faps}faps")
        ]
        for faps in SIZES
    }
    return Table(
        "airtime's worst layout of each kind. Frame engine, 20 runs of 70 s.",
        ("layouts", "demand delivered", "mean delay (ms)"),
        [
            (name, f"{own.delivered.min():.1%}", f"{own.delay_ms.max():.1f}")
            for name, own in groups.items()
        ],
    )


def _rivals() -> Table:
    loads = study("relays", "baselines").pivot_table("load", "layout", "scheme", sort=False)
    return Table(
        "The capacity with two relays, as a multiple of the demand. All have the same UAVs, power "
        "and spectrum. Frame engine, 3 runs of 30 s.",
        ("layout", *RIVALS, "airtime / the best other"),
        [
            (
                str(layout),
                *(f"{row[scheme]:.2f}" for scheme in RIVALS),
                f"{row['airtime'] / row.drop('airtime').max():.2f}x",
            )
            for layout, row in loads.iterrows()
        ],
    )


def _in_both_engines() -> Table:
    rows = []
    for pair in engine_pairs(panels("relays")):
        for scheme in pair.schemes:
            means = (pair.means(scheme, metric) for metric in ("throughput", "delay"))
            cells = [
                text for frame, ns3 in means for text in (f"{ns3:.1f}", f"{frame / ns3 - 1:+z.1%}")
            ]
            rows.append((pair.ns3.label, scheme, *cells))
    return Table(
        "Each cell of the campaign in ns-3, on one run of 10 s, and how the frame engine differs.",
        ("comparison", "scheme", "ns-3 (Mbit/s)", "frame engine", "ns-3 (ms)", "frame engine"),
        rows,
        text_columns=2,
    )
