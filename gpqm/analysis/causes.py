"""Why a scheme loses packets or misses its delay bound, in a sentence."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpqm.analysis.links import LinkUse, busiest_channel, time_shares

MOST_LOSS = 0.02
_CUT_OFF_SHARE = 0.5  # of a link's packets, lost to fading
_ROOM_BELOW = 0.6  # of the channel's time; back-offs and replies take a fifth or more
_WORTH_NAMING = 0.08  # of the channel's time
_SLOW_FACTOR = 1.5
_TOP_MCS = 7.5


@dataclass(frozen=True)
class Shortfall:
    """Of one scenario's runs. `names` are the UAVs'."""

    loss_ratio: float
    delay_ms: float
    max_delay_ms: float
    is_tcp: bool
    links: list[LinkUse]
    names: Sequence[str]

    def sentence(self, scheme: str) -> str:
        """Empty if nothing falls short. Older runs cannot tell the cause."""
        faults = [f"loses {self.loss_ratio:.0%} of its packets"] * (self.loss_ratio > MOST_LOSS)
        if self.delay_ms > self.max_delay_ms:
            faults.append(f"misses its delay bound of {self.max_delay_ms:g} ms")
        cause = f" The cause is {self.cause()}." if self.links else ""
        return f"{scheme} {' and '.join(faults)}.{cause}" if faults else ""

    def cause(self) -> str:
        """What wastes the most of the channel, if that is full."""
        weakest = max(self.links, key=lambda link: np.nan_to_num(link.faded_share))
        if weakest.faded_share > _CUT_OFF_SHARE:
            faded = f"{weakest.faded_share:.0%}"
            return f"too little power: {faded} of the packets {self._on(weakest)} fade"
        if not (links := [link for link in busiest_channel(self.links) if link.packets]):
            return "too little power: no RTS is answered"
        shares = time_shares(links)
        wastes = self._wastes(links, shares)
        if self.is_tcp:
            return "the queue: TCP fills whatever room it is given"
        if sum(shares.values()) < _ROOM_BELOW and shares["hidden"] < _WORTH_NAMING:
            return f"the queue: data fills only {sum(shares.values()):.0%} of the channel's time"
        lacking = shares["delivered"] * self.loss_ratio / max(1 - self.loss_ratio, 1e-9)
        # More power would nearly always help, so it is named only where nothing else takes half
        # of the time that the lost packets lack.
        enough = [
            text for text in [*wastes][:-1] if wastes[text] >= max(lacking / 2, _WORTH_NAMING)
        ]
        largest = max(enough or wastes, key=wastes.__getitem__)
        if wastes[largest] < _WORTH_NAMING:
            return "the demand: the channel is full at nearly its highest rate"
        return largest

    def _wastes(self, links: list[LinkUse], shares: dict[str, float]) -> dict[str, float]:
        """Each cause in words, with the share of the channel's time that it costs."""
        packets = np.array([link.packets for link in links])
        pace = np.array([link.airtime_share for link in links]) / packets
        hidden, collided, mcs = np.average(
            [(k.hidden_share, k.collided_share - k.hidden_share, k.mean_mcs) for k in links],
            axis=0,
            weights=packets,
        )
        slow, usual = links[pace.argmax()], np.median(np.sort(pace)[: max(len(pace) - 1, 1)])
        is_slow = pace.max() > _SLOW_FACTOR * usual
        slow_share = is_slow * slow.airtime_share * (1 - usual / pace.max())
        # A rate is nearly in proportion to its MCS plus one.
        weak_share = (shares["delivered"] - slow_share) * max(1 - (mcs + 1) / (_TOP_MCS + 1), 0)
        return {
            f"hidden pairs: {hidden:.0%} of the packets are spoilt by a UAV that missed them": (
                shares["hidden"]
            ),
            f"collisions: they spoil {collided:.0%} of the packets that are sent": (
                shares["collided"]
            ),
            f"one slow link: that {self._on(slow)} takes {slow.airtime_share:.0%} of the time, at "
            f"MCS {slow.mean_mcs:.1f}": slow_share,
            f"too little power: the links send at MCS {mcs:.1f} on average": (
                weak_share + shares["faded"]
            ),
        }

    def _on(self, link: LinkUse) -> str:
        return f"from {self.names[link.sender]} to {self.names[link.receiver]}"
