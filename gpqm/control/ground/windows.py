"""Keep the tuned contention windows in step with the routes, as those change in flight."""

from dataclasses import replace

import numpy as np

from gpqm.arrays import Flags, Ints
from ns3_scenarios.network import Network

_LEAST_SLOTS = 4


class Windows:
    """A window grows with the radios that contend on its channel, as a plan's does. It shrinks
    with the flows that its link carries, or a busy relay would get no more turns than one FAP."""

    def __init__(self, start: Network) -> None:
        channels = np.array(start.channels)
        self._shares_channel, self._tree = channels[:, None] == channels, start.tree
        contenders = self._contenders(start.parents[0], start.tree.by_link(1)[0])
        crowded = contenders.argmax()
        tuned = np.array([start.cw_min[0, crowded], start.cw_max[0, crowded]])
        self._tuned_slots, self._tuned_for = tuned[:, None] + 1, contenders[crowded]

    def for_routes(self, parents: Ints, is_sending: Flags) -> Ints:
        """Each child's cw_min, and its cw_max. `is_sending` is by FAP."""
        flows = replace(self._tree, parents=parents[None]).by_link(is_sending[:, None])[0]
        doublings = np.log2(self._contenders(parents, flows) / self._tuned_for).round()
        doublings -= np.log2(np.maximum(flows, 1)).round()
        return np.asarray(np.maximum(self._tuned_slots * 2**doublings, _LEAST_SLOTS) - 1, np.int64)

    def _contenders(self, parents: Ints, flows: Ints) -> Ints:
        """By child. A link that carries nothing does not contend."""
        on_its_channel = self._shares_channel[parents][:, parents[flows > 0]]
        return np.asarray(np.maximum(on_its_channel.sum(axis=1), 1))
