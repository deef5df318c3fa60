"""Record all that a researcher's Python files read, to tell later whether any of it has changed.

An input is named `KIND:NAME`, as in `file:weights.txt`. A path that the code gave as absolute is
stored relative to the scheme's folder. One that it gave as relative starts with `./`, and so
still means the working directory.
"""

import ast
import contextlib
import functools
import hashlib
import importlib
import inspect
import os
import site
import sys
import sysconfig
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from pathlib import Path
from types import ModuleType
from typing import Any

UNKNOWN = "unknown"
_OWN_PACKAGES = ("gpqm", "bonnmotion", "ns3_scenarios")
# These libraries open files through Python, where that can be seen. Others may do so in C.
_TRANSPARENT_PACKAGES = {
    *("gymnasium", "matplotlib", "networkx", "numba", "numpy", "pandas", "scipy", "shapely"),
    *("sklearn", "stable_baselines3", "yaml", "cppyy"),
}
# After any of these audit events, the code may have read something that cannot be seen from here.
_OPAQUE_EVENTS = (
    *("_thread.start", "builtins.input", "ctypes.dlopen", "os.chdir", "os.exec", "os.fork"),
    *("os.posix_spawn", "os.system", "socket.connect", "sqlite3.connect", "subprocess.Popen"),
)
_STANDARD_LIBRARY = sysconfig.get_path("stdlib") + os.sep
_LIBRARIES = (
    *(each + os.sep for each in (*site.getsitepackages(), site.getusersitepackages())),
    *(str(Path(__file__).parents[1] / each) + os.sep for each in _OWN_PACKAGES),
)
_watching: ContextVar["UserInputs | None"] = ContextVar("watching", default=None)


