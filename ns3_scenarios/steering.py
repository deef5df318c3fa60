"""What orders set in a run, from one whole second to the next."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Steering:
    """Each field is a numpy array. The hubs fly straight to `hubs_m` within the second.

    The power and the windows run over the hubs and then the children, and `mcs` and `parents` over
    the children. `packets` runs over the uplink and the downlink of each class, then over the FAPs,
    and then over a flow's own link and each relay's.
    """

    hubs_m: Any
    power_dbm: Any
    cw_min: Any
    cw_max: Any
    mcs: Any
    parents: Any
    packets: Any
