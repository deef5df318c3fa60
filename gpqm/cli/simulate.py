"""`gpqm simulate` and `gpqm calibrate`: ns-3 outside a campaign."""

import enum
from pathlib import Path
from typing import Annotated, Any, cast

import typer

from gpqm.cli import common
from gpqm.errors import InputError
from gpqm.names import printable
from gpqm.scenario.settings import CHANNELS, Width


class Traffic(enum.StrEnum):
    POISSON = "poisson"
    ONOFF = "onoff"
    TCP = "tcp"


class Profile(enum.StrEnum):
    PAPER = "paper"
    NS3 = "ns3"


def simulate(
    scenario: common.ScenarioArgument,
    scheme: common.SchemeOption = None,
    traffic: Annotated[Traffic, typer.Option(help="What the FAPs send.")] = Traffic.POISSON,
    run: Annotated[int, typer.Option(help="ns-3's RngRun.")] = 1,
    seed: Annotated[int, typer.Option(help="ns-3's RngSeed.")] = 20,
    fast: common.FastOption = False,
    as_json: common.JsonOption = False,
    demand: common.DemandOption = None,
    assignments: common.SetOption = None,
    best_effort: common.BestEffortOption = False,
    altitude_m: common.AltitudeOption = None,
    dimensions: common.DimensionsOption = None,
    decimal: common.DecimalOption = None,
) -> None:
    """Plan a scenario, and run the plan once in ns-3."""
    from gpqm.campaign import cost
    from gpqm.cli.source import overrides, plan_from
    from gpqm.engines import single
    from gpqm.engines.ns3.pool import require_ns3
    from gpqm.engines.result import ratio
    from gpqm.plan.prediction import predict

    settings = overrides(assignments, demand, best_effort, altitude_m, dimensions, decimal)
    plan, _ = plan_from(scenario, scheme, settings)
    single.check_plan_size(plan)
    require_ns3()
    prediction = predict(plan)
    run_s = cost.cost_s(plan, prediction, traffic.value, "fast" if fast else "exact")
    expected_s = cost.machine_pace() * (cost.LOAD_S + run_s)
    common.tell(f"Simulating in ns-3: about {common.duration_text(expected_s)}.")
    result = single.simulate(plan, traffic.value, run, seed=seed, fast=fast)
    total = {name: counts.sum(axis=0) for name, counts in result.counts.items()}
    fap_mbps = 8e-6 * total["received_bytes"] / plan.simulation.duration_s
    fap_ms = ratio(total["delay_sum_ns"], total["received_packets"]) / 1e6
    summary: dict[str, Any] = {"scenario": plan.scenario, "scheme": plan.scheme}
    summary |= {key: result.raw[key] for key in ("traffic", "run", "seed", "mode", "duration_s")}
    figures = ("throughput_mbps", "delay_ms", "loss_ratio", "simulate_wall_s")
    summary |= {name: getattr(result, name) for name in figures}
    if as_json:
        common.print_json(summary | {"fap_throughput_mbps": fap_mbps.round(4).tolist()})
        return
    print(
        printable(
            "{scenario}: {scheme}, {traffic}, run {run}, {duration_s} s, {mode} mode\n"
            "{throughput_mbps:.1f} Mbit/s, mean delay {delay_ms:.1f} ms, "
            "loss {loss_ratio:.1%}\n".format(**summary)
        )
    )
    rows = [(str(fap), f"{fap_mbps[fap]:.1f}", f"{fap_ms[fap]:.1f}") for fap in range(len(fap_ms))]
    common.print_table(("FAP", "Mbit/s", "delay ms"), rows)


def calibrate(
    profile: Annotated[Profile, typer.Option(help="The radio profile.")] = Profile.PAPER,
    width: Annotated[int, typer.Option(help="The channel width: 20, 40, 80 or 160 MHz.")] = 160,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write the table here, not to stdout.")
    ] = None,
) -> None:
    """Measure the SNR-to-MCS table and the efficiency in ns-3. Name it as radio.table."""
    from gpqm.campaign.driver import all_cores
    from gpqm.engines.calibrate import calibrate as measure
    from gpqm.engines.calibrate import table_toml
    from gpqm.engines.ns3.pool import Pool, require_ns3

    if width not in CHANNELS:
        raise InputError("--width", f"{width} is not one of 20, 40, 80 and 160")
    common.check_output(output)
    require_ns3()
    common.tell("Flying one FAP away in ns-3: about half a minute.")
    with Pool(all_cores()) as pool:
        text = table_toml(measure(pool, profile.value, cast(Width, width)))
    if output:
        output.write_text(text, encoding="utf-8")
    else:
        print(text, end="")
