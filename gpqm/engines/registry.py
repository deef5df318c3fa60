"""The engine of each mode."""

from gpqm.engines.frame.engine import FrameEngine
from gpqm.engines.job import Mode
from gpqm.engines.ns3.engine import Ns3Engine
from gpqm.engines.protocol import Engine

ENGINES: dict[Mode, Engine] = {
    "exact": Ns3Engine("exact"),
    "fast": Ns3Engine("fast"),
    "frame": FrameEngine(),
}
REFERENCE: Mode = "exact"