class UserInputs:
    """`found` maps each input of one scheme's files to its fingerprint when it was first read.

    The modules that those files import are this object's own. Another scheme imports them afresh,
    so an edit takes effect within one process too.
    """

    def __init__(self, folder: Path) -> None:
        self.folder, self.found = folder, dict[str, str]()
        self._modules, self._imports = dict[str, ModuleType](), set[str]()
        self._written = set[str]()

    @property
    def files(self) -> list[Path]:
        return files_among(self.found, self.folder)

    def watched(self, function: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(function, updated=())
        def call(*arguments: Any) -> Any:
            with self._watch():
                return function(*arguments)

        return call

    def add_source(self, path: Path) -> None:
        self.add_path("file", path)
        with contextlib.suppress(SyntaxError, ValueError, OSError):  # Running it gives the error.
            for node in ast.walk(ast.parse(path.read_bytes())):
                if isinstance(node, ast.Import):
                    self._imports |= {alias.name.partition(".")[0] for alias in node.names}
                elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                    self._imports.add(node.module.partition(".")[0])

    def add_path(self, kind: str, given: Any, is_written: bool = False) -> None:
        if not isinstance(given, str | bytes | os.PathLike):
            return
        path = os.fsdecode(given)
        whole = os.path.abspath(path)  # noqa: PTH100 (a link must count by its own name)
        if is_written:
            self._written.add(whole)
        if whole not in self._written and _is_users(whole):
            name = os.path.relpath(whole, self.folder) if Path(path).is_absolute() else f"./{path}"
            self.add(f"{kind}:{name}")

    def add(self, name: str) -> None:
        if name not in self.found:
            token = _watching.set(None)
            self.found[name] = _fingerprint(self.folder, name)
            _watching.reset(token)

    @contextlib.contextmanager
    def _watch(self) -> Iterator[None]:
        _listen()
        sys.modules.update(self._modules)
        before, token = set(sys.modules), _watching.set(self)
        try:
            with _also_seeing_lookups():
                yield
        finally:
            _watching.reset(token)
            self._take_modules(sys.modules.keys() - before)

    def _take_modules(self, new: set[str]) -> None:
        for name in new:
            if (source := _source(sys.modules[name])) and _is_users(source):
                self._modules[name] = sys.modules[name]
                self.add_source(Path(source).absolute())
        for name in self._imports - sys.stdlib_module_names - {*_OWN_PACKAGES, *self._modules}:
            if name not in sys.modules:  # An import that failed may succeed once the file is there.
                self.add(f"status:{name}.py")
            elif name in _TRANSPARENT_PACKAGES:
                self.add(f"package:{name}")
            else:
                self.found.setdefault(UNKNOWN, f"it imports {name}")
        for name in self._modules:
            sys.modules.pop(name, None)


def files_among(found: Mapping[str, str], folder: Path) -> list[Path]:
    """Return the files that exist among these inputs of code that lies in `folder`."""
    inputs = (each.partition(":") for each in found)
    paths = (_located(folder, name) for kind, _, name in inputs if kind == "file")
    return [path for path in paths if path.is_file()]


def changed_inputs(found: Mapping[str, str], folder: Path, command: str) -> dict[str, str]:
    """The present fingerprints of those inputs that have changed since they were `found`.

    What is unknown takes the token of this `command` as its fingerprint, so no later one trusts it.
    """
    now = {name: command if name == UNKNOWN else _fingerprint(folder, name) for name in found}
    return {name: mark for name, mark in now.items() if mark != found[name]}


def _fingerprint(folder: Path, input_name: str) -> str:
    kind, _, name = input_name.partition(":")
    path, content = _located(folder, name), b""
    try:
        if kind == "variable":
            content = repr(os.environ.get(name)).encode()
        elif kind == "package":
            content = str(getattr(importlib.import_module(name), "__version__", "")).encode()
        elif kind == "listing":
            content = repr(
                sorted({each.name for each in path.iterdir()} - {"__pycache__"})
            ).encode()
        elif kind == "status":
            content = b"folder" if path.is_dir() else b"%d" % path.stat().st_size
        elif path.is_file():
            content = path.read_bytes()
        else:  # A pipe gives other bytes each time.
            content = os.urandom(8) if path.exists() and not path.is_dir() else b"missing"
    except (OSError, ImportError):
        return "missing"
    return hashlib.sha256(content).hexdigest()[:20]


def _located(folder: Path, name: str) -> Path:
    return Path(name) if name.startswith("./") else folder / name


def _source(module: object) -> str:
    """A module's file, or the folder of a package that has no file."""
    attributes = getattr(module, "__dict__", {})
    return str(attributes.get("__file__") or next(iter(attributes.get("__path__") or ()), ""))


def _is_users(path: str) -> bool:
    systems = _STANDARD_LIBRARY, *_LIBRARIES, "/proc/", "/sys/", "/dev/"
    return not (path.startswith(systems) or path.endswith((".pyc", ".nbi", ".nbc")))


def _caller() -> str:
    """The file of the nearest caller outside the standard library. Empty for an import."""
    frame = inspect.currentframe()
    while frame and "importlib._bootstrap" not in (name := frame.f_code.co_filename):
        is_standard = name.startswith(("<", _STANDARD_LIBRARY)) and not name.startswith(_LIBRARIES)
        if not is_standard and name != __file__:
            return name
        frame = frame.f_back
    return ""


def _if_called_by_user() -> UserInputs | None:
    inputs = _watching.get()
    return inputs if inputs and (name := _caller()) and _is_users(name) else None


@functools.cache
def _listen() -> None:
    """Python cannot remove an audit hook, so one is added for the life of the process."""

    def hear(event: str, arguments: tuple[Any, ...]) -> None:
        if not (inputs := _watching.get()):
            return
        if event == "open":
            path, _, flags = arguments
            is_new = bool(flags & (os.O_TRUNC | os.O_EXCL))
            if is_new or not flags & os.O_WRONLY:
                inputs.add_path("file", path, is_written=is_new)
        elif event in ("os.listdir", "os.scandir") and _if_called_by_user():
            inputs.add_path("listing", arguments[0] or ".")
        elif event.startswith(_OPAQUE_EVENTS) and _if_called_by_user():
            inputs.found.setdefault(UNKNOWN, f"it calls {event}")

    sys.addaudithook(hear)


class _WatchedEnvironment(type(os.environ)):  # type: ignore[misc]
    def __getitem__(self, name: str) -> str:
        if inputs := _if_called_by_user():
            inputs.add(f"variable:{name}")
        return str(super().__getitem__(name))


@contextlib.contextmanager
def _also_seeing_lookups() -> Iterator[None]:
    """Asking whether a file exists raises no audit event, and nor does reading a variable.

    No bytecode is cached meanwhile, since Python takes a quick edit of the same size for no edit.
    """
    usual = os.stat, type(os.environ), sys.dont_write_bytecode

    def stat(path: Any, **options: Any) -> os.stat_result:
        if inputs := _if_called_by_user():
            inputs.add_path("status", path)
        return usual[0](path, **options)

    os.stat, os.environ.__class__, sys.dont_write_bytecode = stat, _WatchedEnvironment, True
    try:
        yield
    finally:
        os.stat, os.environ.__class__, sys.dont_write_bytecode = usual
