"""Compile a function with numba, once for each installation."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def cached_jit(function: Function) -> Function:
    """Its machine code is kept beside the source, or in the user's cache."""
    return _compiled(function)


def kernel(function: Function) -> Function:
    """Compile a function that allocates no array.

    Counting the references to its arguments would take several times as long as its arithmetic.
    """
    return _compiled(function, _nrt=False, error_model="numpy")


def _compiled(function: Function, **options: Any) -> Function:
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **options)(function))
    except RuntimeError:  # Neither place for the cache can be written.
        return cast(Function, numba.njit(nogil=True, **options)(function))
