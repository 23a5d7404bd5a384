"""What a user's function can change, kept so that each run starts as the first one did.

Things are put back in place. So a pointer or a view stays valid, and whatever is not followed stays
warm: imports, compiled code and `functools` caches.
"""

import argparse
import contextlib
import dis
import functools
import itertools
import sys
import types
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from pathlib import Path
from typing import Any, NamedTuple

from swarmtune.tuning.usercode import parts
from swarmtune.tuning.usercode.parts import ABSENT, Part
from swarmtune.tuning.usercode.seeding import is_generator, shared_name
from swarmtune.tuning.usercode.sources import is_library

_LEFT_ALONE = {*sys.stdlib_module_names, "numba", "swarmtune"}
_ATOMS = {type(None), bool, int, float, complex, str, bytes, range, object}


class _Held(NamedTuple):
    value: Any
    variable: str | None = None  # If one holds it, and no object or container.


class State:
    def __init__(self) -> None:
        self.generators: dict[str, Any] = {}  # By a label that is the same in every process.
        self.pools: list[Any] = []
        self._parts: list[Part] = []
        self._seen: dict[Any, Any] = {}  # It keeps them alive, so no id comes twice.

    def follow(self, root: Any, origin: str) -> None:
        """Take a copy of all that can be reached from here."""
        waiting, numbers = deque([_Held(root)]), itertools.count()
        while waiting:
            value, variable = waiting.popleft()
            if type(value) in _ATOMS or not self._is_new(id(value), value):
                continue
            if is_generator(value):
                if not shared_name(value):
                    self.generators[f"{origin} {next(numbers)}"] = value
            elif is_pool(value):
                self.pools.append(value)
            else:
                waiting += self._contents(value, variable)
                waiting += self._members(value)

    def restore(self) -> list[str]:
        """Unless all that changed are caches. Those stay, and their variables are returned."""
        changed = [part for part in self._parts if part.has_changed()]
        if all(part.cache for part in changed):
            return [part.cache for part in changed if part.cache and part.saved is not ABSENT]
        for part in changed:  # The caches too: a flag may say that a list has been filled.
            part.restore()
        return []

    @contextlib.contextmanager
    def accepting(self) -> Iterator[None]:
        """What changes meanwhile will stay."""
        touched = set(filter(Part.has_changed, self._parts))
        yield
        for part in set(filter(Part.has_changed, self._parts)) - touched:
            part.save()

    def _is_new(self, key: Any, value: Any) -> bool:
        is_new = key not in self._seen
        self._seen[key] = value
        return is_new

    def _contents(self, value: Any, variable: str | None) -> Iterable[_Held]:
        kind, numpy = type(value), sys.modules.get("numpy")
        items = parts.items_of(value) if issubclass(kind, dict | list | tuple | set | deque) else []
        if numpy and kind is numpy.ndarray and value.dtype.hasobject:
            items = list(value.flat)
        if part := parts.contents(value):
            part.cache = variable if issubclass(kind, dict) and not items else None
            self._parts.append(part)
        return [] if set(map(type, items)) <= _ATOMS else map(_Held, items)

    def _members(self, value: Any) -> Iterator[_Held]:
        kind = type(value)
        if kind is types.FunctionType and _is_users_file(value.__globals__.get("__file__", "")):
            yield from self._of_function(value)
        elif kind is types.ModuleType:
            if is_users_module(value.__name__):
                yield from self._variables(vars(value), filter(_is_ordinary, sorted(vars(value))))
        elif issubclass(kind, type):
            if is_users_module(value.__module__):
                yield from self._of_class(value)
        elif kind in (types.MethodType, types.BuiltinMethodType):
            yield from map(_Held, (value.__self__, getattr(value, "__func__", None)))
        elif kind is functools.partial:
            yield from map(_Held, (value.func, value.args, value.keywords))
        elif kind is property:
            yield from map(_Held, (value.fget, value.fset))
        elif kind in (types.SimpleNamespace, argparse.Namespace) or is_users_module(
            kind.__module__
        ):
            yield from self._of_object(value)
        elif kind in (classmethod, staticmethod):
            yield _Held(value.__func__)
        else:
            yield from self._of_installed(value)

    def _of_installed(self, value: Any) -> Iterable[_Held]:
        """Data, such as a graph or a table, is copied. Code and resources are their library's."""
        attributes, kind = _attributes(value), type(value)
        is_data = attributes and not (callable(value) or hasattr(kind, "__del__"))
        inner: dict[int, Any] = {}
        if is_data and kind.__module__.partition(".")[0] not in _LEFT_ALONE:
            with contextlib.suppress(Exception):
                self._parts.append(parts.pickled(value, _is_followed, inner))
        generators = filter(is_generator, attributes.values())
        return map(_Held, [attributes.get("__wrapped__"), *inner.values(), *generators])

    def _of_function(self, function: Any) -> Iterator[_Held]:
        code = function.__code__
        used = names_in(code) | names_in(code, "STORE_GLOBAL")
        yield from self._variables(function.__globals__, filter(_is_ordinary, sorted(used)))
        yield from self._variables(vars(function), sorted(vars(function)))
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            yield self._attribute(cell, "cell_contents", name)
        names = reversed(code.co_varnames[: code.co_argcount])
        yield from map(_Held, reversed(function.__defaults__ or ()), names)
        yield from (
            _Held(each, name) for name, each in sorted((function.__kwdefaults__ or {}).items())
        )

    def _of_class(self, kind: type) -> Iterator[_Held]:
        yield from map(_Held, kind.__bases__)
        for name, member in sorted(vars(kind).items()):
            if hasattr(type(member), "__get__"):
                yield _Held(member)
            elif _is_ordinary(name):
                yield self._attribute(kind, name, f"{kind.__name__}.{name}")

    def _of_object(self, value: Any) -> Iterator[_Held]:
        yield from map(_Held, (type(value), _attributes(value)))
        for kind in type(value).__mro__ if hasattr(type(value), "__slots__") else ():
            for name, member in sorted(vars(kind).items()):
                if type(member) is types.MemberDescriptorType:
                    yield self._attribute(value, name)

    def _variables(self, namespace: dict[str, Any], names: Iterable[str]) -> Iterator[_Held]:
        for name in names:
            if self._is_new((id(namespace), name), namespace):
                yield self._place(parts.variable(namespace, name), name)

    def _attribute(self, holder: Any, name: str, variable: str | None = None) -> _Held:
        return self._place(parts.attribute(holder, name), variable)

    def _place(self, part: Part, variable: str | None) -> _Held:
        if part.saved is None or part.saved is False or part.saved is ABSENT:
            part.cache = variable
        self._parts.append(part)
        return _Held(part.saved, variable)


