"""Plan a flying gateway and its queues, check the plan in ns-3, and report on it.

    scenario = gpqm.load_scenario("reference")
    plan = gpqm.make_plan(scenario, "gpqm")
    result = gpqm.simulate(plan)

docs/api.md describes each name. They are imported on first use, so that planning never waits for
pandas or matplotlib.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
