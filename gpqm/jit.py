"""Compile a function with numba, once for each installation."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def cached_jit(function: Function) -> Function:
    """Its machine code is kept beside the source, or in the user's cache."""
    try:
        return cast(Function, numba.njit(cache=True, nogil=True)(function))
    except RuntimeError:  # neither place can be written
        return cast(Function, numba.njit(nogil=True)(function))
