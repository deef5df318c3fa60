"""The four access categories of EDCA, and the parameters with which each contends."""

from dataclasses import dataclass

from ns3_scenarios.defaults import MAX_AMPDU_BYTES, STANDARD_CW

# The categories are numbered from the highest priority down.
CATEGORIES = ("voice", "video", "best_effort", "background")
VOICE, VIDEO, BEST_EFFORT, BACKGROUND = range(4)
SHORT_NAMES = ("VO", "VI", "BE", "BK")
TIDS = (6, 5, 0, 1)
TXOP_STEP_US = 32


@dataclass(frozen=True)
class Edca:
    """The parameters of one access category.

    A TXOP limit of 0 allows one frame exchange for each channel access, and an A-MPDU limit of 0
    sends each packet alone. `mac_queue_packets` replaces the plan's limit at the FAPs and on the
    relays' uplinks. For best effort, the windows are the hubs' alone, since the plan gives each
    child its own.
    """

    cw_min: int
    cw_max: int
    aifsn: int
    txop_us: int
    max_ampdu_bytes: int
    mac_queue_packets: int | None = None


# These are ns-3's defaults, which take the windows and the TXOP limits from the standard.
STANDARD_EDCA = (
    Edca(3, 7, 2, 2080, 0),
    Edca(7, 15, 2, 4096, MAX_AMPDU_BYTES),
    Edca(*STANDARD_CW, 3, 0, MAX_AMPDU_BYTES),
    Edca(*STANDARD_CW, 7, 0, 0),
)
