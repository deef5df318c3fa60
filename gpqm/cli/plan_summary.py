"""A plan in a screenful."""

import numpy as np
from numpy.typing import ArrayLike

from gpqm.arrays import Floats
from gpqm.cli.common import paragraph, print_table
from gpqm.engines.result import promise_text
from gpqm.models import propagation
from gpqm.names import printable
from gpqm.plan.analysis.energy import energies, flight_s
from gpqm.plan.analysis.prediction import Prediction
from gpqm.plan.plan import Plan
from gpqm.running.class_fit import CLASS_HEADER, class_rows
from gpqm.running.shortfall import MOST_LOSS
from gpqm.scenario.keys.settings import TRAFFIC_NAMES, Traffic
from gpqm.words import counted
from ns3_scenarios.defaults import BACKLOG, SCHEDULED
from ns3_scenarios.edca import BEST_EFFORT, CATEGORIES

_SHOWN_FAPS = 24
_TRIALS_FOR_A_SHARE = 4
_QUEUES = {
    SCHEDULED: "DropTail that follows the plan",
    BACKLOG: "whole backlog, oldest dropped first",
}


def print_summary(plan: Plan, prediction: Prediction, traffic: Traffic, remedy: str) -> None:
    snapshots, faps = plan.demand_mbps.shape
    print(
        printable(
            f"{plan.scenario}: {plan.scheme}, {faps} FAPs, {plan.direction}, {snapshots} snapshots"
        )
    )
    if prediction.weakest_link:
        print(paragraph(f"{_chance(plan, prediction, prediction.weakest_link)} {remedy}".strip()))
    if plan.control:
        print("This is one rehearsal. Each run plans anew in flight, from its own reports.")
    for failure in plan.failures:
        print(printable(f"At {failure.at_s:.1f} s, {plan.uav_names[failure.uav]} stops."))
    network = plan.network
    for hub, name in enumerate(plan.hub_names):
        width = f" at {network.widths_mhz[hub]} MHz"
        power, track = (
            _span(network.power_dbm[:, hub], ".4g"),
            _track(network.hubs_m[:, hub], plan.times_s),
        )
        print(f"{name.capitalize()}, channel {network.channels[hub]}{width}: {power} dBm, {track}")
    if network.tree.relays:
        _print_routes(plan)
    if plan.site.buildings:
        print(f"Buildings: {len(plan.site.buildings.footprints):,}")
    if plan.site.terrain:
        flown_m = network.uavs_m[:, plan.flown_uavs]
        ground = _span(plan.site.terrain.sampled_m(plan.venue_m, 101)[..., 2], ".0f")
        above = (
            f"; UAVs fly {_span(flown_m[..., 2] - plan.site.ground_m(flown_m), '.0f')} m above it"
            if flown_m.size
            else ""
        )
        print(f"Terrain: the ground's z is {ground} m{above}")
    if plan.users:
        share = plan.users.covered_share[plan.window]
        print(
            f"Ground users: {share.mean():.1%} of {plan.users.served_by.shape[1]} are covered, and "
            f"never under {share.min():.1%}. Only the backhaul is simulated."
        )
    beneath = (
        "" if plan.discipline == BACKLOG else f", above a {plan.mac_queue_packets}-packet MAC queue"
    )
    print(f"Queues: {_QUEUES.get(plan.discipline, plan.discipline)}{beneath}")
    protection = ", after RTS/CTS" * bool(plan.radio.rts_cts)
    print(f"Rate control: {plan.radio.rate_control}{protection}")
    print(
        f"Contention windows: cw_min {_span(plan.cw_min, 'd')}, cw_max {_span(plan.cw_max, 'd')}\n"
    )
    if plan.classes:
        _print_classes(plan, prediction)
    window = plan.window
    columns = {
        "id": (np.array([plan.fap_ids]), "d"),
        "gateway": (plan.gateway_of[None], "d"),
        "demand": (plan.two_way_mbps, ".1f"),
        "MCS": (plan.mcs, "d"),
        "queue": (plan.queue_packets, "d"),
        "Eq. 5 ms": (prediction.paper_delay_ms[window].mean(axis=0)[None], ".2f"),
        "Eq. 7 loss": (prediction.paper_loss_ratio[window].mean(axis=0)[None], ".1%"),
        "predicted Mbit/s": (prediction.throughput_mbps[window].mean(axis=0)[None], ".1f"),
        "predicted ms": (prediction.delay_ms[window].mean(axis=0)[None], ".1f"),
    }
    rows = [
        [
            plan.fap_names[fap] if plan.fap_names else str(fap),
            *(_span(values[:, fap], pattern) for values, pattern in columns.values()),
        ]
        for fap in range(min(faps, _SHOWN_FAPS))
    ]
    print_table(["FAP", *columns], rows)
    if faps > _SHOWN_FAPS:
        print(f"  and {faps - _SHOWN_FAPS} more: --json lists them all")
    print("The paper's Eqs. 5 and 7 leave out the MAC. Trust the prediction more, and ns-3 most.\n")
    print(paragraph(_predicted(plan, prediction, traffic)))
    _print_energy(plan)
    if plan.overloaded.any():
        print(f"In {plan.overloaded.any(axis=1).sum()} snapshots a queue is `overloaded`.")
    for note in plan.notes:
        print(printable(note))


