"""A space in the words of ConfigSpace's files, which every format is first put into."""

import contextlib
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from swarmtune.algorithms.errors import InputError, unknown

_SECTIONS = ("hyperparameters", "conditions", "forbiddens")
_REMARKS = ("name", "meta", "format_version", "json_format_version", "python_module_version")


class SpaceEntry(dict[str, Any]):
    """A parameter, a condition or a forbidden clause, which knows where it was written."""

    def __init__(self, place: str, fields: Mapping[str, Any]) -> None:
        super().__init__(fields)
        self.place = place

    def __missing__(self, key: str) -> Any:
        raise InputError(f"the key {key!r} is missing")

    @contextlib.contextmanager
    def blamed(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.place}: {error}") from None

    def text(self, key: str) -> str:
        if not isinstance(text := self[key], str):
            raise InputError(f"{key} must be a text, got {repr(text)[:60]}")
        return str(text)

    def one_of(self, key: str, known: Collection[str], what: str) -> str:
        if (text := self.text(key)) not in known:
            raise InputError(f"the {what} {text!r} is not supported; there are {', '.join(known)}")
        return text

    def listed(self, key: str) -> list[Any]:
        if not isinstance(items := self[key], list | tuple):
            raise InputError(f"{key} must be a list, got {repr(items)[:60]}")
        return list(items)

    def entries(self, key: str) -> list["SpaceEntry"]:
        for item in (items := self.listed(key)):
            if not isinstance(item, dict):
                raise InputError(f"each of the {key} must be a mapping, got {repr(item)[:60]}")
        return [
            item if isinstance(item, SpaceEntry) else SpaceEntry(self.place, item) for item in items
        ]

    def check_keys(self, known: Collection[str]) -> None:
        for key in self:
            if key not in known:
                raise InputError(unknown("key", str(key), known))


class Outline(NamedTuple):
    place: str
    parameters: Sequence[SpaceEntry]
    conditions: Sequence[SpaceEntry]
    forbidden: Sequence[SpaceEntry]

    @classmethod
    def of(cls, content: Any, place: str) -> "Outline":
        if not (isinstance(content, dict) and "hyperparameters" in content):
            raise InputError(f"{place}: expected a space of ConfigSpace, with `hyperparameters`")
        whole = SpaceEntry(place, content)
        with whole.blamed():
            whole.check_keys([*_SECTIONS, *_REMARKS])
            return cls(place, *(whole.entries(key) if whole.get(key) else [] for key in _SECTIONS))


def number_of(given: Any, what: str) -> float:
    """A text will do: PCS has nothing else, and YAML takes 1e-5 for one."""
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        if not isinstance(given, bool) and math.isfinite(number := float(given)):
            return number
    raise InputError(f"{what} must be a finite number, got {repr(given)[:60]}")