def solver_attributes(function: Any) -> dict[str, Any]:
    """Those of the object behind a method or a callable, even if its class is installed."""
    while isinstance(function, functools.partial):
        function = function.func
    if isinstance(function, types.MethodType):
        return _attributes(function.__self__)
    return _attributes(function) if type(type(function).__call__) is types.FunctionType else {}


def is_pool(value: Any) -> bool:
    pools = sys.modules.get("multiprocessing.pool")
    return issubclass(type(value), (Executor, pools.Pool) if pools else Executor)


def is_users_module(name: str) -> bool:
    file = _attributes(sys.modules.get(name)).get("__file__")
    return name == "__main__" or (isinstance(file, str) and _is_users_file(file))


def names_in(code: types.CodeType, instruction: str = "LOAD_GLOBAL") -> set[str]:
    inner = (each for each in code.co_consts if isinstance(each, types.CodeType))
    own = {each.argval for each in dis.get_instructions(code) if each.opname == instruction}
    return own.union(*(names_in(each, instruction) for each in inner))


@functools.cache
def _is_users_file(file: str) -> bool:
    return not file or not is_library(Path(file))


def _attributes(value: Any) -> dict[str, Any]:
    """Without waking a proxy or a lazy module."""
    with contextlib.suppress(AttributeError):
        if type(found := object.__getattribute__(value, "__dict__")) is dict:
            return found
    return {}


def _is_followed(value: Any) -> bool:
    return is_generator(value) or callable(value) or is_users_module(type(value).__module__)


def _is_ordinary(name: str) -> bool:
    """Python and `enum` keep their own affairs under names with a `_` at both ends."""
    return not (name.startswith("_") and name.endswith("_"))
