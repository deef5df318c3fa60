"""Find the ns3 wheel, and load the few modules of it that the scenario needs."""

import functools
import importlib.util
from pathlib import Path
from typing import Any

MODULES = (
    "core",
    "network",
    "internet",
    "mobility",
    "propagation",
    "traffic-control",
    "wifi",
    "applications",
)
CPP_FOLDER = Path(__file__).parent / "cpp"
# Whole-module headers take twice as long to parse as these.
_HEADERS = (
    "bulk-send-helper",
    "config",
    "internet-stack-helper",
    "ipv4-address-helper",
    "mobility-helper",
    "neighbor-cache-helper",
    "packet-sink-helper",
    "propagation-delay-model",
    "rng-seed-manager",
    "string",
    "waypoint-mobility-model",
    "yans-wifi-helper",
)
MISSING = (
    "simulating needs the ns3 wheel, which is not installed. It exists for Linux on x86-64 with "
    "Python 3.11-3.13: there, run `pip install ns3==3.44.post0`. Planning, trace tools, export "
    "and reports work without it."
)


def wheel_folder() -> Path | None:
    spec = importlib.util.find_spec("ns3")
    if spec is None or importlib.util.find_spec("cppyy") is None:
        return None
    return Path(next(iter(spec.submodule_search_locations or ())))


@functools.cache
def load() -> Any:
    """The C++ global namespace, with `ns3` and this package's `gpqm` classes in it."""
    folder = wheel_folder()
    if folder is None:
        raise ModuleNotFoundError(MISSING)
    import cppyy
    import libcppyy

    libcppyy.AddSmartPtrType("Ptr")
    cppyy.add_include_path(str(folder / "include"))
    for module in MODULES:
        cppyy.load_library(str(next((folder / "lib64").glob(f"libns3.*[0-9]-{module}.so"))))
    for header in _HEADERS:
        cppyy.include(f"ns3/{header}.h")
    for path in sorted(CPP_FOLDER.glob("*.h")):
        cppyy.include(str(path))
    return cppyy.gbl
