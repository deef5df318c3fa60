"""Compile the model's inner functions, which only other compiled functions call."""

from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.types.misc import unliteral


class _NoMachineCode:
    """numba's code generator, for a function with no machine code to tell of its environment."""

    def __init__(self, generator: Any) -> None:
        self._generator = generator

    def __getattr__(self, name: str) -> Any:
        return getattr(self._generator, name)

    def set_env(self, *_: object) -> None:
        pass


class _InnerLibrary(JITCodeLibrary):  # type: ignore[misc]
    """An inner function is only ever linked into its callers.

    numba would optimise it and make machine code for it all the same, with all that it calls. Done
    at each level of the model, that makes the first start take eight times as long.
    """

    @property
    def codegen(self) -> Any:
        return _NoMachineCode(self._codegen)

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _InnerCompiler(Compiler):  # type: ignore[misc]
    def __init__(self, typing_context: Any, context: Any, _: Any, *rest: Any) -> None:
        super().__init__(typing_context, context, _InnerLibrary(context.codegen(), "inner"), *rest)


def inner_function(function: Any, inline: bool) -> Any:
    """Compile it for calls from other compiled functions only."""
    if numba.config.DISABLE_JIT:
        return function
    dispatcher: Any = numba.jit(
        nopython=True,
        pipeline_class=_InnerCompiler,
        forceinline=inline,
        error_model="numpy",
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
        _nrt=False,  # so no array is reference-counted on its way through
    )(function)
    # Left alone, numba compiles a function again for each constant that it is called with.
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(unliteral, args)), kws)
    return dispatcher
