"""F1-F14 of the CEC 2005 suite (Suganthan et al., 2005), from the official data files."""

import math
from collections.abc import Callable

import numpy as np

from swarmtune.algorithms.core.problem import Data
from swarmtune.algorithms.core.structure import RealRows
from swarmtune.algorithms.problems.functions import formulas
from swarmtune.algorithms.problems.functions.formulas import Formula
from swarmtune.algorithms.problems.functions.instance import Function
from swarmtune.algorithms.problems.functions.transforms import Noisy, Rotated, Scaled, Shifted

DIMENSIONS = (10, 30, 50)
_ROW = 100
# The formula, the names of its shift file and of its matrix, its range, and its bias.
_SUITE: dict[int, tuple[Callable[[], Formula], str, str | None, float, float, float]] = {
    1: (formulas.Sphere, "sphere_func", None, -100, 100, -450),
    2: (formulas.PartialSums, "schwefel_102", None, -100, 100, -450),
    3: (formulas.Sphere, "high_cond_elliptic_rot", "elliptic", -100, 100, -450),
    4: (lambda: Noisy(formulas.PartialSums()), "schwefel_102", None, -100, 100, -450),
    5: (formulas.Largest, "schwefel_206", None, -100, 100, -310),
    6: (formulas.Rosenbrock, "rosenbrock_func", None, -100, 100, 390),
    7: (formulas.Griewank, "griewank_func", "griewank", 0, 600, -180),
    8: (formulas.Ackley, "ackley_func", "ackley", -32, 32, -140),
    9: (formulas.Rastrigin, "rastrigin_func", None, -5, 5, -330),
    10: (formulas.Rastrigin, "rastrigin_func", "rastrigin", -5, 5, -330),
    11: (formulas.Weierstrass, "weierstrass", "weierstrass", -0.5, 0.5, 90),
    12: (Formula, "schwefel_213", None, -math.pi, math.pi, -460),
    13: (formulas.GriewankOfRosenbrock, "EF8F2_func", None, -3, 1, -130),
    14: (formulas.ExpandedScaffer, "E_ScafferF6_func", "E_ScafferF6", -100, 100, -300),
}
NUMBERS = tuple(_SUITE)


def build(number: int, size: int, data: Data) -> Function:
    basic, shift_name, matrix_name, low, high, bias = _SUITE[number]
    rows = data("cec2005", f"{shift_name}_data.txt").reshape(-1, _ROW)[:, :size]
    origin, matrix = rows[0].copy(), None
    if matrix_name:
        matrix = data("cec2005", f"{matrix_name}_M_D{size}.txt").reshape(size, size)
    if number == 5:  # The optima of F5 and F8 lie on the bounds, which the files do not show.
        origin[: math.ceil(size / 4)], origin[3 * size // 4 - 1 :] = -100, 100
        matrix = rows[1 : size + 1].T
    if number == 8:
        origin[::2] = -32
    if number in (6, 13):
        origin -= 1

    def formula() -> Formula:
        if number == 12:
            return _trigonometric(rows, size)
        inner = basic()
        if number == 3:
            inner = Scaled(inner, factors=conditioning(1e6, size))
        return Shifted(inner if matrix is None else Rotated(inner, matrix), origin=origin)

    accuracy = 1e-6 if number <= 5 else 1e-2
    return Function(formula, size, low, high, bias, accuracy=accuracy, bounded=number != 7)


def _trigonometric(rows: RealRows, size: int) -> Formula:
    return formulas.Trigonometric(rows[:size], rows[_ROW : _ROW + size], rows[2 * _ROW])


def conditioning(ratio: float, size: int) -> RealRows:
    """Factors from 1 up to the root of the ratio. NumPy's own power follows the processor."""
    return np.array([ratio ** (index / max(size - 1, 1) / 2) for index in range(size)])
