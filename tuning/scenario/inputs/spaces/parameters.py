"""Makes a dimension of each parameter of an outline."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from swarmtune.algorithms.core.parameters import Value
from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.printable import checked_name
from swarmtune.tuning.scenario.inputs.spaces.outline import SpaceEntry, number_of
from swarmtune.tuning.space.dimension import Dimension, Kind, Stepped
from swarmtune.tuning.space.from_python import declarations_of
from swarmtune.tuning.text.formatting import listed
from swarmtune.tuning.text.labels import plain

_SHARED = ("type", "name", "meta", "default_value", "default", "q")
_PRIORS = {"uniform": (), "normal": ("mu", "sigma"), "beta": ("alpha", "beta")}
_KEYS = {
    "categorical": ("choices", "weights", "probabilities"),
    "ordinal": ("sequence",),
    "constant": ("value",),
    **{
        f"{prior}_{kind}": ("lower", "upper", "log", *keys)
        for prior, keys in _PRIORS.items()
        for kind in ("float", "int")
    },
}


class Parameter(NamedTuple):
    """A parameter of another tuner's space."""

    dimension: Dimension
    default: Value
    has_prior: bool
    choices: Sequence[Any] = ()  # As they were given; the dimension has labels for some.
    labelled: dict[str, Any] = {}

    def value_of(self, given: Any) -> Any:
        """Return the study's value, or label, for a value that a rule names."""
        name = self.dimension.name
        if self.dimension.is_number:
            return number_of(given, f"a value of {name}")
        return self.dimension.values[_position(given, self.choices, f"value of {name}")]


def parameter_of(entry: SpaceEntry) -> Parameter:
    """Check an outline's entry for a parameter, and make the parameter."""
    name = checked_name(entry.text("name"), "a parameter's name")
    kind = entry.one_of("type", _KEYS, "type of parameter")
    entry.check_keys([*_SHARED, *_KEYS[kind]])
    if "lower" in _KEYS[kind]:
        return _number(name, kind, entry)
    return _choice(name, kind, entry)


def _choice(name: str, kind: str, entry: SpaceEntry) -> Parameter:
    choices = [entry["value"]] if kind == "constant" else entry.listed(_KEYS[kind][0])
    choices = [_bare(each) for each in choices]
    table, labelled = declarations_of({name: {"values": choices}})
    values = tuple(table[name]["values"])
    dimension = Dimension(name, "ordinal" if kind == "ordinal" else "categorical", values=values)
    weights = _weights(entry)
    if weights and len(weights) != len(choices):
        raise InputError(f"{name} has {len(choices)} choices, and {len(weights)} weights")
    default = entry.get("default_value", entry.get("default"))
    is_written = "default_value" in entry or "default" in entry
    if default is not None or (is_written and any(each is None for each in choices)):
        position = _position(default, choices, f"default for {name}")
    elif weights:
        position = weights.index(max(weights))
    else:
        position = 0
    has_prior = len(set(weights)) > 1
    return Parameter(dimension, values[position], has_prior, choices, labelled.get(name, {}))


def _weights(entry: SpaceEntry) -> list[float]:
    for key in ("weights", "probabilities"):
        if entry.get(key):
            return [number_of(each, "a weight") for each in entry.listed(key)]
    return []


def _number(name: str, kind: str, entry: SpaceEntry) -> Parameter:
    if entry.get("lower") is None or entry.get("upper") is None:
        raise InputError(f"{name} needs lower and upper; a {kind} without bounds is not supported")
    low, high = (number_of(entry[key], f"the {key} bound of {name}") for key in ("lower", "upper"))
    by_log = plain(entry.get("log")) or False
    if by_log not in (True, False):
        raise InputError(f"log must be true or false, got {repr(by_log)[:60]}")
    is_integer = kind.endswith("_int")
    own_kind: Kind = "integer" if is_integer else "real"
    dimension = Dimension(name, own_kind, low, high, bool(by_log))
    if entry.get("q") is not None and not (is_integer and entry["q"] == 1):
        step = number_of(entry["q"], f"q of {name}")
        if step <= 0 or by_log:
            raise InputError(f"q of {name} is supported only above 0, and without log")
        dimension = Stepped(name, own_kind, low, high, step=step)
    given = entry.get("default_value", entry.get("default"))
    if given is None:
        middle = math.sqrt(low * high) if by_log else (low + high) / 2
        given = round(middle) if is_integer else middle
    default = number_of(given, f"the default of {name}")
    if not low <= default <= high:
        raise InputError(f"the default of {name}, {default:g}, lies outside {low:g} to {high:g}")
    if is_integer and default % 1:
        raise InputError(f"the default of {name} must be a whole number, got {default:g}")
    has_prior = not kind.startswith("uniform")
    return Parameter(dimension, dimension.typed(default), has_prior)


def _bare(choice: Any) -> Any:
    """Return a choice with plain dictionaries in place of the entries that the reader made."""
    if isinstance(choice, SpaceEntry):
        return {key: _bare(each) for key, each in choice.items()}
    if type(choice) in (list, tuple):
        return type(choice)(map(_bare, choice))
    return choice


def _position(given: Any, choices: Sequence[Any], what: str) -> int:
    """Find a value among the choices: the very object if it is there, or else an equal one."""
    for same in (lambda each: each is given, lambda each: plain(each) == plain(given)):
        for position, choice in enumerate(choices):
            if same(choice):
                return position
    known = listed([repr(plain(each)) for each in choices], 12)  # In quotes, "5" differs from 5.
    raise InputError(f"unknown {what}, {repr(plain(given))[:60]}; choose from {known}")
