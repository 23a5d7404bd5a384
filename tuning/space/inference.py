"""Infers a space from the `suggest_*` calls that an objective has made in some runs.

Where the runs leave a doubt, the space is the larger one. A needless parameter costs the search a
little, and a value outside its range prunes one run; neither gives a wrong figure.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
    check_distribution_compatibility,
)

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.space.declaring import FORBIDDEN
from swarmtune.tuning.space.from_python import declaration_of
from swarmtune.tuning.space.parsing import written_name, written_value

_FEW_VALUES = 8  # A range with no more is treated as so many choices.
_MOST_CLAUSES = 3
_LARGEST_DIVISOR = 100  # In the bound of an integer, such as `size // 10`.


class Calls(NamedTuple):
    """One run's `suggest_*` calls, in their order."""

    asked: Mapping[str, BaseDistribution]
    values: Values
    is_whole: bool  # The run came to its end, so it had no use for any other parameter.


@dataclass(frozen=True)
class Clause:
    """A part of a condition: a parent has one of some values, or lies on one side of a bound."""

    parent: str
    allowed: tuple[Any, ...] = ()
    side: int = 0  # 1 for above and -1 for below, where no values are listed.
    inner: float = 0  # The furthest value at which the child was asked for.
    outer: float | None = None  # The next beyond that, at which it was not.

    def holds(self, values: Values) -> bool:
        value: Any = values.get(self.parent)
        if value is None or not self.side:
            return value in self.allowed
        return self.outer is None or bool(self.side * value > self.side * self.outer)

    def loosened(self, unasked: Sequence[Values]) -> "Clause":
        """Return it with its bound at the nearest of these configurations, so excluding all."""
        seen: list[Any] = [each[self.parent] for each in unasked if self.parent in each]
        return replace(self, outer=max(seen, key=lambda each: self.side * each, default=None))

    def __str__(self) -> str:
        name = written_name(self.parent)
        if len(self.allowed) == 1:
            return f"{name} == {written_value(self.allowed[0])}"
        if self.allowed:
            return f"{name} in [{', '.join(map(written_value, self.allowed))}]"
        if self.outer is None:
            return f"!is.na({name})"
        return f"{name} {'>' if self.side > 0 else '<'} {written_value(self.outer)}"


