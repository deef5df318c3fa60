"""Adjust the power margin in flight: up while a link lacks SNR, and down while it has spare."""

from statistics import NormalDist

import numpy as np

from gpqm.arrays import Floats
from gpqm.control.ground.learning import LearntGains
from gpqm.control.messages import Report
from gpqm.engines.result import DELIVERED_SHARE
from gpqm.models.propagation import NOISE_DBM, PREAMBLE_DBM
from gpqm.planning.links.loads import Loads
from gpqm.planning.placement.protocol import Placement
from gpqm.scenario.keys.settings import PlannerSettings
from gpqm.scenario.scenario import Scenario

# The reserve is extra power against losses that reported SNRs do not show, such as those of hidden
# FAPs.
_LEAST_RESERVE_DB, _MOST_RESERVE_DB = 1.0, 12.0
_RISE_DB_PER_S, _FALL_DB_PER_S = 1.5, 0.3
_LEAST_SNR_DB = PREAMBLE_DBM - NOISE_DBM + 4  # Below this, fading hides too many preambles.


class LearntMargin:
    """The power margin that the station learns from its reports.

    If `follows_losses` is false, as in a search for the capacity, only the SNRs move the margin.
    """

    def __init__(self, planner: PlannerSettings, follows_losses: bool) -> None:
        self._planner, self._follows_losses = planner, follows_losses and planner.traffic != "tcp"
        self._deviations = NormalDist().inv_cdf(planner.confidence)
        self._reserve_db = _LEAST_RESERVE_DB

    def update(self, report: Report) -> None:
        """Raise the reserve if the loss is over half its bound or the delay is over its own.

        Otherwise the reserve falls.
        """
        delivered_mbps = np.nansum(report.delivered_mbps) + 1e-9
        loss = np.nansum(report.lost_mbps) / delivered_mbps / (1 - DELIVERED_SHARE)
        delay_ms = np.nansum(report.delay_ms * report.delivered_mbps) / delivered_mbps
        is_short = self._follows_losses and (loss > 0.5 or delay_ms > self._planner.max_delay_ms)
        change_db = self._planner.update_period_s * (
            _RISE_DB_PER_S if is_short else -_FALL_DB_PER_S
        )
        self._reserve_db = float(
            np.clip(self._reserve_db + change_db, _LEAST_RESERVE_DB, _MOST_RESERVE_DB)
        )

    def by_hub_db(self, outlook: Scenario, placement: Placement, gains: LearntGains) -> Floats:
        """Return each hub's margin, from how far its links' gains fall below the map's.

        The links are averaged in linear units, and weighted by their traffic.

        A link with little traffic hardly counts in that, so each link is also kept audible.
        """
        layout, margins_db = placement.layout, []
        ends_m = layout.children_m(outlook)[0], layout.hubs_m[0, layout.parents[0]]
        gain_db, doubt_db = gains.link_db(*ends_m)
        lack_db = self._deviations * doubt_db - gain_db
        for hub, traffic in enumerate(Loads(outlook).traffic(layout)[0].T):
            power_dbm, channel = placement.hub_power_dbm[0, hub], layout.channels[hub].number
            mean_db = 10 * np.log10(np.average(10 ** (lack_db / 10), weights=traffic + 1e-12))
            unheard_db = _LEAST_SNR_DB + lack_db - outlook.site.snr_db(power_dbm, *ends_m, channel)
            margins_db.append(unheard_db[traffic > 0].max(initial=mean_db + self._reserve_db))
        step_db = outlook.settings.radio.power_step_db
        return np.asarray(step_db * np.round(np.maximum(margins_db, 0) / step_db))
