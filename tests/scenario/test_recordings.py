"""Recorded traffic, from captures that are written here byte by byte, and from tables."""

import gzip
import struct
import warnings

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import scenario

import gpqm
from gpqm.errors import InputError
from gpqm.scenario.inputs import recording
from gpqm.scenario.inputs.recording import read_recording

PACKETS = [(0, 172), (20_000, 1200), (20_000, 60), (75_500, 172)]  # microseconds, payload bytes
ETHERNET, ARP = bytes(12) + b"\x08\x00", bytes(12) + b"\x08\x06" + bytes(28)
RADIOTAP = b"\0\0\x08\0\0\0\0\0" + b"\x08\x00" + bytes(22) + b"\xaa\xaa\x03\0\0\0\x08\x00"
LINKS = {1: ETHERNET, 101: b"", 113: bytes(14) + b"\x08\x00", 127: RADIOTAP}


def datagram(payload_bytes):
    """Only the headers are kept, as by `tcpdump -s`."""
    ip = struct.pack(">BBHHHBBH8x", 0x45, 0, payload_bytes + 28, 0, 0, 64, 17, 0)
    return ip + struct.pack(">HHHH", 5004, 5004, payload_bytes + 8, 0)


def pcap(link=1, order="<", nanoseconds=False, packets=PACKETS):
    raw = struct.pack(
        f"{order}IHHiIII", 0xA1B23C4D if nanoseconds else 0xA1B2C3D4, 2, 4, 0, 0, 96, link
    )
    frames = [(us, LINKS[link] + datagram(size)) for us, size in packets] + [(9, ARP)] * (link == 1)
    for us, frame in frames:
        fraction = us % 10**6 * (1000 if nanoseconds else 1)
        raw += (
            struct.pack(f"{order}IIII", 1_700_000_000 + us // 10**6, fraction, len(frame), 1500)
            + frame
        )
    return raw


def pcapng():
    def block(kind, body):
        body += bytes(-len(body) % 4)
        return struct.pack("<II", kind, len(body) + 12) + body + struct.pack("<I", len(body) + 12)

    raw = block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1)) + block(
        1, struct.pack("<HHI", 1, 0, 0)
    )
    for us, size in PACKETS:
        frame = ETHERNET + datagram(size)
        raw += block(6, struct.pack("<IIIII", 0, 7, us, len(frame), size + 42) + frame)
    return raw


def table(header, scale=1e-6, delimiter=","):
    return (header + "".join(f"{us * scale:g}{delimiter}{size}\n" for us, size in PACKETS)).encode()


@pytest.mark.parametrize(
    "raw",
    [
        *(pcap(link) for link in LINKS),
        pcap(order=">", nanoseconds=True),
        gzip.compress(pcap(), mtime=0),
        pcapng(),
        table("time_s,size_bytes\n"),
        table("", delimiter=" "),
        table("Time (ms);Length\n", 1e-3, ";"),
        table("frame.time_relative\tip.len\n", delimiter="\t"),
    ],
    ids=lambda raw: raw[:24].hex(),
)
def test_every_form_gives_the_same_packets(raw, tmp_path):
    (path := tmp_path / "call").write_bytes(raw)
    assert [*zip(*map(list, read_recording(path)), strict=True)] == PACKETS


@given(st.integers(0, len(pcap())), st.integers(0, 255))
def test_a_damaged_capture_is_read_in_part_or_refused(tmp_path_factory, place, value):
    path = tmp_path_factory.mktemp("damaged") / "call.pcap"
    for raw in (
        pcap()[:place],
        pcapng()[:place],
        pcap()[:place] + bytes([value]) + pcap()[place + 1 :],
    ):
        path.write_bytes(raw)
        try:
            with warnings.catch_warnings(action="ignore"):
                times_us, sizes_bytes = read_recording(path)
        except InputError as error:
            refused = str(error)
        else:
            refused = "call.pcap"
            assert 2 <= len(times_us) == len(sizes_bytes) <= len(PACKETS) + 1
        assert "call.pcap" in refused


def test_a_recording_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(recording, "MAX_RECORDED_PACKETS", 3)
    (path := tmp_path / "long.pcap").write_bytes(pcap())
    with pytest.raises(InputError, match="over the limit"):
        read_recording(path)


def test_faps_replay_a_recording_at_its_own_rate_and_out_of_step(tmp_path):
    """The recording sends for one second in every four, with the mean pause at its end."""
    busy = [(us, 1000) for us in range(0, 1_000_000, 10_000)]
    (path := tmp_path / "bursts.pcap").write_bytes(pcap(packets=[*busy, (3_960_000, 1000)]))
    case = scenario(seconds=8, demand_mbps=None, **{"class.sensor.source": str(path)})
    offered = gpqm.simulate(gpqm.make_plan(case, "centroid+fifo"), engine="frame").counts[
        "offered_packets"
    ]
    assert offered.sum(axis=0) == pytest.approx(2 * 101, abs=1)
    assert len({tuple(each) for each in offered.T}) == 3
