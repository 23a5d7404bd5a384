"""Looks into a user's functions and objects, without running any of their code."""

import contextlib
import dis
import functools
import sys
import types
from pathlib import Path
from typing import Any

from swarmtune.tuning.processes.code.sources import is_library

CACHED = type(functools.cache(len))  # The type of a function that has a `functools` cache.
_POOLS = {"concurrent.futures": "Executor", "multiprocessing.pool": "Pool"}


@functools.cache
def names_in(code: types.CodeType, instruction: str = "LOAD_GLOBAL") -> frozenset[str]:
    """Return the names on which some code, or a function inside it, uses this instruction."""
    inner = (each for each in code.co_consts if isinstance(each, types.CodeType))
    own = {each.argval for each in dis.get_instructions(code) if each.opname == instruction}
    return frozenset(own).union(*(names_in(each, instruction) for each in inner))


def looked_up(function: Any) -> dict[str, Any]:
    """Return the definitions that a function may find by a text, as in `globals()[move]`."""
    code, namespace = function.__code__, function.__globals__
    names = names_in(code)
    # As in `sys.modules[__name__]`.
    finds_own_module = "__name__" in names and "modules" in names | names_in(code, "LOAD_ATTR")
    if not (finds_own_module or names & {"globals", "eval"}):
        return {}
    return {
        name: each
        for name, each in sorted(namespace.items())
        if callable(each) and getattr(each, "__module__", None) == namespace.get("__name__")
    }


def closure_of(function: Any) -> dict[str, Any]:
    """Return the variables of enclosing functions that a function uses."""
    variables = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # The cell is empty.
            variables[name] = cell.cell_contents
    return variables


def attributes_of(value: Any) -> dict[str, Any]:
    """Return an object's `__dict__`, without waking a proxy or a lazy module."""
    with contextlib.suppress(AttributeError):
        found = object.__getattribute__(value, "__dict__")
        if type(found) is dict:
            return found
    return {}


def solver_attributes(function: Any) -> dict[str, Any]:
    """Return the attributes of the object behind a method or a callable, even a library's."""
    while isinstance(function, functools.partial):
        function = function.func
    if isinstance(function, types.MethodType):
        return attributes_of(function.__self__)
    return attributes_of(function) if type(type(function).__call__) is types.FunctionType else {}


def is_ordinary(name: str) -> bool:
    """Say whether a name is not one of those that Python, `enum` and `abc` use for themselves."""
    return not (name.startswith("_") and name.endswith("_")) and name != "_abc_impl"


def is_pool(value: Any) -> bool:
    """Say whether a value is a pool of threads or processes, without importing their modules."""
    return any(
        issubclass(type(value), getattr(sys.modules.get(module), name, ()))
        for module, name in _POOLS.items()
    )


def users_modules() -> dict[str, types.ModuleType]:
    """Return the user's imported modules in the order of their names, without the script."""
    return {
        name: module
        for name, module in sorted(sys.modules.items())
        if name != "__main__" and is_users_module(name) and module.__spec__
    }


def is_users_module(name: str) -> bool:
    """Say whether this is the script, or an imported module that belongs to no library."""
    file = attributes_of(sys.modules.get(name)).get("__file__")
    return name == "__main__" or (isinstance(file, str) and is_users_file(file))


@functools.cache
def is_users_file(file: str) -> bool:
    """Say whether a file belongs to no library. Code from a notebook has an empty name."""
    return not file or not is_library(Path(file))
