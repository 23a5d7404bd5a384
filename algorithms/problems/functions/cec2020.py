"""F1-F10 of the CEC 2020 suite (Yue et al., 2019), as its official C code defines them."""

import math
from collections.abc import Callable

import numpy as np

from swarmtune.algorithms.core.problem import Data
from swarmtune.algorithms.core.structure import RealRows, Reals
from swarmtune.algorithms.problems.functions import formulas, formulas2020
from swarmtune.algorithms.problems.functions.cec2005 import conditioning
from swarmtune.algorithms.problems.functions.combinations import Blend, Mixture, Split
from swarmtune.algorithms.problems.functions.formulas import Formula
from swarmtune.algorithms.problems.functions.instance import Function
from swarmtune.algorithms.problems.functions.transforms import Rotated, Scaled, Shifted

NUMBERS = tuple(range(1, 11))
_FILES = (1, 2, 3, 7, 4, 16, 6, 22, 24, 25)  # They do not have their functions' numbers.
_BIASES = (100, 1100, 700, 1900, 1700, 1600, 2100, 2200, 2400, 2500)
# The formula, the factor of its argument, and what is added to that.
_BASICS: dict[str, tuple[Callable[[], Formula], float, float]] = {
    "ackley": (formulas.Ackley, 1, 0),
    "scaffer": (formulas.ExpandedScaffer, 1, 0),
    "rastrigin": (formulas.Rastrigin, 0.0512, 0),
    "griewank": (formulas.Griewank, 6, 0),
    "rosenbrock": (formulas.Rosenbrock, 0.02048, 1),
    "griewank of rosenbrock": (formulas.GriewankOfRosenbrock, 0.05, 1),
    "happy cat": (formulas2020.HappyCat, 0.05, -1),
    "hgbat": (lambda: formulas2020.HappyCat(is_bat=True), 0.05, -1),
    "schwefel": (formulas2020.FoldedSchwefel, 10, 420.9687462275036),
}
_SINGLES = {1: "cigar", 2: "schwefel", 4: "griewank of rosenbrock"}
_HYBRIDS = {  # With their shares of the coordinates, in tenths.
    5: {"schwefel": 3, "rastrigin": 3, "elliptic": 4},
    6: {"scaffer": 2, "hgbat": 2, "rosenbrock": 3, "schwefel": 3},
    7: {"scaffer": 1, "hgbat": 2, "rosenbrock": 2, "schwefel": 2, "elliptic": 3},
}
_COMPOSITIONS = {  # With their factors.
    8: {"rastrigin": 1.0, "griewank": 10.0, "schwefel": 1.0},
    9: {"ackley": 10.0, "elliptic": 1e-6, "griewank": 10.0, "rastrigin": 1.0},
    10: {"rastrigin": 10.0, "happy cat": 1.0, "ackley": 10.0, "discus": 1e-6, "rosenbrock": 1.0},
}


def dimensions(number: int) -> tuple[int, ...]:
    """In five dimensions, F7 would give its elliptic part one variable, and divide 0 by 0."""
    return (10, 15, 20) if number == 7 else (5, 10, 15, 20)


def build(number: int, size: int, data: Data) -> Function:
    file = _FILES[number - 1]
    origins = data("cec2020", f"shift_data_{file}.txt").reshape(-1, 100)[:, :size]
    matrices = data("cec2020", f"M_{file}_D{size}.txt").reshape(-1, size, size)
    if number in _HYBRIDS:
        matrices = matrices[:, data("cec2020", f"shuffle_data_{file}_D{size}.txt").astype(int) - 1]

    def formula() -> Formula:
        if number in _COMPOSITIONS:
            return _composition(_COMPOSITIONS[number], origins, matrices)
        if number == 3:
            bowls = formulas2020.Lunacek(ripples=Rotated(formulas2020.Ripples(), matrices[0].T))
            signs = np.where(origins[0] < 0, -0.2, 0.2)
            return Shifted(Scaled(bowls, factors=signs), origin=origins[0])
        inner = _hybrid(number, size) if number in _HYBRIDS else _basic(_SINGLES[number], size)
        return _placed(inner, origins[0], matrices[0])

    return Function(formula, size, -100, 100, _BIASES[number - 1])


def _placed(inner: Formula, origin: Reals, matrix: RealRows) -> Formula:
    return Shifted(Rotated(inner, matrix.T), origin=origin)


def _basic(name: str, size: int) -> Formula:
    if name == "elliptic":
        return Scaled(formulas.Sphere(), factors=conditioning(1e6, size))
    if name in ("cigar", "discus"):
        steep = (np.arange(size) == 0) == (name == "discus")
        return Scaled(formulas.Sphere(), factors=np.where(steep, 1e3, 1.0))
    formula, factor, offset = _BASICS[name]
    moved = Shifted(formula(), origin=np.full(size, -float(offset)))
    return Scaled(moved, factors=np.full(size, float(factor)))


def _hybrid(number: int, size: int) -> Formula:
    names, shares = zip(*_HYBRIDS[number].items(), strict=True)
    counts = [math.ceil(share * size / 10) for share in shares[1:]]
    counts = [1, 1, 1, 2] if (number, size) == (6, 5) else [size - sum(counts), *counts]
    formula = _basic(names[-1], counts[-1])
    for name, count in zip(names[-2::-1], counts[-2::-1], strict=True):
        formula = Split(count=count, first=_basic(name, count), rest=formula)
    return formula


def _composition(factors: dict[str, float], origins: RealRows, matrices: RealRows) -> Formula:
    mixture, size = Mixture(), origins.shape[1]
    for position, (name, factor) in enumerate(factors.items()):
        mixture = Blend(
            inner=_placed(_basic(name, size), origins[position], matrices[position]),
            origin=origins[position],
            factor=factor,
            bias=100 * position,
            spread=10 * (position + 1),
            rest=mixture,
            scratch=np.zeros(size),
        )
    return mixture
