"""Recognises a Python function or value from one process to the next.

A pickle will not do: it holds line numbers, a notebook's cell names and the order of sets.
"""

import contextlib
import ctypes
import functools
import hashlib
import sys
import types
from _ctypes import CFuncPtr
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from swarmtune.tuning.processes.code.inspecting import (
    attributes_of,
    closure_of,
    is_ordinary,
    is_pool,
    is_users_module,
    looked_up,
    names_in,
    solver_attributes,
)
from swarmtune.tuning.processes.code.sources import is_library, module_files
from swarmtune.tuning.processes.template.seeding import is_generator

_SIMPLE = (type(None), bool, int, float, complex, str, bytes, range, type(...))


class Digest(NamedTuple):
    """A hash of a value and of all that it uses."""

    digest: str
    files: set[Path]  # The user's modules that it draws on.
    parts: dict[str, str] = {}  # The digest of each thing in it that has a name.


def digest_of(value: Any) -> Digest:
    """Return the digest of any value."""
    walker = _Walker()
    return Digest(walker.digest(value), walker.files)


def digest_of_solver(function: Any, *others: Any) -> Digest:
    """Return the digest of a function and the `others` that go with it, and those of its parts.

    Each run seeds its generators, so their state does not count.
    """
    walker = _Walker(seeds_generators=True)
    digest = walker.digest((function, *others) if any(others) else function)
    named = {f"the attribute {name}": each for name, each in solver_attributes(function).items()}
    if isinstance(function, functools.partial):
        named["the arguments of partial"] = function.args, function.keywords
    named |= walker.named
    return Digest(digest, walker.files, {name: walker.digest(each) for name, each in named.items()})


class _Walker:
    """Hashes values by their content. Stored runs are found by these hashes."""

    def __init__(self, seeds_generators: bool = False) -> None:
        self._seeds_generators = seeds_generators
        self.named: dict[str, Any] = {}
        self.files: set[Path] = set()
        self._seen: dict[int, tuple[Any, str]] = {}  # It keeps them alive, so no id comes twice.

    def digest(self, value: Any) -> str:
        if type(value) in _SIMPLE:
            return repr(value)
        if id(value) not in self._seen:
            self._seen[id(value)] = value, "itself"  # This is what a cycle finds.
            content = "too deep"
            with contextlib.suppress(RecursionError):
                content = repr([self.digest(each) for each in self._parts(value)])
            text = repr((type(value).__name__, content))
            self._seen[id(value)] = value, hashlib.sha256(text.encode()).hexdigest()[:16]
        return self._seen[id(value)][1]

    def _parts(self, value: Any) -> Iterable[Any]:
        """Return the values whose digests make up this one's."""
        if type(value) in (list, tuple):
            return value
        if type(value) is dict:
            return value.items()
        if isinstance(value, set | frozenset):
            return sorted(map(self.digest, value))
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()
        if isinstance(value, types.CodeType):
            return value.co_code, value.co_names, value.co_consts, value.co_argcount
        if isinstance(value, types.ModuleType):
            self._note(value.__name__)
            return [value.__name__]
        if isinstance(value, types.FunctionType | type):
            return self._definition(value)
        if isinstance(value, property):
            return value.fget, value.fset
        if is_pool(value) or (self._seeds_generators and is_generator(value)):
            return []
        if isinstance(value, CFuncPtr):  # It holds on to its library.
            return list((value._objects or {}).values())
        if isinstance(value, ctypes.CDLL):
            library = Path(value._name or "")
            if library.is_file() and not is_library(library):
                self.files.add(library)
            return [library.name]
        for wrapped in ("py_func", "__wrapped__"):  # numba's functions, and functools' caches.
            if callable(value) and hasattr(value, wrapped):
                if is_users_module(type(value).__module__):  # A decorator with settings.
                    return [getattr(value, wrapped), type(value), _ordinary(value)]
                return [getattr(value, wrapped)]
        if fields := getattr(getattr(type(value), "_numba_type_", None), "struct", None):
            return [getattr(value, name) for name in fields]  # Of a jitclass.
        with contextlib.suppress(Exception):  # Locks, files and the like say nothing of results.
            reduced = value.__reduce_ex__(4)
            return [*reduced[:3], *(list(items or ()) for items in reduced[3:5])]
        return []

    def _definition(self, value: Any) -> Iterable[Any]:
        """Return the parts of a function or a class. A library's counts by its name."""
        module = value.__module__
        is_script = getattr(value, "__globals__", {}).get("__spec__", True) is None
        if module in sys.modules and not (is_script or module == "__main__" or self._note(module)):
            is_ours = module.startswith("swarmtune.")
            wrapped = None if is_ours else getattr(value, "__wrapped__", None)
            return module, value.__qualname__, wrapped
        return self._class_parts(value) if isinstance(value, type) else self._function_parts(value)

    def _class_parts(self, value: type) -> Iterable[Any]:
        members = [each for each in vars(value).items() if _is_significant(*each)]
        data = [member for _, member in members if not hasattr(type(member), "__get__")]
        self.named[f"the class {value.__qualname__}"] = data
        return *value.__bases__, *members

    def _function_parts(self, value: Any) -> Iterable[Any]:
        used = {name: value.__globals__.get(name) for name in sorted(names_in(value.__code__))}
        used |= looked_up(value)
        enclosed = closure_of(value)
        self._note_reached(value.__code__, used)
        own = value.__code__, value.__defaults__, value.__kwdefaults__
        attributes = [_ordinary(value)] if _ordinary(value) else []
        self.named[f"the function {value.__qualname__}"] = own, attributes
        for name, each in (used | enclosed).items():
            if each is not None and not (callable(each) or isinstance(each, types.ModuleType)):
                self.named[f"the variable {name}"] = each
        return *own, used, list(enclosed.values()), *attributes

    def _note_reached(self, code: types.CodeType, used: dict[str, Any]) -> None:
        """Note the modules that code imports as it runs, or reaches as in `package.module.name`."""
        for name in names_in(code, "IMPORT_NAME") - {""}:  # That is `from . import`.
            for inner in ("", *names_in(code, "IMPORT_FROM")):
                files = module_files(f"{name}.{inner}", sys.path)
                self.files |= {file for file in files if not is_library(file)}
        attributes = names_in(code, "LOAD_ATTR") | names_in(code, "LOAD_METHOD")
        waiting = [each.__name__ for each in used.values() if isinstance(each, types.ModuleType)]
        while waiting:
            package = waiting.pop()
            self._note(package)
            waiting += sys.modules.keys() & {f"{package}.{name}" for name in attributes}

    def _note(self, module: str) -> bool:
        """Say whether a module is the user's, and if so keep its file."""
        file = getattr(sys.modules.get(module), "__file__", None)
        if not file or is_library(Path(file)):
            return False
        if module != "__main__":
            self.files.add(Path(file))
        return True


def _ordinary(value: Any) -> dict[str, Any]:
    return {name: each for name, each in attributes_of(value).items() if is_ordinary(name)}


def _is_significant(name: str, member: Any) -> bool:
    return not name.startswith(("__", "_abc")) or isinstance(member, types.FunctionType)
