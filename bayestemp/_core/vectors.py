"""Weighted sums of a table's rows, for Numba kernels, with the running total in registers.

Such sums are most of a simulation. Left to itself Numba writes the total to memory after every
row, and BLAS's last bits vary with a product's shape. Here a total is `WIDTH` float32 columns:

    total = zeros()
    for row in rows:
        total = plus_row(total, weights[row], table, row, start)
    store(total, out, out_row, start)

Tables are C-contiguous, and bounds are not checked. After a change here, delete Numba's caches.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, register_model

WIDTH = 64  # eight registers of AVX2, enough to hide the delay of each addition
_LINE = 64  # bytes, of the processor's cache
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
intrinsic: Callable[[Any], Any] = extending.intrinsic  # callers leave out the first argument


def aligned_zeros(*shape: int) -> np.ndarray:
    """Return float32 zeros that start on a line of the cache, so that no load straddles two."""
    room = np.zeros(math.prod(shape) + _LINE // 4, np.float32)
    return room[-room.ctypes.data % _LINE // 4 :][: math.prod(shape)].reshape(shape)


class _Total(types.Type):
    def __init__(self) -> None:
        super().__init__("bayestemp.Total")


@register_model(_Total)
class _TotalModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Total) -> None:
        super().__init__(manager, kind, _VECTOR)


def _is_table(kind: Any) -> bool:
    return (kind.dtype, kind.ndim, kind.layout) == (types.float32, 2, "C")


def _columns(context: Any, builder: Any, kind: Any, table: Any, row: Any, start: Any) -> Any:
    """Point at table[row, start : start + WIDTH]."""
    array = context.make_array(kind)(context, builder, table)
    first = cgutils.get_item_pointer(context, builder, kind, array, [row, start])
    return builder.bitcast(first, _VECTOR.as_pointer())


@intrinsic
def zeros(typing: Any) -> Any:
    return _Total()(), lambda *_: ir.Constant(_VECTOR, None)


@intrinsic
def plus_row(typing: Any, total: Any, weight: Any, table: Any, row: Any, start: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        total, weight, *where = arguments
        values = builder.load(_columns(context, builder, table, *where), align=4)
        one = builder.insert_element(ir.Constant(_VECTOR, None), weight, ir.IntType(32)(0))
        each = builder.shuffle_vector(
            one, one, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None)
        )
        return builder.fadd(
            total, builder.fmul(each, values, flags=["contract"]), flags=["contract"]
        )

    signature = total(total, types.float32, table, types.intp, types.intp)
    return (signature, generate) if _is_table(table) else None


@intrinsic
def store(typing: Any, total: Any, table: Any, row: Any, start: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        total, *where = arguments
        builder.store(total, _columns(context, builder, table, *where), align=4)

    signature = types.void(total, table, types.intp, types.intp)
    return (signature, generate) if _is_table(table) else None
