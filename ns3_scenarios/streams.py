"""Random streams are numbered by node, so that a FAP offers the same traffic under every scheme."""

_STREAMS_PER_NODE = 1000


def radio_stream(node: int) -> int:
    return _STREAMS_PER_NODE * (node + 1)


def traffic_stream(fap: int) -> int:
    """The gaps between packets draw from this stream, and the bursts from the next."""
    return radio_stream(fap) + _STREAMS_PER_NODE // 2
