"""Read recorded traffic from a packet capture, or from a table of times and sizes."""

import io
import itertools
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from bonnmotion.tables.cells import read_cells
from bonnmotion.tables.clocks import read_times, time_content
from bonnmotion.tables.header import named_columns, read_header
from bonnmotion.tables.names import TIME, Role
from bonnmotion.tables.sheet import read_sheet
from bonnmotion.text import as_text, read_bytes
from gpqm.arrays import Floats, Ints
from gpqm.errors import InputError, warn
from gpqm.scenario.keys.classes import MAX_RECORDED_PACKETS
from ns3_scenarios.classes import LEAST_PAYLOAD_BYTES

_ROLES = {
    "time": Role("time", f"{TIME.names} frametimerelative frametimeepoch frametime"),
    "size": Role("size", "size bytes payload packetsize framesize length len iplen framelen"),
}
_CAPTURE_STARTS = {
    bytes.fromhex(each) for each in ("a1b2c3d4", "d4c3b2a1", "a1b23c4d", "4d3cb2a1", "0a0d0d0a")
}
_IP_AND_UDP_BYTES, _IPV6_HEADER_BYTES = 28, 40
_MOST_BURST_BYTES = 100_000_000
_TOO_LONG = f"it is over the limit of {MAX_RECORDED_PACKETS:,} packets: cut a part out of it"


def read_recording(path: Path) -> tuple[Ints, Ints]:
    """Return each packet's time in microseconds from the first, and its payload size in bytes."""
    raw = read_bytes(path)
    times_s, sizes_bytes = (_read_capture if raw[:4] in _CAPTURE_STARTS else _read_table)(path, raw)
    order = np.argsort(times_s, kind="stable")
    times_us = np.round(1e6 * (times_s[order] - times_s.min())).astype(np.int64)
    if not times_us[-1]:
        raise InputError(path, "all its packets have the same time, so it has no rate to replay")
    return times_us, np.maximum(sizes_bytes[order].round(), LEAST_PAYLOAD_BYTES).astype(np.int64)


def _read_capture(path: Path, raw: bytes) -> tuple[Floats, Floats]:
    """Read the IP packets of a pcap or a pcapng. Each is replayed as UDP of the same IP length."""
    records = [*itertools.islice(_records(path, raw), MAX_RECORDED_PACKETS + 1)]
    if len(records) > MAX_RECORDED_PACKETS:
        raise InputError(path, _TOO_LONG)
    found = [(time_s, size) for time_s, link, frame in records if (size := _ip_bytes(link, frame))]
    if not found:
        raise InputError(path, "it has no IP packet that can be read, as when Wi-Fi is encrypted")
    times_s, sizes_bytes = np.array(found, dtype=float).T
    return times_s, sizes_bytes - _IP_AND_UDP_BYTES


def _records(path: Path, raw: bytes) -> Iterator[tuple[float, Any, bytes]]:
    """Yield each frame of a capture with its time, and with dpkt's class for its link layer."""
    import dpkt

    def raw_ip(frame: bytes) -> Any:
        return (dpkt.ip6.IP6 if frame[0] >> 4 == 6 else dpkt.ip.IP)(frame)

    def wifi(frame: bytes) -> Any:
        return dpkt.llc.LLC(bytes(dpkt.ieee80211.IEEE80211(frame).data))

    layers = dict.fromkeys((12, 14, 101, 228, 229), raw_ip) | dict.fromkeys(
        (0, 108), dpkt.loopback.Loopback
    )
    layers |= {1: dpkt.ethernet.Ethernet, 9: dpkt.ppp.PPP, 113: dpkt.sll.SLL, 276: dpkt.sll2.SLL2}
    layers |= {105: wifi, 127: lambda frame: wifi(frame[int.from_bytes(frame[2:4], "little") :])}
    count = 0
    try:
        reader = dpkt.pcap.UniversalReader(io.BytesIO(raw))
        if reader.datalink() not in layers:
            raise InputError(
                path,
                f"its link type {reader.datalink()} is not supported: give a table instead",
            )
        for time_s, frame in reader:
            count += 1
            yield float(time_s), layers[reader.datalink()], frame
    except InputError:
        raise
    except (dpkt.Error, ValueError, struct.error):
        if not count:
            raise InputError(path, "the capture is damaged before its first packet") from None
        warn(path, f"the capture is cut off after packet {count:,}, and is read up to there")


def _ip_bytes(link_layer: Any, frame: bytes) -> int:
    """Return the length of the IP packet in a frame, or 0 if it has none.

    The length is that in the IP header, which is right even where the capture kept only headers.
    """
    import dpkt

    try:
        layer = link_layer(frame)
    except (dpkt.Error, IndexError, KeyError, struct.error):
        return 0
    while isinstance(layer, dpkt.Packet):
        if isinstance(layer, dpkt.ip.IP):
            return int(layer.len or len(layer))  # Segmentation offload leaves the field at 0.
        if isinstance(layer, dpkt.ip6.IP6):
            return int(layer.plen) + _IPV6_HEADER_BYTES
        layer = layer.data
    return 0


def _read_table(path: Path, raw: bytes) -> tuple[Floats, Floats]:
    text = as_text(path, raw, "this is no pcap, no pcapng, and no table of times and sizes")
    if text.count("\n") > 2 * MAX_RECORDED_PACKETS:
        raise InputError(path, _TOO_LONG)
    table = read_header(read_sheet(path, text, None), _ROLES, "")
    found = named_columns(table) if table.header else {}
    if not table.header and table.width == len(_ROLES):
        found = {role: [table.column(index)] for index, role in enumerate(_ROLES)}
    if found.keys() != _ROLES.keys():
        raise table.error(
            "a recording needs the columns `time_s` and `size_bytes`, or just those two"
        )
    time, size = found["time"][0], found["size"][0]
    cells = read_cells(
        table.sheet, {time.index: time_content(table, time), size.index: "number"}, table.width
    )
    sizes_bytes = cells.columns[size.index] * (table.size(size, "size") or 1)
    for line in cells.lines[(sizes_bytes < 0) | (sizes_bytes > _MOST_BURST_BYTES)][:1].tolist():
        raise InputError(path, f"a size must be from 0 to {_MOST_BURST_BYTES:,} bytes", line)
    return read_times(table, time, cells).seconds, sizes_bytes
