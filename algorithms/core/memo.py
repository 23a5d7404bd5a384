"""Remembers costs within one run, because swarms and local searches revisit solutions."""

import numpy as np

from swarmtune.algorithms.core.bits import BitRows, Bits, copy, empty_bits
from swarmtune.algorithms.core.compiling import inlined
from swarmtune.algorithms.core.structure import RealRows, Structure

_SLOT_BITS = 13
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)


class Memo(Structure):
    """One solution a slot, kept whole, so a collision can never return another one's cost."""

    solutions: BitRows
    bounds: RealRows  # Lower and upper; they are equal where the cost is exact.

    def __init__(self, size: int) -> None:
        bounds = np.zeros((2**_SLOT_BITS, 2))
        bounds[0] = -np.inf, np.inf  # Each slot starts with the empty solution, which hashes to 0.
        super().__init__(solutions=empty_bits(size, len(bounds)), bounds=bounds)


@inlined
def slot_of(solution: Bits) -> int:
    mixed = np.uint64(0)
    for word in solution:
        mixed = (mixed ^ word ^ (word >> np.uint64(29))) * _SCRAMBLE
    return int(np.int64(mixed >> np.uint64(64 - _SLOT_BITS)))


@inlined
def recall(memo: Memo, slot: int, solution: Bits, bound: float) -> float:
    """The answer to `cost(solution, bound)` if it is known, else NaN."""
    kept = memo.solutions[slot]
    for position in range(len(solution)):
        if kept[position] != solution[position]:
            return np.nan
    lower, upper = memo.bounds[slot, 0], memo.bounds[slot, 1]
    return lower if (lower > bound) | (lower == upper) else np.nan


@inlined
def remember(memo: Memo, slot: int, solution: Bits, lower: float, upper: float) -> None:
    copy(memo.solutions[slot], solution)
    memo.bounds[slot, 0], memo.bounds[slot, 1] = lower, upper
