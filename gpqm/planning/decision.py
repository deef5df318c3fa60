"""Ask a scheme for its power, and for its placements at that power.

Planning ahead asks once for all snapshots, and the loop asks in each period for that period.
"""

from dataclasses import dataclass, replace

import numpy as np

from gpqm.planning.placement.protocol import Placement
from gpqm.planning.power.rules import Power
from gpqm.planning.schemes import Scheme
from gpqm.progress import doing
from gpqm.scenario.scenario import Scenario


@dataclass(frozen=True)
class Decision:
    """A scheme's power and candidate placements. The caller chooses one of the placements."""

    power: Power
    placements: list[Placement]


@doing("placing the hubs")
def decide(cluster: Scenario, scheme: Scheme, power_share: float = 1.0) -> Decision:
    """Decide a cluster's power and placements.

    The power is the cluster's `held_power_dbm` if that is set. Otherwise the scheme's rule gives
    it, for `power_share` times the demand.
    """
    place, power = scheme.placement.place, Power(cluster.held_power_dbm)
    if power.dbm is None:
        power = scheme.power(cluster.scaled(power_share), place)
    if power.dbm is None and power_share != 1:
        power = Power(place(cluster.scaled(power_share)).hub_power_dbm)
    if power.dbm is not None and cluster.margin_db:
        most_dbm = cluster.settings.radio.max_power_dbm
        power = replace(power, dbm=np.minimum(power.dbm + cluster.margin_db, most_dbm))
    first = place(replace(cluster, held_power_dbm=power.dbm, margin_db=0.0))
    placements = [replace(first, alternatives=()), *first.alternatives]
    if power.dbm is None:
        return Decision(
            power,
            [each.louder(cluster.margin_db) if cluster.margin_db else each for each in placements],
        )
    return Decision(power, [each.at_power(power.dbm) for each in placements])
