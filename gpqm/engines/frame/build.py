"""From a plan's network to the world at the start of a run."""

from typing import Any

import numpy as np

from gpqm.arrays import Floats, Ints
from gpqm.engines.frame import meter, state, tables
from gpqm.engines.frame.compiled import NEVER, NONE, fill, new_table
from gpqm.engines.frame.packets import UDP_HEADER_BYTES
from gpqm.engines.frame.phy import timing
from gpqm.engines.frame.rates.minstrel import SHUFFLES
from gpqm.engines.frame.rates.table import MOST_RATES
from gpqm.engines.frame.sources.rows import source_rows
from gpqm.engines.frame.sources.tcp_sender import INITIAL_WINDOW
from gpqm.engines.frame.state import SECOND_NS, World
from gpqm.engines.frame.wiring import Wiring
from ns3_scenarios.run_config import RunConfig
from ns3_scenarios.samples import COUNTERS
from ns3_scenarios.standards import STANDARDS
from ns3_scenarios.topology import Topology

_RATE_CONTROLS = {
    "ideal": state.IDEAL,
    "minstrel": state.MINSTREL,
    "thompson": state.THOMPSON,
    "planned": state.PLANNED,
}
_FLOWS_START_APART_NS = 1_000_000
_MOST_PACKETS = 4_000_000  # 350 MB


def build_world(config: RunConfig, wiring: Wiring, traffic: str, run: int, seed: int) -> World:
    topology = wiring.topology
    keys = np.random.SeedSequence([seed, run]).generate_state(len(topology.flows) + 1, np.uint64)
    settings = _run(config, topology, traffic, keys[0])
    udp = source_rows(config, wiring, keys[1:], run, seed)
    flows, radios = _flows(config, wiring, traffic), wiring.radios
    media, rates = _media(config, topology)
    slots = new_table(state.Slot, len(wiring.agreements) * settings["window"])
    slots["unacknowledged"] = slots["received"] = NONE
    seconds = config.end_s - settings["first_second"]

    power_dbm, cw_min, cw_max = (
        each.take(wiring.radio_places, axis=1) for each in config.network.radio_settings
    )
    planned_mcs = config.network.mcs.T[wiring.link_children]

    def by_snapshot(rows: list[Any], kind: type = float) -> Any:
        table: Any = np.array(rows, dtype=kind) if rows else np.empty((0, 0), kind)
        return np.ascontiguousarray(table.swapaxes(0, 1))

    return World(
        run=settings,
        radios=radios,
        edcafs=wiring.edcafs,
        media=media,
        agreements=wiring.agreements,
        links=wiring.links,
        queues=wiring.queues,
        flows=flows,
        sources=udp.sources,
        patterns=udp.patterns,
        spare_source=new_table(state.Source, 1),
        stops=new_table(state.Stop, len(wiring.stop_queues)),
        packets=new_table(state.Packet, _most_packets(config, wiring)),
        slots=slots,
        subframes=new_table(state.Subframe, len(radios) * state.MOST_SUBFRAMES),
        changes=new_table(state.Change, len(radios) * state.MOST_CHANGES),
        segments=new_table(state.Segment, len(flows) * settings["tcp_ring"]),
        records=new_table(state.Record, len(wiring.links) * MOST_RATES),
        sample_orders=_sample_orders(len(wiring.links), settings["mcs_count"], keys[0]),
        on_air=np.zeros(len(radios), np.int64),
        heard_w=np.zeros((len(radios), len(radios))),
        site_gains=np.ones((1, len(media), *[topology.nodes] * 2)),
        rates=rates,
        hazards=tables.hazards(config.error_model),
        fades=tables.fades(config.rician_k_db),
        gaps=tables.gaps(),
        times_ns=np.round(np.array(config.times_s) * SECOND_NS).astype(np.int64),
        positions_m=np.ascontiguousarray(config.network.uavs_m, float),
        power_w=watts(power_dbm),
        cw_min=cw_min,
        cw_max=cw_max,
        planned_mcs=by_snapshot([*planned_mcs] * (config.rate_control == "planned"), np.int64),
        demand_mbps=by_snapshot(udp.demands_mbps),
        queue_packets=by_snapshot(wiring.queue_sizes, np.int64),
        stop_queues=by_snapshot(wiring.stop_queues, np.int64),
        counts=np.zeros((len(flows), seconds, len(COUNTERS)), np.int64),
        link_counts=np.zeros((len(wiring.links), seconds, len(COUNTERS)), np.int64),
        air_counts=np.zeros((len(wiring.links), meter.FIRST_MCS + settings["mcs_count"]), np.int64),
        delay_steps=np.zeros(
            (len(config.classes_under(traffic)), meter.DELAY_OCTAVES << meter.DELAY_BITS), np.int64
        ),
    )


def _sample_orders(links: int, mcs_count: int, key: np.uint64) -> Ints:
    shuffles = np.tile(np.arange(mcs_count), (links * SHUFFLES, 1))
    return np.random.default_rng(key).permuted(shuffles, axis=1).reshape(links, -1)


