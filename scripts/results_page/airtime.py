"""The tables that set `airtime` against GPQM and `tuned`."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gpqm.analysis.agreement import engine_pairs
from gpqm.analysis.report.table import Table
from gpqm.analysis.series import Series
from gpqm.arrays import Floats
from gpqm.plan.analysis.prediction import modelled
from scripts.results_page.published import (
    ENGINE_NAMES,
    capacities,
    folder,
    panels,
    protocol,
    ratio_text,
    study,
)

SCHEMES = ("gpqm", "tuned", "airtime")
_CAPACITY_HEADER = (*SCHEMES, "airtime / gpqm", "airtime / tuned")
_WORSE = 0.01
# A Loss holds the share by which airtime is worse in one case, and a sentence about that case.
Loss = tuple[float, str]


def parts() -> dict[str, Table]:
    return {
        "capacity": _capacity(study("airtime-capacity", "capacity")),
        "capacity_ns3": _capacity_in_ns3(study("airtime-confirmed")),
        "parts": _contributions(study("airtime-capacity", "parts")),
        "tcp": _tcp(),
        "confirmed": _confirmed(),
        "losses": _losses(),
        "model": _model_error(),
    }


def _capacity_cells(rows: pd.DataFrame) -> list[str]:
    loads = capacities(rows)
    means = [f"{loads[scheme].mean():.2f}" for scheme in SCHEMES]
    return [*means, *(ratio_text(loads.airtime, loads[other]) for other in SCHEMES[:2])]


def _capacity(full: pd.DataFrame) -> Table:
    rows = []
    for faps, own in full.groupby("faps"):
        ceiling = f"{own[own.scheme == 'airtime'].ceiling.mean():.2f}"
        rows.append((str(faps), str(own.layout.nunique()), *_capacity_cells(own), ceiling))
    return Table(
        "The capacity as a multiple of the paper's demand, averaged over random layouts. Frame "
        f"engine, {protocol(full)}. In brackets is the 95% interval over layouts.",
        ("FAPs", "layouts", *_CAPACITY_HEADER, "ceiling"),
        rows,
        text_columns=2,
    )


def _capacity_in_ns3(short: pd.DataFrame) -> Table:
    rows = [
        (str(faps), ENGINE_NAMES[str(mode)], *_capacity_cells(own))
        for (faps, mode), own in short.groupby(["faps", "mode"])
    ]
    caption = f"The same in both engines, on the first layout of each size and {protocol(short)}."
    return Table(caption, ("FAPs", "engine", *_CAPACITY_HEADER), rows, text_columns=2)


def _contributions(cases: pd.DataFrame) -> Table:
    others = [each for each in cases.scheme.unique() if each != "airtime"]
    rows = []
    for faps, own in cases.groupby("faps"):
        loads = capacities(own)
        rows.append((str(faps), *(ratio_text(loads[each], loads.airtime) for each in others)))
    caption = (
        f"Other rivals' capacity over airtime's, on {cases.layout.nunique()} of those layouts."
    )
    return Table(caption, ("FAPs", *others), rows)


def _tcp() -> Table:
    cases = study("airtime-traffic", "tcp").set_index("trace")
    ours = cases[cases.scheme == "airtime"].throughput_mbps
    rows = []
    for (faps, scheme), own in cases.groupby(["faps", "scheme"]):
        mbps = own.throughput_mbps
        lead = "" if scheme == "airtime" else ratio_text(ours, mbps)
        rows.append(
            (str(faps), str(scheme), f"{mbps.mean():.1f}", f"{own.delay_ms.mean():.1f}", lead)
        )
    return Table(
        f"TCP on the five traces of each size. Frame engine, {protocol(cases)}. In brackets is the "
        "95% interval over traces.",
        ("FAPs", "scheme", "throughput (Mbit/s)", "delay (ms)", "airtime's throughput / its"),
        rows,
        text_columns=2,
    )


def _confirmed() -> Table:
    pairs = engine_pairs(panels("airtime"))
    schemes = ("airtime", "tuned", "gpqm", "short-fqcodel")

    def cell(series: Series | None) -> str:
        if series is None:
            return ""
        return f"{series.means('throughput').mean():.1f} ({series.mean_delay_ms.mean():.1f} ms)"

    return Table(
        "Throughput in Mbit/s and mean delay, in ns-3, on the first trace of each size.",
        ("comparison", "runs", *schemes),
        [
            (pair.ns3.label, pair.ns3.protocol, *(cell(pair.ns3.series.get(s)) for s in schemes))
            for pair in pairs
        ],
        text_columns=2,
    )


def _losses() -> Table:
    off_plan = _named(study("off-plan")).groupby(["off_m", "demand_error"])
    studies = {
        "capacity": _outcarried(_named(study("airtime-capacity"))),
        "TCP": _beaten(_named(study("airtime-traffic", "tcp"))),
        "off the plan": (loss for _, cases in off_plan for loss in _beaten(cases)),
        "OnOff": _burst_losses(_named(study("airtime-traffic", "targets", "untuned"))),
    }
    losses = {name: sorted(each) for name, each in studies.items()}
    return Table(
        "The cases in the frame engine's studies in which airtime is more than 1% worse.",
        ("study", "cases", "the worst of them"),
        [(name, str(len(each)), each[-1][1] if each else "") for name, each in losses.items()],
        text_columns=3,
    )


def _named(cases: pd.DataFrame) -> pd.DataFrame:
    if "trace" in cases:
        return cases.assign(layout=cases.trace)
    return cases.assign(layout=cases.layout + ", " + cases.faps.astype(str) + " FAPs")


def _outcarried(cases: pd.DataFrame) -> Iterator[Loss]:
    loads = capacities(cases).droplevel("faps")
    for other in loads.columns:
        for layout, more in (loads[other] / loads.airtime - 1).items():
            if more > _WORSE:
                yield more, f"On {layout}, {other} carries {more:.0%} more."


def _beaten(cases: pd.DataFrame) -> Iterator[Loss]:
    ours = cases[cases.scheme == "airtime"].set_index("layout")
    for row in cases[cases.scheme != "airtime"].to_dict("records"):
        more = row["throughput_mbps"] / ours.throughput_mbps[row["layout"]] - 1
        sooner = 1 - row["delay_ms"] / ours.delay_ms[row["layout"]]
        if max(more, sooner) > _WORSE:
            changes = f"throughput is {more:+.1%} and its delay {-sooner:+.0%}"
            yield max(more, sooner), f"On {row['layout']}, {row['scheme']}'s {changes}."


def _burst_losses(cases: pd.DataFrame) -> Iterator[Loss]:
    for layout, own in cases.groupby("layout", sort=False):
        for target_ms in own.delay_target_ms.dropna().unique():
            where, is_ours = f"On {layout} within {target_ms:g} ms", own.scheme == "airtime"
            ours = own[is_ours & (own.delay_target_ms == target_ms)]
            rivals = own[~is_ours & (own.delay_ms <= target_ms)].sort_values("throughput_mbps")
            if (late := ours.delay_ms.max() / target_ms - 1) > _WORSE:
                yield late, f"{where}, airtime takes {ours.delay_ms.max():.1f} ms."
            if (more := rivals.throughput_mbps.max() / ours.throughput_mbps.max() - 1) > _WORSE:
                yield more, f"{where}, {rivals.scheme.iloc[-1]} carries {more:.1%} more."


def _per_scenario(series: Series) -> Floats:
    """Throughput and delay over packets, shape (scenarios, 2)."""
    shape = len(series.throughput_mbps), len(series.cells), -1
    mbps, delay_ms = series.throughput_mbps.reshape(shape), series.delay_ms.reshape(shape)
    mean_ms = np.nansum(mbps * delay_ms, axis=(0, 2)) / mbps.sum(axis=(0, 2))
    return np.column_stack([mbps.mean(axis=(0, 2)), mean_ms])


def _model_error() -> Table:
    """Compare the analytic model with ns-3, by applying the model to each stored plan.

    The prediction that a campaign stores with a plan would not do, because that one comes from
    simulating the plan in the frame engine.
    """
    errors: dict[str, list[Floats]] = {}
    for campaign in ("airtime", "paper"):
        for panel in panels(campaign):
            is_modelled = panel.traffic == "poisson" and panel.mode != "frame"
            for scheme, series in panel.series.items() if is_modelled else ():
                plans = map(folder(campaign).plan, series.cells)
                predicted = np.array([modelled(plan).totals(plan.window) for plan in plans])
                errors.setdefault(scheme, []).extend(np.abs(predicted / _per_scenario(series) - 1))
    errors["all"] = [error for each in errors.values() for error in each]
    return Table(
        "The model's error against ns-3, on the Poisson layouts of airtime and paper.",
        ("scheme", "layouts", "throughput: mean, worst", "delay: mean, worst"),
        [
            (name, str(len(each)), *(f"{e.mean():.1%}, {e.max():.0%}" for e in np.array(each).T))
            for name, each in errors.items()
        ],
    )
