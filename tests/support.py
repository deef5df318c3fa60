"""Helpers that several test files use."""

import contextlib
import io
import os
import signal
import subprocess
import sys
import time
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import gpqm
from bonnmotion import read_trace
from gpqm import cli
from gpqm.campaign.calibrate import table_toml
from gpqm.engines.result import DROP_CAUSES
from gpqm.scenario.mcs_table import profile_table
from ns3_scenarios.network import Flows

ROOT = Path(__file__).parents[1]
# Traces of other people and of BonnMotion itself, which the project does not ship.
CORPUS = Path(os.environ.get("GPQM_TRACE_CORPUS", ROOT.parent / "shared" / "traces"))
PATIENCE_S = 300  # only ends a hang: no test may fail because the machine is slow
GPQM = [sys.executable, "-m", "gpqm"]
BASELINES = ["centroid+red", "centroid+codel", "venue+red", "venue+codel"]
# With this, a run takes a fraction of a second.
LIGHT = """
[set]
simulation = { warmup_s = 0, duration_s = 2 }
network.demand_mbps = [1, 2, 3]
"""


@dataclass
class Outcome:
    code: int
    out: str
    err: str


def run(*arguments):
    """The command line, in this process."""
    out, err = io.StringIO(), io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["gpqm", *map(str, arguments)]),
        mock.patch.object(signal, "signal"),
        mock.patch.object(sys, "unraisablehook"),
        warnings.catch_warnings(action="default"),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        pytest.raises(SystemExit) as stop,
    ):
        cli.main()
    return Outcome(stop.value.code or 0, out.getvalue(), err.getvalue())


def start(*arguments, **options):
    """The command line, as a process of its own in a session of its own."""
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(
        [*GPQM, *map(str, arguments)], start_new_session=True, **streams | options
    )


def wait_for(condition, patience_s=PATIENCE_S):
    deadline_s = time.monotonic() + patience_s
    while not (value := condition()):
        assert time.monotonic() < deadline_s, "it never happened"
        time.sleep(0.02)
    return value


def meddle(monkeypatch):
    """Variables by which ns-3 lets its environment change a run."""
    monkeypatch.setenv("NS_ATTRIBUTE_DEFAULT", "ns3::WifiMac::BE_MaxAmpduSize=4000")
    monkeypatch.setenv("NS_GLOBAL_VALUE", "ChecksumEnabled=true;RngRun=9")


def scenario(source="reference", seconds=1, warmup_s=0, **settings):
    return gpqm.load_scenario(source, {"warmup_s": warmup_s, "duration_s": seconds} | settings)


def moving(faps, trace=1, seconds=100, **settings):
    settings = {"demand_share": [0.25, 0.75, 0.9], "max_power_dbm": 36} | settings
    return scenario(f"rwp-{faps}faps-{trace}", seconds, **settings)


def far_apart(folder, **settings):
    """Two FAPs that a sensitive radio reaches at a power too low for them to hear each other."""
    table = profile_table("ns3", 0.85, 160)
    audible = {key: getattr(table, key)[1:] for key in ("mcs", "snr_db", "efficiency")}
    (path := folder / "table.toml").write_text(table_toml(table.model_copy(update=audible)))
    return scenario(positions_m=[[0, 0, 9], [99, 99, 9]], table=str(path), **settings)


def campaign_file(folder, schemes, top="runs = 2", more="", name="c"):
    path = folder / "campaign.toml"
    comparison = (
        f'[[comparison]]\nname = "{name}"\nscenarios = ["reference"]\nschemes = {schemes}\n'
    )
    path.write_text(f"{top}\n{LIGHT}\n{comparison}{more}", encoding="utf-8")
    return path


def result_files(folder):
    return {path.parent.name: path.stat().st_mtime_ns for path in folder.glob("data/*/result.json")}


def surplus(result):
    """For each FAP: packets received, dropped or still queued, less those offered."""
    total = {name: counts.sum(axis=0) for name, counts in result.counts.items()}
    queued = np.array([fap["queued_at_end"] for fap in result.raw["faps"]])
    queued = queued.reshape(len(result.class_counts) or 1, -1).sum(axis=0)
    dropped = sum(total[cause] for cause in DROP_CAUSES)
    return total["received_packets"] + dropped + queued - total["offered_packets"]


def read(tmp_path, text, name="trace", **options):
    (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_trace(tmp_path / name, **options)


def altered(plan, **changes):
    """A plan with new values for its fields, or for its views of a network without relays."""
    views = {name: changes.pop(name) for name in [*changes] if name not in vars(plan)}

    def get(name):
        return np.asarray(views[name])[()] if name in views else getattr(plan, name)

    network = replace(
        plan.network,
        hubs_m=get("gateway_positions_m"),
        faps_m=get("fap_positions_m"),
        **{name: get(name) for name in ("cw_min", "cw_max", "mcs")},
        flows=Flows.of(get("direction"), [get("demand_mbps")], [get("queue_packets")[..., None]]),
    )
    return replace(plan, network=network.at_power(get("power_dbm")), **changes)


def assert_holds(new, old):
    """All that the old JSON says is in the new, which may have more keys."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert_holds(new[key], value)
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_holds(*pair)
    else:
        assert new == old
