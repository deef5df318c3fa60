"""Lay a topology's UDP flows out as the rows of sources and of the patterns that they replay."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpqm.engines.frame import state
from gpqm.engines.frame.compiled import NONE, fill, new_table
from gpqm.engines.frame.sources.ns3_stream import stream_start
from gpqm.engines.frame.wiring import Wiring
from ns3_scenarios.patterns import REPLAYED_SOURCES, Pattern, phases
from ns3_scenarios.run_config import RunConfig
from ns3_scenarios.streams import traffic_stream


@dataclass(frozen=True)
class SourceRows:
    """A flow has a source for each first hop that it takes. `demands_mbps` has each one's."""

    sources: Any
    patterns: Any
    demands_mbps: list[Any]


def source_rows(config: RunConfig, wiring: Wiring, keys: Any, run: int, seed: int) -> SourceRows:
    """Build the sources of a run. `keys` seed each flow's Poisson arrivals."""
    flows, rows, demands_mbps = wiring.topology.flows, [], []
    first_steps: dict[Pattern, int] = {}
    for number, (flow, phase) in enumerate(zip(flows, phases(len(flows), run, seed), strict=True)):
        if flow.traffic.is_elastic:
            continue
        size_bytes = flow.traffic.packet_bytes
        own = {"flow": number, "key": keys[number], "duty_cycle": 1.0, "first_gaps": 1.0}
        own |= {"kind": state.POISSON, "payload_bytes": size_bytes, "mean_bytes": size_bytes}
        if flow.traffic.source == "onoff":
            own["kind"], own["bursts"] = (
                state.ONOFF,
                stream_start(seed, run, traffic_stream(number) + 1),
            )
            own["duty_cycle"] = config.on_mean_s / (config.on_mean_s + config.off_mean_s)
        elif flow.traffic.source in REPLAYED_SOURCES:
            pattern = flow.pattern
            own |= {
                "kind": state.REPLAYED,
                "mean_bytes": pattern.mean_bytes,
                "steps": len(pattern.gaps),
            }
            own["first_step"] = first_steps.setdefault(
                pattern, sum(len(each.gaps) for each in first_steps)
            )
            own["step"], own["first_gaps"] = pattern.start_at(phase)
        first_queues = np.array(wiring.stop_queues[wiring.first_stops[flow.lane]])
        for queue in np.unique(first_queues).tolist():
            rows.append(own | {"queue": queue})
            demands_mbps.append((first_queues == queue) * flow.demand_mbps)
    sources = new_table(state.Source, len(rows))
    for source, values in zip(sources, rows, strict=True):
        fill(source, values)
    link_sources(sources, wiring.queues, wiring.edcafs)
    patterns = new_table(state.PatternStep, sum(len(each.gaps) for each in first_steps))
    for pattern, first in first_steps.items():
        steps = patterns[first : first + len(pattern.gaps)]
        fill(steps, {"gaps": pattern.gaps, "payload_bytes": pattern.sizes_bytes})
    return SourceRows(sources, patterns, demands_mbps)


def link_sources(sources: Any, queues: Any, edcafs: Any) -> None:
    """Chain the sources of each EDCAF together, in the order of their queues."""
    edcafs["first_source"] = NONE
    for index in np.argsort(sources["queue"], kind="stable")[::-1]:
        edcaf = queues["edcaf"][sources["queue"][index]]
        sources["next_source"][index] = edcafs["first_source"][edcaf]
        edcafs["first_source"][edcaf] = index