def _print_classes(plan: Plan, prediction: Prediction) -> None:
    """Print how each class gets to the channel at the first gateway, and what it should get."""
    network, mix = plan.network, plan.network.flows.mix
    assert mix
    fap, rows = int(np.argmax(plan.gateway_of == 0)), []
    packets = network.flows.by_class(network.flows.queue_packets)[..., 0]
    for index, each in enumerate(plan.classes):
        edca = network.edca_of(0)[category := mix.categories[index, fap]]
        windows = (
            (plan.cw_min[0, fap], plan.cw_max[0, fap])
            if category == BEST_EFFORT
            else (edca.cw_min, edca.cw_max)
        )
        numbers = (
            *windows,
            edca.txop_us,
            edca.max_ampdu_bytes,
            edca.mac_queue_packets or plan.mac_queue_packets,
        )
        rows.append(
            (each.name, CATEGORIES[category], *map(str, numbers), _span(packets[:, index], "d"))
        )
    header = (
        "class",
        "category",
        "cw_min",
        "cw_max",
        "TXOP us",
        "A-MPDU bytes",
        "MAC queue",
        "queue",
    )
    print_table(header, rows, text_columns=2)
    if prediction.classes:
        print("\nPredicted:")
        print_table(CLASS_HEADER, class_rows(prediction.classes))
    print()


def _chance(plan: Plan, prediction: Prediction, link: tuple[int, int]) -> str:
    """Return the sentence that states the plan's chance and its weakest link.

    A few trials cannot show a chance of exactly 0 or 100%, so those are given as "under" and "over"
    a bound.
    """
    chance, least = prediction.chance, 1 / (prediction.trials + 1)
    if prediction.trials < _TRIALS_FOR_A_SHARE and chance in (0, 1):
        said = f"A run is {'likely' if chance else 'unlikely'} to keep the promise"
    else:
        share = {0.0: f"under {least:.0%}", 1.0: f"over {1 - least:.0%}"}.get(
            chance, f"{chance:.0%}"
        )
        said = f"The chance that a run keeps the promise is {share}"
    sender, receiver = (printable(plan.uav_names[uav]) for uav in link)
    promise = promise_text(plan.max_delay_ms, bool(plan.classes))
    weakest = f"The link from {sender} to {receiver} is the likeliest to break it."
    return f"{said}. The promise is to {promise}. {weakest}"


def _predicted(plan: Plan, prediction: Prediction, traffic: Traffic) -> str:
    mbps, delay_ms = prediction.totals(plan.window)
    demand_mbps = np.average(plan.two_way_mbps.sum(axis=1), weights=prediction.held_s)
    if prediction.trials:
        basis = f"from {counted(prediction.trials, 'trial')} in the frame engine"
        basis += f", as a mean over {plan.site.shadowing_db:g} dB of shadowing" * bool(
            plan.site.shadowing_db
        )
    else:
        traffic = "poisson"
        basis = "by the analytic model, without rate control, shadowing or failures"
    has_demand = not plan.has_tcp(traffic)
    offered = f" of {demand_mbps:.1f}" * has_demand
    text = f"Predicted for {TRAFFIC_NAMES[traffic]} traffic, {basis}: {mbps:.1f}{offered} Mbit/s, "
    text += f"at a mean delay of {delay_ms:.1f} ms."
    is_short = has_demand and mbps < (1 - MOST_LOSS) * demand_mbps
    misses = ["the demand"] * int(is_short) + ["its delay bound"] * (delay_ms > plan.max_delay_ms)
    if misses and prediction.trials and not plan.classes:
        text += f" So this plan misses {' and '.join(misses)}."
        text += " To look for a remedy, give its scenario to `gpqm simulate`."
    return text


def _span(values: ArrayLike, pattern: str) -> str:
    array = np.asarray(values)
    if not np.isfinite(array).all() or (pattern == "d" and array.min() < 0):
        return "-"
    return " to ".join(dict.fromkeys(format(end, pattern) for end in (array.min(), array.max())))


def _print_energy(plan: Plan) -> None:
    spent = energies(plan)
    shown = spent[: min(len(plan.fap_ids), _SHOWN_FAPS)] + spent[len(plan.fap_ids) :]
    print(f"\nEnergy for {flight_s(plan):g} s of flight, on {plan.flight.craft.battery_wh:g} Wh:")
    rows = [
        (
            each.uav,
            f"{each.energy_wh:.2f}",
            f"{each.mean_power_w:.1f}",
            f"{each.endurance_s / 60:.1f}",
        )
        for each in shown
    ]
    print_table(("UAV", "Wh", "mean W", "endurance, min"), rows)


def _print_routes(plan: Plan) -> None:
    network, child_names = plan.network, [plan.uav_names[uav] for uav in plan.child_uavs]
    for hub, name in enumerate(plan.hub_names):
        children = [child_names[child] for child in np.flatnonzero(network.parents[0] == hub)]
        print(printable(f"  At first, {name} serves {', '.join(children) or 'nobody'}."))
    print(f"  Route switches: {np.count_nonzero(np.diff(network.parents, axis=0))}")


def _track(track_m: Floats, times_s: Floats) -> str:
    start = "(" + ", ".join(f"{value:.2f}" for value in track_m[0]) + ") m"
    legs_m = propagation.distances_m(track_m[:-1], track_m[1:])
    if legs_m.sum() < 0.005:
        return f"hovers at {start}"
    top_m_s = (legs_m / np.diff(times_s)).max()
    return f"starts at {start}, flies {legs_m.sum():.0f} m at up to {top_m_s:.1f} m/s"
