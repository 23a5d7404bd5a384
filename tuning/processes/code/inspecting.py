"""Looks into a user's functions and objects, without running any of their code."""

import contextlib
import dis
import functools
import sys
import types
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from swarmtune.tuning.processes.code.sources import is_library

CACHED = type(functools.cache(len))


@functools.cache
def names_in(code: types.CodeType, instruction: str = "LOAD_GLOBAL") -> frozenset[str]:
    inner = (each for each in code.co_consts if isinstance(each, types.CodeType))
    own = {each.argval for each in dis.get_instructions(code) if each.opname == instruction}
    return frozenset(own).union(*(names_in(each, instruction) for each in inner))


def looked_up(function: Any) -> dict[str, Any]:
    """The definitions beside it that it may find by a text, as in `globals()[move]`."""
    code, namespace = function.__code__, function.__globals__
    names = names_in(code) | (names_in(code, "LOAD_ATTR") & {"modules"})
    if not (names & {"globals", "eval"} or names >= {"modules", "__name__"}):
        return {}
    return {
        name: each
        for name, each in sorted(namespace.items())
        if callable(each) and getattr(each, "__module__", None) == namespace.get("__name__")
    }


def attributes_of(value: Any) -> dict[str, Any]:
    """Without waking a proxy or a lazy module."""
    with contextlib.suppress(AttributeError):
        if type(found := object.__getattribute__(value, "__dict__")) is dict:
            return found
    return {}


def solver_attributes(function: Any) -> dict[str, Any]:
    """Those of the object behind a method or a callable, even if its class is installed."""
    while isinstance(function, functools.partial):
        function = function.func
    if isinstance(function, types.MethodType):
        return attributes_of(function.__self__)
    return attributes_of(function) if type(type(function).__call__) is types.FunctionType else {}


def is_ordinary(name: str) -> bool:
    """Python, `enum` and `abc` keep their own affairs under the other names."""
    return not (name.startswith("_") and name.endswith("_")) and name != "_abc_impl"


def is_pool(value: Any) -> bool:
    pools = sys.modules.get("multiprocessing.pool")
    return issubclass(type(value), (Executor, pools.Pool) if pools else Executor)


def users_modules() -> dict[str, types.ModuleType]:
    """Those that have been imported, in the order of their names. A script is none of them."""
    return {
        name: module
        for name, module in sorted(sys.modules.items())
        if name != "__main__" and is_users_module(name) and module.__spec__
    }


def is_users_module(name: str) -> bool:
    file = attributes_of(sys.modules.get(name)).get("__file__")
    return name == "__main__" or (isinstance(file, str) and is_users_file(file))


@functools.cache
def is_users_file(file: str) -> bool:
    return not file or not is_library(Path(file))
