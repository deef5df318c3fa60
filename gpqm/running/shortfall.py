"""Why a scheme loses packets or misses its delay bound, in a sentence."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Literal, NamedTuple, Self

import numpy as np

from gpqm.engines.links import LinkUse, busiest_channel, link_uses, time_shares
from gpqm.engines.result import RunResult, delay_ms, loss_ratio, pooled_classes, ratio
from gpqm.plan.analysis.separation import CloseCall, call_text
from gpqm.plan.failures import failed_uavs
from gpqm.plan.plan import Plan
from gpqm.running.class_fit import Figures, broken_bounds
from ns3_scenarios.samples import COUNTERS

MOST_LOSS = 0.02
_CUT_OFF_SHARE = 0.5  # of a link's packets, lost to fading
_ROOM_BELOW = 0.6  # of the channel's time; back-offs and replies take a fifth or more
_WORTH_NAMING = 0.08  # of the channel's time
_SLOW_FACTOR = 1.5
_TOP_MCS = 7.5
_FEW_PACKETS, _SHORT_FRAME_S = 6, 1.5e-3  # A full frame has up to 44 packets, or lasts 5.5 ms.
_STARVED_SHARE = 0.02
_MOST_NAMED = 3


Kind = Literal["failure", "rate", "power", "contention", "queue", "demand"]


class Cause(NamedTuple):
    kind: Kind
    text: str


@dataclass(frozen=True)
class Setup:
    """What a shortfall's explanation needs of the plan. `failed_uavs` gives each one's time."""

    max_delay_ms: float
    uav_names: Sequence[str]
    faps: int
    failed_uavs: Mapping[int, float]
    fixed_mcs: int | None

    @classmethod
    def of(cls, plan: Plan) -> Self:
        faps = len(plan.fap_ids)
        return cls(plan.max_delay_ms, plan.uav_names, faps, failed_uavs(plan), plan.radio.mcs)


@dataclass(frozen=True)
class Shortfall:
    """How some runs of one plan did. The `starved_faps` offered traffic, and delivered almost none.

    `frame_s` is the mean length of a data frame.
    """

    setup: Setup
    loss_ratio: float
    delay_ms: float
    is_tcp: bool
    links: list[LinkUse]
    frame_s: float
    starved_faps: list[int]
    breach: CloseCall | None
    classes: Figures

    @classmethod
    def of(cls, setup: Setup, results: Sequence[RunResult]) -> Self:
        total = {name: np.sum([each.counts[name].sum() for each in results]) for name in COUNTERS}
        offered, received = (
            sum(each.fap_bytes(which) for each in results) + np.zeros(1)
            for which in ("offered", "received")
        )
        links = [link for each in results for link in each.links]
        airtime_ns, frames = (sum(link[key] for link in links) for key in ("airtime_ns", "frames"))
        breaches = (each.separation_breach for each in results if each.separation_breach)
        return cls(
            setup=setup,
            loss_ratio=float(np.nan_to_num(loss_ratio(total))),
            delay_ms=float(delay_ms(total)),
            is_tcp=results[0].raw["traffic"] == "tcp",
            links=link_uses(results),
            frame_s=float(ratio(airtime_ns / 1e9, frames)),
            starved_faps=(
                np.flatnonzero(received < _STARVED_SHARE * offered) % setup.faps
            ).tolist(),
            breach=min(breaches, key=lambda call: call.distance_m, default=None),
            classes={name: each.as_json() for name, each in pooled_classes(results).items()},
        )

    def faults(self, share_of_bounds: float = 1.0) -> list[str]:
        if self.classes:
            return [*broken_bounds(self.classes, share_of_bounds).values()]
        bound_ms, faults = self.setup.max_delay_ms, []
        if self.loss_ratio > share_of_bounds * MOST_LOSS:
            faults.append(f"loses {self.loss_ratio:.0%} of its packets")
        elif self.starved_faps and self.setup.uav_names:
            faults.append(f"delivers nothing for {self.setup.uav_names[self.starved_faps[0]]}")
        if self.delay_ms > share_of_bounds * bound_ms:
            faults.append(f"misses its delay bound of {bound_ms:g} ms")
        return faults

    def sentences(self, scheme: str, remedy: str = "") -> str:
        """Explain the shortfall, if there is one. Runs of the first release lack the cause."""
        said = []
        if faults := self.faults():
            said.append(f"{scheme} {' and '.join(faults)}.")
            # The other causes go by the mean delay, so with classes only an outage is named.
            cause = (self._outage() if self.classes else self.cause()) if self.links else None
            said += [f"The cause is {cause.text}." if cause else "", remedy]
        if self.breach:
            call = call_text(self.breach, list(self.setup.uav_names))
            said.append(f"{scheme} could not keep the separation: {call}.")
        return " ".join(filter(None, said))

    def _outage(self) -> Cause | None:
        """Return the failed UAV or the link that is cut off, if there is one."""
        names, mcs = self.setup.uav_names, self.setup.fixed_mcs
        is_lossy = self.loss_ratio > MOST_LOSS or self.starved_faps
        if is_lossy and self.setup.failed_uavs:
            stops = (
                f"{names[uav]} stops at {at_s:.4g} s"
                for uav, at_s in self.setup.failed_uavs.items()
            )
            return Cause("failure", f"a failed UAV: {', and '.join(islice(stops, _MOST_NAMED))}")
        weakest = max(self.links, key=lambda link: np.nan_to_num(link.faded_share))
        if weakest.faded_share > _CUT_OFF_SHARE:
            faded = f"{weakest.faded_share:.0%} of the packets {self._on(weakest)} fade"
            if mcs:
                return Cause("rate", f"too little power for the fixed MCS {mcs}: {faded}")
            return Cause("power", f"too little power: {faded}")
        heard = {end for link in self.links if link.packets for end in (link.sender, link.receiver)}
        if unheard := [fap for fap in self.starved_faps if fap not in heard]:
            return Cause("power", f"too little power: {names[unheard[0]]} gets no frame through")
        if not heard:
            return Cause("power", "too little power: no link gets a frame through")
        return None

    def cause(self) -> Cause:
        """Return an outage, or else what wastes the most of the channel."""
        if outage := self._outage():
            return outage
        links = [link for link in busiest_channel(self.links) if link.packets]
        shares = time_shares(links)
        wastes = self._wastes(links, shares)
        if self.is_tcp:
            return Cause("queue", "the queue: TCP fills whatever room it is given")
        if (filled := sum(shares.values())) < _ROOM_BELOW and shares["hidden"] < _WORTH_NAMING:
            return Cause("queue", f"the queue: data fills only {filled:.0%} of the channel's time")
        in_frame = max(link.packets_per_frame for link in links)
        has_short_frames = in_frame < _FEW_PACKETS and self.frame_s < _SHORT_FRAME_S
        is_spoilt = (
            shares["hidden"] + shares["collided"] + shares["faded"] > shares["delivered"] / 2
        )
        if has_short_frames and not is_spoilt and self.delay_ms < self.setup.max_delay_ms:
            cause = f"the queue: it is so short that a frame carries only {in_frame:.1f} packets"
            return Cause("queue", cause)
        lacking = shares["delivered"] * self.loss_ratio / max(1 - self.loss_ratio, 1e-9)
        # More power would nearly always help, so it is named only where nothing else takes half
        # of the time that the lost packets lack.
        enough = [
            each for each in [*wastes][:-1] if wastes[each] >= max(lacking / 2, _WORTH_NAMING)
        ]
        largest = max(enough or wastes, key=wastes.__getitem__)
        if wastes[largest] < _WORTH_NAMING:
            return Cause("demand", "the demand: the channel is full at nearly its highest rate")
        return largest

    def _wastes(self, links: list[LinkUse], shares: dict[str, float]) -> dict[Cause, float]:
        """Each cause, with the share of the channel's time that it costs."""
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
        hiding = f"hidden pairs: {hidden:.0%} of the packets are spoilt by a UAV that missed them"
        colliding = f"collisions: they spoil {collided:.0%} of the packets that are sent"
        slowing = f"one slow link: that {self._on(slow)} takes {slow.airtime_share:.0%} of the time"
        weak = Cause("power", f"too little power: the links send at MCS {mcs:.1f} on average")
        if self.setup.fixed_mcs is not None and weak_share > shares["faded"]:
            weak = Cause("rate", f"the fixed MCS {self.setup.fixed_mcs}: it is too slow")
        return {
            Cause("contention", hiding): shares["hidden"],
            Cause("contention", colliding): shares["collided"],
            Cause("power", f"{slowing}, at MCS {slow.mean_mcs:.1f}"): slow_share,
            weak: weak_share + shares["faded"],
        }

    def _on(self, link: LinkUse) -> str:
        names = self.setup.uav_names
        return f"from {names[link.sender]} to {names[link.receiver]}"
