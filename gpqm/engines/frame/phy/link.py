"""One radio's signal at another: Friis's loss, the site's gain and Rician fading."""

import math

from gpqm.engines.frame.compiled import inlined
from gpqm.engines.frame.draws import random_bits
from gpqm.engines.frame.state import Radio, World
from gpqm.models.propagation import LIGHT_M_S

FADE_BITS = 13  # a fade is one of 2^13 equally likely quantiles


@inlined
def draw_signal_w(world: World, sender: Radio, receiver: Radio) -> float:
    """P G / d^2 times a fade that is new for each frame and receiver. G / d^2 is at most 1."""
    gain = world.media[sender.medium].gain_at_1_m
    apart_m2 = max(_apart_m2(sender, receiver), gain)
    fade = world.fades[random_bits(world.run.generator, FADE_BITS)]
    site = world.site_gains[world.run.gain_step, sender.medium, sender.node, receiver.node]
    return float(sender.power_w * gain / apart_m2 * fade * site)


@inlined
def round_trip_ns(sender: Radio, receiver: Radio) -> int:
    return int(2e9 / LIGHT_M_S * math.sqrt(_apart_m2(sender, receiver)))


@inlined
def _apart_m2(one: Radio, other: Radio) -> float:
    east_m, north_m, up_m = one.x_m - other.x_m, one.y_m - other.y_m, one.z_m - other.z_m
    return east_m * east_m + north_m * north_m + up_m * up_m
