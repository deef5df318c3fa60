"""The keys by which a scenario reaches into ns-3. Their docstrings become docs/reference.md."""

import json
import re
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, field_validator

from gpqm.scenario.keys.checked import Section

# gpqm sets each of these attributes itself, from the key or the means that is named beside it.
_OVERWRITTEN = {
    r"WifiPhy::TxPower(Start|End|Levels)": "radio.power_dbm",
    r"WifiPhy::RxNoiseFigure": "radio.noise_figure_db",
    r"WifiPhy::(ChannelSettings|ChannelNumber|ChannelWidth|Frequency)": "radio.channel_width_mhz",
    r"FriisPropagationLossModel::Frequency": "radio.channel_width_mhz and radio.region",
    r"WifiMac::.._MaxAmpduSize": "radio.max_ampdu_bytes",
    r"WifiMac::QosSupported": "radio.standard",
    r"WifiMacQueue::MaxSize": "simulation.mac_queue_packets",
    r"IdealWifiManager::BerThreshold": "radio.ber_threshold",
    r"WifiRemoteStationManager::RtsCtsThreshold": "radio.rts_cts",
    r"Txop::(MinCw|MaxCw|Aifsn|TxopLimit)s?": "a queue policy, which sets the windows",
    r"TcpSocket::SegmentSize|BulkSendApplication::SendSize": "simulation.packet_bytes",
    r"TcpSocket::(Snd|Rcv)BufSize": "simulation.tcp_buffer_bytes",
    r"TcpL4Protocol::SocketType": "simulation.tcp",
    r"YansWifiChannel::Propagation(Loss|Delay)Model": "ns3.hook",
}


def _as_ns3_text(value: Any) -> Any:
    """Write a number or a truth value as ns-3 reads it."""
    return json.dumps(value) if isinstance(value, bool | int | float) else value


class Ns3Settings(Section):
    attributes: dict[str, Annotated[str, BeforeValidator(_as_ns3_text)]] = Field({}, max_length=200)
    """Defaults for ns-3's attributes, as in `{ "ns3::TcpSocket::DelAckCount" = 1 }`."""
    hook: Annotated[str, Field(pattern=r"^.+\.py:\w+$")] | None = None
    """`file.py:function`, which is called with the built network before it runs."""

    @field_validator("attributes")
    @classmethod
    def _leave_ours(cls, attributes: dict[str, str]) -> dict[str, str]:
        for name in attributes:
            for pattern, key in _OVERWRITTEN.items():
                if re.fullmatch(f"ns3::({pattern})", name):
                    raise ValueError(f"gpqm would overwrite {name}: use {key}")
        return attributes

    @property
    def keys(self) -> list[str]:
        """The full names of the keys that are set."""
        return [f"ns3.{key}" for key in ("attributes", "hook") if getattr(self, key)]
