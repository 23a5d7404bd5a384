"""Lets a real-valued solver work on a binary problem: the mod 2 rule of Güner (2006)."""

import numpy as np

from algorithms.core.bits import ONE, ZERO, Bits
from algorithms.core.compiling import inlined
from algorithms.core.structure import Reals

POSITION_LIMIT = 10.0


@inlined
def parity(coordinate: float) -> np.uint64:
    return np.uint64(np.int32(coordinate)) & ONE  # Equation 4.3


@inlined
def decode_binary(position: Reals, solution: Bits) -> None:
    for word_index in range(len(solution)):
        word, first = ZERO, np.uint64(64 * word_index)
        for bit in range(np.uint64(min(64, len(position) - 64 * word_index))):
            word |= parity(position[first + bit]) << bit
        solution[word_index] = word
