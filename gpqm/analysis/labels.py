"""What figures and tables call a measure or a swept key."""

from gpqm.analysis.series import MEASURE
from gpqm.campaign.store.manifest import Comparison

METRIC_NAMES = {
    "throughput": "Throughput (Mbit/s)",
    "delay": "Mean delay (ms)",
    "loss": "Loss (%)",
    "capacity": "Capacity (multiple of the demand)",
}
_UNITS = {"m_s2": "m/s²", "m_s": "m/s", "dbm": "dBm", "db": "dB", "mbps": "Mbit/s", "mhz": "MHz"}
_UNITS |= {unit: unit for unit in ("m", "ms", "s", "bytes", "packets")}
_WORDS = {
    "max": "highest",
    "min": "lowest",
    "fap": "FAP",
    "faps": "FAPs",
    "mac": "MAC",
    "tcp": "TCP",
}
_NAMES = {
    "random_faps": "Number of FAPs",
    "faps": "Number of FAPs",
    "relays": "Number of relays",
    "gateways": "Number of gateways",
    "load": "Load (multiple of the demand)",
    "k_factor_db": "Rician K-factor (dB)",
}


def metric_name(comparison: Comparison, metric: str) -> str:
    """Return the label of an axis. A hook's measure is named as a key is, with its unit."""
    return METRIC_NAMES.get(metric) or key_name(comparison, metric.removeprefix(MEASURE))


def key_name(comparison: Comparison, key: str) -> str:
    """`radio.max_power_dbm` gives `Highest power (dBm)`, unless the campaign has a label for it."""
    section, _, name = key.rpartition(".")
    if key in comparison.labels or section.lower() == "parameters":
        return comparison.labels.get(key, name)
    unit = next((each for each in _UNITS if name.endswith(f"_{each}")), None)
    words = " ".join(_WORDS.get(word, word) for word in name.removesuffix(f"_{unit}").split("_"))
    return _NAMES.get(name) or words[:1].upper() + words[1:] + (
        f" ({_UNITS[unit]})" if unit else ""
    )
