"""Share the FAPs among several gateways, once for the whole plan."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gpqm.arrays import Flags
from gpqm.errors import InputError
from gpqm.plan.plan import Plan
from gpqm.planning.links.layout import Channel
from gpqm.planning.links.spectrum import channels_of, gateway_channels
from gpqm.planning.placement.gwp_needs import least_power_dbm, one_hop_needs
from gpqm.scenario.scenario import Scenario

_SAMPLED_SNAPSHOTS = 32
_MAX_TRIED_MOVES = 400
Labels = NDArray[np.intp]
# For each gateway: which FAPs are its own, and the scenario of those alone.
Clusters = list[tuple[Flags, Scenario]]


def choose_clusters(scenario: Scenario) -> Clusters:
    """With "auto", the fewest gateways with which GPQM is feasible."""
    wanted = scenario.settings.network.gateways
    count = 1 if wanted == "auto" else wanted
    if not gateway_channels(scenario, count):
        raise InputError(scenario.name, f"radio.spectrum_mhz has no room for {count} gateways")
    labels = _split(scenario, count)
    while (
        wanted == "auto"
        and count < scenario.faps
        and gateway_channels(scenario, count + 1)
        and _shortfall(scenario, labels)[:2] > (0, 0)
    ):
        count += 1
        labels = _split(scenario, count)
    return _clusters(scenario, labels, gateway_channels(scenario, count))


def clusters_as_in(scenario: Scenario, plan: Plan) -> Clusters:
    """With the plan's number of relays, and its power held."""
    network = plan.network
    channels, gateways = channels_of(scenario, network), network.tree.gateways
    # A hub that its channel held back may have more if it gets another channel.
    is_held_back = network.cell_power_dbm >= [channel.power_dbm for channel in channels]
    held_dbm = np.where(is_held_back, scenario.settings.radio.limit_dbm, network.cell_power_dbm)
    scenario = replace(scenario, relays=network.tree.relays)
    clusters = _clusters(scenario, plan.gateway_of, list(channels[:gateways]))
    return [
        (members, replace(own, held_power_dbm=own_dbm))
        for (members, own), own_dbm in zip(clusters, np.hsplit(held_dbm, gateways), strict=True)
    ]


def _clusters(scenario: Scenario, labels: Labels, channels: list[Channel]) -> Clusters:
    """With relays there is one, whose hubs choose their channels as they are placed."""
    if scenario.relays:
        return [(labels == 0, scenario)]
    return [
        (labels == gateway, scenario.cluster(labels == gateway, channel.number, channel.width_mhz))
        for gateway, channel in enumerate(channels)
    ]


def _split(scenario: Scenario, count: int) -> Labels:
    """Assign each FAP to one of `count` clusters.

    The search starts from k-means on the tracks, which ignores the demand. It then moves one FAP at
    a time to another cluster, wherever that lowers `_shortfall`.
    """
    if count == 1:
        return np.zeros(scenario.faps, dtype=np.intp)
    spread = np.linspace(0, len(scenario.times_s) - 1, _SAMPLED_SNAPSHOTS).astype(np.intp)
    sample = scenario.at(np.union1d(spread, scenario.demand_mbps.argmax(axis=0)))
    labels = _k_means(sample, count)
    peak_load, unimproved = _shortfall(sample, labels), 0
    for attempt in range(_MAX_TRIED_MOVES):
        fap, step = divmod(attempt % (scenario.faps * (count - 1)), count - 1)
        moved = labels.copy()
        moved[fap] = (labels[fap] + step + 1) % count
        unimproved += 1
        if len(set(moved.tolist())) == count and (tried := _shortfall(sample, moved)) < peak_load:
            labels, peak_load, unimproved = moved, tried, 0
        if unimproved >= scenario.faps * (count - 1):
            break
    return labels


def _k_means(scenario: Scenario, count: int) -> Labels:
    tracks_m = scenario.positions_m.transpose(1, 0, 2).reshape(scenario.faps, -1)
    seeds = [0]
    while len(seeds) < count:
        apart_m2 = ((tracks_m[:, None] - tracks_m[seeds]) ** 2).sum(axis=2).min(axis=1)
        apart_m2[seeds] = -1
        seeds.append(int(apart_m2.argmax()))
    centres_m = tracks_m[seeds]
    for _ in range(20):
        labels: Labels = ((tracks_m[:, None] - centres_m) ** 2).sum(axis=2).argmin(axis=1)
        labels[seeds] = range(count)  # no cluster ends up empty
        centres_m = np.array([tracks_m[labels == label].mean(axis=0) for label in range(count)])
    return labels


def _shortfall(scenario: Scenario, labels: Labels) -> tuple[float, float, float]:
    """The demand that no MCS serves, and the highest and the mean power above a channel's limit.

    Lower is better.
    """
    unserved_mbps, excess_db = 0.0, []
    for _, cluster in _clusters(scenario, labels, gateway_channels(scenario, labels.max() + 1)):
        served = one_hop_needs(cluster).served
        unserved_mbps += cluster.faps * float(cluster.demand_mbps[~served].sum())
        excess_db.append(least_power_dbm(cluster) - cluster.settings.radio.limit_dbm)
    return unserved_mbps, float(np.max(excess_db)), float(np.mean(excess_db))
