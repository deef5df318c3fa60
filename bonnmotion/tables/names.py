"""What a column's name says: the role that the column plays, and its unit."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from bonnmotion.tables.sheet import name_key
from bonnmotion.tables.units import Quantity, unit_size


@dataclass(frozen=True)
class Role:
    """Where a table has several of its `names`, the earliest is read."""

    quantity: Quantity
    names: str


@dataclass(frozen=True)
class Meaning:
    role: str
    unit: str | None
    rank: tuple[int, int]


NODE = Role(
    "name",
    "node nodeid fap fapid uav uavid drone droneid vehicleid vehicle device deviceid agent "
    "agentid robot robotid user userid ue ueid aircraft aircraftid craft callsign sysid systemid "
    "trackid dronename uavname nodename team teamid id name",
)
TIMES_OF_WEEK = "tow itow gpstow gms sow gpssow timeofweek secondsofweek gpsseconds gpstime"
TIME = Role(
    "time",
    "time t timestamp datetime utc isotime unixtime epochtime unix epoch second seconds sec secs "
    "elapsed elapsedtime flighttime flytime timeboot stamp timeutc utctime timestamputc "
    "datetimeutc unixtimestamp timesinceboot currenttime localtime date timestep " + TIMES_OF_WEEK,
)
TRACK_ROLES = {
    "node": NODE,
    "time": TIME,
    "x": Role("length", "vehiclex x tx px posx xpos east easting pe e"),
    "y": Role("length", "vehicley y ty py posy ypos north northing pn n"),
    "z": Role("length", "vehiclez z tz pz posz zpos up u"),
    "down": Role("length", "down pd d"),
    "lat": Role("angle", "lat latitude"),
    "lon": Role("angle", "lon longitude lng long"),
    "alt_home": Role(
        "length",
        "althome relhomealt relalt relativealt relativealtitude altrel altrelative altituderel "
        "altituderelative heightabovetakeoff altitudeabovehome altagl altitudeagl heightagl agl",
    ),
    "alt_sea": Role(
        "length",
        "altsea altmsl altamsl altasl altitudemsl altitudeamsl altitudeasl altitudeabovesealevel "
        "heightmsl heightamsl absalt absolutealtitude amsl msl ele elevation",
    ),
    "alt": Role("length", "height altitude alt h"),
}
DEMAND_ROLES = {
    "time": TIME,
    "node": NODE,
    "demand": Role(
        "rate", "demand rate datarate bitrate load offeredload traffic throughput bandwidth"
    ),
}
# Words that say nothing more about a column, as in `pos_x` or `field.pose.position.x`.
_FILLER = re.compile(
    r"pos|position|pose|field|coord|coordinate|loc|location|local|global|world|gps|osd|vehicle|"
    r"drone|uav|node|timestep|sim|simulation|current"
)
_REFERENCES = {"amsl", "msl", "asl", "agl", "rel", "relative"}
_NO_UNITS = {"", "utc", "iso", "iso8601", "unix", "epoch", "hhmmss", "none", "int", "id"}


def split_unit(cell: str) -> tuple[str, str | None]:
    """`alt (m, AMSL)` gives `alt AMSL` and `m`. A unit stands in brackets, or as in `t / s`."""
    match = re.fullmatch(r"([^(\[{]*)[(\[{]([^)\]}]*)[)\]}]\s*", cell)
    match = match or re.fullmatch(r"(\w+)\s*(?:/|\sin\s)\s*([^\W\d_]+(?:/s)?)", cell)
    if not match or unit_size("rate", re.split("[_ ]", cell)[-1]):
        return cell, None
    words = re.split(r"[,\s]+", match[2].strip())
    name = " ".join([match[1], *(word for word in words if word.lower() in _REFERENCES)])
    return name, said_unit(" ".join(word for word in words if word.lower() not in _REFERENCES))


def said_unit(text: str) -> str | None:
    """None for what stands in a unit's place but is none, such as `-` or `UTC`."""
    unit = " ".join(word for word in text.strip("()[] ").split() if word.lower() not in _NO_UNITS)
    return None if name_key(unit) in _NO_UNITS and not {"°", "%"} & {*unit} else unit


def trailing_unit(name: str, quantity: Quantity) -> tuple[str, str | None]:
    """`fap0_kbps` gives `fap0` and `kbps`."""
    for gap in re.finditer(r"^|[_\s.-]+", name):
        if unit_size(quantity, name[gap.end() :]):
            return name[: gap.start()], name[gap.end() :]
    return name, None


def meaning_of(cell: str, roles: Mapping[str, Role]) -> Meaning | None:
    name, unit = split_unit(cell)
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    plain = [word for word in words if not _FILLER.fullmatch(word)]
    keys = ["".join(words), "".join(plain)]
    for dropped, key in enumerate(keys):
        for role, kind in roles.items():
            if key in (names := kind.names.split()):
                return Meaning(role, unit, (names.index(key), dropped))
    for role, kind in roles.items():
        if kind.quantity == "rate":  # its case tells bits from bytes, so no key will do
            stem, suffix = trailing_unit(name, "rate")
            if suffix and name_key(stem) in ("", *kind.names.split()):
                return Meaning(role, suffix, (0, 0))
            continue
        for dropped, key in enumerate(keys):
            for place, known in enumerate(kind.names.split()):
                suffix = key.removeprefix(known)
                if suffix != key and key != "th" and unit_size(kind.quantity, suffix):
                    return Meaning(role, unit or suffix, (place, dropped))
    return None
