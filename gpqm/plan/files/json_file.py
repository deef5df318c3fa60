"""Plans as JSON. docs/files.md describes the format."""

import json
import os
from collections.abc import Mapping
from itertools import combinations, pairwise
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from bonnmotion.writing import write_files
from gpqm.arrays import DECIMALS, rounded
from gpqm.errors import InputError, warn
from gpqm.files import read_json
from gpqm.formats import refuse_newer
from gpqm.plan.analysis.energy import Energy, energies
from gpqm.plan.analysis.prediction import Prediction
from gpqm.plan.disciplines import disc_packets
from gpqm.plan.files.schema import PlanFile, SnapshotEntry
from gpqm.plan.plan import Plan
from gpqm.scenario.ground_users import GroundUsers
from gpqm.scenario.keys.checked import Document
from gpqm.scenario.keys.regions import overlap
from gpqm.scenario.keys.settings import (
    SimulationSettings,
)
from ns3_scenarios.defaults import BACKLOG, CHANNELS
from ns3_scenarios.network import Network
from ns3_scenarios.plan_file import PLAN_FORMAT, PlanError, decode, encode, encode_mix, migrated
from ns3_scenarios.run_config import window_s
from ns3_scenarios.standards import STANDARDS
from ns3_scenarios.tree import Tree

_OF_THE_NETWORK = ("format_version", "direction", "radio", "queue", "classes", "edca", "snapshots")


class _Simulation(BaseModel):
    simulation: SimulationSettings


