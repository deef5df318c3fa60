"""Plans as JSON. docs/files.md describes the format."""

import json
import os
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from bonnmotion.writing import write_files
from gpqm.arrays import DECIMALS, rounded
from gpqm.errors import InputError
from gpqm.files import read_json
from gpqm.formats import refuse_newer
from gpqm.plan.cells_file import read_cells, uav_columns
from gpqm.plan.energy import Energy, energies
from gpqm.plan.plan import Plan, stored_fields
from gpqm.plan.schema import PlanFile, SnapshotEntry
from gpqm.plan.tree import Tree
from gpqm.scenario.checked import Document, Section
from gpqm.scenario.ground_users import GroundUsers
from gpqm.scenario.settings import (
    RadioSettings,
    SimulationSettings,
)
from ns3_scenarios.defaults import BACKLOG
from ns3_scenarios.network import window_s

_LATER_KEYS = {"region", "rate_control", "rate_lead_s"}


class _Simulation(BaseModel):
    simulation: SimulationSettings


def plan_to_dict(
    plan: Plan, folder: Path = Path(), extra: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """For a file in `folder`. `extra` adds fields to each FAP, in shape (snapshots, FAPs)."""
    control = plan.control and plan.control.with_folder(
        lambda own: Path(os.path.relpath(own, folder.resolve())).as_posix()
    )
    uavs = uav_columns(plan)
    uavs["faps"] |= extra or {}
    columns = {"time_s": plan.times_s.tolist(), "infeasible": plan.infeasible.tolist()}
    columns |= {group: _records(own) for group, own in uavs.items()}
    if plan.users:
        columns["ground_users"] = _user_entries(plan.users)
    optional = {
        "flight": plan.flight.model_dump(mode="json", exclude_defaults=True),
        "fap_names": list(plan.fap_names),
        "site": None if plan.site.is_free_space else plan.site.stored,
        "first_parents": list(plan.first_parents),
        "failures": [each.model_dump() for each in plan.failures],
        "control": control and control.model_dump(mode="json", exclude_defaults=True),
    }
    return {
        "format_version": plan.format_version,
        "scenario": plan.scenario,
        "scheme": plan.scheme,
        "direction": plan.direction,
        "venue_m": plan.venue_m.tolist(),
        "no_fly_m": plan.no_fly_m.tolist(),
        "max_delay_ms": plan.max_delay_ms,
        "radio": _radio(plan.radio),
        "calibration": plan.calibration and plan.calibration.model_dump(),
        "simulation": plan.simulation.model_dump(
            exclude={"mac_queue_packets", *_unsaid(plan.simulation)}
        ),
        "queue": {
            "discipline": plan.discipline,
            "attributes": plan.attributes,
            "mac_queue_packets": plan.mac_queue_packets,
        },
        **{key: value for key, value in optional.items() if value},
        "notes": list(plan.notes),
        "snapshots": [
            dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
        ],
    }


def _radio(radio: RadioSettings) -> dict[str, Any]:
    return radio.model_dump(exclude={"table", "antenna", *_unsaid(radio)}, exclude_none=True)


def _unsaid(section: Section) -> set[str]:
    """Later keys are left out at their defaults, so that older releases still open the plan."""
    fields = type(section).model_fields
    return {
        key for key in _LATER_KEYS & fields.keys() if getattr(section, key) == fields[key].default
    }


def _records(columns: Mapping[str, Any]) -> list[list[dict[str, Any]]]:
    lists = [
        rounded(array, DECIMALS) if array.dtype.kind == "f" else array.tolist()
        for array in columns.values()
    ]
    return [
        [dict(zip(columns, uav, strict=True)) for uav in zip(*snapshot, strict=True)]
        for snapshot in zip(*lists, strict=True)
    ]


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


def plan_json(plan: Plan, folder: Path = Path(), extra: Mapping[str, Any] | None = None) -> str:
    """The settings, and then a line for each snapshot."""
    content = plan_to_dict(plan, folder, extra) | {"energy": [*map(_energy_entry, energies(plan))]}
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
    if file.format_version < 3 and (file.failures or file.control or not file.site.is_free_space):
        raise document.error(["format_version"], "a site, failures and control need format 3")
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
    if file.format_version == 1 and (file.direction == "both" or file.snapshots[0].relays):
        raise document.error(["format_version"], "relays and two directions need format 2")
    if file.direction != "uplink" and file.queue.discipline == BACKLOG:
        raise document.error(["queue", "discipline"], f"{BACKLOG} is not supported on the downlink")


def _check_rates(document: Document, file: PlanFile) -> None:
    """A link that names no MCS takes `radio.mcs`."""
    fixed = file.radio.mcs
    for at, snapshot in enumerate(file.snapshots):
        for group in ("faps", "relays"):
            for index, child in enumerate(getattr(snapshot, group)):
                place: list[str | int] = ["snapshots", at, group, index, "mcs"]
                if child.mcs < 0 and fixed is None:
                    raise document.error(place, 'is needed with "rate_control": "planned"')
                if fixed is not None and child.mcs not in (-1, fixed):
                    raise document.error(place, f"differs from the radio's fixed `mcs` of {fixed}")
                child.mcs = child.mcs if fixed is None else fixed


def _plan(document: Document, file: PlanFile, stem: str) -> Plan:
    column = file.column
    first, given = file.snapshots[0], file.simulation
    if "mac_queue_packets" in given:
        raise document.error(["simulation", "mac_queue_packets"], "a plan gives it under `queue`")
    if isinstance(given.get("warmup_s", 0), int):
        warmup_s, duration_s = window_s(given, file.snapshots[-1].time_s)
        given = given | {"warmup_s": warmup_s, "duration_s": duration_s}
    simulation = Document(document.source, {"simulation": given}).check(_Simulation).simulation
    cells = read_cells(document, file, simulation.packet_bytes)
    if is_planned := file.radio.rate_control == "planned":
        _check_rates(document, file)
    antenna = {} if file.site.antenna == "isotropic" else {"antenna": file.site.antenna}
    everyone_m = cells.uavs_m.reshape(-1, 3)
    return Plan(
        scenario=file.scenario or stem,
        scheme=file.scheme or stem,
        times_s=np.array([snapshot.time_s for snapshot in file.snapshots]),
        **stored_fields(cells, file.direction, file.radio, file.format_version),
        mcs=column("faps", "mcs", int),
        capacity_mbps=column("faps", "capacity_mbps"),
        overloaded=column("faps", "overloaded", bool),
        infeasible=np.array([snapshot.infeasible for snapshot in file.snapshots]),
        discipline=file.queue.discipline,
        attributes=file.queue.attributes,
        mac_queue_packets=file.queue.mac_queue_packets,
        direction=file.direction,
        venue_m=np.array(file.venue_m or [everyone_m.min(axis=0), everyone_m.max(axis=0)]),
        no_fly_m=np.array(file.no_fly_m).reshape(-1, 2, 3),
        max_delay_ms=file.max_delay_ms,
        radio=file.radio.model_copy(update=antenna),
        site=file.site,
        failures=file.failures,
        control=file.control,
        first_parents=file.first_parents,
        calibration=file.calibration,
        simulation=simulation,
        notes=tuple(file.notes),
        fap_ids=tuple(fap.fap_id for fap in first.faps if fap.fap_id is not None),
        users=_users(document, file),
        flight=file.flight,
        fap_names=tuple(file.fap_names),
        relay_mcs=column("relays", "mcs", int) if is_planned and first.relays else None,
    )
