"""What lets the model be written as plain, typed Python and still compile to tight machine code.

The model's state is numpy records, declared as annotated classes. Its functions allocate nothing,
and share one pointer to all the tables. With NUMBA_DISABLE_JIT=1 the same code runs in Python.
"""

import functools
import hashlib
import typing
from pathlib import Path
from typing import Any, Final, Protocol, TypeVar, cast

import numba
import numpy as np

from gpqm.engines.frame.jit.inner import inner_function
from gpqm.jit import Function, cached_jit

Row = TypeVar("Row")

NONE: Final = -1  # in place of a row's index
NEVER: Final = 1 << 62  # in place of a time

_SCALARS = {int: np.int64, float: np.float64, bool: np.bool_, np.uint64: np.uint64}


class Table(Protocol[Row]):
    """An array of records, whose rows are changed in place."""

    def __getitem__(self, index: int, /) -> Row: ...

    def __setitem__(self, index: int, row: Row, /) -> None: ...

    def __len__(self) -> int: ...


@functools.cache
def record_type(row: type) -> np.dtype[np.void]:
    """The annotations of a class, as a numpy record. Other such classes nest."""
    hints = typing.get_type_hints(row).items()
    fields = [(name, _SCALARS.get(kind) or record_type(kind)) for name, kind in hints]
    plain = np.dtype(fields, align=True)
    # Uncompiled, only numpy's `record` gives its fields as attributes.
    return np.dtype((np.record, plain)) if numba.config.DISABLE_JIT else plain


def new_table(row: type, count: int) -> Any:
    """All zeros. Until a row is written, it takes no memory."""
    return np.zeros(count, record_type(row))


def fill(table: Any, values: dict[str, Any]) -> Any:
    for name, value in values.items():
        table[name] = value
    return table


def compiled(function: Function) -> Function:
    """It can then be called only from other compiled functions."""
    return cast(Function, inner_function(function, inline=False))


def inlined(function: Function) -> Function:
    """Compiled into each caller, for what runs once for every packet or receiver."""
    return cast(Function, inner_function(function, inline=True))


def entry_point(function: Function) -> Function:
    """Callable from Python."""
    if numba.config.DISABLE_JIT:  # the random generator lets its integers wrap around
        return np.errstate(over="ignore")(function)
    return cached_jit(function)


def source_digest() -> int:
    """numba sees a change only in an entry point's own file, unless that closes over this."""
    package = Path(__file__).parents[2]
    files = sorted([*Path(__file__).parent.rglob("*.py"), *package.glob("models/*.py")])
    return int(hashlib.sha256(b"".join(map(Path.read_bytes, files))).hexdigest()[:15], 16)