def plan_to_dict(
    plan: Plan, folder: Path = Path(), extra: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """Convert a plan to the content of a JSON file that will lie in `folder`.

    `extra` adds fields to each FAP, from arrays of shape (snapshots, FAPs).
    """
    control = plan.control and plan.control.with_folder(
        lambda own: Path(os.path.relpath(own, folder.resolve())).as_posix()
    )
    numbers = {"capacity_mbps": plan.capacity_mbps, **(extra or {})}
    of_faps = {key: np.array(rounded(values, DECIMALS), object) for key, values in numbers.items()}
    of_faps["fap_id"] = np.broadcast_to(plan.fap_ids, plan.overloaded.shape)
    of_faps |= {"overloaded": plan.overloaded} if plan.overloaded.any() else {}
    columns = {"time_s": plan.times_s.tolist(), "infeasible": plan.infeasible.tolist()}
    if plan.users:
        columns["ground_users"] = _user_entries(plan.users)
    optional = {
        "flight": plan.flight.model_dump(mode="json", exclude_defaults=True),
        "fap_names": list(plan.fap_names),
        "site": None if plan.site.is_free_space else plan.site.stored,
        "ns3": plan.ns3.with_hook_file(
            lambda own: Path(os.path.relpath(own, folder.resolve())).as_posix()
        ).model_dump(exclude_defaults=True),
        "first_parents": list(plan.first_parents),
        "failures": [each.model_dump() for each in plan.failures],
        "control": control and control.model_dump(mode="json", exclude_defaults=True),
    }
    return {
        "format_version": PLAN_FORMAT,
        "scenario": plan.scenario,
        "scheme": plan.scheme,
        "direction": plan.direction,
        "venue_m": plan.venue_m.tolist(),
        "no_fly_m": plan.no_fly_m.tolist(),
        "max_delay_ms": plan.max_delay_ms,
        "radio": plan.radio.model_dump(exclude={"table", "antenna"}, exclude_none=True),
        "calibration": plan.calibration and plan.calibration.model_dump(),
        "simulation": plan.simulation.model_dump(exclude={"mac_queue_packets"}),
        "queue": {
            "discipline": plan.discipline,
            "attributes": plan.attributes,
            "mac_queue_packets": plan.mac_queue_packets,
        },
        **encode_mix(plan.network),
        **{key: value for key, value in optional.items() if value},
        "notes": list(plan.notes),
        "snapshots": [
            {key: values[at] for key, values in columns.items()} | uavs
            for at, uavs in enumerate(encode(plan.network, of_faps))
        ],
    }


def _user_entries(users: GroundUsers) -> list[dict[str, Any]]:
    """To the decimetre, since they are only drawn."""
    columns = users.positions_m.round(1).tolist(), users.served_by.tolist(), users.covered_share
    return [
        {"covered_share": round(float(share), DECIMALS), "positions_m": at_m, "served_by": faps}
        for at_m, faps, share in zip(*columns, strict=True)
    ]


def _users(document: Document, file: PlanFile) -> GroundUsers | None:
    if not (entries := [each.ground_users for each in file.snapshots if each.ground_users]):
        return None
    sizes = {len(column) for each in entries for column in (each.positions_m, each.served_by)}
    if len(entries) < len(file.snapshots) or len(sizes) > 1:
        raise document.error(["snapshots"], "each needs the same number of `ground_users`")
    return GroundUsers(
        np.array([e.positions_m for e in entries]), np.array([e.served_by for e in entries])
    )


def _energy_entry(spent: Energy) -> dict[str, Any]:
    return {
        "uav": spent.uav,
        "energy_wh": round(spent.energy_wh, 4),
        "mean_power_w": round(spent.mean_power_w, 2),
        "endurance_s": round(spent.endurance_s, 1),
    }


def plan_json(plan: Plan, folder: Path = Path(), prediction: Prediction | None = None) -> str:
    """The settings, and then a line for each snapshot."""
    content = plan_to_dict(plan, folder, prediction.fields() if prediction else None)
    content["energy"] = [*map(_energy_entry, energies(plan))]
    if prediction and prediction.trials:
        content |= {"chance": prediction.chance, "weakest_link": prediction.weakest_link}
        content |= {"predicted_classes": prediction.classes} if prediction.classes else {}
    snapshots = ",\n".join(map(json.dumps, content.pop("snapshots")))
    return f'{json.dumps(content)[:-1]}, "snapshots": [\n{snapshots}\n]}}\n'


def save_plan(plan: Plan, path: str | Path) -> None:
    """Write a plan as JSON."""
    write_files({Path(path): plan_json(plan, Path(path).parent).encode()})


def load_plan(path: str | Path) -> Plan:
    """Read a plan file, whether gpqm or another tool made it."""
    path = Path(path)
    content = read_json(path)
    if not isinstance(content, dict):
        raise InputError(path, "not a plan: it should be a JSON object with `snapshots`")
    document = Document(str(path), content)
    refuse_newer(path, "plan", content)
    refuse_newer(path, "calibration table", content.get("calibration"))
    file = document.check(PlanFile)
    _check_shape(document, file)
    if file.control:
        file.control = file.control.with_folder(lambda own: str((path.parent / own).resolve()))
    file.ns3 = file.ns3.with_hook_file(lambda own: (path.parent / own).resolve())
    return _plan(document, file, path.name.split(".")[0])


def _check_shape(document: Document, file: PlanFile) -> None:
    def members(snapshot: SnapshotEntry) -> tuple[object, ...]:
        faps = [(fap.gateway, fap.fap_id) for fap in snapshot.faps]
        return len(snapshot.gateways), len(snapshot.relays), faps

    first = file.snapshots[0]
    owners = [fap.gateway for fap in first.faps]
    if max(owners) >= len(first.gateways):
        raise document.error(["snapshots", 0, "faps"], f"there is no gateway {max(owners)}")
    if len({fap.fap_id is None for fap in first.faps}) > 1:
        raise document.error(["snapshots", 0, "faps"], "give all FAPs a `fap_id`, or none")
    for index, (before, snapshot) in enumerate(pairwise(file.snapshots), start=1):
        if snapshot.time_s < before.time_s + 1e-6:
            raise document.error(["snapshots", index, "time_s"], "times must rise")
        if members(snapshot) != members(before):
            cause = "its gateways, relays, FAPs or clusters differ from the first snapshot's"
            raise document.error(["snapshots", index], cause)
    if file.queue.attributes and not file.queue.discipline.startswith("ns3::"):
        raise document.error(["queue", "attributes"], "are only supported with an ns-3 queue disc")
    if file.radio.table:
        raise document.error(["radio", "table"], "a plan holds its table under `calibration`")
    if "antenna" in file.radio.model_fields_set:
        raise document.error(["radio", "antenna"], "a plan gives it under `site`")
    uavs = len(owners) + len(first.gateways) + len(first.relays)
    if any(each.uav >= uavs for each in (*file.failures, *getattr(file.control, "failures", ()))):
        raise document.error(["failures"], f"a `uav` counts from 0 to {uavs - 1}")
    if file.control and [each.time_s for each in file.snapshots] != [*range(len(file.snapshots))]:
        raise document.error(["control"], "needs a snapshot at every second from 0")
    if given := file.first_parents:
        is_known = len(given) == uavs - 1 and max(given) <= len(first.relays)
        if not (is_known and Tree(np.array([given]), len(owners)).hubs_above[..., 0].all()):
            raise document.error(["first_parents"], "needs a hub for each child, with no loop")
    if len(file.fap_names) not in (0, len(owners)):
        raise document.error(["fap_names"], f"needs a name for each of the {len(owners)} FAPs")
    if file.direction != "uplink" and file.queue.discipline == BACKLOG:
        raise document.error(["queue", "discipline"], f"{BACKLOG} is not supported on the downlink")
    _check_classes(document, file)


def _check_classes(document: Document, file: PlanFile) -> None:
    first = file.snapshots[0]
    for name, entry in file.classes.items():
        by_fap = [*entry.flows.values(), entry.categories or first.faps]
        if any(len(each) != len(first.faps) for each in by_fap):
            cause = f"`flows` and `categories` need a value for each of the {len(first.faps)} FAPs"
            raise document.error(["classes", name], cause)
    if len(file.edca) not in (0, len(first.gateways) * bool(file.classes)):
        raise document.error(["edca"], "needs `classes`, and an entry for each gateway")
    if file.classes and file.queue.discipline == BACKLOG:
        raise document.error(["queue", "discipline"], f"{BACKLOG} is not supported with classes")
    if len({each.packet_bytes for each in file.classes.values() if each.source == "tcp"}) > 1:
        raise document.error(["classes"], "all TCP classes need the same `packet_bytes`")


def _check_channels(document: Document, network: Network) -> None:
    hubs = list(zip(network.channels, network.widths_mhz, strict=True))
    if len({*hubs[: network.tree.gateways]}) < network.tree.gateways:
        cause = f"each gateway needs a `channel` of its own, out of {CHANNELS[hubs[0][1]]}"
        raise document.error(["snapshots", 0, "gateways"], cause)
    for channel, width_mhz in hubs:
        if channel not in CHANNELS[width_mhz]:
            cause = f"a channel of {width_mhz} MHz is one of {CHANNELS[width_mhz]}, not {channel}"
            raise document.error(["snapshots", 0], cause)
    for one, other in combinations(set(hubs), 2):
        if overlap(one, other):
            cause = f"channels {one[0]} and {other[0]} overlap: hubs share a whole channel, or none"
            raise document.error(["snapshots", 0], cause)


def _network(document: Document, file: PlanFile, content: Any, packet_bytes: int) -> Network:
    try:
        network = decode(content)
    except PlanError as error:
        raise document.error(error.place, error.cause) from None
    _check_channels(document, network)
    phy = STANDARDS[file.radio.standard]
    if network.mcs.max() >= phy.mcs_count or not {*network.widths_mhz} <= phy.subcarriers.keys():
        raise document.error(["snapshots"], f"an `mcs` or a width is beyond {file.radio.standard}")
    sizes = network.flows.queue_packets
    if not (size := disc_packets(file.queue.discipline, file.queue.attributes, packet_bytes)):
        return network
    if not np.isin(sizes, (0, size)).all():
        cause = f"{file.queue.discipline} holds {size} packets, whatever `queue_packets` says"
        warn(document.source, f'{cause}: size it under `queue.attributes`, as "MaxSize": "5p"')
    return network.with_queues(np.full_like(sizes, size))


def _plan(document: Document, file: PlanFile, stem: str) -> Plan:
    def column(key: str, kind: type) -> Any:
        return np.array([[getattr(fap, key) for fap in each.faps] for each in file.snapshots], kind)

    content = migrated(file.model_dump(include={*_OF_THE_NETWORK}))
    first, given = file.snapshots[0], file.simulation
    if "mac_queue_packets" in given:
        raise document.error(["simulation", "mac_queue_packets"], "a plan gives it under `queue`")
    if isinstance(given.get("warmup_s", 0), int):
        warmup_s, duration_s = window_s(given, file.snapshots[-1].time_s)
        given = given | {"warmup_s": warmup_s, "duration_s": duration_s}
    simulation = Document(document.source, {"simulation": given}).check(_Simulation).simulation
    network = _network(document, file, content, simulation.packet_bytes)
    antenna = {} if file.site.antenna == "isotropic" else {"antenna": file.site.antenna}
    everyone_m = network.uavs_m.reshape(-1, 3)
    return Plan(
        scenario=file.scenario or stem,
        scheme=file.scheme or stem,
        times_s=np.array([snapshot.time_s for snapshot in file.snapshots]),
        network=network,
        capacity_mbps=column("capacity_mbps", float),
        overloaded=column("overloaded", bool),
        infeasible=np.array([snapshot.infeasible for snapshot in file.snapshots]),
        discipline=file.queue.discipline,
        attributes=file.queue.attributes,
        mac_queue_packets=content["queue"]["mac_queue_packets"],
        venue_m=np.array(file.venue_m or [everyone_m.min(axis=0), everyone_m.max(axis=0)]),
        no_fly_m=np.array(file.no_fly_m).reshape(-1, 2, 3),
        max_delay_ms=file.max_delay_ms,
        radio=file.radio.model_copy(update=antenna),
        site=file.site,
        failures=file.failures,
        control=file.control,
        first_parents=file.first_parents,
        ns3=file.ns3,
        calibration=file.calibration,
        simulation=simulation,
        notes=tuple(file.notes),
        fap_ids=tuple(n if fap.fap_id is None else fap.fap_id for n, fap in enumerate(first.faps)),
        users=_users(document, file),
        flight=file.flight,
        fap_names=tuple(file.fap_names),
    )
