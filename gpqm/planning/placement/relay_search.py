"""Place a gateway and its relays so that the fullest channel is as empty as it can be.

Positions, routes and channels are improved in turn. Several first guesses compete on a sample of
the snapshots. The best is shaken, a relay at a time, and then refined over all of them.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gpqm.airspace.calm import calmed_m
from gpqm.airspace.route import Cost
from gpqm.arrays import Floats, Ints
from gpqm.models.k_means import tracked_centres_m
from gpqm.planning.links.layout import Layout, gateway_or, movable_hubs
from gpqm.planning.links.loads import Loads, peak_load
from gpqm.planning.links.routing import nearest_routes, with_routes
from gpqm.planning.links.spectrum import with_best_channels
from gpqm.planning.placement.baselines import evenly_spaced_m
from gpqm.progress import counting
from gpqm.scenario.scenario import UnderWay

_STENCIL = np.array(
    [(0, 0, 0), *np.eye(3), *-np.eye(3), (1, 1, 0), (1, -1, 0), (-1, 1, 0), (-1, -1, 0)]
)
_FEWEST_SAMPLES, _SECONDS_PER_SAMPLE = 12, 8
_SAMPLED_ROUNDS, _WHOLE_ROUNDS, _STEPS = 5, 2, 8
_SHAKES_PER_RELAY, _MOST_SHAKES = 4, 16
_LEAPS = np.indices((9, 9, 4)).reshape(3, -1).T / (8, 8, 3)  # as shares of the flight box
_HILL_LEAPS = np.indices((13, 13, 1)).reshape(3, -1).T / 12 + (0, 0, 1)
_LEAPING_ROUNDS = 2
_PULLS = (0.0, 0.5)  # of the relays toward the gateway
_CALM_VENUE_M = 100  # in a wider one, a metre of flight matters less


def least_loaded_layouts(loads: Loads) -> Iterator[Layout]:
    """The best layout found, and then the best with other channels or another tree of relays.

    They are before the flight limits.
    """
    scenario, relays, snapshots = loads.scenario, loads.scenario.relays, len(loads.arrivals)
    count = min(max(_FEWEST_SAMPLES, snapshots // _SECONDS_PER_SAMPLE), snapshots)
    rows = np.linspace(0, snapshots - 1, count).round().astype(np.int64)
    sample = Loads(scenario.at(rows))
    extent_m = max(float(np.ptp(scenario.venue_m, axis=0).max()), 1.0)
    if scenario.under_way:
        return iter([_nudged(loads, scenario.under_way, extent_m)])
    tried = [
        _improved(sample, guess_m[rows], extent_m)
        for guess_m in counting("trying layouts", _guesses_m(loads))
    ]
    generator = np.random.default_rng(0)
    for shake in counting(
        "shaking the best layout", range(min(_SHAKES_PER_RELAY * relays, _MOST_SHAKES))
    ):
        hubs_m = _shaken_m(sample, min(tried, key=sample.overall), 1 + shake % relays, generator)
        tried.append(_improved(sample, hubs_m, extent_m, is_narrowed=shake // relays % 2 == 0))
    by_shape: dict[object, Layout] = {}
    for layout in sorted(tried, key=sample.overall):
        by_shape.setdefault(_shape(layout), layout)
    return (_refined(loads, layout, rows, extent_m) for layout in by_shape.values())


def _nudged(loads: Loads, under_way: UnderWay, extent_m: float) -> Layout:
    """In flight there is time for one round, from where the hubs are. The next decision goes on."""
    hubs_m = np.tile(under_way.hubs_m, (len(loads.arrivals), 1, 1))
    layout = with_best_channels(loads, nearest_routes(loads.scenario, hubs_m))
    layout = with_routes(loads, layout, is_flight=False)
    for hub in movable_hubs(loads.scenario)[::-1]:
        if loads.scenario.site.has_map:
            layout = _leapt(loads, layout, hub)
        layout = _descended(loads, layout, hub, extent_m / 12)
    return layout


def _shape(layout: Layout) -> object:
    """Equal for layouts that differ only in their positions, or in how the relays are numbered."""
    kinds = [channel[1:] for channel in layout.channels]
    parents = layout.parents[0, layout.tree.faps :]
    return tuple(sorted((kinds[parent], kinds[hub]) for hub, parent in enumerate(parents, start=1)))


def _refined(loads: Loads, layout: Layout, rows: Ints, extent_m: float) -> Layout:
    """From the sampled snapshots to all of them."""
    if len(rows) < len(every := np.arange(len(loads.arrivals))):
        nearest = np.rint(np.interp(every, rows, np.arange(len(rows)))).astype(np.int64)
        hubs_m = np.apply_along_axis(lambda own_m: np.interp(every, rows, own_m), 0, layout.hubs_m)
        layout = replace(layout, hubs_m=hubs_m, parents=layout.parents[nearest])
    metre = min(_CALM_VENUE_M / extent_m, 1)
    for _ in range(_WHOLE_ROUNDS):
        layout = with_routes(loads, layout)
        for hub in movable_hubs(loads.scenario):
            layout = _descended(loads, layout, hub, extent_m / 25)
            calm_m = calmed_m(layout.hubs_m[:, hub], _cost(loads, layout, hub), metre)
            layout = layout.moved(hub, calm_m)
    return with_best_channels(loads, layout)


def _guesses_m(loads: Loads) -> list[Floats]:
    """Some relays form a trunk from the gateway to the traffic, and the rest sit amid clusters."""
    scenario, relays, weights = loads.scenario, loads.scenario.relays, loads.arrivals
    middle_m = tracked_centres_m(scenario.positions_m, weights, 1)
    gateway_m = gateway_or(scenario, middle_m[:, 0])
    guesses_m = [evenly_spaced_m(scenario)]
    for trunks in range(min(relays, 3) if scenario.settings.network.gateway_m else 1):
        trunk_m = gateway_m + (np.arange(1, trunks + 1) / (trunks + 1))[:, None] * (
            middle_m - gateway_m
        )
        centres_m = tracked_centres_m(scenario.positions_m, weights, relays - trunks)
        for pull in _PULLS:
            guesses_m.append(
                np.hstack([gateway_m, trunk_m, centres_m + pull * (gateway_m - centres_m)])
            )
    if not scenario.settings.network.gateway_m:  # the gateway takes a cluster of its own
        centres_m = tracked_centres_m(scenario.positions_m, weights, relays + 1)
        nearness = np.argsort(np.linalg.norm(centres_m - middle_m, axis=2).mean(axis=0))
        guesses_m += [centres_m[:, np.roll(nearness, -first)] for first in range(2)]
    if scenario.site.terrain:  # The highest points see the most, so every search starts there.
        top_m = scenario.venue_m[1] * (0, 0, 1)
        return [scenario.airspace().clip(each_m * (1, 1, 0) + top_m) for each_m in guesses_m]
    if scenario.site.buildings:  # from the top, the first routes are those that are in sight
        guesses_m += [each_m * (1, 1, 0) + (0, 0, scenario.venue_m[1, 2]) for each_m in guesses_m]
    return guesses_m


def _shaken_m(loads: Loads, layout: Layout, hub: int, generator: np.random.Generator) -> Floats:
    """The hubs, with one relay put halfway along a link. A link's airtime sets its chance."""
    airtime = (loads.traffic(layout) * loads.links_s(layout)).sum(axis=(0, 2))
    child = generator.choice(len(airtime), p=airtime / airtime.sum())
    parent_m = layout.hubs_m[np.arange(len(layout.parents)), layout.parents[:, child]]
    return layout.moved(hub, (layout.children_m(loads.scenario)[:, child] + parent_m) / 2).hubs_m


