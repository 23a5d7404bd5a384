"""Spells out the ranges that ParamILS 3 allows among choices: {1..5} and {0.2,0.3..0.9}."""

import re
from decimal import Decimal

from swarmtune.algorithms.errors import InputError

_NUMBER = r"[-+]?(?:[0-9]{1,12}(?:\.[0-9]{1,12})?|\.[0-9]{1,12})(?:[eE][-+]?[0-9]{1,2})?"
_RANGE = re.compile(rf"(?:({_NUMBER}),)?({_NUMBER})\.\.({_NUMBER})")
_LIKE_A_RANGE = re.compile(r"[-+.0-9eE]*\.\.[-+.0-9eE]*")
_MOST_VALUES = 1000


def has_range(values: list[str]) -> bool:
    """Tell whether one of the choices is dots among numbers. A lone `..` is a folder."""
    return any(_LIKE_A_RANGE.fullmatch(value) and value != ".." for value in values)


def spelled_out(values: list[str], default: str = "") -> list[str]:
    """Return every value of the range. One that the file spells keeps that spelling."""
    text = ",".join(values)
    match = _RANGE.fullmatch(text)
    if not match:
        raise InputError(
            f"{{{text[:60]}}} is no range; write {{first..last}} or {{first,second..last}}, "
            "or list every value"
        )
    written = list(filter(None, match.groups()))
    first, last = Decimal(written[0]), Decimal(written[-1])
    step = Decimal(written[1]) - first if match[1] else Decimal(1)
    steps = (last - first) / step if step else Decimal(0)
    if steps < 1 or steps != steps.to_integral_value():
        raise InputError(f"in {{{text}}}, steps of {step} do not lead from {first} to {last}")
    if steps >= _MOST_VALUES:
        raise InputError(f"{{{text}}} has over {_MOST_VALUES:,} values; write it as [low, high]")
    if re.fullmatch(_NUMBER, default):
        written.append(default)
    spellings = {Decimal(each): each for each in written}
    numbers = (first + index * step for index in range(int(steps) + 1))
    return [spellings.get(number, f"{number.normalize():f}") for number in numbers]
