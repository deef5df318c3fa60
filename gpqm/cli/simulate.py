"""`gpqm simulate` and `gpqm calibrate`: runs outside a campaign."""

import enum
import sys
from itertools import product
from pathlib import Path
from typing import Annotated, Any, cast

import typer

from gpqm.cli import common
from gpqm.cli.reading import Reading, reads_traces
from gpqm.engines.job import FILE_NAMES, EngineName
from gpqm.errors import InputError
from gpqm.names import printable
from gpqm.outputs import check_outputs, write_outputs
from gpqm.progress import doing
from gpqm.scenario.keys.settings import Width
from ns3_scenarios.defaults import SEED
from ns3_scenarios.standards import STANDARDS

_WORTH_TELLING_S = 5


class Profile(enum.StrEnum):
    PAPER = "paper"
    NS3 = "ns3"


class Standard(enum.StrEnum):
    N = "802.11n"
    AC = "802.11ac"
    AX = "802.11ax"


@reads_traces
def simulate(
    scenario: common.ScenarioArgument,
    scheme: common.SchemeOption = None,
    traffic: common.TrafficOption = None,
    run: common.RunOption = 1,
    seed: common.SeedOption = SEED,
    engine: common.EngineOption = None,
    fast: common.FastOption = False,
    as_json: common.JsonOption = False,
    demand: common.DemandOption = None,
    demand_columns: common.DemandColumnsOption = None,
    assignments: common.SetOption = None,
    best_effort: common.BestEffortOption = False,
    pcap: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write ns-3's capture of each radio here.")
    ] = None,
    flown: Annotated[
        Path | None,
        typer.Option(metavar="PLAN", help="Write what this run really flew, as a plan's JSON."),
    ] = None,
    *,
    reading: Reading,
) -> None:
    """Plan a scenario, and run the plan once."""
    from gpqm.analysis.hops import HOP_HEADER, hop_rows
    from gpqm.cli.source import overrides, plan_from
    from gpqm.control.air.flown import flown_plan
    from gpqm.engines.links import LINK_HEADER, link_record, link_rows, link_uses
    from gpqm.engines.pace import machine_pace
    from gpqm.engines.registry import engine_for
    from gpqm.engines.result import delay_ms, summed, throughput_mbps
    from gpqm.plan.analysis.prediction import modelled
    from gpqm.plan.files.json_file import plan_json
    from gpqm.running import single
    from gpqm.running.class_fit import CLASS_HEADER, class_rows
    from gpqm.running.remedies import remedy
    from gpqm.running.shortfall import Setup, Shortfall

    settings = overrides(scenario, assignments, demand, demand_columns, best_effort, reading)
    source = plan_from(scenario[0], scheme, settings, traffic.value if traffic else None)
    common.check_output(flown)
    check_outputs([flown] if flown else [], source.files)
    plan = source.plan
    name: EngineName = engine.value if engine else "ns3"
    chosen = engine_for(plan, name, fast)
    expected_s = chosen.load_s + chosen.cost(plan, modelled(plan), source.traffic).cpu_s
    about = common.duration_text(machine_pace() * expected_s)
    if expected_s > _WORTH_TELLING_S:
        common.tell(f"Simulating in {chosen.title}: about {about}.")
    with doing(f"simulating in {chosen.title}, for about {about} in all"):
        result = single.simulate(
            plan, source.traffic, run, seed=seed, fast=fast, engine=name, pcap=pcap
        )
    as_flown = flown_plan(plan, result)
    if flown:
        write_outputs({flown: plan_json(as_flown, flown.parent).encode()})
    links = link_uses([result])
    classes = {name: each.as_json() for name, each in result.classes.items()}
    total = summed(result.counts, axis=0)
    fap_mbps, fap_ms = throughput_mbps(total) / plan.simulation.duration_s, delay_ms(total)
    summary: dict[str, Any] = {"scenario": plan.scenario, "scheme": plan.scheme}
    summary |= {key: result.raw[key] for key in ("traffic", "run", "seed", "mode", "duration_s")}
    summary["engine"] = FILE_NAMES[chosen.mode]
    figures = ("throughput_mbps", "delay_ms", "loss_ratio", "simulate_wall_s")
    summary |= {name: getattr(result, name) for name in figures}
    # Where traffic goes both ways, each FAP has a second flow.
    flows = list(
        product(
            ("uplink", "downlink") if plan.direction == "both" else (plan.direction,),
            enumerate(plan.fap_ids),
        )
    )
    if as_json:
        by_way = fap_mbps.reshape(-1, len(plan.fap_ids)).round(4)
        summary |= {
            "fap_ids": plan.fap_ids,
            "fap_throughput_mbps": by_way.sum(axis=0).round(4).tolist(),
        }
        if plan.direction == "both":
            summary |= {
                "fap_uplink_mbps": by_way[0].tolist(),
                "fap_downlink_mbps": by_way[1].tolist(),
            }
        summary |= {"classes": classes} if classes else {}
        summary |= {"measures": result.raw["measures"]} if "measures" in result.raw else {}
        summary["links"] = [link_record(plan.uav_names, link) for link in links]
        if result.separation_breach:
            summary["separation_breach"] = result.separation_breach._asdict()
        common.print_json(summary | ({"hops": result.hops} if result.hops else {}))
        return
    print(
        printable(
            "{scenario}: {scheme}, {traffic}, run {run}, {duration_s} s in {engine}\n"
            "{throughput_mbps:.1f} Mbit/s, mean delay {delay_ms:.1f} ms, "
            "loss {loss_ratio:.1%}\n".format_map(summary | {"engine": chosen.title})
        )
    )
    if result.measures:
        common.print_table(
            ("measure", "value"), [(k, f"{v:.6g}") for k, v in result.measures.items()]
        )
        print()
    if classes:
        common.print_table(CLASS_HEADER, class_rows(classes))
        print()
    names = plan.fap_names or range(len(plan.fap_ids))
    rows = [
        (str(names[fap]), str(fap_id), f"{mbps:.1f}", f"{ms:.1f}", way)
        for (way, (fap, fap_id)), mbps, ms in zip(flows, fap_mbps, fap_ms, strict=True)
    ]
    common.print_table(("FAP", "id", "Mbit/s", "delay ms", "direction"), rows)
    print()
    common.print_table(LINK_HEADER, link_rows(plan.uav_names, links), text_columns=2)
    if result.hops:
        print()
        common.print_table(HOP_HEADER, hop_rows(plan, [result]), text_columns=2)
    shortfall, cure = Shortfall.of(Setup.of(as_flown), [result]), ""
    if shortfall.faults() and source.load and source.scheme:
        sys.stdout.flush()
        common.tell("Trying remedies in the frame engine.")
        cure = remedy(source.load, source.scheme, plan, shortfall, source.traffic, [run], seed)
    if said := shortfall.sentences(plan.scheme, cure):
        print(f"\n{common.paragraph(said)}")


