"""What lets the model be written as plain, typed Python and still compile to tight machine code.

The model's state is numpy records, declared as annotated classes. Its functions allocate nothing,
and share one pointer to all the tables.
"""

import hashlib
import typing
from collections.abc import Callable
from pathlib import Path
from typing import Any, Final, Protocol, TypeVar, cast

import numba
import numpy as np
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

Function = TypeVar("Function", bound=Callable[..., Any])
Row = TypeVar("Row")
Row_co = TypeVar("Row_co", covariant=True)

NONE: Final = -1  # in place of a row's index
NEVER: Final = 1 << 62  # in place of a time

# Without numba's runtime, no array is reference-counted on its way through a function.
_INNER = {
    "_nrt": False,
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}
_SCALARS = {int: np.int64, float: np.float64, bool: np.bool_, np.uint64: np.uint64}


class Table(Protocol[Row_co]):
    """An array of records, whose rows are changed in place."""

    def __getitem__(self, index: int, /) -> Row_co: ...

    def __len__(self) -> int: ...


def record_type(row: type) -> np.dtype[np.void]:
    """The annotations of a class, as a numpy record. Other such classes nest."""
    hints = typing.get_type_hints(row).items()
    return np.dtype([(k, _SCALARS.get(kind) or record_type(kind)) for k, kind in hints], align=True)


def new_table(row: type, count: int) -> Any:
    """All zeros. Until a row is written, it takes no memory."""
    return np.zeros(count, record_type(row))


def compiled(function: Function) -> Function:
    """It can then be called only from other compiled functions."""
    return cast(Function, _once(numba.njit(**_INNER)(function)))


def inlined(function: Function) -> Function:
    """Compiled into each caller, for what runs once for every packet or receiver."""
    return cast(Function, _once(numba.njit(forceinline=True, **_INNER)(function)))


def _once(dispatcher: Any) -> Any:
    """Left alone, numba compiles a function again for each constant that it is called with."""
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(types.unliteral, args)), kws)
    return dispatcher


def entry_point(function: Function) -> Function:
    """Callable from Python. Its machine code is kept beside the source, or in the user's cache."""
    try:
        return cast(Function, numba.njit(cache=True)(function))
    except RuntimeError:  # neither place can be written
        return cast(Function, numba.njit(function))


def source_digest() -> int:
    """numba sees a change only in an entry point's own file, unless that closes over this."""
    package = Path(__file__).parents[2]
    files = sorted([*Path(__file__).parent.rglob("*.py"), *package.glob("models/*.py")])
    return int(hashlib.sha256(b"".join(map(Path.read_bytes, files))).hexdigest()[:15], 16)


class _Reference(types.Type):
    """A pointer to a named tuple. Passed by value, one of many arrays costs a copy in each call."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target.instance_class.__name__})")

    @property
    def key(self) -> Any:
        return self.target


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@infer_getattr
class _ReferenceFields(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:
        return kind.target[kind.target.fields.index(name)]


def _load_field(context: Any, builder: Any, kind: _Reference, pointer: Any, name: str) -> Any:
    return builder.load(cgutils.gep_inbounds(builder, pointer, 0, kind.target.fields.index(name)))


def _type_reference(typing_context: Any, target: Any) -> Any:
    def put_on_stack(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return _Reference(target)(target), put_on_stack


lower_getattr_generic(_Reference)(_load_field)
# Its result stands in for the tuple, in inner functions only, until the caller returns.
by_reference: Callable[[Row], Row] = intrinsic(_type_reference)
