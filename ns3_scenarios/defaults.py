"""What a plan means where it is silent. gpqm's settings take their defaults from here too."""

from typing import Final

SCHEDULED: Final = "scheduled"
BACKLOG: Final = "backlog"
FQ_CODEL: Final = "ns3::FqCoDelQueueDisc"
STANDARD_CW: Final = (15, 1023)
WIDEST_CW: Final = 32767
# The 5 GHz channels of each width that do not overlap. The paper's comes first.
CHANNELS: Final = {
    160: (50, 114, 163),
    80: (42, 58, 106, 122, 138, 155, 171),
    40: (38, 46, 54, 62, 102, 110, 118, 126, 134, 142, 151, 159),
    20: (36, 40, 44, 48, 52, 56, 60, 64, 100, 104, 108, 112, 149, 153, 157, 161, 165),
}
SEED: Final = 20  # the paper's RngSeed
DIRECTION: Final = "uplink"
PROFILE: Final = "paper"
PROFILES: Final = {
    "paper": {"error_model": "nist", "noise_figure_db": 12.0},
    "ns3": {"error_model": "table", "noise_figure_db": 7.0},
}
RATE_CONTROL: Final = "ideal"
LEARNING_RATE_CONTROLS: Final = ("minstrel", "thompson")
RTS_ABOVE_BYTES: Final = 50  # every data frame is longer, and no control frame is
BER_THRESHOLD: Final = 1e-6
MAX_AMPDU_BYTES: Final = 65535
CHANNEL_WIDTH_MHZ: Final = 160
FADING: Final = "rician"
RICIAN_K_DB: Final = 13.0
PACKET_BYTES: Final = 1400
MAC_QUEUE_PACKETS: Final = 500
LEAD_S: Final = 2
RATE_LEAD_S: Final = 20
CODEL_LEAD_S: Final = 30
TCP: Final = "cubic"
TCP_LEAD_S: Final = 30
ON_MEAN_S: Final = 0.5
OFF_MEAN_S: Final = 0.5
TCP_BUFFER_BYTES: Final = 4 << 20
GAIN_STEPS_PER_S: Final = 5  # a site's gains hold for this share of a second
MAX_QUEUE_PACKETS: Final = 1_000_000
