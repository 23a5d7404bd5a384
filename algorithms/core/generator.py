"""A run's own random numbers: SplitMix64 (Steele, Lea and Flood, 2014)."""

import hashlib
import math

import numpy as np

from swarmtune.algorithms.core.compiling import compiled, inlined
from swarmtune.algorithms.core.structure import Structure, Word

_STEP = np.uint64(0x9E3779B97F4A7C15)


class Generator(Structure):
    state: Word

    def __init__(self, seed: int) -> None:
        # Hashed, so that neighbouring seeds start far apart.
        digest = hashlib.sha256(str(seed).encode()).digest()
        super().__init__(state=int.from_bytes(digest[:8], "little"))


@inlined
def next_word(generator: Generator) -> np.uint64:
    generator.state += _STEP
    return _mix(generator.state)


@inlined
def _mix(word: np.uint64) -> np.uint64:
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inlined
def uniform(generator: Generator) -> float:
    """A number in [0, 1)."""
    return np.int64(next_word(generator) >> np.uint64(11)) * 2.0**-53


@inlined
def reserve(generator: Generator, count: int) -> np.uint64:
    """Set aside so many draws for `uniform_pair`, which takes them in any order and vectorises."""
    generator.state += np.uint64(count) * _STEP
    return generator.state


@inlined
def uniform_pair(reserved: np.uint64, index: int) -> tuple[float, float]:
    word = _mix(reserved - np.uint64(index) * _STEP)
    return np.int32(word >> np.uint64(32)) * 2.0**-32 + 0.5, np.int32(word) * 2.0**-32 + 0.5


@compiled
def normal(generator: Generator) -> float:
    """Leva's ratio of uniforms (1992), which seldom needs a logarithm."""
    while True:
        height, width = 1 - uniform(generator), 1.7156 * (uniform(generator) - 0.5)
        across, up = height - 0.449871, abs(width) + 0.386595
        distance = across * across + up * (0.196 * up - 0.25472 * across)
        if distance < 0.27597 or (
            distance <= 0.27846 and width**2 <= -4 * math.log(height) * height**2
        ):
            return width / height


@inlined
def between(generator: Generator, low: float, high: float) -> float:
    return low + (high - low) * uniform(generator)


@inlined
def chance(generator: Generator, probability: float) -> bool:
    """True with this probability. Draws nothing at 0, so an unused option changes no result."""
    return probability > 0 and uniform(generator) < probability


@inlined
def below(generator: Generator, count: int) -> int:
    """A whole number in [0, count), for counts far below 2**31."""
    return int(np.int64(next_word(generator) >> np.uint64(32)) * count >> 32)


@inlined
def other_than(generator: Generator, count: int, taken: int) -> int:
    """Like `below`, but not `taken` unless there is no other."""
    drawn = below(generator, count - 1)
    return min(drawn + (drawn >= taken), count - 1)


@inlined
def takes_tie(generator: Generator, ties: int) -> bool:
    """Whether the last of so many equals replaces the choice so far, so that each is as likely."""
    return ties == 1 or below(generator, ties) == 0
