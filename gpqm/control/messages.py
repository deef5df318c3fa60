"""What the station is told, and what it tells the UAVs.

The UAVs are the FAPs, then the gateways, then the relays. The hubs are the gateways and then the
relays. Each FAP and then each relay has one link, to the hub that is its parent.
"""

from collections.abc import Callable
from dataclasses import dataclass

from numpy.typing import ArrayLike

from gpqm.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Report:
    """A report describes `time_s`, and arrives at `now_s`. A silent UAV's figures are all NaN.

    The traffic's figures are means over the period that ended then, by FAP. A link's are of its
    last second, and NaN if no frame was heard on it. Its `power_dbm` is that of the frames whose
    SNR was measured. `queue_packets` is the longest of a flow's queues.
    """

    now_s: int
    time_s: int
    is_silent: Flags
    positions_m: Floats
    battery_wh: Floats
    offered_mbps: Floats
    return_offered_mbps: Floats
    delivered_mbps: Floats
    lost_mbps: Floats
    delay_ms: Floats
    queue_packets: Floats
    parents: Ints
    power_dbm: Floats
    snr_db: Floats
    mcs: Floats

    @property
    def faps_m(self) -> Floats:
        return self.positions_m[: len(self.offered_mbps)]

    @property
    def hubs_m(self) -> Floats:
        return self.positions_m[len(self.offered_mbps) :]


@dataclass(frozen=True)
class Orders:
    """What is left out stays as it was, and one value does for all.

    `hubs_m` is where each hub heads, and `power_dbm` that of each hub's cell. `queue_packets` is by
    FAP, or by FAP and then its own link and each relay's. `return_packets` is the same for the
    second direction, and by default `queue_packets`. The rest are by link.
    """

    hubs_m: ArrayLike | None = None
    power_dbm: ArrayLike | None = None
    queue_packets: ArrayLike | None = None
    return_packets: ArrayLike | None = None
    cw_min: ArrayLike | None = None
    cw_max: ArrayLike | None = None
    mcs: ArrayLike | None = None
    parents: ArrayLike | None = None


Controller = Callable[[Report], Orders | None]