def watts(dbm: Floats) -> Floats:
    return np.asarray(1e-3 * 10 ** (dbm / 10))


def _run(config: RunConfig, topology: Topology, traffic: str, key: np.uint64) -> Any:
    start_s = config.traffic_start_s[traffic]
    # All TCP classes have the same segment size.
    segment_bytes = max(
        flow.traffic.is_elastic * flow.traffic.packet_bytes for flow in topology.flows
    )
    segments = config.tcp_buffer_bytes // segment_bytes if segment_bytes else 0
    phy = STANDARDS[config.standard]
    values = {
        **{
            name: getattr(phy, name)
            for name in ("mcs_count", "symbol_ns", "header_end_ns", "preamble_ns")
        },
        "window": phy.window_packets,
        "block_ack_bytes": timing.BLOCK_ACK_HEADER_BYTES + phy.window_packets // 8,
        "lone_delimiter_bytes": 0 if config.standard == "802.11n" else timing.DELIMITER_BYTES,
        "segment_bytes": segment_bytes,
        "first_second": start_s,
        "window_ns": config.warmup_s * SECOND_NS,
        "end_ns": config.end_s * SECOND_NS,
        "on_mean_s": config.on_mean_s,
        "off_mean_s": config.off_mean_s,
        "tcp_buffer_segments": segments,
        "tcp_ring": 1 << segments.bit_length() if segment_bytes else 0,
        "control_noise_w": tables.noise_w(tables.CONTROL_WIDTH_MHZ, config.noise_figure_db),
        "control_sensitivity_w": tables.sensitivity_w(tables.CONTROL_WIDTH_MHZ),
        "rate_control": _RATE_CONTROLS[config.rate_control],
        "uses_rts": config.rts_cts,
        "generator": (key,),
        "hazard_left": np.random.default_rng(key).exponential(),
        "next_timer_ns": start_s * SECOND_NS if segment_bytes else NEVER,
        "free_packet": NONE,
    }
    return fill(new_table(state.Run, 1), values)[0]


def _media(config: RunConfig, topology: Topology) -> tuple[Any, Any]:
    """The media, and the table of all their rates."""
    sizes = np.bincount([radio.medium for radio in topology.radios])
    widths_mhz = [width_mhz for _, width_mhz in topology.media]
    receiver = config.error_model, config.ber_threshold, config.noise_figure_db
    rates = [tables.rates(config.standard, mhz, *receiver) for mhz in widths_mhz]
    counts = np.array([len(each) for each in rates])
    values = {
        "first_radio": sizes.cumsum() - sizes,
        "radios": sizes,
        "sensing_ns": NEVER,
        "gain_at_1_m": [tables.gain_at_1_m(channel) for channel, _ in topology.media],
        "data_noise_w": [tables.noise_w(mhz, config.noise_figure_db) for mhz in widths_mhz],
        "first_rate": counts.cumsum() - counts,
        "rates": counts,
    }
    all_rates = new_table(state.Rate, counts.sum())
    all_rates[:] = np.concatenate(rates)
    return fill(new_table(state.Medium, len(sizes)), values), all_rates


def _flows(config: RunConfig, wiring: Wiring, traffic: str) -> Any:
    given, stops = wiring.topology.flows, wiring.first_stops
    values = {
        "traffic_class": [flow.class_index for flow in given],
        "data_stop": [stops[flow.lane] for flow in given],
        "ack_stop": [NONE if flow.ack_lane is None else stops[flow.ack_lane] for flow in given],
    }
    flows = fill(new_table(state.FlowState, len(given)), values)
    # Handshakes sent at one instant on an idle channel would all collide.
    start_ns, is_tcp = config.traffic_start_s[traffic] * SECOND_NS, flows["ack_stop"] != NONE
    opens_ns = np.where(is_tcp, start_ns + _FLOWS_START_APART_NS * (is_tcp.cumsum() - 1), NEVER)
    fill(flows["connection"], {"timeout_ns": opens_ns, "delayed_ack_ns": NEVER})
    unknown = dict.fromkeys(("threshold", "epoch_ns", "least_rtt_ns", "round_rtt_ns"), NEVER)
    fill(flows["connection"]["cubic"], {"window": INITIAL_WINDOW, **unknown})
    return flows


def _most_packets(config: RunConfig, wiring: Wiring) -> int:
    """All queues full at once, and a window more at each end of each link."""
    if config.takes_orders:  # orders may lengthen any queue
        return _MOST_PACKETS
    edcafs, queues = wiring.edcafs, wiring.queues
    planned = sum(map(max, wiring.queue_sizes))
    in_discs = queues["limit"] / np.where(queues["limit_in_bytes"], UDP_HEADER_BYTES, 1)
    in_macs = np.minimum(edcafs["mac_limit"], _MOST_PACKETS)[edcafs["agreements"] > 0]
    most = planned + in_discs.sum() + in_macs.sum() + (2 * state.MOST_SUBFRAMES + 4) * len(queues)
    return int(min(most, _MOST_PACKETS))
