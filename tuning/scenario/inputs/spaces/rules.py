"""Writes an outline's conditions and forbidden clauses as expressions.

Nothing in them is negated, so a comparison with an inactive parameter, which is NA, acts as false.
"""

import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from swarmtune.algorithms.errors import InputError, unknown
from swarmtune.tuning.scenario.inputs.spaces.outline import SpaceEntry
from swarmtune.tuning.scenario.inputs.spaces.parameters import Parameter
from swarmtune.tuning.scenario.inputs.spaces.smac_expressions import translated
from swarmtune.tuning.space.operations import as_text
from swarmtune.tuning.space.parsing import quoted_name, written_value

_ORDERS = {"LT": "<", "LE": "<=", "GT": ">", "GE": ">="}
_BY_POSITION = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_JOINTS = {"AND": " & ", "OR": " | "}
_CONDITIONS = {"EQ": "==", "NEQ": "!=", "IN": "%in%", **_ORDERS}
_CLAUSES = {"EQUALS": "==", "IN": "%in%"} | {f"CLAUSE_{key}": _ORDERS[key] for key in _ORDERS}
_RELATIONS = {"RELATION_EQ": "=="} | {f"RELATION_{key}": _ORDERS[key] for key in _ORDERS}
_LAMBDAS = {"EQ": "==", "EQUALS": "==", "LESS": "<", "GREATER": ">", **_ORDERS}  # In old files.


class Rules:
    """Writes the rules over a set of parameters as the texts of expressions."""

    def __init__(self, parameters: Mapping[str, Parameter]) -> None:
        self._parameters = parameters

    def named(self, entry: SpaceEntry, key: str) -> Parameter:
        """Return the parameter that an entry names under this key."""
        name = entry.text(key)
        if name not in self._parameters:
            raise InputError(unknown("parameter", name, self._parameters, "nothing declares it"))
        return self._parameters[name]

    def condition(self, entry: SpaceEntry) -> str:
        kind = entry.one_of("type", [*_CONDITIONS, *_JOINTS], "type of condition")
        if kind in _JOINTS:
            return _joint(entry, "conditions", self.condition)
        return _comparison(self.named(entry, "parent"), _CONDITIONS[kind], entry)

    def forbidden(self, entry: SpaceEntry) -> str:
        if entry.get("type") == "EXPRESSION":
            return translated(entry.text("text"), self._parameters, _with_value)
        known = [*_CLAUSES, *_JOINTS, *_RELATIONS, "RELATION"]
        kind = entry.one_of("type", known, "type of forbidden clause")
        if kind in _JOINTS:
            return _joint(entry, "clauses", self.forbidden)
        if kind in _CLAUSES:
            return _comparison(self.named(entry, "name"), _CLAUSES[kind], entry)
        sign = _RELATIONS.get(kind) or _LAMBDAS[entry.one_of("lambda", _LAMBDAS, "relation")]
        return _relation(self.named(entry, "left"), sign, self.named(entry, "right"))


def joined(kind: str, parts: Sequence[str]) -> str:
    """Join expressions by "AND" or "OR"."""
    if len(parts) == 1:
        return parts[0]
    return _JOINTS[kind].join(f"({part})" for part in parts)


def _joint(entry: SpaceEntry, key: str, written: Callable[[SpaceEntry], str]) -> str:
    parts = entry.entries(key)
    if not parts:
        raise InputError(f"{entry['type']} needs some {key}")
    return joined(entry["type"], list(map(written, parts)))


def _comparison(parameter: Parameter, sign: str, entry: SpaceEntry) -> str:
    dimension = parameter.dimension
    _check_apart(dimension.values, dimension.name)
    given = entry.listed("values") if sign == "%in%" else [entry["value"]]
    values = list(map(parameter.value_of, given))
    if sign in _BY_POSITION and dimension.kind == "categorical":
        raise InputError(f"{sign} is not supported for {dimension.name}, which has no order")
    if sign in _BY_POSITION and dimension.kind == "ordinal":
        holds, bound = _BY_POSITION[sign], dimension.values.index(values[0])
        values = [each for position, each in enumerate(dimension.values) if holds(position, bound)]
        sign = "%in%"
    listed = ", ".join(map(written_value, values))
    if sign == "%in%":
        listed = f"c({listed})"
    return f"{_name(parameter)} {sign} {listed}"


def _with_value(parameter: Parameter, sign: str, value: str) -> str:
    return _comparison(parameter, sign, SpaceEntry("", {"value": value}))


def _relation(left: Parameter, sign: str, right: Parameter) -> str:
    """Compare two parameters. ConfigSpace goes by their values here, even for ordinals."""
    first, second = left.dimension, right.dimension
    values, both = (*first.values, *second.values), f"{first.name} and {second.name}"
    has_texts = any(isinstance(value, str) for value in values)
    if has_texts and (sign != "==" or first.is_number or second.is_number):
        raise InputError(
            f"{sign} between {both} is not supported, since not all values are numbers"
        )
    _check_apart(values, both)
    return f"{_name(left)} {sign} {_name(right)}"


def _check_apart(values: Sequence[Any], owner: str) -> None:
    """Refuse values such as 1 and "1", which an expression would take for the same."""
    for value in values:
        if isinstance(value, str):
            continue
        text = as_text(value)
        if text in values:
            raise InputError(f"a rule on {owner} is not supported with both {value} and {text!r}")


def _name(parameter: Parameter) -> str:
    return quoted_name(parameter.dimension.name)
