"""From a plan's network to the world at the start of a run."""

from typing import Any

import numpy as np

from gpqm.arrays import Floats, Ints
from gpqm.engines.frame import meter, state, tables
from gpqm.engines.frame.compiled import NEVER, NONE, new_table
from gpqm.engines.frame.discs import Disc, read_disc
from gpqm.engines.frame.sources import udp
from gpqm.engines.frame.sources.ns3_stream import stream_start
from gpqm.engines.frame.sources.tcp_sender import INITIAL_WINDOW
from gpqm.engines.frame.state import SECOND_NS, World
from gpqm.plan.disciplines import DISCS
from ns3_scenarios.defaults import BACKLOG, SCHEDULED
from ns3_scenarios.network import Network
from ns3_scenarios.samples import COUNTERS
from ns3_scenarios.streams import traffic_stream

_TRAFFIC = {"poisson": state.POISSON, "onoff": state.ONOFF, "tcp": state.TCP}
_DISCIPLINES = {"fifo": state.DROP_TAIL, "red": state.RED, "codel": state.CODEL, "pie": state.PIE}
_FLOWS_START_APART_NS = 1_000_000
_MOST_PACKETS = 4_000_000  # 350 MB


def build_world(network: Network, traffic: str, run: int, seed: int) -> World:
    """Nodes are the FAPs and then the gateways. Each has one radio, on its cluster's medium."""
    uavs, faps = [*network.faps, *network.gateways], len(network.faps)
    clusters = np.array([*(flow.gateway for flow in network.flows), *range(len(network.gateways))])
    nodes = np.argsort(clusters, kind="stable")
    radio_of = np.argsort(nodes)
    ends = np.column_stack([radio_of[:faps], radio_of[faps + clusters[:faps]]])
    ends = ends[:, ::-1] if network.downlink else ends
    keys = np.random.SeedSequence([seed, run]).generate_state(faps + 1, np.uint64)
    settings = _run(network, traffic, keys[0])
    flows = _flows(network, traffic, keys[1:], run, seed)
    radios = _radios(network, nodes, clusters[nodes])
    queues, links = _connect(network, radios, flows, ends, traffic)
    slots = new_table(state.Slot, len(links) * state.WINDOW)
    slots["unacknowledged"] = slots["received"] = NONE

    def by_snapshot(rows: list[Any], kind: type = float) -> Any:
        return np.ascontiguousarray(np.array(rows, dtype=kind).swapaxes(0, 1))

    return World(
        run=settings,
        radios=radios,
        media=_media(network, clusters),
        links=links,
        queues=queues,
        flows=flows,
        packets=new_table(state.Packet, _most_packets(network, radios, queues)),
        slots=slots,
        subframes=new_table(state.Subframe, len(radios) * state.WINDOW),
        changes=new_table(state.Change, len(radios) * state.MOST_CHANGES),
        segments=new_table(state.Segment, faps * settings["tcp_ring"]),
        on_air=np.zeros(len(radios), np.int64),
        heard_w=np.zeros((len(radios), len(radios))),
        rates=tables.rates(network.channel_width_mhz, network.error_model, network.ber_threshold),
        hazards=tables.hazards(network.error_model),
        fades=tables.fades(network.rician_k_db),
        gaps=tables.gaps(),
        times_ns=np.round(np.array(network.times_s) * SECOND_NS).astype(np.int64),
        positions_m=by_snapshot([uav.positions_m for uav in uavs]),
        power_w=_watts(by_snapshot([uavs[node].power_dbm for node in nodes])),
        cw_min=by_snapshot([uavs[node].cw_min for node in nodes], np.int64),
        cw_max=by_snapshot([uavs[node].cw_max for node in nodes], np.int64),
        demand_mbps=by_snapshot([flow.demand_mbps for flow in network.flows]),
        queue_packets=by_snapshot([flow.queue_packets for flow in network.flows], np.int64),
        counts=np.zeros((faps, network.end_s - settings["first_second"], len(COUNTERS)), np.int64),
        delay_steps=np.zeros(meter.DELAY_OCTAVES << meter.DELAY_BITS, np.int64),
    )


def _watts(dbm: Floats) -> Floats:
    return np.asarray(1e-3 * 10 ** (dbm / 10))


def _fill(table: Any, values: dict[str, Any]) -> Any:
    for name, value in values.items():
        table[name] = value
    return table


def _run(network: Network, traffic: str, key: np.uint64) -> Any:
    width_mhz, figure_db = network.channel_width_mhz, network.noise_figure_db
    start_s, segments = (
        network.traffic_start_s[traffic],
        network.tcp_buffer_bytes // network.packet_bytes,
    )
    values = {
        "traffic": _TRAFFIC[traffic],
        "payload_bytes": network.packet_bytes,
        "first_second": start_s,
        "window_ns": network.warmup_s * SECOND_NS,
        "end_ns": network.end_s * SECOND_NS,
        "on_mean_s": network.on_mean_s,
        "off_mean_s": network.off_mean_s,
        "tcp_buffer_segments": segments,
        "tcp_ring": 1 << segments.bit_length() if traffic == "tcp" else 0,
        "data_noise_w": tables.noise_w(width_mhz, figure_db),
        "control_noise_w": tables.noise_w(tables.CONTROL_WIDTH_MHZ, figure_db),
        "data_sensitivity_w": tables.sensitivity_w(width_mhz),
        "control_sensitivity_w": tables.sensitivity_w(tables.CONTROL_WIDTH_MHZ),
        "most_ampdu_bytes": network.max_ampdu_bytes,
        "generator": (key,),
        "hazard_left": np.random.default_rng(key).exponential(),
        "next_timer_ns": start_s * SECOND_NS if traffic == "tcp" else NEVER,
        "free_packet": NONE,
    }
    return _fill(new_table(state.Run, 1), values)[0]


