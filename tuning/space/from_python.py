"""Parameters as Python writes them, turned into what a study file would say."""

import enum
from collections.abc import Mapping, Set
from typing import Any

import numpy as np
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.text.labels import is_plain, label_of, labelled, plain

_LEAST_SIZE = 8  # Smaller powers of two are common ends of ranges.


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
        if isinstance(written, BaseDistribution):
            written = declaration_of(written)
        _check_not_two_sizes(name, written)
        table[name], objects = _labelled(_from_range(written) or _stepped(written) or written)
        if objects:
            choices[name] = {str(label): each for label, each in objects.items()}
    return table, choices


def declaration_of(distribution: BaseDistribution) -> dict[str, Any]:
    """Return the keys that declare one of Optuna's distributions."""
    if isinstance(distribution, CategoricalDistribution):
        return {"values": list(distribution.choices)}
    assert isinstance(distribution, IntDistribution | FloatDistribution)
    if distribution.single():
        return {"values": [distribution.low]}
    is_integer = isinstance(distribution, IntDistribution)
    table: dict[str, Any] = {"type": "integer" if is_integer else "real"}
    table |= {"low": distribution.low, "high": distribution.high}
    if distribution.log:
        table["log"] = True
    if distribution.step != (1 if is_integer else None):
        table["step"] = distribution.step
    return table


def with_labels(given: Any, choices: Mapping[str, Mapping[str, Any]]) -> Any:
    """Return a list of configurations with labels for the choices that have them.

    Anything else is returned as it is, for the schema to refuse.
    """
    if not (isinstance(given, list | tuple) and all(isinstance(each, Mapping) for each in given)):
        return given
    return [
        {name: label_of(value, choices.get(name, {})) for name, value in each.items()}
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
    needs_no_labels = _is_range(written) or all(map(is_plain, listed))
    if needs_no_labels and not isinstance(written, Set):
        return plain(written), {}
    values, choices = labelled(listed)
    table = {**table, "values": values}
    if "default" in table:
        table["default"] = label_of(table["default"], choices)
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


def _is_number(value: Any) -> bool:
    return type(plain(value)) in (int, float)
