"""Traffic classes: what each sends, which bounds it has, and which FAPs carry it."""

from dataclasses import dataclass

from ns3_scenarios.edca import Edca
from ns3_scenarios.tree import Ints

# A run of a plan with classes has this in place of a traffic type.
CLASSES = "classes"
FRAME_RATE_HZ, KEY_FRAME_S, KEY_FRAME_RATIO = 25.0, 1.0, 4.0
LEAST_PAYLOAD_BYTES = 12  # A UDP payload carries a sequence number and a time stamp.


@dataclass(frozen=True)
class TrafficClass:
    """One kind of traffic. A bound of None is not asked for.

    `source` is "poisson", "onoff", "constant", "video", "tcp" or "recorded". A recorded source has
    the times and the payload sizes of its packets. `category` is the access category that the user
    asked for, if any.
    """

    name: str
    source: str
    packet_bytes: int
    max_delay_ms: float | None = None
    max_loss: float | None = None
    category: str | None = None
    frame_rate_hz: float = FRAME_RATE_HZ
    key_frame_s: float = KEY_FRAME_S
    key_frame_ratio: float = KEY_FRAME_RATIO
    recorded_us: tuple[int, ...] = ()
    recorded_bytes: tuple[int, ...] = ()

    @property
    def is_elastic(self) -> bool:
        """Whether the class takes all the throughput that it can get."""
        return self.source == "tcp"


@dataclass(frozen=True)
class Mix:
    """The classes of a network, and how each gets to the channel.

    `flows` has the number of parallel flows by class, direction and FAP, which is 0 where a class
    is not sent. `categories` has the access category by class and FAP. `edca` has the four
    categories' parameters for each gateway, and those hold for its FAPs and relays too.
    """

    classes: tuple[TrafficClass, ...]
    flows: Ints
    categories: Ints
    edca: tuple[tuple[Edca, ...], ...]
