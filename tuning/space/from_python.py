"""Parameters as Python writes them, turned into what a study file would say.

A study knows only numbers and texts, so any other choice goes by a label on its way to a run.
"""

import enum
import math
import os
import re
from collections.abc import Mapping, Set
from typing import Any

import numpy as np

from swarmtune.algorithms.errors import InputError

_LONGEST_LABEL = 60
_LEAST_SIZE = 8  # Smaller powers of two are common ends of ranges.


def plain(value: Any) -> Any:
    """As TOML would have given it."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | range):
        return list(map(plain, value))
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def declarations_of(
    parameters: Mapping[str, Any],
) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    """Also, for each parameter that has any, the choices by their labels."""
    wishes, choices = {}, {}
    for name, wish in parameters.items():
        _check_not_two_sizes(name, wish)
        wishes[name], own = _labelled(_members(wish) or _stepped(wish) or wish)
        if own:
            choices[name] = {str(label): each for label, each in own.items()}
    return wishes, choices


def with_labels(given: Any, choices: Mapping[str, Mapping[str, Any]]) -> Any:
    """Configurations, with labels in place of the choices that have them."""
    if not (isinstance(given, list | tuple) and all(isinstance(each, Mapping) for each in given)):
        return given
    return [
        {name: _label_of(value, choices.get(name, {})) for name, value in each.items()}
        for each in given
    ]


def _check_not_two_sizes(name: str, wish: Any) -> None:
    """Python's grid searches list choices, and [64, 256] looks just like two of those."""
    ends = plain(wish) if isinstance(wish, list | np.ndarray) else None
    if not isinstance(ends, list) or len(ends) != 2:
        return
    if all(type(end) is int and end >= _LEAST_SIZE and end.bit_count() == 1 for end in ends):
        raise InputError(
            f"{name} could be a range or two choices. For the range, write {tuple(ends)}; "
            f'for the choices, write {{"values": {ends}}}'
        )


def _members(wish: Any) -> dict[str, Any] | None:
    if not isinstance(wish, range):
        return None
    if wish.step == 1 and len(wish) > 1:
        return {"low": wish[0], "high": wish[-1], "type": "integer"}
    return {"type": "ordinal", "values": list(wish)}


def _stepped(wish: Any) -> dict[str, Any] | None:
    """Choices would be in order, so the last of (0, 100, 5) is a step."""
    numbers: Any = plain(wish) if isinstance(wish, tuple) and len(wish) == 3 else [None]
    if not all(type(each) in (int, float) for each in numbers):
        return None
    low, high, step = numbers
    if not 0 < 2 * step <= high - low or step > high > 0:
        return None
    return {"low": low, "high": high, "step": step}


def _labelled(wish: Any) -> tuple[Any, dict[Any, Any]]:
    is_table = isinstance(wish, Mapping)
    listed = _listed(wish.get("values", ()) if is_table else wish)
    ends = [each for each in listed if _is_number(each) or (each is None and type(wish) is tuple)]
    is_range = not is_table and len(listed) == len(ends) == 2  # If an end is open, it is refused.
    if (is_range or all(map(_is_plain, listed))) and not isinstance(wish, Set):
        return plain(wish), {}
    values = [plain(each) if _is_plain(each) else None for each in listed]
    choices = {}
    for position, choice in enumerate(listed):
        if not _is_plain(choice):
            texts = [str(each) for each in values if each is not None]
            label = first = _label(choice)
            for number in range(2, len(listed) + 2):
                label = f"{first} {number}" if str(label) in texts else label
            values[position], choices[label] = label, choice
    table = {**(wish if is_table else {}), "values": values}
    if "default" in table:
        table["default"] = _label_of(table["default"], choices)
    return plain(table), choices


def _listed(wish: Any) -> list[Any]:
    """Any other single object may be another library's range, and is not taken for a value."""
    if isinstance(wish, enum.EnumType | list | tuple):
        return list(wish)
    if isinstance(wish, Set):
        return sorted(wish, key=repr)
    return [wish] if wish is None or isinstance(wish, enum.Enum) or callable(wish) else []


def _is_plain(value: Any) -> bool:
    if isinstance(value, float):
        return math.isfinite(value)
    kinds = (bool, int, str, np.generic, os.PathLike)
    return isinstance(value, kinds) and not isinstance(value, enum.Enum)


def _is_number(value: Any) -> bool:
    return type(plain(value)) in (int, float)


def _label(choice: Any) -> Any:
    if isinstance(choice, enum.Enum):  # Conditions compare a StrEnum or an IntEnum by its value.
        return choice.value if isinstance(choice, str | int) else choice.name or repr(choice)
    if callable(choice) and isinstance(name := getattr(choice, "__name__", None), str):
        return name.strip("<>")
    text = " ".join(re.sub(r" at 0x\w+|\b__main__\.", "", repr(choice)).split())
    return type(choice).__name__ if text.startswith("<") else text[:_LONGEST_LABEL]


def _label_of(default: Any, choices: Mapping[Any, Any]) -> Any:
    same = [label for label, each in choices.items() if each is default]
    same += [label for label, each in choices.items() if repr(each) == repr(default)]
    return same[0] if same else default if _is_plain(default) else _label(default)
