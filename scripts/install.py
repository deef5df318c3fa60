"""Install gpqm into .venv, with a few lines of progress. `make` calls it, on a bare Python.

Its argument says whether to install ns-3: auto, yes or no. `dev` adds the tests' tools.
"""

import os
import platform
import shutil
import subprocess
import sys
import time
import tomllib
from pathlib import Path
from typing import Any

VENV = Path(".venv")
LOG = VENV / "install.log"
_NS3_PACKAGES = ("ns3", "cmeel-mimalloc")
_SHOWN_LOG_LINES = 15


def why_no_wheel() -> str | None:
    if (sys.platform, platform.machine()) != ("linux", "x86_64"):
        return f"ns-3 has no wheel for {platform.system()} on {platform.machine()}"
    return "ns-3 has no wheel for Python 3.14 or later" if sys.version_info >= (3, 14) else None


def step(title: str, *command: str | Path) -> None:
    print(f"{title} ...", end=" ", flush=True)
    started_s = time.monotonic()
    with LOG.open("a") as log:
        failed = subprocess.run(command, stdout=log, stderr=subprocess.STDOUT).returncode
    print("failed" if failed else f"{time.monotonic() - started_s:.0f} s", flush=True)
    if failed:
        last_lines = LOG.read_text(errors="replace").splitlines()[-_SHOWN_LOG_LINES:]
        sys.exit("\n".join([*last_lines, f"The whole log is in {LOG}."]))


def pip(title: str, *arguments: str) -> None:
    python = VENV / ("Scripts" if os.name == "nt" else "bin") / "python"
    # Python compiles a module when it is first used, and most never are.
    compiling = "--compile" if sys.dont_write_bytecode else "--no-compile"
    quick = compiling, "--disable-pip-version-check"
    step(
        title, python, "-m", "pip", "install", *quick, "--constraint", "constraints.txt", *arguments
    )


def install(wish: str) -> None:
    if wish not in ("auto", "yes", "no"):
        sys.exit(f"NS3={wish} should be yes or no.")
    obstacle = why_no_wheel()
    if wish == "yes" and obstacle:
        sys.exit(f"{obstacle}. Leave out NS3=yes to use the frame engine.")
    with_ns3 = wish != "no" and not obstacle
    if with_ns3 and not shutil.which("g++"):
        sys.exit("ns-3 needs g++. Install it (apt install g++), or add NS3=no to do without ns-3.")
    if not with_ns3:
        print(f"Installing without ns-3{f', since {obstacle}' if obstacle else ''}.")
    VENV.mkdir(exist_ok=True)
    LOG.write_text("")
    project = _project()
    ns3 = [each for each in project["dependencies"] if each.startswith(_NS3_PACKAGES)]
    wanted = [each for each in project["dependencies"] if each not in ns3]
    extras = project["optional-dependencies"]
    wanted += [each for extra in ("solvers", "slurm", "terrain") for each in extras[extra]]
    step(
        f"Making {VENV} with Python {platform.python_version()}", sys.executable, "-m", "venv", VENV
    )
    pip("Installing the libraries, which takes about a minute", *wanted)
    if with_ns3:
        pip("Installing ns-3, which may take a few minutes", *ns3)
        (VENV / ".ns3").touch()
    pip("Installing gpqm", "--no-deps", "--editable", ".")


def _project() -> Any:
    return tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]


if __name__ == "__main__":
    if sys.argv[1] == "dev":
        pip("Installing the tools for the tests", *_project()["optional-dependencies"]["dev"])
    else:
        install(sys.argv[1])
