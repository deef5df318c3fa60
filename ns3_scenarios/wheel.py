"""Find the ns3 wheel, and load the few modules of it that the scenario needs."""

import contextlib
import functools
import importlib.metadata
import importlib.util
import os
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
# A hook may use these too.
_MORE_MODULES = ("stats", "antenna", "spectrum", "buildings", "energy", "flow-monitor")
CPP_FOLDER = Path(__file__).resolve().parent / "cpp"
# Whole-module headers take twice as long to parse as these.
_HEADERS = (
    "bulk-send-helper",
    "config",
    "constant-velocity-mobility-model",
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
_MEDDLING_PREFIXES = ("NS_", "EXTRA_CLING_ARGS", "CPPYY_OPT_LEVEL")
MISSING = (
    "simulating in ns-3 needs the ns3 wheel, which is not installed. It exists for Linux on x86-64 "
    "with Python 3.11-3.13: there, run `pip install ns3==3.44.post0`. Everything else works "
    "without it, and so does simulating with --engine frame."
)


def version() -> str | None:
    return None if wheel_folder() is None else importlib.metadata.version("ns3")


def wheel_folder() -> Path | None:
    """By the wheel's own record: an import would take any folder named `ns3` for it."""
    try:
        folder = Path(str(importlib.metadata.distribution("ns3").locate_file("ns3")))
    except importlib.metadata.PackageNotFoundError:
        return None
    return folder if folder.is_dir() and importlib.util.find_spec("cppyy") else None


def clear_environment() -> None:
    """Take out the variables by which ns-3 or its compiler would change a run unrecorded."""
    for name in [name for name in os.environ if name.startswith(_MEDDLING_PREFIXES)]:
        del os.environ[name]


@functools.cache
def load() -> Any:
    """The C++ global namespace, with `ns3` and this package's `gpqm` classes in it."""
    folder = wheel_folder()
    if folder is None:
        raise ModuleNotFoundError(MISSING)
    clear_environment()
    # The compiler looks for `ns3/*.h` in the working directory first, and this one has none.
    with contextlib.chdir(CPP_FOLDER):
        import cppyy
        import libcppyy

        libcppyy.AddSmartPtrType("Ptr")
        cppyy.add_include_path(str(folder / "include"))
        _load_libraries(MODULES)
        for header in _HEADERS:
            cppyy.include(f"ns3/{header}.h")
        for path in sorted(CPP_FOLDER.glob("*.h")):
            cppyy.include(str(path))
    return cppyy.gbl


@functools.cache
def load_whole() -> None:
    """Make every class of the wireless modules known, which takes some ten seconds more."""
    load()
    with contextlib.chdir(CPP_FOLDER):
        import cppyy

        _load_libraries(_MORE_MODULES)
        for module in (*MODULES, *_MORE_MODULES):
            cppyy.include(f"ns3/{module}-module.h")


def _load_libraries(modules: tuple[str, ...]) -> None:
    import cppyy

    for module in modules:
        cppyy.load_library(
            str(next(Path(wheel_folder() or "", "lib64").glob(f"libns3.*[0-9]-{module}.so")))
        )
