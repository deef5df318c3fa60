"""Set the ns-3 attributes that a scenario names, and refuse those that ns-3 would not take."""

import difflib
import sys
from collections.abc import Iterator, Mapping
from typing import Any

from ns3_scenarios import wheel

# ns-3 aborts on some bad values. These lines in a run's log then say which attribute it was.
SETTING_NOTICE, ALL_SET_NOTICE = "Setting the attribute ", "All attributes are set."


class RefusedError(ValueError):
    """The researcher's attribute or hook is at fault, and not the simulator."""


def set_attributes(attributes: Mapping[str, str]) -> None:
    """Make each value the default for all objects that are created from now on."""
    ns3 = wheel.load().ns3
    for name, value in attributes.items():
        if (found := _find(name)) is None:
            wheel.load_whole()  # The attribute may belong to a module that only a hook would use.
        if (found := found or _find(name)) is None:
            raise RefusedError(f"ns-3 has no attribute {name}; did you mean {_nearest(name)}?")
        if not found.flags & ns3.TypeId.ATTR_CONSTRUCT:
            raise RefusedError(f"the attribute {name} cannot be set, and can only be read")
        print(f"{SETTING_NOTICE}{name} to {value!r}", flush=True, file=sys.stderr)
        if not ns3.Config.SetDefaultFailSafe(name, ns3.StringValue(value)):
            kind = found.checker.GetUnderlyingTypeInformation()
            raise RefusedError(f"the attribute {name} takes {kind}, not {value!r}")
    if attributes:
        print(ALL_SET_NOTICE, flush=True, file=sys.stderr)


def _find(name: str) -> Any:
    """Return ns-3's record of an attribute, or None. It must be named by the class that adds it."""
    ns3, (owner, _, own_name) = wheel.load().ns3, name.rpartition("::")
    if not ns3.TypeId.LookupByNameFailSafe(owner, type_id := ns3.TypeId()):
        return None
    return next((each for each in _attributes(type_id) if each.name == own_name), None)


def _attributes(type_id: Any) -> Iterator[Any]:
    return map(type_id.GetAttribute, range(type_id.GetAttributeN()))


def _nearest(name: str) -> str:
    """Return the most similar full name. One that ends alike wins, as that of a base class does."""
    ns3 = wheel.load().ns3
    type_ids = map(ns3.TypeId.GetRegistered, range(ns3.TypeId.GetRegisteredN()))
    known = [f"{owner.GetName()}::{each.name}" for owner in type_ids for each in _attributes(owner)]
    ending = f"::{name.rpartition('::')[2].lower()}"
    candidates = [each for each in known if each.lower().endswith(ending)] or known
    return difflib.get_close_matches(name, candidates, n=1, cutoff=0)[0]
