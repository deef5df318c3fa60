"""From a command's SCENARIO argument and its options to a plan."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gpqm.cli.common import given, parse_settings, tell
from gpqm.cli.reading import Reading
from gpqm.control.plans import make_plan
from gpqm.engines.limits import check_size
from gpqm.errors import InputError
from gpqm.plan.analysis.energy import battery_warning
from gpqm.plan.analysis.prediction import hidden_snapshots
from gpqm.plan.analysis.site_links import site_warning
from gpqm.plan.files.json_file import load_plan
from gpqm.plan.plan import Plan
from gpqm.planning.refusals import ignored_keys
from gpqm.planning.schemes import Scheme, parse_scheme
from gpqm.scenario.keys.overrides import layered
from gpqm.scenario.keys.settings import Traffic
from gpqm.scenario.load import load_scenario
from gpqm.scenario.scenario import Scenario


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
    """A plan, the files that it was made from, and the traffic to run it under.

    A plan that was made here also has its `scheme`, and can `load` its scenario with more keys.
    """

    plan: Plan
    files: list[Path]
    traffic: Traffic
    scheme: Scheme | None = None
    load: Callable[[dict[str, Any]], Scenario] | None = None


def plan_from(
    source: str,
    scheme: str | None,
    settings: dict[str, Any],
    traffic: Traffic | None = None,
    *,
    to_simulate: bool = True,
    beside: Sequence[str] = (),
) -> Source:
    """It is planned for `traffic`, unless the settings name another.

    What is too large to simulate is refused before it is planned. So is a key that neither this
    scheme nor one `beside` it would read.
    """
    if is_plan_file(source):
        if scheme or settings:
            raise InputError(
                source, "a plan file is not supported with --scheme, --set or the like"
            )
        found = Source(plan := load_plan(source), [Path(source)], plan.traffic_for(traffic))
    else:

        def load(more: dict[str, Any]) -> Scenario:
            return load_scenario(
                source, layered(given({"planner.traffic": traffic}), settings, more)
            )

        scenario, parts = load({}), checked_scheme(scheme, settings, beside)
        if to_simulate:
            check_size(source, len(scenario.times_s), scenario.faps)
        plan = make_plan(scenario, parts)
        files = [*scenario.files, *(parts.inputs.files if parts.inputs else ())]
        found = Source(
            plan, files, plan.traffic_for(traffic or scenario.settings.planner.traffic), parts, load
        )
    plan = found.plan
    for marked, what in (
        (
            plan.infeasible,
            "are infeasible, and planned at best effort"
            + ", or break the separation" * bool(plan.control),
        ),
        (
            hidden_snapshots(plan),
            "have hidden FAPs, which cannot hear each other and so collide more often; "
            "hear_each_other = true under [planner] raises the power",
        ),
    ):
        if marked.any():
            first = f"the first at {plan.times_s[marked][0]:g} s"
            tell(f"warning: {marked.sum()} of {len(marked)} snapshots ({first}) {what}")
    for warning in filter(None, (site_warning(plan), battery_warning(plan))):
        tell(f"warning: {warning}")
    return found


def checked_scheme(
    name: str | None, settings: dict[str, Any], beside: Sequence[str] = ()
) -> Scheme:
    scheme = parse_scheme(name or "gpqm")
    for cause in ignored_keys(settings, [scheme, *map(parse_scheme, beside)]):
        raise InputError("--set", cause)
    return scheme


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
