"""Reads the values that a user gives some of a solver's parameters."""

import math
from collections.abc import Mapping
from typing import Any

from swarmtune.algorithms.core.parameters import Value, Values
from swarmtune.algorithms.errors import InputError, unknown
from swarmtune.tuning.space.dimension import Dimension
from swarmtune.tuning.space.space import Space
from swarmtune.tuning.text.formatting import spelled


def values_in(space: Space, given: Mapping[str, Any]) -> Values:
    """Return the given values in their parameters' types. A number may lie outside its range."""
    for name in given:
        if name not in space.named:
            raise InputError(unknown("parameter", name, space.named))
    return {name: value_for(space.named[name], value) for name, value in given.items()}


def value_for(dimension: Dimension, given: Any) -> Value:
    """Return a value, perhaps typed as a text, in the type of this dimension."""
    name = dimension.name
    if dimension.is_number:
        return number_for(name, given, dimension.kind == "integer")
    for value in dimension.values:
        if spelled(given) in (spelled(value), str(value)):
            return value
    raise InputError(unknown(f"value for {name}", spelled(given), map(spelled, dimension.values)))


def number_for(name: str, given: Any, is_whole: bool) -> Value:
    """Read a finite number for the parameter of this name."""
    try:
        number = math.nan if isinstance(given, bool) else float(given)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number) or (is_whole and number % 1):
        kind = "a whole number" if is_whole else "a number"
        raise InputError(f"{name} must be {kind}, got {repr(given)[:60]}")
    return int(number) if is_whole else number


def value_like(name: str, old: Value, given: Any) -> Value:
    """Read a value for a parameter that has no declaration, in the type of its `old` value."""
    if isinstance(old, bool):
        return value_for(Dimension(name, "categorical", values=(True, False)), given)
    if isinstance(old, str):
        if not isinstance(given, Value):
            raise InputError(f"{name} must be a number or a text, got {repr(given)[:60]}")
        return spelled(given)
    number = number_for(name, given, is_whole=False)
    if isinstance(old, int) and float(number).is_integer():
        return int(number)
    return number
