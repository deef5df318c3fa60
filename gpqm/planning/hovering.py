"""One moment of a scenario, as a scenario long enough for trials."""

from dataclasses import replace

import numpy as np

from gpqm.scenario.keys.settings import ControlSettings
from gpqm.scenario.scenario import Scenario

_SECONDS = 6


def held_still(scenario: Scenario) -> Scenario:
    """Repeat the scenario's first snapshot, so that a plan of it cannot use the future."""
    still = scenario.at(np.zeros(_SECONDS + 1, np.int64))
    settings = still.settings.changed("simulation", warmup_s=0, duration_s=_SECONDS)
    settings = settings.changed("network", failures=[]).model_copy(
        update={"control": ControlSettings()}
    )
    return replace(still, settings=settings, times_s=np.arange(_SECONDS + 1.0))
