"""Pick a few draws of the shadowing that stand for all.

Many draws are ranked by a quick estimate of how full they make the channel, and the trials take
evenly spaced ranks. A poor estimate would cost precision, but could not bias the result.
"""

from dataclasses import dataclass

import numpy as np

from gpqm.arrays import Floats
from gpqm.engines.gains import drawn_shadowing
from gpqm.models import queueing
from gpqm.models.propagation import NOISE_DBM, PREAMBLE_DBM
from gpqm.plan.plan import Plan
from gpqm.planning.links.loads import ACCESS_S, airtime_curve_s, on_curve_s
from gpqm.planning.queues.trials import TRIAL_SEED
from gpqm.scenario.mcs_table import at_width, link_model

_RANKED_DRAWS, _SAMPLED_SNAPSHOTS = 400, 6
_MOST_RANKED_PAIRS = 2_000_000
# If all senders were hidden from each other, the load would grow by about this share.
_HIDDEN_COST = {True: 0.3, False: 2.0}  # This is with RTS/CTS, and without.


@dataclass(frozen=True)
class Draw:
    """A run's number, and the child whose link loses the most airtime to that run's shadowing."""

    run: int
    weakest_child: int


def representative_draws(plan: Plan, count: int, first_run: int) -> list[Draw]:
    """Choose `count` draws of the shadowing that represent all, with the worst one first.

    Without shadowing, the busiest link counts as the weakest.
    """
    measured = np.arange(len(plan.times_s))[plan.window]
    places = (np.arange(_SAMPLED_SNAPSHOTS) + 0.5) / _SAMPLED_SNAPSHOTS * len(measured)
    sample = plan.at(np.unique(measured[places.astype(int)]))
    uavs_m = sample.network.uavs_m
    pairs_db = np.zeros((1, *uavs_m.shape[:2], uavs_m.shape[1]))
    usual = _link_loads(sample, pairs_db)
    if not plan.site.shadowing_db:
        return [Draw(first_run + run, int(usual.sum(axis=1).argmax())) for run in range(count)]
    per_rank = max(min(_RANKED_DRAWS, _MOST_RANKED_PAIRS // pairs_db.size) // count, 1)
    runs = range(first_run, first_run + per_rank * count)
    pairs_db = np.array(
        [drawn_shadowing(plan.site, run, TRIAL_SEED).between_db(uavs_m) for run in runs]
    )
    loads = _link_loads(sample, pairs_db)
    # The promise is broken in the fullest moments, so those count the most.
    severity = (_fullest_channel(sample, loads, pairs_db).clip(max=10) ** 4).mean(axis=1)
    weakest = (loads - usual).clip(max=10).sum(axis=1).argmax(axis=1)
    chosen = np.argsort(-severity, kind="stable")[per_rank // 2 :: per_rank]
    return [Draw(runs[each], int(weakest[each])) for each in chosen]


def _link_loads(plan: Plan, pairs_db: Floats) -> Floats:
    """The share of the time that each link needs, by draw, snapshot and child."""
    network, packet_bytes = plan.network, plan.simulation.packet_bytes
    tree, snapshots = network.tree, np.arange(len(plan.times_s))[:, None]
    shadows_db = pairs_db[:, snapshots, plan.child_uavs, tree.faps + tree.parents]
    arrivals = queueing.packets_per_s(tree.by_link(plan.two_way_mbps[..., None]), packet_bytes)
    power_dbm = np.minimum(network.uplink_power_dbm, tree.of_parents(network.power_dbm))
    loads = np.zeros(shadows_db.shape)
    for (channel, width_mhz), is_on in network.media.items():
        model = link_model(*at_width(plan.radio, plan.calibration, width_mhz), packet_bytes)
        snr_db = plan.site.snr_db(power_dbm, network.children_m, network.parents_m, channel)
        packet_s = on_curve_s(airtime_curve_s(model, ACCESS_S, 0.0), snr_db + shadows_db)
        loads += is_on * arrivals * packet_s
    return loads


def _fullest_channel(plan: Plan, loads: Floats, pairs_db: Floats) -> Floats:
    """Estimate the load of the fullest channel, by draw and snapshot.

    The load includes the collisions between children that are hidden from each other.
    """
    network, children = plan.network, plan.child_uavs
    ends_m = network.children_m[:, :, None], network.children_m[:, None]
    cost = _HIDDEN_COST[bool(plan.radio.rts_cts)] * (plan.direction != "downlink")
    by_channel = []
    for (channel, _), is_on in network.media.items():
        snr_db = plan.site.snr_db(network.uplink_power_dbm[..., None], *ends_m, channel)
        is_hidden = snr_db + pairs_db[..., children, :][..., children] < PREAMBLE_DBM - NOISE_DBM
        total = (own := loads * is_on).sum(axis=2) + 1e-12
        hidden = np.einsum("dta,dtab,dtb->dt", own, is_hidden, own) / total
        by_channel.append(total + cost * hidden)
    return np.asarray(np.max(by_channel, axis=0))
