"""Any plan's radios as cells: a hub, and the children that it serves on its channel."""

from dataclasses import dataclass

import numpy as np

from gpqm.arrays import Floats, Ints
from gpqm.models.propagation import distances_m
from gpqm.plan.plan import Plan


@dataclass(frozen=True)
class Cells:
    """Hubs are the gateways and then the relays. Children are the FAPs and then the relays."""

    hub_names: list[str]
    hubs_m: Floats
    power_dbm: Floats
    channels: tuple[int, ...]
    widths_mhz: tuple[int, ...]
    child_names: list[str]
    children_m: Floats
    parents: Ints
    uplink_power_dbm: Floats
    cw_min: Ints
    cw_max: Ints

    @property
    def parents_m(self) -> Floats:
        return np.take_along_axis(self.hubs_m, self.parents[..., None], axis=1)

    @property
    def lengths_m(self) -> Floats:
        """Of each child's link."""
        return distances_m(self.children_m, self.parents_m)


def cells_of(plan: Plan) -> Cells:
    gateways = [f"gateway {index}" for index in range(len(plan.channels))]
    faps = [f"FAP {name}" for name in plan.fap_names or plan.fap_ids]
    if (backhaul := plan.backhaul) is None:
        return Cells(
            hub_names=gateways,
            hubs_m=plan.gateway_positions_m,
            power_dbm=plan.power_dbm,
            channels=plan.channels,
            widths_mhz=(plan.radio.channel_width_mhz,) * len(gateways),
            child_names=faps,
            children_m=plan.fap_positions_m,
            parents=np.broadcast_to(plan.gateway_of, plan.demand_mbps.shape),
            uplink_power_dbm=plan.power_dbm[:, plan.gateway_of],
            cw_min=plan.cw_min,
            cw_max=plan.cw_max,
        )
    relays = [f"relay {index}" for index in range(len(backhaul.relay_channels))]
    return Cells(
        hub_names=gateways + relays,
        hubs_m=np.hstack([plan.gateway_positions_m, backhaul.relay_positions_m]),
        power_dbm=np.hstack([plan.power_dbm, backhaul.relay_power_dbm]),
        channels=plan.channels + backhaul.relay_channels,
        widths_mhz=backhaul.widths_mhz,
        child_names=faps + relays,
        children_m=np.hstack([plan.fap_positions_m, backhaul.relay_positions_m]),
        parents=backhaul.parents,
        uplink_power_dbm=backhaul.uplink_power_dbm,
        cw_min=np.hstack([plan.cw_min, backhaul.relay_cw_min]),
        cw_max=np.hstack([plan.cw_max, backhaul.relay_cw_max]),
    )


def uav_names(plan: Plan) -> list[str]:
    """In the order in which results number them: FAPs, gateways, relays."""
    cells = cells_of(plan)
    return cells.child_names[: len(plan.fap_ids)] + cells.hub_names
