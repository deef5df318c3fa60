"""Build and run baseline.cc, the plain C++ program of the scenario."""

import subprocess
from pathlib import Path
from typing import Literal

import numpy as np

from gpqm.plan.plan import Plan
from ns3_scenarios import wheel

_MANAGERS = {
    "ideal": "ns3::IdealWifiManager",
    "minstrel": "ns3::MinstrelHtWifiManager",
    "thompson": "ns3::ThompsonSamplingWifiManager",
}


def build(folder: Path) -> Path:
    root, program = wheel.wheel_folder(), folder / "baseline"
    assert root, wheel.MISSING
    libraries = [next((root / "lib64").glob(f"libns3.*[0-9]-{name}.so")) for name in wheel.MODULES]
    source = Path(__file__).with_suffix(".cc")
    options = ["-O2", "-std=c++20", f"-I{root / 'include'}", f"-Wl,-rpath,{root / 'lib64'}"]
    subprocess.run(["g++", *options, source, *libraries, "-o", program], check=True)
    return program


def run(
    program: Path, plan: Plan, traffic: Literal["poisson", "tcp", "mix"], number: int
) -> tuple[float, int, int]:
    """Seconds inside Simulator::Run, packets received, and the sum of their delays in ns.

    The plan must start its traffic at time 0 and keep its demand.
    """
    wheel.clear_environment()
    snapshots, faps = plan.demand_mbps.shape
    per_fap = np.dstack([plan.fap_positions_m, plan.demand_mbps, plan.queue_packets])
    gateway = np.column_stack([plan.power_dbm[:, 0], plan.gateway_positions_m[:, 0]])
    # Rounded as a plan file is, so that both programs fly the same network.
    rows = np.column_stack([gateway, per_fap.reshape(snapshots, -1)]).round(6)
    numbers = [20, number, snapshots - 1, faps, *rows.ravel()]
    radio = _MANAGERS[plan.radio.rate_control], "50" if plan.radio.rts_cts else "4692480"
    text = " ".join([traffic, *radio, *(f"{value:.15g}" for value in numbers)])
    said = subprocess.run([program], input=text, capture_output=True, text=True, check=True).stdout
    wall_s, packets, delay_ns = said.split()
    return float(wall_s), int(packets), int(delay_ns)
