"""The paper's queueing formulas. `rho` is the load lambda / mu, and `mu` is in packets/s."""

import numpy as np
from numpy.typing import ArrayLike

from gpqm.arrays import Floats


def packets_per_s(mbps: ArrayLike, packet_bytes: int) -> Floats:
    return np.asarray(np.multiply(mbps, 1e6 / (8 * packet_bytes)))


def mean_queue_packets(rho: Floats) -> Floats:
    """Eq. 4, M/D/1: rho^2 / (2 (1 - rho)), infinite from rho = 1."""
    with np.errstate(divide="ignore"):
        return np.asarray(rho**2 / (2 * np.maximum(1 - rho, 0)))


def mean_delay_s(rho: Floats, mu: Floats) -> Floats:
    """Eq. 5, M/D/1: (2 - rho) / (2 mu (1 - rho)), infinite from rho = 1."""
    with np.errstate(divide="ignore"):
        return np.maximum(2 - rho, 1) / (2 * mu * np.maximum(1 - rho, 0))


def highest_load(mu: Floats, delay_s: float) -> Floats:
    """Eq. 5 solved for rho: loads below this meet the delay. Not above 0 if none does."""
    services = 2 * mu * delay_s
    return (services - 2) / np.maximum(services - 1, 1)


def loss_ratio(rho: ArrayLike, queue_packets: ArrayLike) -> Floats:
    """Eq. 7, M/M/1/Q: (1 - rho) rho^Q / (1 - rho^(Q+1))."""
    load, size = np.asarray(rho, dtype=float), np.asarray(queue_packets, dtype=float)
    with np.errstate(all="ignore"):
        # Divided through by rho^Q, which keeps it finite on both sides of rho = 1.
        loss = (1 - load) / (load**-size - load)
    return np.asarray(np.where(np.abs(load - 1) < 1e-9, 1 / (size + 1), loss))


def queue_for_loss(rho: Floats, target: ArrayLike) -> Floats:
    """Eq. 7 solved for Q, for rho below 1."""
    with np.errstate(all="ignore"):
        return np.asarray(np.log(target / (1 - rho + rho * np.asarray(target))) / np.log(rho))


def whole_packets(packets: Floats) -> Floats:
    """Rounded up, at least 1. Rounding noise must not add a packet."""
    return np.maximum(np.ceil(packets - 1e-9), 1)
