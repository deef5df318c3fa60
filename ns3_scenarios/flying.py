"""Simulate a plan once, and print the result as JSON."""

import argparse
import json
import os
import sys
from pathlib import Path

from ns3_scenarios import wheel
from ns3_scenarios.defaults import SEED
from ns3_scenarios.network import read_network
from ns3_scenarios.samples import TRAFFIC_TYPES
from ns3_scenarios.scenario import Ns3Simulation
from ns3_scenarios.topology import topology_of


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m ns3_scenarios.flying",
        description=__doc__,
        epilog="Example: python -m ns3_scenarios.flying --plan=plan.json --RngRun=1",
    )
    parser.add_argument("--plan", type=Path, required=True, help="a plan file")
    parser.add_argument("--RngRun", type=int, default=1, help="ns-3's run number")
    parser.add_argument("--seed", type=int, default=SEED, help="ns-3's RngSeed")
    parser.add_argument("--traffic", choices=TRAFFIC_TYPES, default="poisson")
    parser.add_argument("--mode", choices=("exact", "fast"), default="exact")
    options = parser.parse_args()
    try:
        network = read_network(options.plan)
    except KeyError as error:
        parser.error(f"{options.plan}: the key {error} is missing")
    except (OSError, ValueError, TypeError, IndexError, EOFError) as error:
        parser.error(f"{options.plan}: not a plan file: {error}")
    if network.plan_format > 2:
        parser.error(
            f"{options.plan}: a plan of format 3 needs the rest of gpqm: use gpqm simulate"
        )
    if wheel.wheel_folder() is None:
        sys.exit(wheel.MISSING)
    fast = options.mode == "fast"
    chosen = options.traffic, options.RngRun, options.seed
    simulation = Ns3Simulation(network, topology_of(network), *chosen, fast=fast)
    simulation.advance(network.end_s)
    print(json.dumps(simulation.result(), separators=(",", ":")), flush=True)
    os._exit(0)  # Python and ns-3 tear down shared objects in orders that crash


if __name__ == "__main__":
    main()