def calibrate(
    profile: Annotated[Profile, typer.Option(help="The radio profile.")] = Profile.PAPER,
    standard: Annotated[Standard, typer.Option(help="The Wi-Fi standard.")] = Standard.AC,
    width: Annotated[
        int | None, typer.Option(help="The channel width in MHz; by default the widest.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write the table here, not to stdout.")
    ] = None,
) -> None:
    """Measure the SNR-to-MCS table and the efficiency in ns-3. Name it as radio.table."""
    from gpqm.campaign.calibrate import calibrate as measure
    from gpqm.campaign.calibrate import table_toml
    from gpqm.engines.batch import all_cores
    from gpqm.engines.registry import ENGINES, REFERENCE

    widths_mhz = STANDARDS[standard.value].subcarriers
    if (width := max(widths_mhz) if width is None else width) not in widths_mhz:
        raise InputError("--width", f"{width} is not one of {', '.join(map(str, widths_mhz))}")
    common.check_output(output)
    ENGINES[REFERENCE].require()
    common.tell("Flying one FAP away in ns-3: about half a minute.")
    with ENGINES[REFERENCE].pool(all_cores()) as pool:
        text = table_toml(measure(pool, profile.value, cast(Width, width), standard.value))
    if output:
        write_outputs({output: text.encode()})
    else:
        print(text, end="")
