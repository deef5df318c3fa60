"""What became of each link's data frames, and of a channel's time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpqm.engines.result import RunResult, ratio

LINK_HEADER = (
    "from",
    "to",
    "channel",
    "airtime",
    "mean MCS",
    "packets a frame",
    "collided",
    "of that, hidden",
    "faded",
)


@dataclass(frozen=True)
class LinkUse:
    """The ends are places among the UAVs. The shares of losses are of the packets that were sent.

    `collided_share` includes `hidden_share`. What is a mean over no packet is NaN.
    """

    sender: int
    receiver: int
    channel: int
    airtime_share: float
    mean_mcs: float
    packets_per_frame: float
    collided_share: float
    hidden_share: float
    faded_share: float
    mcs_packets: list[int]

    @property
    def packets(self) -> int:
        return sum(self.mcs_packets)


def link_uses(results: Sequence[RunResult]) -> list[LinkUse]:
    """Over these runs of one plan, or those of them that have counted it."""
    counted = [result for result in results if result.links]
    window_s = sum(result.raw["duration_s"] for result in counted)
    return [_use(runs, window_s) for runs in zip(*(each.links for each in counted), strict=True)]


def _use(runs: Sequence[dict[str, Any]], window_s: int) -> LinkUse:
    total = {key: np.sum([each[key] for each in runs], axis=0) for key in runs[0]}
    by_mcs = total["mcs_packets"]

    def per_packet(amount: float) -> float:
        return float(ratio(amount, by_mcs.sum()))

    return LinkUse(
        sender=runs[0]["sender"],
        receiver=runs[0]["receiver"],
        channel=runs[0]["channel"],
        airtime_share=float(total["airtime_ns"] / 1e9 / window_s),
        mean_mcs=per_packet(by_mcs @ np.arange(len(by_mcs))),
        packets_per_frame=float(ratio(by_mcs.sum(), total["frames"])),
        collided_share=per_packet(total["collided_packets"] + total["hidden_packets"]),
        hidden_share=per_packet(total["hidden_packets"]),
        faded_share=per_packet(total["faded_packets"]),
        mcs_packets=by_mcs.tolist(),
    )


def link_rows(names: Sequence[str], links: Sequence[LinkUse]) -> list[tuple[str, ...]]:
    def cells(link: LinkUse) -> list[str]:
        lost = link.collided_share, link.hidden_share, link.faded_share
        means = [f"{link.mean_mcs:.1f}", f"{link.packets_per_frame:.1f}"]
        return [*means, *(f"{share:.1%}" for share in lost)] if link.packets else ["-"] * 5

    return [
        (names[k.sender], names[k.receiver], str(k.channel), f"{k.airtime_share:.1%}", *cells(k))
        for k in links
    ]


def busiest_channel(links: Sequence[LinkUse]) -> list[LinkUse]:
    by_channel: dict[int, list[LinkUse]] = {}
    for link in links:
        by_channel.setdefault(link.channel, []).append(link)
    return max(by_channel.values(), key=lambda own: sum(k.airtime_share for k in own), default=[])


def time_shares(links: Sequence[LinkUse]) -> dict[str, float]:
    """Shares of one channel's time. Frames mostly collide in pairs, so those count half."""
    airtime, collided, hidden, faded = np.nan_to_num(
        [(k.airtime_share, k.collided_share, k.hidden_share, k.faded_share) for k in links]
    ).T
    return {
        "delivered": float(airtime @ (1 - collided - faded)),
        "faded": float(airtime @ faded),
        "collided": float(airtime @ (collided - hidden) / 2),
        "hidden": float(airtime @ hidden / 2),
    }


def link_record(names: Sequence[str], link: LinkUse) -> dict[str, Any]:
    """For JSON and tables."""
    return {"from": names[link.sender], "to": names[link.receiver], **vars(link)}
