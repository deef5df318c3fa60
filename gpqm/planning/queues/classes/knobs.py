"""The settings that `airtime` and `tuned` choose among for classes, and the queues they make."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpqm.planning.links.layout import Layout
from gpqm.planning.queues.classes.wmm import usual_categories
from gpqm.planning.queues.protocol import Queues
from gpqm.scenario.keys.regions import allows_access
from gpqm.scenario.scenario import Scenario
from ns3_scenarios.defaults import MAC_QUEUE_PACKETS, MAX_AMPDU_BYTES
from ns3_scenarios.edca import BACKGROUND, BEST_EFFORT, STANDARD_EDCA, VIDEO, VOICE, Edca
from ns3_scenarios.patterns import burst_packets

# A knob is a name, with the access category or the class that it applies to.
Knob = tuple[str, int]
Setting = dict[Knob, Any]
# An access point announces each window as an exponent.
_WINDOWS = tuple(2**exponent - 1 for exponent in range(2, 11))
_STEPS: dict[str, tuple[Any, ...]] = {
    "cw_min": _WINDOWS,
    "cw_max": _WINDOWS,
    "txop_us": (0, 1984, 4000, 5984),
    "max_ampdu_bytes": (8191, 16383, 32767, MAX_AMPDU_BYTES),
    "mac_queue_packets": (32, 64, 128, 256, MAC_QUEUE_PACKETS),
    "hub_mac_packets": (64, 128, 256, MAC_QUEUE_PACKETS, 1000),
    "backlog_packets": (8, 24, 64, 160, 400),
    "rts_cts": (False, True),
}
# The search starts at windows of so many slots for each radio that contends.
_SLOTS_PER_CONTENDER = (3, 5, 14, 14)
_UNBOUNDED_WAIT_MS, _LEAST_QUEUE_PACKETS = 200, 64


@dataclass(frozen=True)
class Knobs:
    """The settings that are open to one cluster, within its region's rules."""

    scenario: Scenario
    layout: Layout

    def starts(self) -> list[Setting]:
        """Return a few ways to put the classes into categories, each with and without RTS/CTS."""
        classes, usual = self.scenario.classes, usual_categories(self.scenario)
        ways = [
            [VIDEO if each == VOICE else each for each in usual],
            usual,
            [BEST_EFFORT] * len(classes),
        ]
        fixed = self.scenario.settings.radio.rts_cts
        return [
            self._first_guess(
                [u if c.category else w for c, u, w in zip(classes, usual, way, strict=True)],
                rts_cts,
            )
            for way in ways
            for rts_cts in ((True, False) if fixed is None else (fixed,))
        ]

    def open_knobs(self, setting: Setting) -> list[Knob]:
        """Return the knobs that can change something, the most telling first."""
        classes = self.scenario.classes
        used = sorted({setting["category", index] for index in range(len(classes))})
        names = ("cw_min", "txop_us", "cw_max", "mac_queue_packets", "max_ampdu_bytes")
        knobs = [(name, category) for name in names for category in used]
        knobs += [
            ("backlog_packets", index) for index, each in enumerate(classes) if each.is_elastic
        ]
        knobs += [("category", index) for index, each in enumerate(classes) if not each.category]
        knobs += [("hub_mac_packets", 0)] * (self.scenario.settings.network.direction != "uplink")
        return knobs + [("rts_cts", 0)] * (self.scenario.settings.radio.rts_cts is None)

    def turned(self, setting: Setting, knob: Knob, way: int) -> Iterator[Setting]:
        """Yield the allowed settings, step by step, as one knob is turned up (1) or down (-1)."""
        name, index = knob
        steps = _STEPS.get(name) or (VOICE, VIDEO, BEST_EFFORT, BACKGROUND)
        for value in steps[steps.index(setting[knob]) :: way][1:]:
            changed = setting | {knob: value}
            if name == "cw_min":  # The two windows keep their ratio.
                scaled = (setting["cw_max", index] + 1) * (value + 1) // (setting[knob] + 1) - 1
                least = self._least_windows(index)[1]
                changed["cw_max", index] = int(np.clip(scaled, max(value, least), _WINDOWS[-1]))
            if all(self._allows(category, self._edca(changed, category)) for category in range(4)):
                yield changed

    def queues(self, setting: Setting) -> Queues:
        """Return a DropTail queue for each class, over the setting's MAC queues and EDCA."""
        classes, edca = (
            self.scenario.classes,
            [self._edca(setting, category) for category in range(4)],
        )
        packets = [
            setting.get(("backlog_packets", index)) or self._room_packets(index)
            for index in range(len(classes))
        ]
        of_children = edca[BEST_EFFORT]
        # A hub serves all its children from one radio, so it keeps the standard's shorter windows.
        usual = STANDARD_EDCA[BEST_EFFORT]
        edca[BEST_EFFORT] = replace(of_children, cw_min=usual.cw_min, cw_max=usual.cw_max)
        return Queues(
            np.reshape(packets, (-1, 1, 1, 1)),
            mac_queue_packets=setting["hub_mac_packets", 0],
            cw_min=of_children.cw_min,
            cw_max=of_children.cw_max,
            rts_cts=setting["rts_cts", 0],
            categories=[setting["category", index] for index in range(len(classes))],
            edca=tuple(edca),
        )

    def _first_guess(self, categories: list[int], rts_cts: bool) -> Setting:
        layout, classes = self.layout, self.scenario.classes
        contenders = layout.sharing[layout.parents].sum(axis=1).mean(axis=0).max()
        setting: Setting = {("rts_cts", 0): rts_cts, ("hub_mac_packets", 0): MAC_QUEUE_PACKETS}
        for category, slots in enumerate(_SLOTS_PER_CONTENDER):
            window = min(_WINDOWS, key=lambda cw: abs(np.log(cw / (slots * contenders))))
            least_min, least_max = self._least_windows(category)
            setting["cw_min", category] = max(window, least_min)
            setting["cw_max", category] = max(window, least_max)
            setting["txop_us", category] = 0
            setting["max_ampdu_bytes", category] = MAX_AMPDU_BYTES
            setting["mac_queue_packets", category] = (
                MAC_QUEUE_PACKETS if category < BEST_EFFORT else 128
            )
        setting |= {("category", index): category for index, category in enumerate(categories)}
        return setting | {
            ("backlog_packets", at): 64 for at, each in enumerate(classes) if each.is_elastic
        }

    def _room_packets(self, index: int) -> int:
        """Return room for a class's largest bursts, and for what arrives within its delay bound."""
        scenario, traffic = self.scenario, self.scenario.classes[index]
        most_mbps, flows = scenario.class_mbps[:, index].max(), scenario.class_flows[index].max()
        per_s = 1e6 * most_mbps / 8 / scenario.class_payload_bytes[index]
        waiting = per_s * (traffic.max_delay_ms or _UNBOUNDED_WAIT_MS) / 1e3
        bursts = flows * burst_packets(traffic, float(most_mbps / max(flows, 1)))
        return int(max(waiting + bursts, _LEAST_QUEUE_PACKETS))

    def _edca(self, setting: Setting, category: int) -> Edca:
        return replace(
            STANDARD_EDCA[category],
            **{
                name: v
                for (name, at), v in setting.items()
                if at == category and name in vars(STANDARD_EDCA[0])
            },
        )

    def _least_windows(self, category: int) -> tuple[int, int]:
        usual = STANDARD_EDCA[category]
        is_free = self._allows(category, replace(usual, cw_min=1, cw_max=1))
        return (_WINDOWS[0], _WINDOWS[0]) if is_free else (usual.cw_min, usual.cw_max)

    def _allows(self, category: int, edca: Edca) -> bool:
        region, channels = (
            self.scenario.settings.radio.region,
            [each.number for each in self.layout.channels],
        )
        return edca.cw_min <= edca.cw_max and allows_access(region, channels, category, edca)
