"""Lets a real-valued solver work on binary and permutation problems."""

import numpy as np

from swarmtune.algorithms.core.bits import ONE, ZERO, Bits, copy
from swarmtune.algorithms.core.compiling import compiled, inlined
from swarmtune.algorithms.core.structure import Integers, Reals

POSITION_LIMIT = 10.0


@inlined
def parity(coordinate: float) -> np.uint64:
    return np.uint64(np.int32(coordinate)) & ONE  # Equation 4.3 of Güner (2006)


@inlined
def decode_binary(position: Reals, solution: Bits) -> None:
    for word_index in range(len(solution)):
        word, first = ZERO, np.uint64(64 * word_index)
        for bit in range(np.uint64(min(64, len(position) - 64 * word_index))):
            word |= parity(position[first + bit]) << bit
        solution[word_index] = word


@compiled
def sort_by(keys: Reals, order: Integers, spare: Integers) -> None:
    """The smallest position value rule: the indices by rising key. Ties keep their order."""
    size, width = len(keys), 1
    for index in range(size):
        order[index] = index
    while width < size:
        for start in range(0, size, 2 * width):
            left, right = start, min(start + width, size)
            middle, stop = right, min(start + 2 * width, size)
            for place in range(start, stop):
                from_left = right >= stop or (
                    left < middle and keys[order[left]] <= keys[order[right]]
                )
                spare[place] = order[left if from_left else right]
                left, right = left + from_left, right + (not from_left)
        copy(order, spare)
        width *= 2