def _improved(loads: Loads, hubs_m: Floats, extent_m: float, is_narrowed: bool = False) -> Layout:
    """Hubs settle where their channels suit them, so some starts try narrower ones first."""
    layout = with_best_channels(loads, nearest_routes(loads.scenario, hubs_m), is_narrowed)
    for turn, step_m in enumerate(extent_m / np.geomspace(6, 20, _SAMPLED_ROUNDS)):
        for hub in movable_hubs(loads.scenario)[::-1]:
            if loads.scenario.site.has_map and turn < _LEAPING_ROUNDS:
                layout = _leapt(loads, layout, hub)
            layout = _descended(loads, layout, hub, step_m)
        routed = with_routes(loads, layout, is_flight=False)
        layout = with_best_channels(loads, routed, is_narrowed and turn < _SAMPLED_ROUNDS // 2)
    return layout


def _cost(loads: Loads, layout: Layout, hub: int) -> Cost:
    """Too close to a building, it grows with the way out."""
    cost, buildings = loads.hub_cost(layout, hub), loads.scenario.site.buildings
    if not buildings:
        return cost
    return lambda x_m: cost(x_m) * (1 + 10 * buildings.intrusion_m(x_m, x_m, buildings.clearance_m))


def _leapt(loads: Loads, layout: Layout, hub: int) -> Layout:
    """Deep in a shadow, no small step shows the way out. So a hub may hover anywhere instead."""
    shares = _HILL_LEAPS if loads.scenario.site.terrain else _LEAPS
    hovering_m = np.tile(loads.scenario.airspace().at_shares(shares), (len(layout.hubs_m), 1, 1))
    tracks_m = np.hstack([layout.hubs_m[:, hub, None], hovering_m])
    return layout.moved(hub, tracks_m[:, peak_load(_cost(loads, layout, hub)(tracks_m).T).argmin()])


def _descended(loads: Loads, layout: Layout, hub: int, step_m: float) -> Layout:
    cost, airspace = _cost(loads, layout, hub), loads.scenario.airspace()
    best_m = layout.hubs_m[:, hub]
    for shrunk_m in step_m * 0.6 ** np.arange(_STEPS):
        x_m = airspace.clip(best_m[:, None] + shrunk_m * _STENCIL)
        best_m = x_m[np.arange(len(x_m)), cost(x_m).argmin(axis=1)]
    return layout.moved(hub, best_m)
