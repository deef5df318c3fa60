"""Work out every child's parent in advance, by airtime or by distance."""

from dataclasses import replace

import numpy as np

from gpqm.airspace.chains import cheapest_chain
from gpqm.arrays import Floats, Ints
from gpqm.models import propagation
from gpqm.planning.links.layout import Layout, gateway_or, lone_gateway
from gpqm.planning.links.loads import Loads, peak_load
from gpqm.planning.links.spectrum import usable_channels
from gpqm.scenario.mcs_table import profile_table
from gpqm.scenario.scenario import Scenario

_SWITCH_COST = 0.02  # of one second's peak load
_SUFFICIENT_MCS = 2  # the lowest in the paper's table
_LAST_RESORT = 1e3


def nearest_routes(scenario: Scenario, hubs_m: Floats) -> Layout:
    """Each FAP with its nearest hub, and each relay with the nearest that is nearer the gateway."""
    if not scenario.relays:
        return lone_gateway(scenario, hubs_m[:, 0])
    relays_m = scenario.airspace().clip(hubs_m[:, 1:])
    hubs_m = np.hstack([gateway_or(scenario, hubs_m[:, 0]), relays_m])
    to_hubs_m = propagation.distances_m(scenario.positions_m[:, :, None], hubs_m[:, None])
    apart_m = propagation.distances_m(hubs_m[:, :, None], hubs_m[:, None]).mean(axis=0)
    is_inward = apart_m[0] < apart_m[0, :, None]
    tree = np.where(is_inward, apart_m, np.inf).argmin(axis=1)[1:]
    parents = np.hstack([to_hubs_m.argmin(axis=2), np.tile(tree, (len(hubs_m), 1))])
    return Layout(hubs_m, parents, (usable_channels(scenario)[0],) * hubs_m.shape[1])


def with_routes(loads: Loads, layout: Layout, is_flight: bool = True) -> Layout:
    """Unless `is_flight`, the snapshots are only samples, and a switch between them is free."""
    if not loads.scenario.relays:
        return layout
    if loads.scenario.settings.planner.routing == "distance":
        return _by_distance(loads, layout)
    trees = _relay_trees(loads, layout)
    return min((_attach_faps(loads, tree, is_flight) for tree in trees), key=loads.overall)


def _shortest_paths(weights: Floats) -> Ints:
    """Each child's next hop toward the gateway, from weights of shape (graphs, children, hubs).

    All graphs are solved as one, whose edges lead away from the gateways.
    """
    from scipy.sparse import csr_array  # slow to load
    from scipy.sparse.csgraph import dijkstra

    graphs, children, hubs = weights.shape
    faps, nodes = children - hubs + 1, children + 1
    graph, child, hub = np.indices(weights.shape).reshape(3, -1)
    edges = graph * nodes + faps + hub, graph * nodes + child + (child >= faps)
    matrix = csr_array((weights.ravel() + 1e-15, edges), shape=(graphs * nodes,) * 2)
    gateways = np.arange(graphs) * nodes + faps
    before = dijkstra(matrix, indices=gateways, min_only=True, return_predecessors=True)[1]
    hub_before: Ints = before.reshape(graphs, nodes) - gateways[:, None]
    return np.delete(hub_before, faps, axis=1)


def _by_period(loads: Loads, values: Floats) -> tuple[Floats, Ints]:
    """The sums over each update period, and each snapshot's period."""
    period_s = loads.scenario.settings.planner.update_period_s
    snapshots = np.arange(len(values))
    return np.add.reduceat(values, snapshots[::period_s]), snapshots // period_s


def _by_distance(loads: Loads, layout: Layout) -> Layout:
    """RedeFINE's metric: the shortest path in metres, over the links whose SNR suffices."""
    radio, children_m = loads.scenario.settings.radio, layout.children_m(loads.scenario)
    lengths_m = propagation.distances_m(children_m[:, :, None], layout.hubs_m[:, None])
    for hub, channel in enumerate(layout.channels):
        table = profile_table(radio.profile, radio.efficiency, channel.width_mhz)
        least_db = max(
            table.snr_db[_SUFFICIENT_MCS], propagation.PREAMBLE_DBM - propagation.NOISE_DBM
        )
        short_db = least_db - loads.snr_db(*loads.to_hub(layout, hub))
        # Where no path suffices, the one that misses by least is taken.
        lengths_m[..., hub] *= np.where(short_db > 0, _LAST_RESORT * 10 ** (short_db / 10), 1)
    weights_m, period = _by_period(loads, lengths_m)
    return replace(layout, parents=_shortest_paths(weights_m)[period])


def _relay_trees(loads: Loads, layout: Layout) -> list[Layout]:
    """The present tree, that of the least airtime, and that which spares the fullest channels.

    A relay keeps its parent for the whole flight, since its place and channel were chosen for it.
    """
    faps, mean_s = loads.scenario.faps, loads.links_s(layout).mean(axis=0)
    fullness = layout.sharing @ loads.channel_loads(layout).mean(axis=0)
    prices = np.array([np.ones(layout.hubs), (fullness / fullness.max()) ** 3 + 0.05])
    trees = [layout.parents[0], *_shortest_paths(mean_s * prices[:, None])]
    layouts = []
    for tree in dict.fromkeys(tuple(each[faps:].tolist()) for each in trees):
        parents = layout.parents.copy()
        parents[:, faps:] = tree
        layouts.append(replace(layout, parents=parents))
    return layouts


def _attach_faps(loads: Loads, layout: Layout, is_flight: bool) -> Layout:
    """Each FAP in turn takes the hubs over time that leave the least peak load."""
    faps, links_s, sharing = loads.scenario.faps, loads.links_s(layout), layout.sharing
    parents, every = layout.parents.copy(), np.arange(len(links_s))
    # A packet's airtime on each channel, from each relay to its parent and on to the gateway.
    uplink_s = np.take_along_axis(links_s[:, faps:], parents[:, faps:, None], axis=2)
    hop_s = uplink_s * sharing[parents[:, faps:]]
    passed = layout.tree.hubs_above[:, faps:, 1:] | np.eye(layout.hubs - 1, dtype=bool)
    onward_s = np.pad(passed @ hop_s, ((0, 0), (1, 0), (0, 0)))
    channel_loads = loads.channel_loads(layout)
    for fap in np.argsort(-loads.arrivals.mean(axis=0), kind="stable"):
        own = loads.arrivals[:, fap, None, None] * (links_s[:, fap, :, None] * sharing + onward_s)
        others = np.maximum(channel_loads - own[every, parents[:, fap]], 0)
        strains = peak_load(others[:, None] + own)
        parents[:, fap] = _steady_choice(loads, strains) if is_flight else strains.argmin(axis=1)
        channel_loads = others + own[every, parents[:, fap]]
    return replace(layout, parents=parents)


def _steady_choice(loads: Loads, strains: Floats) -> Ints:
    costs, period = _by_period(loads, strains / strains.min(axis=1, keepdims=True))
    periods, hubs = costs.shape
    switches = np.broadcast_to(_SWITCH_COST * (1 - np.eye(hubs)), (periods - 1, hubs, hubs))
    options = np.broadcast_to(np.arange(hubs, dtype=float), costs.shape)
    return cheapest_chain(options, costs, switches).astype(np.int64)[period]
