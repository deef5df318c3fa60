"""The only code that reaches into numba's workings: a pointer to a tuple, and quick compiling."""

from collections.abc import Callable
from typing import Any

import numba
from numba.core import cgutils, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.types.misc import unliteral
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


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
by_reference: Callable[[Any], Any] = intrinsic(_type_reference)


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
