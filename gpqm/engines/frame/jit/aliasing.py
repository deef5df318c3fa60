"""Tell the optimiser that no two fields of a record, and no two tables, share their memory.

Without that, it must read every field again after each store to any other.
"""

import contextlib
from collections.abc import Iterator
from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import lower_getattr_generic, lower_setattr_generic, models, register_model
from numba.np.arrayobj import record_getattr, record_setattr


class _Row(types.Record):
    """A record of the model's, so that other users of numba keep their own."""


register_model(_Row)(models.RecordModel)


def as_row(kind: Any) -> Any:
    """Any type but a record stays as it is."""
    if not isinstance(kind, types.Record):
        return kind
    fields: Any = [
        (n, {"type": as_row(f.type), "offset": f.offset}) for n, f in kind.fields.items()
    ]
    row = _Row(fields, kind.size, kind.aligned)
    row.name = f"Row{row.name}"  # a function's symbol is made of its types' names
    return row


@contextlib.contextmanager
def touching_only(builder: Any, name: str) -> Iterator[None]:
    """What is loaded or stored in this block is reached under no other name."""
    module, first = builder.module, len(builder.block.instructions)
    yield
    start = ir.IntType(64)(0)
    kind = module.add_metadata([name, module.add_metadata(["frame engine"]), start])
    for instruction in builder.block.instructions[first:]:
        if isinstance(instruction, ir.LoadInstr | ir.StoreInstr):
            instruction.set_metadata("tbaa", module.add_metadata([kind, kind, start]))


def _name(row: _Row, field: str) -> str:
    return f"{field} at {row.offset(field)} of {row.size} bytes"


def _get_field(context: Any, builder: Any, row: _Row, value: Any, field: str) -> Any:
    with touching_only(builder, _name(row, field)):
        return record_getattr(context, builder, row, value, field)


def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, field: str) -> None:
    row = signature.args[0]
    is_nested = isinstance(row.typeof(field), types.Record)
    with contextlib.nullcontext() if is_nested else touching_only(builder, _name(row, field)):
        record_setattr(context, builder, signature, arguments, field)


lower_getattr_generic(_Row)(_get_field)
lower_setattr_generic(_Row)(_set_field)
