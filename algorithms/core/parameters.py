"""A parameter is declared once; validation, the search space, `list` and the docs follow."""

import math
from dataclasses import dataclass, replace
from enum import IntEnum
from numbers import Real
from typing import Any, TypeVar, cast

from swarmtune.algorithms.core.problem import Encoding
from swarmtune.algorithms.errors import InputError, unknown

Value = bool | int | float | str
Values = dict[str, Value]
Default = TypeVar("Default")


@dataclass(frozen=True)
class Parameter:
    default: Value
    help: str
    valid: tuple[float, float] = (-math.inf, math.inf)
    search: tuple[float, float] | None = None
    log: bool = False
    choices: tuple[Value, ...] = ()
    extension: bool = False
    searched: bool = True
    when: tuple[str, tuple[Value, ...]] | None = None  # Another parameter, and its values.
    only: Encoding | None = None  # It matters for no other kind of problem.
    opt_in: bool = False
    name: str = ""

    def named(self, name: str) -> "Parameter":
        return replace(self, name=name)

    @property
    def is_integer(self) -> bool:
        return type(self.default) is int

    def is_used(self, values: Values) -> bool:
        return self.when is None or values.get(self.when[0]) in self.when[1]

    def check(self, given: Any) -> Value:
        """The value in this parameter's own type. Text is read as on a command line."""
        low, high = self.valid
        is_exact = type(given) is type(self.default)  # As a search gives it, for every run.
        if is_exact and (given in self.choices if self.choices else low <= given <= high):
            return cast(Value, given)
        if self.choices:
            spellings = {spell(choice): choice for choice in self.choices}
            if spell(given) not in spellings:
                raise InputError(unknown(f"value for {self.name}", str(given), spellings))
            return spellings[spell(given)]
        kind = "a whole number" if self.is_integer else "a number"
        try:
            readable = isinstance(given, str | Real) and not isinstance(given, bool)
            number = float(given) if readable else math.nan
        except (ValueError, OverflowError):
            number = math.nan
        if not low <= number <= high or (self.is_integer and not number.is_integer()):
            raise InputError(f"{self.name} must be {kind} from {low:g} to {high:g}, got {given!r}")
        return int(number) if self.is_integer else number

    def encode(self, value: Value) -> Value:
        """The value as kernels hold it: a named choice becomes its position."""
        return self.choices.index(value) if isinstance(value, str) else value


def spell(value: Value) -> str:
    """A value as one types it."""
    return f"{value:.10g}" if isinstance(value, float) else str(value).strip().lower()


def parameter(default: Default, help: str, **details: Any) -> Default:
    """Declare a solver's field as a parameter, with the paper's value as its default.

    An `extension` is not in the paper, and its default turns it off. One that is not `searched`
    keeps its default unless a study file names it. One with a `when` matters only then.

    An extension that comes after its solver's release is `opt_in`: a configuration or a space has
    it only if it is named, so that stored studies keep their runs.
    """
    if details.get("opt_in"):
        details |= {"extension": True, "searched": False}
    value: Any = default
    if isinstance(default, IntEnum):
        value = default.name.lower()
        details["choices"] = tuple(member.name.lower() for member in type(default))
    elif isinstance(default, bool):
        details["choices"] = (False, True)
    return cast(Default, Parameter(value, help, **details))
