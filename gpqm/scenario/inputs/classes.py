"""Give a scenario the traffic classes that its `[class.NAME]` tables describe."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from gpqm.arrays import Floats
from gpqm.scenario.inputs.recording import read_recording
from gpqm.scenario.keys.checked import Document, suggest
from gpqm.scenario.keys.classes import (
    MAX_FLOWS,
    MAX_RECORDED_PACKETS,
    SOURCES,
    ClassKeys,
    ClassSettings,
)
from gpqm.scenario.scenario import Scenario
from ns3_scenarios.classes import CLASSES, TrafficClass
from ns3_scenarios.patterns import recorded_mbps

USUAL_MAX_LOSS = 0.015  # This is the loss that the promise allows a run without classes.
_RECORDED_PACKET_BYTES = 1472  # This payload fills an Ethernet frame.
_LEAST_SEGMENT_BYTES = 64
_WAYS = {"uplink": (1, 0), "downlink": (0, 1), "both": (1, 1)}
Named = Callable[[str, str, str], Path]


def with_classes(document: Document, scenario: Scenario, named: Named) -> Scenario:
    """Replace the scenario's demand by the sum of its classes', if it has any.

    `simulation.packet_bytes` becomes the mean payload of all classes, so that every model of the
    airtime works with the packets' real size.
    """
    settings = scenario.settings
    _check_other_keys(document, scenario)
    if not settings.classes:
        return scenario
    classes = tuple(_traffic(document, scenario, name, named) for name in settings.classes)
    _check_segments(document, classes)
    flows = np.zeros((len(classes), 2, scenario.faps), np.int64)
    mbps = np.zeros((len(scenario.times_s), *flows.shape))
    for index, (traffic, given) in enumerate(zip(classes, settings.classes.values(), strict=True)):
        faps = _faps(document, scenario, traffic.name, given)
        for way in np.flatnonzero(_WAYS[given.direction or settings.network.direction]):
            flows[index, way, faps] = given.flows
            mbps[:, index, way, faps] = _demand_mbps(document, scenario, traffic, faps)
    if (count := int(flows.sum())) > MAX_FLOWS:
        raise document.error(["class"], f"{count:,} flows are over the limit of {MAX_FLOWS:,}")
    is_used = flows.any(axis=(0, 2))
    flows, mbps = flows[:, is_used], mbps[:, :, is_used]
    direction = next(name for name, ways in _WAYS.items() if (is_used == ways).all())
    mixed = scenario.changed("network", direction=direction).changed("planner", traffic=CLASSES)
    mixed = mixed.with_class_demand(classes, flows, mbps)
    return mixed.changed("simulation", packet_bytes=_mean_payload_bytes(mixed))


def _check_other_keys(document: Document, scenario: Scenario) -> None:
    """Refuse the keys that the classes would leave unread."""
    settings, network = scenario.settings, scenario.settings.network
    if not settings.classes:
        if settings.planner.traffic == CLASSES:
            raise document.error(["planner", "traffic"], "there is no [class.NAME] in the scenario")
        return
    if "traffic" in settings.planner.model_fields_set and settings.planner.traffic != CLASSES:
        raise document.error(
            ["planner", "traffic"], "is not supported with classes: each has its source"
        )
    for key in sorted({"downlink_mbps", "downlink_ratio"} & network.model_fields_set):
        raise document.error(
            ["network", key], "is not supported with classes: give the downlink its own"
        )
    # Classes that are laid over a scenario from outside replace the demand in its file.
    is_laid_over = any(key.startswith("class.") for key in document.overridden)
    if all(
        each.demand_mbps is not None or each.source.lower() not in SOURCES
        for each in settings.classes.values()
    ):
        for key in network.demand_keys:
            if not is_laid_over or f"network.{key}" in document.overridden:
                raise document.error(
                    ["network", key], "is not used, since every class has its own demand"
                )


def _traffic(document: Document, scenario: Scenario, name: str, named: Named) -> TrafficClass:
    given = scenario.settings.classes[name]
    keys: dict[str, Any] = given.model_dump(include={*ClassKeys.model_fields})
    source, packet_bytes = given.source.lower(), scenario.settings.simulation.packet_bytes
    if source != "tcp" and given.max_loss is None:
        keys["max_loss"] = USUAL_MAX_LOSS
    if source in SOURCES:
        return TrafficClass(name, source, given.packet_bytes or packet_bytes, **keys)
    if not set(source) & set("./\\"):
        raise document.error(
            ["class", name, "source"], f"unknown source {given.source!r}{suggest(source, SOURCES)}"
        )
    packet_bytes = given.packet_bytes or _RECORDED_PACKET_BYTES
    times_us, sizes_bytes = read_recording(named(f"class.{name}", "source", given.source))
    if (count := int(np.ceil(sizes_bytes / packet_bytes).sum())) > MAX_RECORDED_PACKETS:
        cause = f"it makes {count:,} packets, which is over the limit of {MAX_RECORDED_PACKETS:,}"
        raise document.error(["class", name, "source"], cause)
    keys |= {"recorded_us": tuple(times_us.tolist()), "recorded_bytes": tuple(sizes_bytes.tolist())}
    return TrafficClass(name, "recorded", packet_bytes, **keys)


def _check_segments(document: Document, classes: tuple[TrafficClass, ...]) -> None:
    elastic = [each for each in classes if each.is_elastic]
    for each in elastic:
        if each.packet_bytes != elastic[0].packet_bytes or each.packet_bytes < _LEAST_SEGMENT_BYTES:
            cause = (
                f"all TCP classes need one segment size, of {_LEAST_SEGMENT_BYTES} bytes or more"
            )
            raise document.error(["class", each.name, "packet_bytes"], cause)


def _faps(document: Document, scenario: Scenario, name: str, given: ClassSettings) -> list[int]:
    """Return the places of the FAPs that have a class."""
    places = {str(fap_id): place for place, fap_id in enumerate(scenario.fap_ids.tolist())}
    places |= {own: place for place, own in enumerate(scenario.fap_names) if own}
    for fap in map(str, given.faps or ()):
        if fap not in places:
            raise document.error(
                ["class", name, "faps"], f"there is no FAP {fap!r}{suggest(fap, places)}"
            )
    return [places[str(fap)] for fap in given.faps] if given.faps else [*range(scenario.faps)]


def _demand_mbps(
    document: Document, scenario: Scenario, traffic: TrafficClass, faps: list[int]
) -> Floats:
    """Return a class's demand at each of its FAPs, in every snapshot or for all of them."""
    given, place = scenario.settings.classes[traffic.name], ("class", traffic.name, "demand_mbps")
    if isinstance(given.demand_mbps, list) and len(given.demand_mbps) != len(faps):
        raise document.error(place, f"{len(given.demand_mbps)} values for {len(faps)} FAPs")
    if given.demand_mbps is not None:
        return np.array(given.demand_mbps, dtype=float)
    if traffic.source == "recorded":
        return np.array(given.flows * recorded_mbps(traffic))
    if not (scenario.settings.network.demand_keys or traffic.is_elastic):
        raise document.error(place, "is missing, and [network] has no demand to stand in for it")
    return scenario.demand_mbps[:, faps]


def _mean_payload_bytes(scenario: Scenario) -> int:
    mbps = scenario.wanted_class_mbps.sum(axis=(0, 2, 3)) + 1e-12
    return int(np.clip(round(mbps.sum() / (mbps / scenario.class_payload_bytes).sum()), 64, 2200))
