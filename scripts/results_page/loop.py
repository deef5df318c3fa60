"""The tables of planning in flight."""

import pandas as pd

from gpqm.analysis.report.table import Table, gain_text, number
from gpqm.models.intervals import paired_gain
from scripts.results_page.published import (
    ENGINE_NAMES,
    capacities,
    in_both_engines,
    protocol,
    ratio_of_means_text,
    study,
)

_FLOWN = "airtime, loop"


def parts() -> dict[str, Table]:
    flights = study("loop-confirmed", "free new")
    return {
        "assumptions": _assumptions(study("assumptions")),
        "loop_free": _loop(study("loop-capacity")),
        "loop_ns3": in_both_engines(
            flights, "capacity", "faps", "The capacity, at the power for 1.3 times the demand"
        ),
        "learning": _learning(study("learning")),
        "relay_failure": _relay_failure(study("relay-failure")),
    }


def _assumptions(cases: pd.DataFrame) -> Table:
    rows = []
    for step, own in cases.groupby("comparison", sort=False):
        loads = capacities(own)
        ratios = (ratio_of_means_text(loads.airtime, loads[each]) for each in ("gpqm", "tuned"))
        rows.append((str(step), *ratios))
    caption = (
        f"airtime's lead in capacity, with its 95% interval over {len(loads)} layouts of "
        f"{cases.faps.min()} FAPs. Frame engine, {protocol(cases)}."
    )
    return Table(caption, ("rate control", "airtime / gpqm", "airtime / tuned"), rows)


def _loop(cases: pd.DataFrame) -> Table:
    loads = capacities(cases)
    rows = [
        (str(faps), str(name), *(f"{load:.2f}" for load in own))
        for (faps, name), own in zip(loads.index, loads.to_numpy(), strict=True)
    ]
    ratios = (
        "" if each == _FLOWN else ratio_of_means_text(loads[_FLOWN], loads[each]) for each in loads
    )
    rows.append(("all", f"{_FLOWN} over it", *ratios))
    return Table(
        "The capacity in free space, with 95% intervals over the layouts in the last row. "
        f"Frame engine, {protocol(cases)}.",
        ("FAPs", "layout", *loads.columns),
        rows,
        text_columns=2,
    )


def _learning(cases: pd.DataFrame) -> Table:
    mbps = cases.pivot_table("throughput_mbps", "layout", "scheme", sort=False)
    rows = []
    for scheme in mbps:
        gain = paired_gain(mbps.agent, mbps[scheme])
        change = gain_text(gain.value, gain.margin) * (scheme != "agent")
        delay_ms = cases[cases.scheme == scheme].delay_ms.mean()
        rows.append((str(scheme), f"{mbps[scheme].mean():.1f}", f"{delay_ms:.1f}", change))
    return Table(
        f"Means over {len(mbps)} layouts, with the 95% interval over them. Frame engine, "
        f"{protocol(cases)}.",
        ("scheme", "throughput (Mbit/s)", "delay (ms)", "the agent's throughput against it"),
        rows,
    )


def _relay_failure(cases: pd.DataFrame) -> Table:
    rows = [
        (
            *(str(row[name]) for name in ("layout", "relay")),
            ENGINE_NAMES[row["mode"]],
            number(row["again_s"], ".0f"),
            f"{row['throughput_mbps'] / row['one_relay_mbps']:.0%}",
        )
        for row in cases.to_dict("records")
    ]
    return Table(
        "One run for each row. The share is of what a plan with one relay and foresight carries.",
        ("layout", "failed relay", "engine", "all FAPs send again after (s)", "share in 25-30 s"),
        rows,
        text_columns=3,
    )
