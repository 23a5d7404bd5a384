"""Sixteen 32-bit integers as one value, which LLVM splits to suit any processor's registers."""

import functools
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from swarmtune.algorithms.core.compiling import intrinsic
from swarmtune.algorithms.core.structure import Array

LANES = 16
LARGEST = 2**31 - 1
LaneRows = Annotated[NDArray[np.int32], Array(np.int32, 2)]


@functools.cache
def _lanes() -> Any:
    """Register numba's type of such a value, and return it."""
    from llvmlite import ir
    from numba import types
    from numba.extending import models, register_model

    class Lanes(types.Type):
        vector = ir.VectorType(ir.IntType(32), LANES)

    @register_model(Lanes)
    class Model(models.PrimitiveModel):
        def __init__(self, manager: Any, kind: Lanes) -> None:
            super().__init__(manager, kind, kind.vector)

    return Lanes("lanes")


def lane_rows(count: int) -> LaneRows:
    """Each fills one cache line."""
    memory = np.zeros((count + 1) * LANES, np.int32)
    start = -memory.ctypes.data % 64 // 4
    return memory[start : start + count * LANES].reshape(count, LANES)


def _row(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(builder.bitcast(data, _lanes().vector.as_pointer()), [arguments[1]])


@intrinsic
def load(typing_context: Any, rows: Any, index: Any) -> Any:
    from numba import types

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row(context, builder, signature, arguments), align=4)

    return _lanes()(rows, types.int64), generate


@intrinsic
def store(typing_context: Any, rows: Any, index: Any, lanes: Any) -> Any:
    from numba import types

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _row(context, builder, signature, arguments), align=4)

    return types.void(rows, types.int64, _lanes()), generate


@intrinsic
def spread(typing_context: Any, number: Any) -> Any:
    from numba import types

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        zeros = _lanes().vector(None)
        first = builder.insert_element(zeros, arguments[0], zeros.type.element(0))
        return builder.shuffle_vector(first, zeros, zeros)

    return _lanes()(types.int32), generate


@intrinsic
def add(typing_context: Any, first: Any, second: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.add(*arguments)

    lanes = _lanes()
    return lanes(lanes, lanes), generate


@intrinsic
def if_less(typing_context: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.icmp_signed("<", *arguments[:2]), *arguments[2:])

    lanes = _lanes()
    return lanes(lanes, lanes, lanes, lanes), generate
