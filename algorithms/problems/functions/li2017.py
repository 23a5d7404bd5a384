"""The twelve functions in Table 2 of Li and Cheng (2017)."""

import numpy as np

from swarmtune.algorithms.core.problem import Data
from swarmtune.algorithms.problems.functions import formulas
from swarmtune.algorithms.problems.functions.cec2005 import conditioning
from swarmtune.algorithms.problems.functions.formulas import Formula
from swarmtune.algorithms.problems.functions.instance import Function
from swarmtune.algorithms.problems.functions.transforms import (
    Asymmetric,
    Oscillating,
    Rotated,
    Scaled,
    Shifted,
)

DIMENSIONS = (10, 30, 100)  # Of the CEC 2013 matrices.
# The formula, the half-width of its range, and its bias.
_SUITE: dict[int, tuple[type[Formula], float, float]] = {
    1: (formulas.Rosenbrock, 10, 0),
    2: (formulas.Exponential, 1, 0),
    3: (formulas.Sphere, 10, 0),
    4: (formulas.Rastrigin, 5.12, 0),
    5: (formulas.Griewank, 50, 0),
    6: (formulas.Ackley, 30, 0),
    7: (formulas.Sphere, 10, -1400),
    8: (formulas.Rastrigin, 10, -400),
    9: (formulas.Rosenbrock, 10, -900),
    10: (formulas.Rastrigin, 5.12, -300),
    11: (formulas.Griewank, 50, -500),
    12: (formulas.Ackley, 30, -700),
}
NUMBERS = tuple(_SUITE)


def dimensions(number: int) -> tuple[int, ...] | range | None:
    """The dimensions that the data allow, or None for any."""
    return None if number <= 6 else range(1, 101) if number <= 8 else DIMENSIONS


def build(number: int, size: int, data: Data) -> Function:
    basic, limit, bias = _SUITE[number]
    if number <= 6:
        return Function(basic, size, -limit, limit, least=-1 if number == 2 else 0)
    # The paper gives no shift. This is CEC 2013's, shrunk from its range to the paper's.
    origin = data("cec2013", "shift_data.txt")[:size] * (limit / 100)
    turned = []
    if number > 8:
        matrices = data("cec2013", f"M_D{size}.txt").reshape(-1, size, size)
        turned = [np.ascontiguousarray(matrix.T) for matrix in matrices[:2]]

    def rotated(inner: Formula, which: int) -> Formula:
        return Rotated(inner, turned[which - 1]) if turned else inner

    def conditioned(inner: Formula, ratio: float) -> Formula:
        return Scaled(inner, factors=conditioning(ratio, size))

    def shrunk(inner: Formula, factor: float) -> Formula:
        return Scaled(inner, factors=np.full(size, factor))

    def formula() -> Formula:
        inner = basic()
        if number in (8, 10):
            inner = rotated(conditioned(rotated(inner, 1), 10), 2)
            inner = shrunk(rotated(Oscillating(Asymmetric(inner, strength=0.2)), 1), 0.0512)
        elif number == 9:  # CEC 2013's: the printed z = x - o is neither rotated nor least at o.
            inner = shrunk(rotated(Shifted(inner, origin=-np.ones(size)), 1), 0.02048)
        elif number == 11:
            inner = shrunk(rotated(conditioned(inner, 100), 1), 6.0)
        elif number == 12:
            inner = rotated(Asymmetric(rotated(conditioned(inner, 10), 2), strength=0.5), 1)
        return Shifted(inner, origin=origin)

    return Function(formula, size, -limit, limit, bias)
