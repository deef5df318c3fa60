"""Pass a named tuple of arrays as one pointer, and index its arrays as C would.

By value, the tuple would be copied in every call. numba's own indexing tests each index for a
negative sign, and after every store reads the array's address again.
"""

import contextlib
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import config
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    models,
    overload,
    register_model,
)

from gpqm.engines.frame.jit.aliasing import as_row, touching_only


class _Pointer(types.Type):
    def __init__(self, target: Any, name: str) -> None:
        self.target = target
        super().__init__(name)

    @property
    def key(self) -> Any:
        return self.target, self.name


class _TuplePointer(_Pointer):
    pass


class _ArrayPointer(_Pointer):
    """To the header of an array in C order, whose indices must be from 0."""


@register_model(_TuplePointer)
@register_model(_ArrayPointer)
class _PointerModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Pointer) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _TuplePointer

    def generic_resolve(self, kind: _TuplePointer, name: str) -> Any:
        field = kind.target[kind.target.fields.index(name)]
        return _ArrayPointer(field, name) if getattr(field, "layout", "") == "C" else as_row(field)


def _load_constant(builder: Any, pointer: Any, *path: int) -> Any:
    value = builder.load(cgutils.gep_inbounds(builder, pointer, 0, *path))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def _field(context: Any, builder: Any, kind: _TuplePointer, pointer: Any, name: str) -> Any:
    place = kind.target.fields.index(name)
    if getattr(kind.target[place], "layout", "") == "C":
        return cgutils.gep_inbounds(builder, pointer, 0, place)
    return _load_constant(builder, pointer, place)


def _from_header(context: Any, builder: Any, kind: Any, header: Any, name: str, *path: int) -> Any:
    place = context.data_model_manager[kind.target].get_field_position(name)
    return _load_constant(builder, header, place, *path)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (kind, index_kind), (header, index) = signature.args[:2], arguments[:2]
    indices = [(index, index_kind)]
    if isinstance(index_kind, types.containers.BaseTuple):
        indices = list(zip(cgutils.unpack_tuple(builder, index), index_kind, strict=True))
    offset = context.get_constant(types.intp, 0)
    for axis, (value, value_kind) in enumerate(indices):
        length = _from_header(context, builder, kind, header, "shape", axis)
        step = context.cast(builder, value, value_kind, types.intp)
        offset = builder.add(builder.mul(offset, length), step)
    return builder.gep(_from_header(context, builder, kind, header, "data"), [offset])


def _get(typing_context: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        with touching_only(builder, array.name):
            return context.unpack_value(builder, signature.return_type, address)

    return as_row(array.target.dtype)(array, index), generate


def _set(typing_context: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments)
        is_row = isinstance(element, types.Record)  # it spans all its fields
        with contextlib.nullcontext() if is_row else touching_only(builder, array.name):
            context.pack_value(builder, element, arguments[2], address)

    element = as_row(array.target.dtype)
    return types.none(array, index, element), generate


def _length(typing_context: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _from_header(context, builder, array, arguments[0], "shape", 0)

    return types.intp(array), generate


def _reference(typing_context: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = cgutils.alloca_once_value(builder, arguments[0])
        # The tuple is constant only from here on, so the optimiser must not see where it came from.
        opaque = ir.FunctionType(pointer.type, [pointer.type])
        return builder.asm(opaque, "", "=r,0,~{memory}", [pointer], side_effect=True)

    return _TuplePointer(target, target.instance_class.__name__)(target), generate


_get_item, _set_item, _get_length = intrinsic(_get), intrinsic(_set), intrinsic(_length)


def _get_operator(array: Any, index: Any) -> Any:
    def call(array: Any, index: Any) -> Any:
        return _get_item(array, index)

    return call if isinstance(array, _ArrayPointer) else None


def _set_operator(array: Any, index: Any, value: Any) -> Any:
    def call(array: Any, index: Any, value: Any) -> None:
        _set_item(array, index, value)

    return call if isinstance(array, _ArrayPointer) else None


def _length_operator(array: Any) -> Any:
    def call(array: Any) -> Any:
        return _get_length(array)

    return call if isinstance(array, _ArrayPointer) else None


lower_getattr_generic(_TuplePointer)(_field)
overload(operator.getitem)(_get_operator)
overload(operator.setitem)(_set_operator)
overload(len)(_length_operator)
# Its result stands in for the tuple, in inner functions only, until the caller returns.
by_reference: Callable[[Any], Any] = (
    (lambda tables: tables) if config.DISABLE_JIT else intrinsic(_reference)
)
