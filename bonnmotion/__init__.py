"""Read, sample, generate and write mobility traces."""

from bonnmotion.formats.movements import write_movements
from bonnmotion.generate import random_waypoint
from bonnmotion.reader import read_trace
from bonnmotion.text import InputError, InputWarning
from bonnmotion.trace import Trace

__all__ = [
    "InputError",
    "InputWarning",
    "Trace",
    "random_waypoint",
    "read_trace",
    "write_movements",
]
