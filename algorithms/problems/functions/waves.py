"""Sines and cosines that vectorise, and give the same bits on every processor."""

import math

import numpy as np

from swarmtune.algorithms.core.compiling import inlined

# Taylor's series of sin(pi t) / t in t squared, the highest power first; exact for |t| <= 1/2.
_SERIES = tuple((-1) ** k * math.pi ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(11))[
    ::-1
]


@inlined
def _sine(half_turns: float) -> float:
    total = 0.0
    for coefficient in _SERIES:
        total = total * (half_turns * half_turns) + coefficient
    return total * half_turns


@inlined
def squared_sine(half_turns: float) -> float:
    """sin(pi t) squared, which is (1 - cos(2 pi t)) / 2 without its rounding near 0."""
    sine = _sine(half_turns - np.rint(half_turns))
    return sine * sine


@inlined
def cosine(angle: float) -> float:
    return 1 - 2 * squared_sine(angle * (0.5 / math.pi))


@inlined
def sine(angle: float) -> float:
    half_turns = angle * (1 / math.pi)
    whole = np.rint(half_turns)
    return _sine(half_turns - whole) * (1 - 4 * (whole / 2 - np.floor(whole / 2)))
