"""Share the FAPs among several gateways, once for the whole plan."""

import numpy as np
from numpy.typing import NDArray

from gpqm.planning.placement.gwp import choose_rows, least_power_dbm
from gpqm.planning.power import power_limit_dbm
from gpqm.scenario.scenario import Scenario

_SAMPLED_SNAPSHOTS = 32
_MAX_TRIED_MOVES = 400
Labels = NDArray[np.intp]


def channels(scenario: Scenario) -> tuple[int, ...]:
    return tuple(scenario.channel_limits_dbm)


def choose_clusters(scenario: Scenario) -> Labels:
    """Each FAP's gateway. "auto" takes the fewest gateways with which GPQM is feasible."""
    wanted = scenario.settings.network.gateways
    most = min(len(channels(scenario)), scenario.faps)
    for count in range(1, most + 1) if wanted == "auto" else (wanted,):
        labels = _split(scenario, count)
        if wanted != "auto" or _strain(scenario, labels)[:2] <= (0, 0):
            break
    return labels


def _split(scenario: Scenario, count: int) -> Labels:
    """k-means on the tracks, then single moves that lower the strain, which counts demand too."""
    if count == 1:
        return np.zeros(scenario.faps, dtype=np.intp)
    spread = np.linspace(0, len(scenario.times_s) - 1, _SAMPLED_SNAPSHOTS).astype(np.intp)
    sample = scenario.at(np.union1d(spread, scenario.demand_mbps.argmax(axis=0)))
    labels = _k_means(sample, count)
    strain, unimproved = _strain(sample, labels), 0
    for attempt in range(_MAX_TRIED_MOVES):
        fap, step = divmod(attempt % (scenario.faps * (count - 1)), count - 1)
        moved = labels.copy()
        moved[fap] = (labels[fap] + step + 1) % count
        unimproved += 1
        if len(set(moved.tolist())) == count and (tried := _strain(sample, moved)) < strain:
            labels, strain, unimproved = moved, tried, 0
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


def _strain(scenario: Scenario, labels: Labels) -> tuple[float, float, float]:
    """The demand that no MCS serves, and the highest and the mean power above a channel's limit.

    Lower is better.
    """
    unserved_mbps, excess_db = 0.0, []
    for label in range(labels.max() + 1):
        cluster = scenario.cluster(labels == label, channels(scenario)[label])
        served = choose_rows(cluster)[1]
        unserved_mbps += cluster.faps * float(cluster.demand_mbps[~served].sum())
        excess_db.append(least_power_dbm(cluster) - power_limit_dbm(cluster))
    return unserved_mbps, float(np.max(excess_db)), float(np.mean(excess_db))
