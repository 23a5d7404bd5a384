"""The column minima of chosen rows of a 16-bit table, in vector registers."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from swarmtune.algorithms.core.compiling import intrinsic
from swarmtune.algorithms.core.structure import Array

LANES = 64
Lanes = Annotated[NDArray[np.uint16], Array(np.uint16, 1)]
Blocks = Annotated[NDArray[np.uint16], Array(np.uint16, 3)]


def in_blocks(table: NDArray[Any]) -> Blocks:
    """Rearrange rows by columns as [block, row, lane], padded with columns of zeros."""
    rows = len(table)
    padded = np.pad(table.astype(np.uint16), ((0, 0), (0, -table.shape[1] % LANES)))
    memory = np.empty(padded.size + LANES, np.uint16)
    start = -memory.ctypes.data % 128 // 2  # A load across two cache lines costs double.
    blocks = memory[start : start + padded.size].reshape(-1, rows, LANES)
    blocks[:] = padded.reshape(rows, -1, LANES).transpose(1, 0, 2)
    return blocks


@intrinsic
def block_minima(typing_context: Any, block: Any, rows: Any, count: Any, minima: Any) -> Any:
    """Write the minima over `block[rows[:count]]` to `minima`, and return their sum.

    LLVM vectorises only an innermost loop by itself, which would send the minima through memory
    for every row. It splits these vectors to suit any processor, and integer sums have no order.
    """
    from llvmlite import ir
    from numba import types
    from numba.core import cgutils

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        table, chosen, output = (
            context.make_array(signature.args[index])(context, builder, arguments[index]).data
            for index in (0, 1, 3)
        )
        vector, wide = (ir.VectorType(ir.IntType(width), LANES) for width in (16, 32))
        table, output = (builder.bitcast(data, vector.as_pointer()) for data in (table, output))
        running = cgutils.alloca_once_value(builder, ir.Constant(vector, [0xFFFF] * LANES))
        with cgutils.for_range(builder, arguments[2]) as loop:
            row = builder.load(builder.gep(chosen, [loop.index]))
            old, new = builder.load(running), builder.load(builder.gep(table, [row]), align=2)
            builder.store(builder.select(builder.icmp_unsigned("<", new, old), new, old), running)
        builder.store(builder.load(running), output, align=2)
        add = cgutils.get_or_insert_function(
            builder.module,
            ir.FunctionType(wide.element, [wide]),
            f"llvm.vector.reduce.add.v{LANES}i32",
        )
        total = builder.call(add, [builder.zext(builder.load(running), wide)])
        return builder.zext(total, ir.IntType(64))

    return types.int64(block, rows, types.int64, minima), generate
