"""What a user's function can change, kept so that each run starts as the first one did.

Things are put back in place. So a pointer or a view stays valid, and whatever is not followed stays
warm: imports, compiled code and `functools` caches.
"""

import argparse
import contextlib
import functools
import io
import itertools
import queue
import sys
import types
from collections import OrderedDict, defaultdict, deque
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from swarmtune.tuning.usercode import parts
from swarmtune.tuning.usercode.inspecting import (
    CACHED,
    attributes_of,
    is_ordinary,
    is_pool,
    is_users_file,
    is_users_module,
    looked_up,
    names_in,
)
from swarmtune.tuning.usercode.parts import Part
from swarmtune.tuning.usercode.seeding import is_generator, shared_name

_LEFT_ALONE = {*sys.stdlib_module_names, "numba", "swarmtune"}
_ATOMS = {type(None), bool, int, float, complex, str, bytes, range, object}
_RECORDS = (types.SimpleNamespace, argparse.Namespace)


class _Held(NamedTuple):
    value: Any
    variable: str | None = None  # If one holds it, and no object or container.


class State:
    def __init__(self) -> None:
        self.generators: dict[str, Any] = {}  # By a label that is the same in every process.
        self.pools: list[Any] = []
        self.files: list[io.IOBase] = []
        self.lasting: list[str] = []  # What a run may change, and nothing can put back.
        self._parts: dict[Any, Part] = {}
        self._helpers: dict[Any, set[Any] | None] = {}  # Cached ones, and the keys they reach.
        self._seen: dict[Any, Any] = {}  # It keeps them alive, so no id comes twice.

    def follow(self, root: Any, origin: str) -> None:
        """Take a copy of all that can be reached from here."""
        waiting, numbers = deque([_Held(root)]), itertools.count()
        while waiting:
            value, variable = waiting.popleft()
            if type(value) in _ATOMS or id(value) in self._seen:
                continue
            self._seen[id(value)] = value
            if is_generator(value):
                if not shared_name(value):
                    self.generators[f"{origin} {next(numbers)}"] = value
            elif is_pool(value):
                self.pools.append(value)
            else:
                waiting += self._contents(value, variable)
                waiting += self._members(value, variable)

    def restore(self) -> tuple[list[str], bool]:
        """The variables filled like caches, and whether they stay: only if nothing else changed."""
        changed = {key: part for key, part in self._parts.items() if part.has_changed()}
        caches = [part.cache for part in changed.values() if part.cache]
        if len(caches) == len(changed):
            return caches, True
        for part in changed.values():  # The caches too: a flag may say that a list has been filled.
            part.restore()
        for helper in list(self._helpers):  # Likewise, its call may have filled something.
            is_method = helper.__wrapped__.__code__.co_varnames[:1] in (("self",), ("cls",))
            if is_method or not self._reach(helper).isdisjoint(changed):
                helper.cache_clear()
        return caches, False

    def drawing_helpers(self) -> list[str]:
        """The cached ones that name a generator, and so may keep what one run's seed gave."""
        drawn = set(map(id, self.generators.values()))
        return [
            each.__name__ for each in list(self._helpers) if drawn and drawn & self._reach(each)
        ]

    @contextlib.contextmanager
    def accepting(self) -> Iterator[None]:
        """What changes meanwhile will stay."""
        touched = set(filter(Part.has_changed, self._parts.values()))
        yield
        for part in set(filter(Part.has_changed, self._parts.values())) - touched:
            part.save()

    def _reach(self, helper: Any) -> set[Any]:
        if (keys := self._helpers[helper]) is None:
            (own := State()).follow(helper.__wrapped__, "")
            keys = self._helpers[helper] = {*own._parts, *own._seen}
        return keys

    def _contents(self, value: Any, variable: str | None) -> Iterable[_Held]:
        kind, numpy = type(value), sys.modules.get("numpy")
        items = parts.items_of(value) if issubclass(kind, dict | list | tuple | set | deque) else []
        if numpy and kind is numpy.ndarray and value.dtype.hasobject:
            items = list(value.flat)
        if part := parts.contents(value):
            part.cache = (
                variable if kind in (dict, defaultdict, OrderedDict) and not items else None
            )
            self._parts[id(value)] = part
        return [] if set(map(type, items)) <= _ATOMS else map(_Held, items)

    def _members(self, value: Any, variable: str | None) -> Iterator[_Held]:
        kind = type(value)
        if kind is types.FunctionType and is_users_file(value.__globals__.get("__file__", "")):
            yield from self._of_function(value)
        elif kind is types.ModuleType:
            if is_users_module(value.__name__):
                yield from self._own_variables(value)
        elif issubclass(kind, type):
            if is_users_module(value.__module__):
                yield from self._of_class(value)
        elif kind in (types.MethodType, types.BuiltinMethodType):
            yield from map(_Held, (value.__self__, getattr(value, "__func__", None)))
        elif kind is functools.partial:
            yield from map(_Held, (value.func, value.args, value.keywords))
        elif kind is property:
            yield from map(_Held, (value.fget, value.fset))
        elif kind in (classmethod, staticmethod):
            yield _Held(value.__func__)
        elif issubclass(kind, io.IOBase):
            self.files.append(value)
        elif issubclass(kind, queue.Queue):
            yield _Held(value.queue)
        elif kind in _RECORDS or is_users_module(kind.__module__):
            yield from self._of_object(value)
        elif hasattr(kind, "__next__") or (hasattr(kind, "_numba_type_") and not callable(value)):
            self.lasting.append(variable or f"an object of the class {kind.__name__}")
        else:
            yield from self._of_installed(value)

    def _of_installed(self, value: Any) -> Iterable[_Held]:
        """Data, such as a graph or a table, is copied. Code and resources are their library's."""
        attributes, kind = attributes_of(value), type(value)
        wrapped = attributes.get("__wrapped__")
        if kind is CACHED and type(wrapped) is types.FunctionType:
            self._helpers[value] = None
        is_data = attributes and not (callable(value) or hasattr(kind, "__del__"))
        inner: dict[int, Any] = {}
        if is_data and kind.__module__.partition(".")[0] not in _LEFT_ALONE:
            with contextlib.suppress(Exception):
                self._parts[id(value), "pickle"] = parts.pickled(value, _is_followed, inner)
        return map(_Held, [wrapped, *inner.values(), *filter(is_generator, attributes.values())])

    def _of_function(self, function: Any) -> Iterator[_Held]:
        code = function.__code__
        used = names_in(code) | names_in(code, "STORE_GLOBAL") | looked_up(function).keys()
        yield from self._variables(function.__globals__, filter(is_ordinary, sorted(used)))
        yield from self._own_variables(function)
        yield _Held(vars(function).get("__wrapped__"))
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            yield self._attribute(cell, "cell_contents", name)
        names = reversed(code.co_varnames[: code.co_argcount])
        yield from map(_Held, reversed(function.__defaults__ or ()), names)
        keywords = function.__kwdefaults__ or {}
        yield from (_Held(keywords[name], name) for name in sorted(keywords))

    def _of_class(self, kind: type) -> Iterator[_Held]:
        self._parts[id(kind)] = parts.names(kind)
        yield from map(_Held, kind.__bases__)
        for name, member in sorted(vars(kind).items()):
            if hasattr(type(member), "__get__"):
                yield _Held(member)
            elif is_ordinary(name):
                yield self._attribute(kind, name, f"{kind.__name__}.{name}")

    def _of_object(self, value: Any) -> Iterator[_Held]:
        yield from map(_Held, (type(value), attributes_of(value)))
        for kind in type(value).__mro__ if hasattr(type(value), "__slots__") else ():
            for name, member in sorted(vars(kind).items()):
                if type(member) is types.MemberDescriptorType:
                    yield self._attribute(value, name)

    def _own_variables(self, holder: Any) -> Iterator[_Held]:
        self._parts[id(holder)] = parts.names(holder)
        return self._variables(vars(holder), filter(is_ordinary, sorted(vars(holder))))

    def _variables(self, namespace: dict[str, Any], names: Iterable[str]) -> Iterator[_Held]:
        for name in names:
            if (key := (id(namespace), name)) not in self._parts:
                yield self._place(key, parts.variable(namespace, name), name)

    def _attribute(self, holder: Any, name: str, variable: str | None = None) -> _Held:
        return self._place((id(holder), name), parts.attribute(holder, name), variable)

    def _place(self, key: tuple[int, str], part: Part, variable: str | None) -> _Held:
        if part.saved is None or part.saved is False:
            part.cache = variable
        return _Held(self._parts.setdefault(key, part).saved, variable)


def _is_followed(value: Any) -> bool:
    return is_generator(value) or callable(value) or is_users_module(type(value).__module__)
