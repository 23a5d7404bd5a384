"""One parameter of a space: its domain, and when it is active."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from swarmtune.algorithms.core.parameters import Value
from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.space.expression import Expression

Kind = Literal["real", "integer", "categorical", "ordinal"]
Bound = float | Expression
MOST_DIGITS = 15
_SIGNIFICANT = 4  # More digits would only make configurations harder to read.
_LARGEST = {"integer": 2**53, "real": 1e100}


@dataclass(frozen=True)
class Dimension:
    """A parameter's domain and condition.

    A sampler draws a *coordinate*, which is usually the value itself. But an ordinal's coordinate
    is its position, and where a bound depends on other parameters the coordinate is the share of
    the way from the low end to the high one.
    """

    name: str
    kind: Kind
    low: Bound = 0
    high: Bound = 1
    log: bool = False
    values: tuple[Value, ...] = ()
    when: Expression | None = None
    digits: int | None = None  # After the point.
    limits: tuple[float, float] = (-math.inf, math.inf)  # No bound may lie outside these.
    # Its keys in a study file, or in a call of `tune`.
    written: Mapping[str, Any] | None = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        name = self.name
        fixed: list[Any] = [end for end in (self.low, self.high) if not _depends(end)]
        if not self.is_number:
            if not self.values:
                raise InputError(f"{name} needs at least one value")
            for value, other in itertools.pairwise(sorted(self.values, key=_comparable)):
                if value == other:
                    raise InputError(f"{name} has the value {other!r} twice")
        elif not all(abs(end) <= _LARGEST[self.kind] for end in fixed):
            raise InputError(f"the bounds of {name} must lie within ±{_LARGEST[self.kind]:.0e}")
        elif self.kind == "integer" and any(end % 1 for end in fixed):
            raise InputError(f"the bounds of the integer {name} must be whole numbers")
        elif len(fixed) == 2 and fixed[0] >= fixed[1]:
            fault = "runs backwards" if fixed[0] > fixed[1] else "is empty"
            raise InputError(f"the range of {name} {fault}, from {fixed[0]:g} to {fixed[1]:g}")
        elif self.log and (len(fixed) < 2 or fixed[0] <= 0):
            raise InputError(f"a log scale for {name} needs a range above 0, with fixed bounds")
        elif self.digits not in (None, MOST_DIGITS) and any(
            end != round(end, self.digits) for end in fixed
        ):
            raise InputError(f"the bounds of {name} need more than digits = {self.digits}")

    @property
    def is_number(self) -> bool:
        return self.kind in ("real", "integer")

    @cached_property
    def bounded_by(self) -> set[str]:
        """Return the names of the parameters on which its bounds depend."""
        ends = (self.low, self.high)
        return {name for end in ends if isinstance(end, Expression) for name in end.names}

    @cached_property
    def parents(self) -> set[str]:
        """Return the names of the parameters that its condition and its bounds use."""
        if self.when is None:
            return self.bounded_by
        return self.bounded_by | self.when.names

    @cached_property
    def distribution(self) -> BaseDistribution | None:
        """Return the distribution of its coordinate, or None if it has a single value."""
        if len(self.values) == 1:
            return None
        if self.kind == "categorical":
            return CategoricalDistribution(self.values)
        if self.kind == "ordinal":
            return IntDistribution(0, len(self.values) - 1)
        if self.bounded_by:
            return FloatDistribution(0, 1)
        return self._between(self.low, self.high)

    def extent(self, seen: Sequence[Any]) -> BaseDistribution | None:
        """Return the distribution of its values. Dependent bounds span those that were `seen`."""
        if self.bounded_by:
            if len(set(seen)) > 1:
                return self._between(min(seen), max(seen))
            return None
        if self.distribution and self.kind == "ordinal":
            return CategoricalDistribution(self.values)
        return self.distribution

    @property
    def domain(self) -> BaseDistribution:
        """Return the distribution of its values. A dependent bound stands at the other, or at 0."""
        if not self.is_number:
            return CategoricalDistribution(self.values)
        fixed: list[Any] = [end for end in (self.low, self.high) if not _depends(end)]
        return self._between(min(fixed, default=0), max(fixed, default=0))

    @property
    def number_noun(self) -> str:
        """Return what an error calls a value of this numeric dimension."""
        if self.kind == "integer":
            return "a whole number"
        return "a number"

    def typed(self, number: float | Fraction) -> float:
        """Return a number as an int or a float, as its kind requires."""
        if self.kind == "integer":
            return int(number)
        return float(number)

    def is_active(self, others: Mapping[str, Value]) -> bool:
        """Say whether it takes a value, given the values of the parameters before it."""
        return self.bounded_by <= others.keys() and (self.when is None or self.when.holds(others))

    def ends(self, others: Mapping[str, Value]) -> tuple[float, float] | None:
        """Return its bounds given the other parameters, or None if those leave it no value."""
        ends: list[Any] = [self.low, self.high]
        if not self.bounded_by:
            return ends[0], ends[1]
        ends = [end.value(others) if _depends(end) else end for end in ends]
        if any(isinstance(end, str | list) for end in ends):
            raise InputError(f"the bounds of {self.name} must come to numbers, got {ends}")
        if None in ends or not all(map(math.isfinite, ends)):
            return None
        low, high = ends
        if self.kind == "integer":
            low, high = math.trunc(low), math.trunc(high)
        low, high = max(low, self.limits[0]), min(high, self.limits[1])
        return (low, high) if low <= high else None

    def value_at(self, coordinate: Any, others: Mapping[str, Value]) -> Value | None:
        """Decode a coordinate. Return None if the other parameters leave no value."""
        if self.kind == "categorical" and self.distribution:
            return coordinate
        if not self.is_number:
            return self.values[coordinate or 0]
        ends = self.ends(others)
        if not ends:
            return None
        low, high = ends
        if self.bounded_by:
            coordinate = low + coordinate * (high - low + self._cell)
        if self.kind == "integer":
            return int(min(math.floor(coordinate), high))
        if self.digits is not None:
            rounded = round(coordinate, self.digits)
        else:
            # A range that is narrow for its size needs more digits to tell its values apart.
            narrowness = max(high, -low) / (high - low) if low < high else 1
            rounded = float(f"{coordinate:.{_SIGNIFICANT + int(math.log10(max(narrowness, 1)))}g}")
        return float(min(max(rounded, low), high)) + 0.0  # The sum turns -0.0 into 0.0.

    def coordinate_of(self, value: Any, others: Mapping[str, Value]) -> Any:
        """Encode a value. Return None if it lies outside the domain."""
        if not self.is_number:
            if value not in self.values:
                return None
            if self.kind == "ordinal":
                return self.values.index(value)
            return value
        ends = self.ends(others)
        if not (ends and ends[0] <= value <= ends[1]):
            return None
        if not self.bounded_by:
            return value
        width = ends[1] - ends[0] + self._cell
        if width:
            return (value - ends[0] + self._cell / 2) / width
        return 0.5

    @property
    def _cell(self) -> int:
        """Return the width that one value takes up in its range."""
        return 1 if self.kind == "integer" else 0

    def _between(self, low: Any, high: Any) -> BaseDistribution:
        if self.kind == "integer":
            return IntDistribution(int(low), int(high), log=self.log)
        return FloatDistribution(low, high, log=self.log)


@dataclass(frozen=True)
class Stepped(Dimension):
    """A number that goes up from its low end in steps. Its coordinate counts them."""

    step: float = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.log or self.bounded_by or self.digits:
            raise InputError(f"a step for {self.name} needs fixed bounds, and no log or digits")
        if self.kind == "integer" and self.step % 1:
            raise InputError(f"the step of the integer {self.name} must be a whole number")
        if not 1 <= self._steps_to(self.high) <= _LARGEST["integer"]:
            raise InputError(f"the step of {self.name}, {self.step:g}, does not suit its range")

    @cached_property
    def distribution(self) -> BaseDistribution:
        return IntDistribution(0, int(self._steps_to(self.high)))

    def extent(self, seen: Sequence[Any]) -> BaseDistribution:
        return self._between(self.low, self.high)

    def value_at(self, coordinate: Any, others: Mapping[str, Value]) -> Value:
        value = Fraction(str(self.low)) + int(coordinate) * Fraction(str(self.step))
        return self.typed(value)

    def coordinate_of(self, value: Any, others: Mapping[str, Value]) -> int | None:
        steps = self._steps_to(value)
        if 0 <= steps <= self._steps_to(self.high) and steps % 1 == 0:
            return int(steps)
        return None

    def lowest_from(self, bound: float) -> float:
        """Give the lowest value within the bound that whole steps down from `low` reach."""
        steps = math.ceil(self._steps_to(float(f"{bound:.12g}")))
        return float(self.value_at(steps, {}))

    def _steps_to(self, value: Any) -> Fraction:
        """Count the steps from `low` to a value in decimals, so that three of 0.1 make 0.3."""
        return (Fraction(str(value)) - Fraction(str(self.low))) / Fraction(str(self.step))


def bound_of(given: float | str, names: Sequence[str]) -> Bound:
    """Return a bound as a number, or as an expression if it names other parameters."""
    if not isinstance(given, str):
        return given
    expression = Expression(given, names)
    if expression.names:
        return expression
    value = expression.value({})
    if type(value) is not float:
        raise InputError(f"a bound is a number or a formula of other parameters, got {given!r}")
    return value


def may_be_reals(low: Bound, high: Bound) -> bool:
    """Say whether whole bounds are such as people also write for reals, like (0, 1) or (-1, 1)."""
    if isinstance(low, Expression) or isinstance(high, Expression):
        return False
    return low <= 0 <= high and 0 < high - low <= 2


def _depends(end: Any) -> bool:
    return isinstance(end, Expression)


def _comparable(value: Value) -> tuple[bool, Any]:
    return isinstance(value, str), value