def _media(network: Network, clusters: Ints) -> Any:
    sizes = np.bincount(clusters)
    values = {"first_radio": sizes.cumsum() - sizes, "radios": sizes, "sensing_ns": NEVER}
    values["gain_at_1_m"] = [tables.gain_at_1_m(channel) for channel in network.channels]
    return _fill(new_table(state.Medium, len(sizes)), values)


def _radios(network: Network, nodes: Ints, media: Ints) -> Any:
    values = {
        "node": nodes,
        "medium": media,
        "mac_limit": NEVER if network.discipline == BACKLOG else network.mac_queue_packets,
        **dict.fromkeys(("locked_on", "held_back", "front_queue"), NONE),
        **dict.fromkeys(("reply_ns", "next_arrival_ns"), NEVER),
    }
    return _fill(new_table(state.Radio, len(nodes)), values)


def _flows(network: Network, traffic: str, keys: Any, run: int, seed: int) -> Any:
    flows = new_table(state.Flow, len(network.flows))
    flows["source"]["key"] = keys
    if traffic == "onoff":
        streams = [traffic_stream(fap) + 1 for fap in range(len(flows))]
        flows["source"]["bursts"] = [stream_start(seed, run, stream) for stream in streams]
    # Handshakes sent at one instant on an idle channel would all collide.
    start_ns = network.traffic_start_s[traffic] * SECOND_NS
    opens_ns = start_ns + _FLOWS_START_APART_NS * np.arange(len(flows))
    _fill(flows["connection"], {"timeout_ns": opens_ns, "delayed_ack_ns": NEVER})
    unknown = dict.fromkeys(("threshold", "epoch_ns", "least_rtt_ns", "round_rtt_ns"), NEVER)
    _fill(flows["connection"]["cubic"], {"window": INITIAL_WINDOW, **unknown})
    return flows


def _connect(
    network: Network, radios: Any, flows: Any, ends: Ints, traffic: str
) -> tuple[Any, Any]:
    """A queue and a link from each flow's sender to its receiver, and for TCP back again."""
    hops = [(sender, flow, receiver, "data_queue") for flow, (sender, receiver) in enumerate(ends)]
    if traffic == "tcp":
        hops += [(receiver, flow, sender, "ack_queue") for sender, flow, receiver, _ in hops]
    queues, links = new_table(state.Queue, len(hops)), new_table(state.Link, len(hops))
    for index, (sender, flow, receiver, role) in enumerate(sorted(hops)):
        metered_flow = flow if role == "data_queue" else NONE
        _fill(links[index], {"sender": sender, "receiver": receiver, "metered_flow": metered_flow})
        _fill(queues[index], {"radio": sender, "link": index, "metered_flow": metered_flow})
        flows[role][flow] = index
        if role == "ack_queue":
            radios["uses_deficits"][sender] = True
            _set_disc(queues[index], read_disc(DISCS["fqcodel"], {}))
        elif network.discipline in (SCHEDULED, BACKLOG):
            is_backlog = network.discipline == BACKLOG
            queues["discipline"][index] = state.BACKLOG if is_backlog else state.DROP_TAIL
        else:
            _set_disc(queues[index], read_disc(network.discipline, network.attributes))
    counts = np.bincount(links["sender"], minlength=len(radios))
    radios["queues"] = radios["links"] = counts
    radios["first_queue"] = radios["first_link"] = counts.cumsum() - counts
    return queues, links


def _set_disc(queue: Any, disc: Disc) -> None:
    limits = {"limit": disc.limit, "limit_in_bytes": disc.limit_in_bytes, "limit_until_ns": NEVER}
    _fill(queue, {"discipline": _DISCIPLINES[disc.discipline], **limits})
    queue["codel"]["may_drop_ns"] = NEVER
    if disc.settings:
        _fill(queue[disc.discipline], disc.settings)


def _most_packets(network: Network, radios: Any, queues: Any) -> int:
    """All queues full at once, and a window more at each end of each link."""
    planned = sum(max(flow.queue_packets, default=0) for flow in network.flows)
    in_discs = queues["limit"] / np.where(queues["limit_in_bytes"], udp.HEADER_BYTES, 1)
    in_macs = np.minimum(radios["mac_limit"], _MOST_PACKETS)[radios["links"] > 0]
    most = planned + in_discs.sum() + in_macs.sum() + (2 * state.WINDOW + 4) * len(queues)
    return int(min(most, _MOST_PACKETS))
