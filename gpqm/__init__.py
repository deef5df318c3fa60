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
    from gpqm.analysis.figures.plan import plot_plan
    from gpqm.analysis.replay.page import Replay, replay
    from gpqm.analysis.report.page import write_report
    from gpqm.analysis.summary import summarize
    from gpqm.analysis.tidy import load_samples
    from gpqm.campaign.capacity import Capacity, capacity
    from gpqm.campaign.driver import run_campaign
    from gpqm.campaign.status import Status, campaign_status
    from gpqm.control.agents import Agent
    from gpqm.control.flown import flown_plan
    from gpqm.control.messages import Orders, Report
    from gpqm.control.plans import make_plan
    from gpqm.control.prediction import predict
    from gpqm.control.single import simulate
    from gpqm.engines.result import RunResult
    from gpqm.errors import InfeasibleError, InputError, SimulatorError
    from gpqm.plan.file import load_plan, save_plan
    from gpqm.plan.missions.files import write_missions
    from gpqm.plan.plan import Plan
    from gpqm.plan.prediction import Prediction
    from gpqm.planning.helpers import snr_db, try_placement
    from gpqm.planning.placement.protocol import Placement
    from gpqm.planning.schemes import make_scheme
    from gpqm.scenario.load import load_scenario
    from gpqm.scenario.scenario import Scenario

__all__ = [
    "Agent",
    "Capacity",
    "InfeasibleError",
    "InputError",
    "Orders",
    "Placement",
    "Plan",
    "Prediction",
    "Replay",
    "Report",
    "RunResult",
    "Scenario",
    "SimulatorError",
    "Status",
    "__version__",
    "campaign_status",
    "capacity",
    "flown_plan",
    "load_plan",
    "load_samples",
    "load_scenario",
    "make_plan",
    "make_scheme",
    "plot_plan",
    "predict",
    "replay",
    "run_campaign",
    "save_plan",
    "simulate",
    "snr_db",
    "summarize",
    "try_placement",
    "write_missions",
    "write_report",
]

_MODULES = {
    "gpqm.errors": ("InfeasibleError", "InputError", "SimulatorError"),
    "gpqm.analysis.figures.plan": ("plot_plan",),
    "gpqm.analysis.replay.page": ("Replay", "replay"),
    "gpqm.analysis.report.page": ("write_report",),
    "gpqm.analysis.summary": ("summarize",),
    "gpqm.analysis.tidy": ("load_samples",),
    "gpqm.campaign.capacity": ("Capacity", "capacity"),
    "gpqm.campaign.driver": ("run_campaign",),
    "gpqm.control.agents": ("Agent",),
    "gpqm.control.flown": ("flown_plan",),
    "gpqm.control.messages": ("Orders", "Report"),
    "gpqm.engines.result": ("RunResult",),
    "gpqm.control.single": ("simulate",),
    "gpqm.campaign.status": ("Status", "campaign_status"),
    "gpqm.scenario.load": ("load_scenario",),
    "gpqm.scenario.scenario": ("Scenario",),
    "gpqm.planning.placement.protocol": ("Placement",),
    "gpqm.plan.plan": ("Plan",),
    "gpqm.plan.file": ("load_plan", "save_plan"),
    "gpqm.plan.missions.files": ("write_missions",),
    "gpqm.planning.helpers": ("snr_db", "try_placement"),
    "gpqm.control.plans": ("make_plan",),
    "gpqm.plan.prediction": ("Prediction",),
    "gpqm.control.prediction": ("predict",),
    "gpqm.planning.schemes": ("make_scheme",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(importlib.import_module(module), name)
        raise AttributeError(f"module 'gpqm' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
