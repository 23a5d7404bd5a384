"""The kinds of thing that a run can change: how to copy each, and how to put it back in place."""

import array
import copy
import ctypes
import functools
import io
import operator
import pickle
import sys
from collections import deque
from collections.abc import Callable
from types import ModuleType
from typing import Any

from swarmtune.tuning.usercode.inspecting import is_ordinary

ABSENT: Any = object()


class Part:
    """One thing that can change, and a copy of it."""

    cache: str | None = None  # The name of its variable, if that looks like a cache to be filled.

    def __init__(
        self,
        read: Callable[[], Any],
        write: Callable[[Any], Any],
        is_same: Callable[[Any, Any], bool] = operator.is_,
    ) -> None:
        self._read, self._write, self._is_same = read, write, is_same
        self.save()

    def save(self) -> None:
        self.saved = self._read()

    def has_changed(self) -> bool:
        return not self._is_same(self.saved, self._read())

    def restore(self) -> None:
        self._write(self.saved)


def variable(namespace: dict[str, Any], name: str) -> Part:
    def write(value: Any) -> None:
        namespace[name] = value
        if value is ABSENT:
            del namespace[name]

    return Part(functools.partial(namespace.get, name, ABSENT), write)


def attribute(holder: Any, name: str) -> Part:
    def read() -> Any:
        try:
            return getattr(holder, name)
        except (AttributeError, ValueError):  # The second is an empty cell's.
            return ABSENT

    def write(value: Any) -> None:
        delattr(holder, name) if value is ABSENT else setattr(holder, name, value)

    return Part(read, write)


def names(holder: Any) -> Part:
    """Those that a module, a class or a function has, so that a run's new ones go again."""

    def read() -> set[str]:
        found = vars(holder).items()  # A module that is imported below it must stay.
        return {name for name, each in found if is_ordinary(name) and type(each) is not ModuleType}

    def write(saved: set[str]) -> None:
        for name in read() - saved:
            delattr(holder, name)

    return Part(read, write, operator.ge)


def contents(value: Any) -> Part | None:
    """Of a container or an array that can change."""
    kind, numpy = type(value), sys.modules.get("numpy")
    if issubclass(kind, dict | list | set | deque):
        return Part(lambda: items_of(value), functools.partial(_refill, value), _are_same)
    if issubclass(kind, bytearray | array.array):
        write = functools.partial(operator.setitem, value, slice(None))
        return Part(lambda: copy.copy(value), write, operator.eq)
    if issubclass(kind, ctypes.Array):
        address, size = ctypes.addressof(value), ctypes.sizeof(value)
        return Part(
            lambda: bytes(value), lambda saved: ctypes.memmove(address, saved, size), operator.eq
        )
    if numpy and issubclass(kind, numpy.ndarray) and kind is not numpy.memmap:
        plain = numpy.asarray(value)
        if plain.flags.writeable:
            return Part(plain.copy, functools.partial(numpy.copyto, plain), _have_same_bytes)
    return None


def pickled(value: Any, stays: Callable[[Any], bool], kept: dict[int, Any]) -> Part:
    """A library's object, as far as its pickle shows it. What `stays` is `kept`, not copied."""

    class Pickler(pickle.Pickler):
        def reducer_override(self, inner: Any) -> Any:
            is_class = isinstance(inner, type) or inner is _look_up  # A pickle names those.
            if is_class or inner is value or not stays(inner):
                return NotImplemented
            kept[id(inner)] = inner
            return _look_up, (id(inner),)

    class Unpickler(pickle.Unpickler):
        def find_class(self, module: str, name: str) -> Any:
            is_ours = (module, name) == (__name__, _look_up.__name__)
            return kept.__getitem__ if is_ours else super().find_class(module, name)

    def read() -> bytes:
        Pickler(file := io.BytesIO()).dump(value)
        return file.getvalue()

    def write(saved: bytes) -> None:
        fresh = dict(vars(Unpickler(io.BytesIO(saved)).load()))
        vars(value).clear()
        vars(value).update(fresh)

    return Part(read, write, operator.eq)


def _look_up(key: int) -> None:
    """Only a mark in a pickle."""


def items_of(container: Any) -> list[Any]:
    return [*container, *container.values()] if isinstance(container, dict) else list(container)


def _refill(container: Any, items: list[Any]) -> None:
    container.clear()
    if isinstance(container, dict):
        for key, value in zip(items, items[len(items) // 2 :], strict=False):
            container[key] = value
    else:
        (container.update if isinstance(container, set) else container.extend)(items)


def _are_same(saved: list[Any], present: list[Any]) -> bool:
    return len(saved) == len(present) and all(map(operator.is_, saved, present))


def _have_same_bytes(saved: Any, present: Any) -> bool:
    return bool(saved.tobytes() == present.tobytes())
