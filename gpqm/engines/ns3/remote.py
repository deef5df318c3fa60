"""Step through an ns-3 run from a process that never loads ns-3. A worker holds the run."""

import contextlib
import socket
import tempfile
from collections.abc import Iterator
from multiprocessing.connection import Client, Connection
from pathlib import Path
from typing import Any

from gpqm.arrays import Floats
from gpqm.engines.flight import Simulation, Start
from gpqm.engines.job import LOG_FILE, REFUSAL, Job, Mode
from gpqm.engines.ns3.pool import Ns3Pool
from gpqm.engines.ns3.refusals import refusal_in
from gpqm.errors import InputError, SimulatorError
from ns3_scenarios.steering import Steering

_FORKING_S, _PATIENCE_S = 120, 1e7
_open_lines: list[Connection] = []


def serve_steps(path: str, start: Start) -> None:
    """The worker's side. It ends when the other side hangs up."""
    # The line stays open until the worker ends, so that the other side finds its log complete.
    _open_lines.append(line := Client(path, "AF_UNIX"))
    with contextlib.suppress(EOFError):
        simulation = start(*line.recv())
        while True:
            method, arguments = line.recv()
            line.send(getattr(simulation, method)(*arguments))


class _Remote:
    def __init__(self, line: Connection, log: Path) -> None:
        self.line, self._log = line, log

    def advance(self, until_s: int, gains_db: Floats | None) -> None:
        self._call("advance", until_s, gains_db)

    def steer(self, steering: Steering) -> None:
        self._call("steer", steering)

    def last_second(self) -> tuple[Any, Any]:
        flows, links = self._call("last_second")
        return flows, links

    def result(self) -> dict[str, Any]:
        return dict(self._call("result"))

    def _call(self, method: str, *arguments: Any) -> Any:
        try:
            self.line.send((method, arguments))
            return self.line.recv()
        except (EOFError, ConnectionError):
            if refusal := refusal_in(self._log):
                raise InputError("ns-3", refusal.removeprefix(REFUSAL)) from None
            said = self._log.read_text(errors="replace")[-2000:]
            raise SimulatorError(f"the run failed in ns-3\n{said}".strip()) from None


@contextlib.contextmanager
def remote_starter(mode: Mode, pcap: str) -> Iterator[Start]:
    """ns-3 loads once. Each start ends the run before it."""
    running: list[_Remote] = []
    with (
        tempfile.TemporaryDirectory(prefix="gpqm-") as scratch,  # only its owner may enter
        socket.socket(socket.AF_UNIX) as door,
        Ns3Pool(1) as pool,
    ):
        door.bind(path := str(Path(scratch, "steps")))
        door.listen()
        door.settimeout(_FORKING_S)

        def start(*arguments: Any) -> Simulation:
            if running:
                running.pop().line.close()
                pool.wait()
            _, _, traffic, run, seed = arguments
            pool.submit(Job("", scratch, traffic, run, seed, mode, _PATIENCE_S, pcap, path))
            line = Connection(door.accept()[0].detach())
            line.send(arguments)
            running.append(_Remote(line, Path(scratch, LOG_FILE)))
            return running[0]

        yield start
        if running:
            running.pop().line.close()
            pool.wait()
