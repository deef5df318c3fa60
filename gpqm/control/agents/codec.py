"""Reports as the observations of a learning agent, and its actions as orders."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpqm.arrays import Floats, Ints
from gpqm.control.messages import Orders, Report
from gpqm.errors import InputError
from gpqm.planning.links.layout import movable_hubs
from gpqm.scenario.keys.checked import suggest
from gpqm.scenario.scenario import Scenario

MOST_OBSERVED = 10.0
_USUAL_SPEED_M_S = 10.0
_SNR_DB, _MCS, _LONGEST_QUEUE, _WINDOW_EXPONENTS = 40, 9, 1024, (2, 10)


class AgentCodec:
    """Both are flat arrays of figures near -1 to 1. docs/learning.md lists them.

    `orders` names what the agent sets. By default that is all that this scenario lets it.
    """

    def __init__(
        self, start: Scenario, orders: Sequence[str] | None, sizes_queues: bool = True
    ) -> None:
        settings, faps = start.settings, start.faps
        gateways, radio = settings.network.gateways, settings.radio
        assert isinstance(gateways, int)
        self._hubs, children = gateways + start.relays, faps + start.relays
        self._moving = slice(movable_hubs(start).start, self._hubs)
        sizes = {
            "hubs_m": 3 * (self._hubs - self._moving.start),
            "power_dbm": self._hubs * (radio.power_dbm is None),
            "queue_packets": faps * sizes_queues,
            "cw_min": children,
            "mcs": children * (radio.rate_control == "planned" and radio.mcs is None),
            "parents": children * (start.relays > 0),
        }
        possible = [name for name, size in sizes.items() if size]
        for name in orders or ():
            if name not in possible:
                raise InputError(
                    "orders", f"this scenario takes no {name!r}{suggest(name, possible)}"
                )
        chosen = [name for name in possible if name in (orders or possible)]
        ends = np.cumsum([sizes[name] for name in chosen])
        self._parts = {
            name: slice(end - sizes[name], end) for name, end in zip(chosen, ends, strict=True)
        }
        self.actions, self._start = int(ends[-1]), start
        self.observations = 3 + 5 * (faps + self._hubs) + 3 * self._hubs + 5 * faps + 4 * children
        speed_m_s = settings.planner.max_speed_m_s
        self._step_m = settings.planner.update_period_s * (
            _USUAL_SPEED_M_S if speed_m_s is None else speed_m_s
        )
        self._middle_m = start.venue_m.mean(axis=0)
        self._half_m = max(float(np.ptp(start.venue_m, axis=0).max()) / 2, 1.0)
        self._share_mbps = start.table.reference_share_mbps(faps)
        self._box_m = start.flight_box_m
        self._targets_m: Floats | None = None

    def observation(self, report: Report) -> NDArray[np.float32]:
        settings = self._start.settings
        gateway_m = report.hubs_m[0]
        figures = np.concatenate(
            [
                (gateway_m - self._middle_m) / self._half_m,
                (report.positions_m - gateway_m).ravel() / self._half_m,
                (self._heading_m(report) - report.hubs_m).ravel() / self._half_m,
                report.battery_wh / settings.craft.battery_wh,
                report.is_silent,
                np.concatenate([report.offered_mbps, report.return_offered_mbps, report.lost_mbps])
                / self._share_mbps,
                report.delay_ms / (10 * settings.planner.max_delay_ms),
                report.queue_packets / _LONGEST_QUEUE,
                report.snr_db / _SNR_DB,
                report.mcs / _MCS,
                report.power_dbm / _SNR_DB,
                report.parents / self._hubs,
            ],
            dtype=np.float32,
        )
        figures[np.isnan(figures)] = 0
        return np.minimum(np.maximum(figures, -MOST_OBSERVED), MOST_OBSERVED)

    def orders(self, action: Any, report: Report) -> Orders:
        """The action is cut to -1 to 1."""
        action = np.asarray(action, dtype=float)
        if action.shape != (self.actions,) or not np.isfinite(action).all():
            raise InputError("action", f"should be {self.actions} finite numbers, not {action}")
        signed = np.minimum(np.maximum(action, -1), 1)
        shares = {name: (signed[part] + 1) / 2 for name, part in self._parts.items()}
        given: dict[str, Any] = {}
        if "hubs_m" in shares:
            targets_m = self._heading_m(report).copy()
            targets_m[self._moving] += self._step_m * signed[self._parts["hubs_m"]].reshape(-1, 3)
            given["hubs_m"] = self._targets_m = np.minimum(
                np.maximum(targets_m, self._box_m[0]), self._box_m[1]
            )
        if "power_dbm" in shares:
            given["power_dbm"] = shares["power_dbm"] * self._start.settings.radio.max_power_dbm
        if "queue_packets" in shares:
            given["queue_packets"] = _LONGEST_QUEUE ** shares["queue_packets"]
        if "cw_min" in shares:
            given["cw_min"] = (
                2 ** np.interp(shares["cw_min"], (0, 1), _WINDOW_EXPONENTS).round() - 1
            )
        if "mcs" in shares:
            given["mcs"] = shares["mcs"] * _MCS
        if "parents" in shares:
            given["parents"] = self._parents(shares["parents"])
        return Orders(**given)

    def _heading_m(self, report: Report) -> Floats:
        """Where the hubs were last sent. Reports are too late to steer from."""
        return np.nan_to_num(report.hubs_m) if self._targets_m is None else self._targets_m

    def _parents(self, shares: Floats) -> Ints:
        """A relay chooses among the hubs before it, so that no action makes a loop."""
        choices = np.append([self._hubs] * self._start.faps, np.arange(1, self._hubs))
        return np.asarray(np.minimum(shares * choices, choices - 1).astype(np.int64))


class Agent:
    """A controller that asks a policy, which was trained in the environment with these `orders`."""

    def __init__(
        self, scenario: Scenario, policy: Callable[[Any], Any], orders: Sequence[str] | None = None
    ) -> None:
        self._codec, self._policy = AgentCodec(scenario, orders), policy

    def __call__(self, report: Report) -> Orders:
        return self._codec.orders(self._policy(self._codec.observation(report)), report)