class Inference:
    """What some runs show of an objective's ranges, conditions and dependent bounds."""

    def __init__(self, runs: Sequence[Calls]) -> None:
        self.runs = runs
        self.asking: dict[str, list[Calls]] = {}  # The runs that asked for each parameter.
        for run in runs:
            for name in run.asked:
                self.asking.setdefault(name, []).append(run)
        self.distributions = {name: self._union(name) for name in self.asking}

    @cached_property
    def conditions(self) -> dict[str, list[Clause]]:
        """Return the clauses that must all hold for each parameter to be active."""
        return {name: self._condition(name) for name in self.asking}

    def table(self) -> dict[str, Any]:
        """Return the space as a study file would declare it."""
        table: dict[str, Any] = {}
        for name, distribution in self.distributions.items():
            table[name] = declaration_of(distribution)
            if clauses := self.conditions[name]:
                table[name]["when"] = " and ".join(map(str, clauses))
        if rules := [rule for name in self.asking for rule in self._beyond_bounds(name)]:
            table[FORBIDDEN] = rules
        return table

    def few_values(self, name: str) -> list[Any]:
        """List a parameter's values if they are choices or very few, and else none."""
        domain: Any = self.distributions[name]
        if isinstance(domain, CategoricalDistribution):
            return list(domain.choices)
        steps = round((domain.high - domain.low) / domain.step) if domain.step else _FEW_VALUES
        if steps >= _FEW_VALUES:
            return []
        return [round(domain.low + step * domain.step, 12) for step in range(steps + 1)]

    def has_fixed_range(self, name: str) -> bool:
        return all(run.asked[name] == self.distributions[name] for run in self.asking[name])

    def _union(self, name: str) -> BaseDistribution:
        """Return the smallest distribution that holds all that a parameter has had."""
        seen: list[Any] = [run.asked[name] for run in self.asking[name]]
        first = seen[0]
        for other in seen:
            try:
                check_distribution_compatibility(first, other)
            except ValueError:
                raise InputError(
                    f"{name} is suggested as {first} and as {other}; give each a name of its own"
                ) from None
        if all(other == first for other in seen):
            return first
        low, high = min(each.low for each in seen), max(each.high for each in seen)
        if len({each.step for each in seen}) == 1:
            return type(first)(low, high, log=first.log, step=first.step)
        return type(first)(low, high, log=first.log)

    def _parents(self, name: str) -> list[str]:
        """List the parameters that always come before one, those with few values first."""
        before = [
            list(itertools.takewhile(lambda other: other != name, run.asked))
            for run in self.asking[name]
        ]
        common = [other for other in before[0] if all(other in each for each in before)]
        return sorted(common, key=lambda other: not self.few_values(other))

    def _condition(self, name: str) -> list[Clause]:
        """Return the fewest clauses that tell the runs which asked for it from all the others."""
        unasked = [run.values for run in self.runs if run.is_whole and name not in run.asked]
        excluded: dict[Clause, set[int]] = {}
        for clause in self._tightest_clauses(name, unasked):
            if own := {at for at, values in enumerate(unasked) if not clause.holds(values)}:
                excluded[clause] = own
        for size in range(1, _MOST_CLAUSES + 1):
            for clauses in itertools.combinations(excluded, size):
                if len(set().union(*map(excluded.__getitem__, clauses))) == len(unasked):
                    return _loosened(list(clauses), unasked)
        return []

    def _tightest_clauses(self, name: str, unasked: list[Values]) -> Iterator[Clause]:
        for parent in self._parents(name):
            seen: list[Any] = [run.values[parent] for run in self.asking[name]]
            if not isinstance(self.distributions[parent], CategoricalDistribution):
                for side, inner in ((1, min(seen)), (-1, max(seen))):
                    others: list[Any] = [each for each in unasked if parent in each]
                    beyond = [each for each in others if side * each[parent] < side * inner]
                    yield Clause(parent, side=side, inner=inner).loosened(beyond)
            if values := self.few_values(parent):
                yield Clause(parent, tuple(each for each in values if each in seen))

    def _beyond_bounds(self, name: str) -> Iterator[str]:
        """Yield the rules that keep a parameter within bounds that follow an earlier one."""
        if self.has_fixed_range(name):
            return
        for end, sign in (("low", "<"), ("high", ">")):
            bounds = [getattr(run.asked[name], end) for run in self.asking[name]]
            if len(set(bounds)) > 1:
                rules = (self._rules(name, each, bounds, sign) for each in self._parents(name))
                yield from next(filter(None, rules), [])

    def _rules(self, name: str, parent: str, bounds: list[float], sign: str) -> list[str]:
        """Return the rules for a bound, if it is linear in a parent or fixed by its choice."""
        values: list[Any] = [run.values[parent] for run in self.asking[name]]
        beyond, by = f"{written_name(name)} {sign}", written_name(parent)
        if not isinstance(self.distributions[parent], CategoricalDistribution):
            is_integer = isinstance(self.distributions[name], IntDistribution)
            if line := _line_through(values, bounds, sign, is_integer):
                return [f"{beyond} {_written_line(*line, by)}"]
        pairs = dict.fromkeys(zip(values, bounds, strict=True))
        if self.few_values(parent) and len(pairs) == len(set(values)) < len(values):
            return [f"{by} == {written_value(each)} and {beyond} {end!r}" for each, end in pairs]
        return []


def _loosened(clauses: list[Clause], unasked: list[Values]) -> list[Clause]:
    """Move each bound out to the nearest run that only this clause excludes."""
    for at, clause in enumerate(clauses):
        others = clauses[:at] + clauses[at + 1 :]
        if clause.side:
            own = [each for each in unasked if all(other.holds(each) for other in others)]
            clauses[at] = clause.loosened(own)
    return clauses


def _line_through(
    values: list[float], bounds: list[float], sign: str, is_integer: bool
) -> tuple[Fraction | float, Fraction | float] | None:
    """Return the slope and the intercept of a line that gives these bounds, if there is one."""
    if len(set(values)) < 3:
        return None
    fitted = np.polyfit(values, bounds, 1)
    if not is_integer:
        line = float(f"{fitted[0]:.9g}"), round(float(fitted[1]), 12) + 0.0
        return line if np.allclose(np.polyval(line, values), bounds, 1e-8, 1e-11) else None
    nearest, rounded = (max, math.floor) if sign == ">" else (min, math.ceil)
    points = list(zip(map(Fraction, values), bounds, strict=True))
    for divisor in range(1, _LARGEST_DIVISOR + 1):
        slope = Fraction(round(fitted[0] * divisor), divisor)
        tightest = Fraction(nearest(bound - slope * value for value, bound in points))
        for intercept in (Fraction(round(tightest)), tightest):
            if all(rounded(slope * value + intercept) == bound for value, bound in points):
                return slope, intercept
    return None


def _written_line(slope: Fraction | float, intercept: Fraction | float, variable: str) -> str:
    text = variable if slope == 1 else f"{slope} * {variable}"
    if intercept:
        text += f" {'+' if intercept > 0 else '-'} {abs(intercept)}"
    return text


def is_real(distribution: BaseDistribution) -> bool:
    """Say whether a distribution is a range without steps."""
    return isinstance(distribution, FloatDistribution) and not distribution.step
