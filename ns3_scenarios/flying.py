"""Simulate a plan once, and print the result as JSON."""

import argparse
import json
import os
import sys
from pathlib import Path

from ns3_scenarios import wheel
from ns3_scenarios.attributes import RefusedError
from ns3_scenarios.classes import CLASSES
from ns3_scenarios.defaults import SEED
from ns3_scenarios.plan_file import config_of, read_plan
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
    parser.add_argument(
        "--traffic",
        choices=(*TRAFFIC_TYPES, CLASSES),
        help="by default the plan's classes, or poisson",
    )
    parser.add_argument("--mode", choices=("exact", "fast"), default="exact")
    options = parser.parse_args()
    try:
        config = config_of(read_plan(options.plan))
    except KeyError as error:
        parser.error(f"{options.plan}: the key {error} is missing")
    except (OSError, ValueError, TypeError, IndexError, EOFError) as error:
        parser.error(f"{options.plan}: not a plan file: {error}")
    if config.needs_gains or config.hook:
        cause = "a site, failures, a hook and the loop need the rest of gpqm: use gpqm simulate"
        parser.error(f"{options.plan}: {cause}")
    traffic = options.traffic or next(iter(config.traffic_start_s))
    if traffic not in config.traffic_start_s:
        parser.error(f"{options.plan}: its traffic is one of {', '.join(config.traffic_start_s)}")
    if wheel.wheel_folder() is None:
        sys.exit(wheel.MISSING)
    fast = options.mode == "fast"
    chosen = traffic, options.RngRun, options.seed
    try:
        simulation = Ns3Simulation(config, topology_of(config, traffic), *chosen, fast=fast)
    except RefusedError as error:
        parser.error(f"{options.plan}: {error}")
    simulation.advance(config.end_s)
    print(json.dumps(simulation.result(), separators=(",", ":")), flush=True)
    os._exit(0)  # Python and ns-3 tear down shared objects in orders that crash


if __name__ == "__main__":
    main()
