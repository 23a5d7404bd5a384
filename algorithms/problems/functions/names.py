"""Functions by name, such as `rastrigin_d30`, `li2017_f5_d30` and `cec2005_f9_d30`."""

import re
from collections.abc import Sequence

from swarmtune.algorithms.core.problem import Data
from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.limits import DIMENSION
from swarmtune.algorithms.problems.functions import cec2005, cec2020, formulas, li2017
from swarmtune.algorithms.problems.functions.instance import Function

# Table 2 of Şevkli and Sevilgen (2010): the formula, and the half-width of its range.
_CLASSICS = {
    "sphere": (formulas.Sphere, 100),
    "rosenbrock": (formulas.Rosenbrock, 30),
    "griewank": (formulas.Griewank, 600),
    "rastrigin": (formulas.Rastrigin, 5.12),
    "schwefel": (formulas.Schwefel, 500),
    "ackley": (formulas.Ackley, 30),
}
_SCHWEFEL_REST = 418.9829 - 418.98288727243371  # For each dimension.
_FAMILIES = [
    *_CLASSICS,
    *(f"li2017_f{number}" for number in li2017.NUMBERS),
    *(f"cec2005_f{number}" for number in cec2005.NUMBERS),
    *(f"cec2020_f{number}" for number in cec2020.NUMBERS),
]


def _usual_dimensions(family: str) -> tuple[int, ...]:
    suite, _, number = family.partition("_f")
    if suite == "cec2020":
        return cec2020.dimensions(int(number))
    return cec2005.DIMENSIONS if suite == "cec2005" else li2017.DIMENSIONS


# In the papers' dimensions: these are what a pattern can match.
NAMES = [f"{family}_d{size}" for family in _FAMILIES for size in _usual_dimensions(family)]


def named(name: str, data: Data) -> Function | None:
    match = re.fullmatch(r"(.*?)(?:_d([0-9]{1,30}))?", name, re.DOTALL)
    if not match or match[1] not in _FAMILIES:
        return None
    if not match[2]:
        raise InputError(f"{name} needs its dimension, as in {name}_d30")
    size, (suite, _, number) = int(match[2]), match[1].partition("_f")
    if suite == "cec2005":
        _check_dimension(name, size, cec2005.DIMENSIONS)
        return cec2005.build(int(number), size, data)
    if suite == "cec2020":
        _check_dimension(name, size, cec2020.dimensions(int(number)))
        return cec2020.build(int(number), size, data)
    if suite == "li2017":
        _check_dimension(name, size, li2017.dimensions(int(number)))
        return li2017.build(int(number), size, data)
    _check_dimension(name, size, None)
    formula, limit = _CLASSICS[suite]
    return Function(
        formula, size, -limit, limit, least=size * _SCHWEFEL_REST * (suite == "schwefel")
    )


def _check_dimension(name: str, size: int, allowed: Sequence[int] | None) -> None:
    allowed = allowed or range(1, DIMENSION + 1)
    if size not in allowed:
        if isinstance(allowed, range):
            raise InputError(f"{name}: the dimension must be from 1 to {allowed[-1]:,}")
        raise InputError(f"{name}: it is defined only for the dimensions {allowed}")
