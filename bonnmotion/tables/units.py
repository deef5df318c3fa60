"""The units that a column may have, each as its size in s, m, degrees, Mbit/s, dB or bytes."""

import re
from typing import Literal

from bonnmotion.tables.sheet import name_key

Quantity = Literal["time", "length", "angle", "rate", "level", "size", "name"]

_SIZES: dict[Quantity, dict[str, float]] = {
    "time": {
        "s sec secs second seconds": 1.0,
        "ms msec millis millisecond milliseconds": 1e-3,
        "us usec micros microsecond microseconds": 1e-6,
        "ns nsec nanos nanosecond nanoseconds": 1e-9,
        "min minute minutes": 60.0,
        "h hour hours": 3600.0,
        "day days": 86_400.0,
    },
    "length": {
        "m metre metres meter meters": 1.0,
        "km kilometre kilometres kilometer kilometers": 1e3,
        "cm": 1e-2,
        "mm": 1e-3,
        "ft foot feet": 0.3048,
    },
    "angle": {
        "deg degree degrees degn dege wgs84": 1.0,
        "dege7 e7": 1e-7,
        "rad radians": 57.29577951308232,
    },
    "level": {"db dbm dbi dbd dbfs": 1.0},
    "size": {"b byte bytes octets": 1.0, "bit bits": 0.125, "kbyte kbytes kilobytes": 1e3},
}
_RATE = re.compile(
    r"(?P<prefix>[kmg]|kilo|mega|giga)?(?P<binary>i)?(?P<what>bits?|bytes?|b)"
    r"(?P<per>ps|[/_ ]?s(ec(ond)?)?|[_ ]?per[_ ]?s(ec(ond)?)?)?",
    re.IGNORECASE,
)
ACCEPTED: dict[Quantity, str] = {
    "time": "s, ms, us, ns, min, h, days",
    "length": "m, km, cm, mm, ft",
    "angle": "deg, degE7, rad",
    "rate": "bit/s, kbit/s, Mbit/s, Gbit/s, and the same in bytes, as kB/s",
    "level": "dB, dBm, dBi, dBd",
    "size": "bytes, bits, kbytes",
    "name": "none",
}


def unit_size(quantity: Quantity, unit: str) -> float | None:
    """None if this is no unit of that quantity."""
    if quantity == "rate":
        return _rate_mbps(unit)
    key = name_key(re.sub("[µμΜ]", "u", unit).replace("°", "deg"))
    sizes = _SIZES.get(quantity, {})
    return next((size for names, size in sizes.items() if key in names.split()), None)


def is_unit(text: str) -> bool:
    return any(unit_size(quantity, text) for quantity in ACCEPTED)


def is_volume(unit: str) -> bool:
    """Bytes that are not said to be for each second."""
    match = _RATE.fullmatch(unit.strip())
    return match is not None and not match["per"] and _is_bytes(match)


def _is_bytes(match: re.Match[str]) -> bool:
    # MBPS is what a spreadsheet's capitals make of Mbps.
    in_capitals = match["what"] == "B" and match["per"] == "PS"
    return match["what"].lower().startswith("byte") or (match["what"] == "B" and not in_capitals)


def _rate_mbps(unit: str) -> float | None:
    match = _RATE.fullmatch(unit.strip())
    if not match or unit.lower() == "b" or (match["what"], match["per"]) == ("B", "/S"):
        return None  # MB/S may be bits or bytes
    power = " kmg".index((match["prefix"] or " ")[0].lower())
    return float(
        (1024 if match["binary"] else 1000) ** power * (8 if _is_bytes(match) else 1) / 1e6
    )
