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


def declarations_of(
    parameters: Mapping[str, Any],
) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    """Translate the `parameters` of `tune`.

    Returns:
        The table that a study file would have, and the choices that are no numbers or texts,
        by parameter and label.
    """
    table, choices = {}, {}
    for name, written in parameters.items():
        _check_not_two_sizes(name, written)
        table[name], labelled = _labelled(_from_range(written) or _stepped(written) or written)
        if labelled:
            choices[name] = {str(label): each for label, each in labelled.items()}
    return table, choices


def with_labels(given: Any, choices: Mapping[str, Mapping[str, Any]]) -> Any:
    """Return a list of configurations with labels for the choices that have them.

    Anything else is returned as it is, for the schema to refuse.
    """
    if not (isinstance(given, list | tuple) and all(isinstance(each, Mapping) for each in given)):
        return given
    return [
        {name: _label_of(value, choices.get(name, {})) for name, value in each.items()}
        for each in given
    ]


def _check_not_two_sizes(name: str, written: Any) -> None:
    """Refuse a list such as [64, 256], which a grid search would take for two choices."""
    if not isinstance(written, list | np.ndarray):
        return
    ends = plain(written)
    if not isinstance(ends, list) or len(ends) != 2:
        return
    if all(type(end) is int and end >= _LEAST_SIZE and end.bit_count() == 1 for end in ends):
        raise InputError(
            f"{name} could be a range or two choices. For the range, write {tuple(ends)}; "
            f'for the choices, write {{"values": {ends}}}'
        )


def _from_range(written: Any) -> dict[str, Any] | None:
    if not isinstance(written, range):
        return None
    if written.step == 1 and len(written) > 1:
        return {"low": written[0], "high": written[-1], "type": "integer"}
    return {"type": "ordinal", "values": list(written)}


def _stepped(written: Any) -> dict[str, Any] | None:
    """Read a tuple such as (0, 100, 5) as a range with a step, since choices would be in order."""
    if not (isinstance(written, tuple) and len(written) == 3):
        return None
    numbers = plain(written)
    if not all(type(each) in (int, float) for each in numbers):
        return None
    low, high, step = numbers
    if not 0 < 2 * step <= high - low or step > high > 0:
        return None
    return {"low": low, "high": high, "step": step}


def _labelled(written: Any) -> tuple[Any, dict[Any, Any]]:
    """Return a declaration with labels for its Python objects, and the objects by their labels."""
    table = written if isinstance(written, Mapping) else {"values": written}
    listed = _listed(table.get("values", ()))
    needs_no_labels = _is_range(written) or all(map(_is_plain, listed))
    if needs_no_labels and not isinstance(written, Set):
        return plain(written), {}
    taken = {str(plain(each)) for each in listed if _is_plain(each)}
    values, choices = [], {}
    for choice in listed:
        if _is_plain(choice):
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
    table = {**table, "values": values}
    if "default" in table:
        table["default"] = _label_of(table["default"], choices)
    return plain(table), choices


def _is_range(written: Any) -> bool:
    """Say whether these are two bounds. In a tuple, None is an open end, which is refused later."""
    ends = _listed(written)
    may_be_open = type(written) is tuple
    return len(ends) == 2 and all(_is_number(end) or (end is None and may_be_open) for end in ends)


def _listed(written: Any) -> list[Any]:
    """Return the choices that this lists.

    A single object is a choice only if it is None, callable or an enumeration's member, since any
    other may be another library's range.
    """
    if isinstance(written, enum.EnumType | list | tuple):
        return list(written)
    if isinstance(written, Set):
        return sorted(written, key=repr)
    if written is None or isinstance(written, enum.Enum) or callable(written):
        return [written]
    return []


def _is_plain(value: Any) -> bool:
    if isinstance(value, float):
        return math.isfinite(value)
    kinds = (bool, int, str, np.generic, os.PathLike)
    return isinstance(value, kinds) and not isinstance(value, enum.Enum)


def _is_number(value: Any) -> bool:
    return type(plain(value)) in (int, float)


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


def _label_of(value: Any, choices: Mapping[Any, Any]) -> Any:
    """Return the label of the choice that is this value, or that prints as it does."""
    same = [label for label, each in choices.items() if each is value]
    same += [label for label, each in choices.items() if repr(each) == repr(value)]
    if same:
        return same[0]
    return value if _is_plain(value) else _label(value)
