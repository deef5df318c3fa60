"""Random streams are numbered, so that a flow offers the same traffic under every scheme."""

_STREAMS_PER_RADIO = 1000


def radio_stream(radio: int) -> int:
    return _STREAMS_PER_RADIO * (radio + 1)


def traffic_stream(flow: int) -> int:
    """The gaps between packets draw from this stream, and the bursts from the next."""
    return radio_stream(flow) + _STREAMS_PER_RADIO // 2
