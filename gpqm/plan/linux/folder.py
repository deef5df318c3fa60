"""The folder of a plan's files for Linux. No name that a user chose goes into a script."""

import re
import secrets
from pathlib import Path

import numpy as np

from bonnmotion.writing import write_files
from gpqm.errors import InputError
from gpqm.outputs import RECORD, checksum, record_of, recorded
from gpqm.plan.analysis.legality import breaches
from gpqm.plan.linux import scripts
from gpqm.plan.linux.daemons import hostapd_conf, supplicant_conf, window_exponents
from gpqm.plan.linux.marks import marks_csv
from gpqm.plan.plan import Plan
from gpqm.scenario.keys.regions import NAMES


def linux_files(plan: Plan, folder: Path) -> dict[str, bytes]:
    """Return the files by name: each radio's script, and its hostapd or wpa_supplicant file.

    A plan that is not legal is refused, and so is a folder in which the user's own work would be
    overwritten.
    """
    _check_legal(plan, folder)
    if folder.exists() and not folder.is_dir():
        raise InputError(folder, "is a file, and should be a folder")
    texts, passphrase = {}, _passphrase(folder)
    hubs = [name.replace(" ", "-") for name in plan.hub_names]
    scripts.name_missing_queue(plan)
    for hub, name in enumerate(hubs):
        exponents = window_exponents(plan, hub)
        texts[f"{name}.conf"] = hostapd_conf(plan, hub, f"gpqm-{name}", exponents[0], passphrase)
        texts[f"{name}.sh"] = scripts.access_point_script(plan, hub, exponents)
    # A FAP goes by its id: its name may be no file's name, or differ from another's only in case.
    stems = [f"fap-{fap_id}" for fap_id in plan.fap_ids]
    stems += [f"{relay}-uplink" for relay in hubs[len(plan.channels) :]]
    for child, stem in enumerate(stems):
        texts[f"{stem}.wpa"] = supplicant_conf(plan, [f"gpqm-{hub}" for hub in hubs], passphrase)
        texts[f"{stem}.sh"] = scripts.client_script(plan, child)
    if plan.classes:
        texts["classes.csv"] = marks_csv(plan)
    for name in texts:
        if (folder / name).exists() and name not in _unedited(folder):
            cause = "is not as gpqm wrote it, so nothing was written: move it, or name a new folder"
            raise InputError(folder / name, cause)
    return {name: text.encode() for name, text in texts.items()}


def save_linux_files(files: dict[str, bytes], folder: Path) -> None:
    """Write the files for Linux so that only their owner can read them.

    The files of an earlier plan are removed, unless the user has edited them.
    """
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    stale = _unedited(folder) - files.keys()
    written = files | {RECORD: record_of(files)}
    write_files({folder / name: content for name, content in written.items()}, private=True)
    for name in stale:
        (folder / name).unlink()


def _check_legal(plan: Plan, folder: Path) -> None:
    if (region := plan.radio.region) == "none":
        cause = 'files for radios name a country: set radio.region to "eu" or "us"'
        raise InputError(folder, cause)
    # Linux sends at 0 dBm or more.
    if found := breaches(
        plan.with_network(power_dbm=np.maximum(plan.network.power_dbm, 0)), region
    ):
        raise InputError(folder, f"the plan is not legal in {NAMES[region]}: {'; '.join(found)}")


def _unedited(folder: Path) -> set[str]:
    written = recorded(folder / RECORD)
    return {
        path.name
        for path in folder.glob("*")
        if path.name in written and written[path.name] == checksum(path.read_bytes())
    }


def _passphrase(folder: Path) -> str:
    """The passphrase in the folder's earlier files is kept, so that drones with them can join."""
    if "gateway-0.conf" in _unedited(folder):
        text = (folder / "gateway-0.conf").read_text(encoding="utf-8")
        return str(re.findall(r"^wpa_passphrase=(.*)", text, re.MULTILINE)[0])
    return secrets.token_urlsafe(24)
