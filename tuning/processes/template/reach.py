"""Finds all that a user's function can reach: variables, objects, containers and arrays."""

import array
import ctypes
import functools
import io
import itertools
import operator
import pickle
import queue
import sys
import types
import zlib
from collections import deque
from collections.abc import Iterator
from typing import Any

from swarmtune.tuning.processes.code.inspecting import (
    CACHED,
    attributes_of,
    closure_of,
    is_ordinary,
    is_pool,
    is_users_file,
    is_users_module,
    looked_up,
    names_in,
)
from swarmtune.tuning.processes.template.seeding import is_generator, shared_name

# The objects of these packages hold no data of the user's.
_OPAQUE_PACKAGES = {*sys.stdlib_module_names, "numba", "swarmtune"}
_ATOMS = {type(None), bool, int, float, complex, str, bytes, range, object}


class Reach:
    """A breadth-first walk from some roots, and what it has found so far.

    The order of the walk numbers the generators, and their seeds follow from those numbers. So
    another order would change the costs in users' exports.
    """

    def __init__(self, *roots: Any) -> None:
        self.generators: dict[str, Any] = {}  # By a label that is the same in every process.
        self.pools: list[Any] = []
        self.files: list[io.IOBase] = []
        self.helpers: list[Any] = []  # The user's functions that have a `functools` cache.
        self.has_hidden_state = False  # Something in it may change without showing that.
        self._values: list[Any] = []  # It keeps them alive, so no id comes twice.
        self._checksums: list[int] = []
        self._seen: set[int] = set()
        for root in roots:
            self.follow(root, "")

    def follow(self, root: Any, label: str) -> None:
        """Add all that can be reached from `root`, and number its generators under `label`."""
        waiting, numbers = deque([root]), itertools.count()
        while waiting:
            value = waiting.popleft()
            self._values.append(value)
            if type(value) in _ATOMS or id(value) in self._seen:
                continue
            self._seen.add(id(value))
            if is_generator(value):
                self.has_hidden_state = True
                if not shared_name(value):
                    self.generators[f"{label} {next(numbers)}"] = value
            elif is_pool(value):
                self.has_hidden_state = True
                self.pools.append(value)
            else:
                waiting += self._contents(value)
                waiting += self._members(value)

    def is_same_as(self, other: "Reach") -> bool:
        """Say whether two walks found the very same objects, with the same contents."""
        if len(self._values) != len(other._values) or self._checksums != other._checksums:
            return False
        return all(map(operator.is_, self._values, other._values))

    def _contents(self, value: Any) -> list[Any]:
        """Return the items of a container that are still to be walked. A buffer gets a checksum."""
        kind, numpy = type(value), sys.modules.get("numpy")
        items = []
        if issubclass(kind, dict):
            items = [*value, *value.values()]
        elif issubclass(kind, list | tuple | set | deque):
            items = list(value)
        elif issubclass(kind, bytearray | array.array | ctypes.Array):
            self._checksums.append(zlib.crc32(value))
        elif numpy and kind is numpy.ndarray and value.dtype.hasobject:
            items = list(value.flat)
        elif numpy and issubclass(kind, numpy.ndarray) and kind is not numpy.memmap:
            self._checksums.append(zlib.crc32(numpy.asarray(value).tobytes()))
        if set(map(type, items)) <= _ATOMS:
            self._values += items
            return []
        return items

    def _members(self, value: Any) -> Iterator[Any]:
        """Yield what a value refers to, apart from its items."""
        kind = type(value)
        if kind is types.FunctionType and is_users_file(_file_of(value)):
            yield from _of_function(value)
        elif kind is types.ModuleType:
            if is_users_module(value.__name__):
                yield from _own_variables(value)
        elif issubclass(kind, type):
            if is_users_module(value.__module__):
                yield from _of_class(value)
        elif kind in (types.MethodType, types.BuiltinMethodType):
            yield from (value.__self__, getattr(value, "__func__", None))
        elif kind is functools.partial:
            yield from (value.func, value.args, value.keywords)
        elif kind is property:
            yield from (value.fget, value.fset)
        elif kind in (classmethod, staticmethod):
            yield value.__func__
        elif issubclass(kind, io.IOBase):
            self.files.append(value)
            self.has_hidden_state = True
        elif issubclass(kind, queue.Queue):
            yield value.queue
        elif _is_namespace(kind) or is_users_module(kind.__module__):
            yield from _of_object(value)
        elif hasattr(kind, "__next__") or (hasattr(kind, "_numba_type_") and not callable(value)):
            self.has_hidden_state = True
        else:
            yield from self._of_installed(value)

    def _of_installed(self, value: Any) -> list[Any]:
        """Return what a library's object holds of the user's.

        Only data are looked into, such as a graph or a table, and not code or resources.
        """
        attributes, kind = attributes_of(value), type(value)
        wrapped = attributes.get("__wrapped__")
        is_function = type(wrapped) is types.FunctionType
        if kind is CACHED and is_function and is_users_file(_file_of(wrapped)):
            self.helpers.append(value)
        if kind.__module__ == "ctypes":
            self.has_hidden_state = True
        is_data = attributes and not (callable(value) or hasattr(kind, "__del__"))
        pickler = _Pickler(value)
        if is_data and kind.__module__.partition(".")[0] not in _OPAQUE_PACKAGES:
            try:
                pickler.dump(value)
            except Exception:
                self.has_hidden_state = True
            self._checksums.append(zlib.crc32(pickler.file.getvalue()))
        return [wrapped, *pickler.inner, *filter(is_generator, attributes.values())]


class _Pickler(pickle.Pickler):
    """Pickles a library's object, but for the generators and the user's things inside it."""

    def __init__(self, value: Any) -> None:
        self.file = io.BytesIO()
        super().__init__(self.file)
        self._value = value
        self.inner: list[Any] = []

    def reducer_override(self, inner: Any) -> Any:
        if isinstance(inner, type) or inner is self._value:
            return NotImplemented
        if not (is_generator(inner) or callable(inner) or is_users_module(type(inner).__module__)):
            return NotImplemented
        self.inner.append(inner)
        return tuple, ()


def _is_namespace(kind: type) -> bool:
    argparse = sys.modules.get("argparse")  # It would slow the template's start.
    return kind is types.SimpleNamespace or (argparse is not None and kind is argparse.Namespace)


def _file_of(function: Any) -> str:
    return str(function.__globals__.get("__file__", ""))


def _of_function(function: Any) -> Iterator[Any]:
    code = function.__code__
    used = names_in(code) | names_in(code, "STORE_GLOBAL") | looked_up(function).keys()
    yield from map(function.__globals__.get, filter(is_ordinary, sorted(used)))
    yield from _own_variables(function)
    yield vars(function).get("__wrapped__")
    yield from closure_of(function).values()
    yield from reversed(function.__defaults__ or ())
    keywords = function.__kwdefaults__ or {}
    yield from (keywords[name] for name in sorted(keywords))


def _of_class(kind: type) -> Iterator[Any]:
    yield from kind.__bases__
    for name, member in sorted(vars(kind).items()):
        if hasattr(type(member), "__get__") or is_ordinary(name):
            yield member


def _of_object(value: Any) -> Iterator[Any]:
    yield type(value)
    yield attributes_of(value) or None
    if not hasattr(type(value), "__slots__"):
        return
    for kind in type(value).__mro__:
        for name, member in sorted(vars(kind).items()):
            if type(member) is types.MemberDescriptorType:
                yield getattr(value, name, None)


def _own_variables(holder: Any) -> list[Any]:
    variables = vars(holder)
    return [variables[name] for name in sorted(variables) if is_ordinary(name)]
