"""What a researcher's function may ask while it plans."""

import numpy as np
from numpy.typing import ArrayLike

from gpqm.arrays import Floats
from gpqm.engines.registry import ENGINES
from gpqm.engines.result import RunResult
from gpqm.errors import InputError
from gpqm.planning.hovering import held_still
from gpqm.planning.planner import plan_ahead
from gpqm.planning.queues.trials import trial_run
from gpqm.planning.schemes import make_scheme
from gpqm.scenario.scenario import Scenario


def snr_db(scenario: Scenario, from_m: ArrayLike, to_m: ArrayLike, power_dbm: ArrayLike) -> Floats:
    """The mean SNR on the scenario's channel, against the paper's noise of -85 dBm.

    It has all that can be known of the site beforehand, and so no shadowing.
    Positions end in an axis of x, y and z, and all the rest broadcasts.
    """
    ends_m = [np.asarray(each, dtype=float) for each in (from_m, to_m)]
    if any(each.shape[-1:] != (3,) for each in ends_m):
        raise InputError("snr_db", "a position needs x, y and z in its last axis")
    return scenario.radio_map.snr_db(power_dbm, ends_m[0], ends_m[1], scenario.channel)


def try_placement(
    scenario: Scenario, positions_m: ArrayLike, queue: str = "pqm", *, draw: int = 0
) -> RunResult:
    """Fly what a placement function might return, in the frame engine and at best effort.

    Candidates of one `draw` are offered the same traffic, which no campaign's run has.
    """
    if draw < 0:
        raise InputError("try_placement", "the draw cannot be negative")
    cluster = scenario.changed("network", gateways=1, relays=scenario.relays)
    scheme = make_scheme("candidate", lambda _: positions_m, queue)
    # In flight a function sees one moment, which its trial then holds.
    if cluster.under_way:
        cluster = held_still(cluster)
    plan = plan_ahead(cluster.changed("planner", best_effort=True), scheme)
    ENGINES["frame"].check(plan)
    return trial_run(plan, scenario.settings.planner.traffic, draw)
