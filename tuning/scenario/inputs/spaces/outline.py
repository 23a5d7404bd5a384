"""A space in the words of ConfigSpace's files, which every format is first put into."""

import contextlib
import difflib
import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from swarmtune.algorithms.errors import InputError, unknown
from swarmtune.tuning.text.documents import located

_SECTIONS = ("hyperparameters", "conditions", "forbiddens")
_MISSPELT = 0.75


class SpaceEntry(dict[str, Any]):
    """A parameter, a condition or a forbidden clause, which knows where it was written."""

    def __init__(self, place: str, fields: Mapping[str, Any]) -> None:
        super().__init__(fields)
        self.place = place

    def __missing__(self, key: str) -> Any:
        raise InputError(f"the key {key!r} is missing")

    def error(self, complaint: str) -> InputError:
        return InputError(f"{self.place}: {complaint}")

    def text(self, key: str) -> str:
        text = self[key]
        if not isinstance(text, str):
            raise InputError(f"{key} must be a text, got {repr(text)[:60]}")
        return str(text)

    def one_of(self, key: str, known: Collection[str], what: str) -> str:
        text = self.text(key)
        if text not in known:
            raise InputError(f"the {what} {text!r} is not supported; there are {', '.join(known)}")
        return text

    def listed(self, key: str) -> list[Any]:
        items = self[key]
        if not isinstance(items, list | tuple):
            raise InputError(f"{key} must be a list, got {repr(items)[:60]}")
        return list(items)

    def entries(self, key: str) -> list["SpaceEntry"]:
        entries = []
        for item in self.listed(key):
            if not isinstance(item, dict):
                raise InputError(f"each of the {key} must be a mapping, got {repr(item)[:60]}")
            if not isinstance(item, SpaceEntry):
                item = SpaceEntry(self.place, item)
            entries.append(item)
        return entries

    def check_keys(self, known: Collection[str]) -> None:
        for key in self:
            if key not in known:
                raise InputError(unknown("key", str(key), known))


class Outline(NamedTuple):
    """A space's parameters, conditions and forbidden clauses, not yet checked."""

    place: str
    parameters: Sequence[SpaceEntry]
    conditions: Sequence[SpaceEntry]
    forbidden: Sequence[SpaceEntry]

    @classmethod
    def of(cls, content: Any, place: str) -> "Outline":
        """Take the outline from a dictionary such as ConfigSpace writes."""
        if not (isinstance(content, dict) and "hyperparameters" in content):
            raise InputError(f"{place}: expected a space of ConfigSpace, with `hyperparameters`")
        whole = SpaceEntry(place, content)
        with located(whole.error):
            # ConfigSpace ignores other keys here, but a misspelt section would lose its rules.
            for key in map(str, whole.keys() - set(_SECTIONS)):
                if difflib.get_close_matches(key, _SECTIONS, cutoff=_MISSPELT):
                    raise InputError(unknown("key", key, _SECTIONS))
            sections = {key: whole.entries(key) for key in _SECTIONS if whole.get(key)}
        return cls(place, *(sections.get(key, []) for key in _SECTIONS))


def number_of(given: Any, what: str) -> float:
    """Read a finite number, also from a text: PCS has only texts, and YAML takes 1e-5 for one."""
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        number = float(given)
        if math.isfinite(number) and not isinstance(given, bool):
            return number
    raise InputError(f"{what} must be a finite number, got {repr(given)[:60]}")
