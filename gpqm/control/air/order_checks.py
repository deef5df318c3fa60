"""Check orders, and keep them to what the radios may do."""

from dataclasses import replace
from typing import Any

import numpy as np

from gpqm.arrays import DECIMALS, Floats
from gpqm.control.air.flown import steerings
from gpqm.control.messages import Orders
from gpqm.errors import InputError
from gpqm.plan.plan import Plan
from gpqm.planning.links.spectrum import channels_of
from gpqm.planning.power.limits import own_limits_dbm
from gpqm.scenario.keys.regions import allows_window
from gpqm.scenario.keys.settings import MAX_QUEUE_PACKETS
from gpqm.scenario.scenario import Scenario
from ns3_scenarios.defaults import BACKLOG, SCHEDULED, STANDARD_CW, WIDEST_CW
from ns3_scenarios.standards import mcs_count
from ns3_scenarios.tree import Tree

_LEAST_DBM = -200


class OrderChecker:
    """`steering` is what holds now. Its `hubs_m` are where the hubs were last sent."""

    def __init__(self, plan: Plan, scenario: Scenario) -> None:
        first, self._radio = plan.at(slice(1)), plan.radio
        network, self._source = first.network, f"{plan.scenario}, scheme {plan.scheme!r}"
        self._tree = tree = network.tree
        self._is_sized = plan.discipline in (SCHEDULED, BACKLOG)
        self._direction = plan.direction
        children_dbm, hubs_dbm = own_limits_dbm(plan.radio, tree.faps, tree.relays, tree.gateways)
        self._own_limits_dbm = np.append(hubs_dbm, children_dbm)
        self._cell_limits_dbm = np.array(
            [each.power_dbm for each in channels_of(scenario, network)]
        )
        self._cell_dbm = network.cell_power_dbm[0].round(DECIMALS)
        self._highest_mcs = np.array(
            [mcs_count(plan.radio.standard, mhz) - 1 for mhz in network.widths_mhz]
        )
        is_free = [allows_window(plan.radio.region, [each], 1, 1) for each in network.channels]
        self._least_windows = np.where(is_free, 1, np.array(STANDARD_CW)[:, None])
        start = next(steerings(first))
        # A hop that a flow does not yet take has the size of its first.
        packets = np.where(start.packets > 0, start.packets, start.packets[..., :1])
        self.steering = replace(start, packets=packets)

    def obey(self, orders: Orders) -> None:
        if not isinstance(orders, Orders):
            raise InputError(
                self._source,
                f"a controller should give Orders or None, not {type(orders).__name__}",
            )
        now, changes = self.steering, dict[str, Any]()
        if orders.hubs_m is not None:
            changes["hubs_m"] = self._numbers(orders, "hubs_m", now.hubs_m.shape)
        parents = changes["parents"] = self._parents(orders)
        is_rerouted = parents is not now.parents
        if orders.power_dbm is not None or is_rerouted:
            changes["power_dbm"] = self._power_dbm(orders, parents)
        if orders.cw_min is not None or orders.cw_max is not None or is_rerouted:
            changes["cw_min"], changes["cw_max"] = self._windows(orders, parents)
        if orders.mcs is not None:
            if self._radio.rate_control != "planned" or self._radio.mcs is not None:
                raise self._refusal("mcs", 'needs rate_control = "planned", with no radio.mcs')
            mcs = self._numbers(orders, "mcs", parents.shape)
            changes["mcs"] = np.clip(mcs, 0, self._highest_mcs[parents]).round().astype(np.int64)
        if orders.queue_packets is not None or orders.return_packets is not None:
            changes["packets"] = self._packets(orders)
        self.steering = replace(now, **changes)

    def _parents(self, orders: Orders) -> Any:
        now, tree = self.steering.parents, self._tree
        if orders.parents is None:
            return now
        parents = self._numbers(orders, "parents", now.shape)
        if (parents == now).all():
            return now
        if not tree.relays:
            raise self._refusal("parents", "can only change where there are relays")
        whole = parents.astype(np.int64)
        is_hub = ((whole == parents) & (whole >= 0) & (whole < tree.hubs)).all()
        if not is_hub or not Tree(whole[None], tree.faps).hubs_above[0, :, 0].all():
            raise self._refusal(
                "parents", f"should be hubs from 0 to {tree.hubs - 1}, with no loop"
            )
        return whole

    def _power_dbm(self, orders: Orders, parents: Any) -> Floats:
        """A fixed power stays, as it does under every power rule."""
        if orders.power_dbm is not None:
            wanted_dbm = self._numbers(orders, "power_dbm", self._cell_dbm.shape)
            least_dbm = _LEAST_DBM if self._radio.power_dbm is None else self._cell_limits_dbm
            self._cell_dbm = np.minimum(np.maximum(wanted_dbm, least_dbm), self._cell_limits_dbm)
        by_radio_dbm = np.concatenate([self._cell_dbm, self._cell_dbm[parents]])
        return np.asarray(np.minimum(by_radio_dbm, self._own_limits_dbm).round(DECIMALS))

    def _windows(self, orders: Orders, parents: Any) -> list[Any]:
        hubs, windows = self._tree.hubs, []
        least = self._least_windows[0, parents]
        for name, legal in zip(("cw_min", "cw_max"), self._least_windows, strict=True):
            slots = getattr(self.steering, name).copy()
            wanted = (
                slots[hubs:]
                if getattr(orders, name) is None
                else self._numbers(orders, name, parents.shape)
            )
            least = slots[hubs:] = np.minimum(
                np.maximum(np.maximum(wanted.round(), least), legal[parents]), WIDEST_CW
            )
            windows.append(slots)
        return windows

    def _packets(self, orders: Orders) -> Any:
        if not self._is_sized:
            raise self._refusal("queue_packets", "is not supported with an ns-3 queue disc")
        if orders.return_packets is not None and self._direction != "both":
            raise self._refusal("return_packets", 'needs direction = "both"')
        packets = self.steering.packets.copy()
        for name, ways in (("queue_packets", slice(None)), ("return_packets", slice(1, None, 2))):
            if (given := getattr(orders, name)) is not None:
                shape = packets.shape[1 : 3 if np.ndim(given) > 1 else 2]
                sizes = self._numbers(orders, name, shape).reshape(len(packets[0]), -1)
                packets[ways] = np.ceil(np.minimum(np.maximum(sizes, 1), MAX_QUEUE_PACKETS))
        return packets

    def _numbers(self, orders: Orders, name: str, shape: tuple[int, ...]) -> Floats:
        values = np.empty(shape)
        try:
            values[...] = getattr(orders, name)
        except (TypeError, ValueError):
            raise self._refusal(name, f"should be numbers of shape {shape}") from None
        if not np.isfinite(values).all():
            raise self._refusal(name, "holds NaN or infinity")
        return values

    def _refusal(self, name: str, cause: str) -> InputError:
        return InputError(self._source, f"the order `{name}` {cause}")
