"""A study stores only numbers and texts, so any other choice goes by a label."""

import enum
import math
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

_LONGEST_LABEL = 60


def plain(value: Any) -> Any:
    """Return a value as TOML would give it: without NumPy's types, tuples, ranges or paths."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | range):
        return list(map(plain, value))
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value


def is_plain(value: Any) -> bool:
    if isinstance(value, float):
        return math.isfinite(value)
    kinds = (bool, int, str, np.generic, os.PathLike)
    return isinstance(value, kinds) and not isinstance(value, enum.Enum)


def labelled(listed: Sequence[Any]) -> tuple[list[Any], dict[Any, Any]]:
    """Return choices with labels in place of Python objects, and those objects by their labels."""
    taken = {str(plain(each)) for each in listed if is_plain(each)}
    values, choices = [], {}
    for choice in listed:
        if is_plain(choice):
            values.append(choice)
            continue
        label = first = _label(choice)
        number = 2
        while str(label) in taken:
            label = f"{first} {number}"
            number += 1
        taken.add(str(label))
        values.append(label)
        choices[label] = choice
    return plain(values), choices


def _label(choice: Any) -> Any:
    """Name an object in a way that is the same in every process."""
    if isinstance(choice, enum.Enum):
        if isinstance(choice, str | int):  # Conditions compare these by their values.
            return choice.value
        return choice.name or repr(choice)
    if callable(choice) and isinstance(getattr(choice, "__name__", None), str):
        return choice.__name__.strip("<>")
    text = " ".join(re.sub(r" at 0x\w+|\b__main__\.", "", repr(choice)).split())
    if text.startswith("<"):
        return type(choice).__name__
    return text[:_LONGEST_LABEL]


def label_of(value: Any, choices: Mapping[Any, Any]) -> Any:
    """Return the label of the choice that is this value, or that prints as it does."""
    same = [label for label, each in choices.items() if each is value]
    same += [label for label, each in choices.items() if repr(each) == repr(value)]
    if same:
        return same[0]
    return value if is_plain(value) else _label(value)
