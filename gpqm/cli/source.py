"""From a command's SCENARIO argument and its options to a plan."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gpqm.cli.common import given, parse_settings, tell
from gpqm.cli.reading import Reading
from gpqm.control.plans import make_plan
from gpqm.engines.limits import check_size
from gpqm.errors import InputError
from gpqm.plan.energy import battery_warning
from gpqm.plan.file import load_plan
from gpqm.plan.plan import Plan
from gpqm.plan.prediction import hidden_snapshots
from gpqm.plan.site_links import site_warning
from gpqm.scenario.load import load_scenario
from gpqm.scenario.overrides import layered
from gpqm.scenario.settings import Traffic


def is_plan_file(source: str) -> bool:
    return source.lower().endswith((".json", ".json.gz"))


def overrides(
    sources: list[str],
    assignments: list[str] | None,
    demand: str | None,
    demand_columns: str | None,
    best_effort: bool,
    reading: Reading,
) -> dict[str, Any]:
    for source in sources if sources[1:] else ():
        if is_plan_file(source) or source.lower().endswith(".toml"):
            raise InputError(source, "only traces can be joined: name one scenario or plan")
    options = {
        "planner.best_effort": best_effort or None,
        "network.trace": sources if sources[1:] else None,
        "network.demand_columns": demand_columns,
    } | {f"network.{key}": value for key, value in reading.items()}
    return layered(
        *parse_settings(assignments), given(options), {} if demand is None else _demand(demand)
    )


@dataclass(frozen=True)
class Source:
    """A plan, the files that it was made from, and the traffic to run it under."""

    plan: Plan
    files: list[Path]
    traffic: Traffic


def plan_from(
    source: str,
    scheme: str | None,
    settings: dict[str, Any],
    traffic: Traffic | None = None,
    *,
    to_simulate: bool = True,
) -> Source:
    """It is planned for `traffic`, unless the settings name another.

    What is too large to simulate is refused before it is planned.
    """
    if is_plan_file(source):
        if scheme or settings:
            raise InputError(
                source, "a plan file is not supported with --scheme, --set or the like"
            )
        plan, files = load_plan(source), [Path(source)]
    else:
        scenario = load_scenario(source, given({"planner.traffic": traffic}) | settings)
        if to_simulate:
            check_size(source, len(scenario.times_s), scenario.faps)
        plan, files = make_plan(scenario, scheme or "gpqm"), list(scenario.files)
        traffic = traffic or scenario.settings.planner.traffic
    for marked, what in (
        (plan.infeasible, "are infeasible, and planned at best effort"),
        (
            hidden_snapshots(plan),
            "have hidden FAPs, which cannot hear each other and collide more than predicted; "
            "hear_each_other = true under [planner] raises the power"
            + (", and rts_cts = true helps behind buildings" if plan.site.buildings else ""),
        ),
    ):
        if marked.any():
            first = f"the first at {plan.times_s[marked][0]:g} s"
            tell(f"warning: {marked.sum()} of {len(marked)} snapshots ({first}) {what}")
    for warning in filter(None, (site_warning(plan), battery_warning(plan))):
        tell(f"warning: {warning}")
    return Source(plan, files, traffic or "poisson")


def _demand(text: str) -> dict[str, Any]:
    try:
        values = [float(part) for part in text.replace(",", " ").split()]
    except ValueError:
        if not Path(text).exists():
            raise InputError(
                "--demand", f"{text!r} is neither a list of numbers nor a file"
            ) from None
        return {"network.demand_csv": text}
    return {"network.demand_mbps": values[0] if len(values) == 1 else values}
