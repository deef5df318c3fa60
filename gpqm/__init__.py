"""Plan a flying gateway and its queues, check the plan in ns-3, and report on it.

    scenario = gpqm.load_scenario("reference")
    plan = gpqm.make_plan(scenario, "gpqm")
    result = gpqm.simulate(plan)

docs/api.md describes each name. They are imported on first use, so that planning never waits for
pandas or matplotlib.
"""

import importlib
from typing import TYPE_CHECKING, Any

from gpqm.version import __version__

if TYPE_CHECKING:
    from bonnmotion import InputError
    from gpqm.analysis.plan_figure import plot_plan
    from gpqm.analysis.report import write_report
    from gpqm.analysis.summary import summarize
    from gpqm.analysis.tidy import load_samples
    from gpqm.campaign.driver import run_campaign
    from gpqm.campaign.result import RunResult
    from gpqm.campaign.single import simulate
    from gpqm.campaign.status import Status, campaign_status
    from gpqm.inputs.load import load_scenario
    from gpqm.inputs.scenario import Scenario
    from gpqm.planning.decisions import InfeasibleError, Placement
    from gpqm.planning.plan import Plan
    from gpqm.planning.plan_file import load_plan, save_plan
    from gpqm.planning.planner import make_plan
    from gpqm.planning.predict import Prediction, predict
    from gpqm.planning.schemes import make_scheme
    from ns3_scenarios.pool import SimulatorError

__all__ = [
    "InfeasibleError",
    "InputError",
    "Placement",
    "Plan",
    "Prediction",
    "RunResult",
    "Scenario",
    "SimulatorError",
    "Status",
    "__version__",
    "campaign_status",
    "load_plan",
    "load_samples",
    "load_scenario",
    "make_plan",
    "make_scheme",
    "plot_plan",
    "predict",
    "run_campaign",
    "save_plan",
    "simulate",
    "summarize",
    "write_report",
]

_MODULES = {
    "bonnmotion": ("InputError",),
    "gpqm.analysis.plan_figure": ("plot_plan",),
    "gpqm.analysis.report": ("write_report",),
    "gpqm.analysis.summary": ("summarize",),
    "gpqm.analysis.tidy": ("load_samples",),
    "gpqm.campaign.driver": ("run_campaign",),
    "gpqm.campaign.result": ("RunResult",),
    "gpqm.campaign.single": ("simulate",),
    "gpqm.campaign.status": ("Status", "campaign_status"),
    "gpqm.inputs.load": ("load_scenario",),
    "gpqm.inputs.scenario": ("Scenario",),
    "gpqm.planning.decisions": ("InfeasibleError", "Placement"),
    "gpqm.planning.plan": ("Plan",),
    "gpqm.planning.plan_file": ("load_plan", "save_plan"),
    "gpqm.planning.planner": ("make_plan",),
    "gpqm.planning.predict": ("Prediction", "predict"),
    "gpqm.planning.schemes": ("make_scheme",),
    "ns3_scenarios.pool": ("SimulatorError",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(importlib.import_module(module), name)
        raise AttributeError(f"module 'gpqm' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
