"""Binary solutions, packed 64 bits to a word so that copies, crossovers and hashes are short."""

from collections.abc import Iterable
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from swarmtune.algorithms.core.compiling import inlined, intrinsic
from swarmtune.algorithms.core.structure import Array

Bits = Annotated[NDArray[np.uint64], Array(np.uint64, 1)]
BitRows = Annotated[NDArray[np.uint64], Array(np.uint64, 2)]

ZERO, ONE = np.uint64(0), np.uint64(1)


def empty_bits(size: int, *rows: int) -> Bits:
    return np.zeros((*rows, (size + 63) // 64), np.uint64)


def pack(chosen: Iterable[int], size: int) -> Bits:
    bits = empty_bits(size)
    for index in chosen:
        bits[index // 64] |= ONE << np.uint64(index % 64)
    return bits


def unpack(bits: Bits) -> list[int]:
    return np.flatnonzero(np.unpackbits(bits.astype("<u8").view("u1"), bitorder="little")).tolist()


@intrinsic
def lowest_set(typing_context: Any, word: Any) -> Any:
    from numba import types

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(types.boolean, False))

    return types.int64(types.uint64), generate


@intrinsic
def _population(typing_context: Any, word: Any) -> Any:
    from numba import types

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.uint64), generate


@inlined
def is_set(bits: Bits, index: int) -> bool:
    return (bits[index >> 6] >> np.uint64(index & 63)) & ONE == ONE


@inlined
def flip(bits: Bits, index: int) -> None:
    bits[index >> 6] ^= ONE << np.uint64(index & 63)


@inlined
def count_set(bits: Bits) -> int:
    count = 0
    for word in bits:
        count += _population(word)
    return count


@inlined
def find_set(bits: Bits, rank: int) -> int:
    """The index of the set bit that has `rank` others before it."""
    position = 0
    while rank >= _population(bits[position]):
        rank -= _population(bits[position])
        position += 1
    word = bits[position]
    for _ in range(rank):
        word &= word - ONE
    return 64 * position + lowest_set(word)


@inlined
def _below(count: int) -> np.uint64:
    return ~ZERO if count >= 64 else (ONE << np.uint64(max(count, 0))) - ONE


@inlined
def splice(target: Bits, source: Bits, start: int, stop: int, inside: bool) -> None:
    """Copy the bits from `start` up to `stop`, or with `inside` false all the others."""
    for position in range(len(target)):
        segment = _below(stop - 64 * position) & ~_below(start - 64 * position)
        taken = segment if inside else ~segment
        target[position] ^= (target[position] ^ source[position]) & taken


@inlined
def copy(target: NDArray[Any], source: NDArray[Any]) -> None:
    # A slice assignment takes seconds to compile.
    for position in range(len(target)):
        target[position] = source[position]
