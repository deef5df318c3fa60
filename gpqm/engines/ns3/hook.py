"""Call a researcher's hook with the network that ns-3 has built, and collect what it measures."""

import contextlib
import math
import numbers
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from gpqm.errors import InputError
from gpqm.scenario.keys.checked import suggest
from gpqm.user_functions import guarded, load_function
from gpqm.user_inputs import UserInputs
from ns3_scenarios import wheel
from ns3_scenarios.scenario import Ns3Simulation

MAX_MEASURES = 100


class BuiltNetwork:
    """What a hook is given. docs/ns3.md describes each field.

    `nodes` is a NodeContainer of the FAPs, then the gateways, and then the relays. `devices` is a
    NetDeviceContainer of their radios. Both can be indexed and iterated over as lists are.
    """

    def __init__(self, simulation: "HookedSimulation") -> None:
        import cppyy

        self._simulation, config = simulation, simulation.config
        self.ns = ns = simulation.ns3
        ns.cppyy = cppyy
        _make_listlike(ns.NodeContainer, lambda node: node)
        _make_listlike(
            ns.NetDeviceContainer, lambda device: ns.DynamicCast[ns.WifiNetDevice](device) or device
        )
        self.nodes, self.devices = simulation.nodes, ns.NetDeviceContainer()
        for device in simulation.devices:
            self.devices.Add(ns.NetDeviceContainer(device))
        self.channels, self.channel = simulation.channels, simulation.channels[0]
        self.faps = config.network.tree.faps
        self.warmup_s, self.end_s = config.warmup_s, config.end_s

    def replace_friis(self, model: Any, channel: int = 0) -> None:
        """Put a loss model in the place of Friis's. The site, the failures and the fading stay."""
        following = self._simulation.path_losses[channel].GetNext()
        if following:
            model.SetNext(following)
        self.channels[channel].SetPropagationLossModel(model)

    def connect(
        self, source: Any, name: str, function: Callable[..., Any], types: str = ""
    ) -> None:
        """Call a Python function whenever the trace source `name` of an ns-3 object fires.

        `types` lists the C++ types of its arguments, for a source whose TypeId declares others.
        """
        signatures, type_id = {}, source.GetInstanceTypeId()
        while type_id.HasParent():
            for each in map(type_id.GetTraceSource, range(type_id.GetTraceSourceN())):
                signatures[str(each.name)] = str(each.callback)
            type_id = type_id.GetParent()
        if name not in signatures:
            raise ValueError(f"there is no trace source {name!r}{suggest(name, signatures)}")
        alias = f"Signature{len(self._simulation.parts.kept)}"
        # Some TypeIds of ns-3 declare a typedef whose true name lacks the word "Traced".
        declared = signatures[name], signatures[name].replace("TracedCallback", "Callback")
        for signature in [f"void (*)({types})"] if types else declared:
            with contextlib.suppress(SyntaxError):
                self.ns.cppyy.cppdef(
                    f"namespace gpqm {{ using {alias} = PythonTrace<{signature}>; }}"
                )
                break
        else:
            raise ValueError(
                f"the C++ types of {name}'s arguments are unknown: give them as `types`"
            )
        self._simulation.parts.kept.append(sink := self._simulation.as_sink(function))
        getattr(self._simulation.cpp, alias).Connect(self.ns.PeekPointer(source), name, sink)


class HookedSimulation(Ns3Simulation):
    """A run in ns-3 that calls the plan's hook, if it has one."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        if arguments[0].hook:
            wheel.load_whole()
        super().__init__(*arguments, **options)
        self._error: InputError | None = None
        if not self.config.hook:
            return
        self._file, _, name = self.config.hook.rpartition(":")
        self._inputs = UserInputs(Path(self._file).parent)
        hook = load_function(Path(self._file), name, self._inputs)
        self._finish = self._call(hook, BuiltNetwork(self))
        if not (self._finish is None or callable(self._finish)):
            raise InputError(self._file, f"{name} should return a function, or nothing")

    def as_sink(self, function: Callable[..., Any]) -> Callable[..., None]:
        """Wrap a trace's function, so that an error in it stops the run without reaching C++."""

        def sink(*arguments: Any) -> None:
            try:
                guarded(self._file, lambda: function(*arguments))
            except InputError as error:
                self._error = self._error or error
                self.ns3.Simulator.Stop()

        return sink

    def advance(self, until_s: int, gains_db: Any = None) -> None:
        super().advance(until_s, gains_db)
        if self._error:
            raise self._error

    def result(self) -> dict[str, Any]:
        if not self.config.hook:
            return super().result()
        measures = self._checked(self._call(self._finish) if self._finish else {})
        return super().result() | {"measures": measures, "hook_inputs": dict(self._inputs.found)}

    def _call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return guarded(self._file, lambda: self._inputs.watched(function)(*arguments))

    def _checked(self, measures: Any) -> dict[str, float | None]:
        """Return the measures for JSON, in which one that is not finite is null."""
        is_sound = isinstance(measures, Mapping) and len(measures) <= MAX_MEASURES
        if not is_sound or not all(
            isinstance(k, str) and isinstance(v, numbers.Real) for k, v in measures.items()
        ):
            cause = f"the hook should measure a dict of up to {MAX_MEASURES} numbers by name"
            raise InputError(
                self._file,
                f"{cause}, not {measures!r:.80}",
                self._finish.__code__.co_firstlineno if hasattr(self._finish, "__code__") else None,
            )
        return {
            name: float(value) if math.isfinite(value) else None for name, value in measures.items()
        }


def _make_listlike(container: Any, item_of: Callable[[Any], Any]) -> None:
    container.__len__ = lambda self: self.GetN()
    container.__iter__ = lambda self: (item_of(self.Get(index)) for index in range(self.GetN()))
    container.__getitem__ = lambda self, place: [*self][place]
