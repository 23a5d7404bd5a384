"""The values that a study may give a solver's parameters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
    distribution_to_json,
)

from algorithms.core.parameters import Parameter, Value, Values
from algorithms.core.problem import Encoding
from algorithms.core.solver import Solver
from algorithms.errors import InputError, log, unknown

_DIGITS = 4  # More would only make configurations harder to read.


@dataclass(frozen=True)
class Space:
    solver: type[Solver]
    base: Values  # The defaults, but for the values that the study fixes.
    distributions: dict[str, BaseDistribution]

    @classmethod
    def of(
        cls, solver: type[Solver], extended: bool, wishes: Mapping[str, Any], encoding: Encoding
    ) -> "Space":
        """`wishes` are a study file's: for each parameter a value, a range or some choices."""
        base, distributions = solver.configure(), {}
        for name, parameter in solver.parameters.items():
            if parameter.extension and not extended and name in wishes:
                log.warning(f"{name} is an extension, so it stays off in the published space")
            usual = parameter.searched and parameter.only in (None, encoding)
            if (parameter.extension and not extended) or not (usual or name in wishes):
                continue
            dimension = dimension_of(parameter, wishes.get(name, {}))
            if isinstance(dimension, BaseDistribution):
                distributions[name] = dimension
            else:
                base[name] = dimension
        return cls(solver, base, distributions)

    def complete(self, sampled: Mapping[str, Any]) -> Values:
        values = self.base | dict(sampled)
        for name, distribution in self.distributions.items():
            if isinstance(distribution, FloatDistribution):
                narrowness = max(distribution.high, 0) / (distribution.high - distribution.low)
                digits = _DIGITS + int(math.log10(max(narrowness, 1)))
                rounded = float(f"{sampled[name]:.{digits}g}")
                values[name] = min(max(rounded, distribution.low), distribution.high)
        return values

    def smallest(self) -> Values:
        """Every number at the low end of its range."""
        lows = {
            name: getattr(each, "low", self.base[name]) for name, each in self.distributions.items()
        }
        return self.base | lows

    def describe(self) -> dict[str, str]:
        return {name: distribution_to_json(each) for name, each in self.distributions.items()}


def within(values: Values, distributions: Mapping[str, BaseDistribution]) -> bool:
    def holds(distribution: Any, value: Value) -> bool:
        if isinstance(distribution, CategoricalDistribution):
            return value in distribution.choices
        return bool(distribution.low <= value <= distribution.high)

    return all(holds(distribution, values[name]) for name, distribution in distributions.items())


def dimension_of(parameter: Parameter, wish: Any) -> BaseDistribution | Value:
    """The distribution to search, or the one value that the wish leaves."""
    if not isinstance(wish, dict | list):
        return parameter.check(wish)
    if parameter.choices:
        if wish == [] or (isinstance(wish, dict) and wish):
            raise InputError(f"{parameter.name} takes one of {parameter.choices} or a list of them")
        choices = list(dict.fromkeys(map(parameter.check, wish or parameter.choices)))
        return CategoricalDistribution(choices) if len(choices) > 1 else choices[0]
    if isinstance(wish, list):
        if len(wish) != 2:
            raise InputError(f"a range for {parameter.name} is [low, high], got {wish}")
        wish = {"low": wish[0], "high": wish[1]}
    for key in wish.keys() - {"low", "high", "log"}:
        raise InputError(unknown("key", key, ["low", "high", "log"]))
    usual = parameter.search or parameter.valid
    low: Any = parameter.check(wish.get("low", usual[0]))
    high: Any = parameter.check(wish.get("high", usual[1]))
    by_log = wish.get("log", parameter.log and low > 0)
    if low > high:
        raise InputError(f"the range of {parameter.name} runs backwards, from {low} to {high}")
    if not isinstance(by_log, bool) or (by_log and low <= 0):
        raise InputError(f"log for {parameter.name} is true or false, and needs a range above 0")
    if low == high:
        return low
    return (IntDistribution if parameter.is_integer else FloatDistribution)(low, high, log=by_log)
