"""Recognises a Python function or value from one process to the next.

A pickle will not do: it holds line numbers, a notebook's cell names and the order of sets.
"""

import contextlib
import dis
import hashlib
import sys
import types
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from swarmtune import aliases
from swarmtune.tuning.usercode.sources import is_library, module_files

_SIMPLE = (type(None), bool, int, float, complex, str, bytes, range, type(...))


class Digest(NamedTuple):
    digest: str
    files: set[Path]  # The user's modules that it draws on.


def digest_of(value: Any) -> Digest:
    walker = _Walker()
    return Digest(walker.digest(value), walker.files)


class _Walker:
    def __init__(self) -> None:
        self.files: set[Path] = set()
        self._seen: dict[int, tuple[Any, str]] = {}  # It keeps them alive, so no id comes twice.

    def digest(self, value: Any) -> str:
        if type(value) in _SIMPLE:
            return repr(value)
        if id(value) not in self._seen:
            self._seen[id(value)] = value, "itself"
            parts = type(value).__name__, "too deep"
            with contextlib.suppress(RecursionError):
                parts = (
                    type(value).__name__,
                    repr([self.digest(each) for each in self._parts(value)]),
                )
            self._seen[id(value)] = value, hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
        return self._seen[id(value)][1]

    def _parts(self, value: Any) -> Any:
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
            return [aliases.first_name(value.__name__)]
        if isinstance(value, types.FunctionType | type):
            return self._definition(value)
        if isinstance(value, property):
            return value.fget, value.fset
        for wrapped in ("py_func", "__wrapped__"):  # numba's functions, and functools' caches.
            if callable(value) and hasattr(value, wrapped):
                return [getattr(value, wrapped)]
        with contextlib.suppress(Exception):  # Locks, files and the like say nothing of results.
            reduced = value.__reduce_ex__(4)
            return [*reduced[:3], *(list(items or ()) for items in reduced[3:5])]
        return []

    def _definition(self, value: Any) -> Any:
        module = value.__module__
        is_script = getattr(value, "__globals__", {}).get("__spec__", True) is None
        if module in sys.modules and not (is_script or module == "__main__" or self._note(module)):
            return (
                aliases.first_name(module),
                value.__qualname__,
                getattr(value, "__wrapped__", None),
            )
        if isinstance(value, type):
            members = vars(value).items()
            return *value.__bases__, *(each for each in members if _is_telling(*each))
        used = {name: value.__globals__.get(name) for name in sorted(_names(value.__code__))}
        enclosed = []
        for cell in value.__closure__ or ():
            with contextlib.suppress(ValueError):
                enclosed.append(cell.cell_contents)
        self._note_reached(value.__code__, used)
        return value.__code__, value.__defaults__, value.__kwdefaults__, used, enclosed

    def _note_reached(self, code: types.CodeType, used: dict[str, Any]) -> None:
        """The modules that it imports as it runs, or reaches as in `package.module.name`."""
        for name in _names(code, "IMPORT_NAME"):
            for inner in ("", *_names(code, "IMPORT_FROM")):
                files = module_files(f"{name}.{inner}", sys.path) if name else []
                self.files |= {file for file in files if not is_library(file)}
        attributes = _names(code, "LOAD_ATTR") | _names(code, "LOAD_METHOD")
        waiting = [each.__name__ for each in used.values() if isinstance(each, types.ModuleType)]
        while waiting:
            self._note(package := waiting.pop())
            waiting += sys.modules.keys() & {f"{package}.{name}" for name in attributes}

    def _note(self, module: str) -> bool:
        """Whether it is the user's; if so its file is kept."""
        file = getattr(sys.modules.get(module), "__file__", None)
        if not file or is_library(Path(file)):
            return False
        if module != "__main__":
            self.files.add(Path(file))
        return True


def _is_telling(name: str, member: Any) -> bool:
    return not name.startswith(("__", "_abc")) or isinstance(member, types.FunctionType)


def _names(code: types.CodeType, instruction: str = "LOAD_GLOBAL") -> set[str]:
    inner = (each for each in code.co_consts if isinstance(each, types.CodeType))
    own = {each.argval for each in dis.get_instructions(code) if each.opname == instruction}
    return own.union(*(_names(each, instruction) for each in inner))
