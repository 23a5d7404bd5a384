"""Finds what a script has set in the user's modules, as by `config.SIZE = 50`."""

import contextlib
import functools
import importlib
import os
import subprocess
import sys
from collections.abc import Collection, Iterator
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from swarmtune.tuning.processes.channel import Channel, helper_command
from swarmtune.tuning.processes.code.digests import digest_of_solver
from swarmtune.tuning.processes.code.inspecting import is_ordinary, names_in, users_modules
from swarmtune.tuning.processes.code.loading import LOADING

Variables = dict[str, Any]  # By `module:name` or `module:Class.name`.
_IMPORTING_SECONDS = 300


def variables_set(files: Collection[Path]) -> Variables:
    """Return the variables of the modules in these files that differ from a new process's."""
    modules = {
        name: module
        for name, module in users_modules().items()
        if Path(os.path.normpath(str(module.__file__))) in files
    }
    fresh = _fresh_digests(list(modules)) if modules else {}
    if not fresh:
        return {}
    present = _variables(modules)
    changed = {key: value for key, value in present.items() if _digest(value) != fresh.get(key)}
    if not changed:
        return {}
    # Some differ in every process, such as the time of the import.
    again = _fresh_digests(list(modules))
    return {key: value for key, value in changed.items() if fresh.get(key) == again.get(key)}


def raised_flags(variables: Variables) -> Iterator[str]:
    """Yield the variables that a function of their own module has set to True.

    Such a flag says that something is done, so a new process that got it would never do that.
    """
    for key, value in variables.items():
        module, _, name = key.partition(":")
        functions = (
            each for each in vars(sys.modules[module]).values() if type(each) is FunctionType
        )
        if value is True and any(
            name in names_in(function.__code__, "STORE_GLOBAL") for function in functions
        ):
            yield f"{module}.{name}"


def _variables(modules: dict[str, ModuleType]) -> Variables:
    """Return the variables of these modules, and the attributes of the classes that they define."""
    found = {}
    for module_name, module in modules.items():
        for name, value in list(vars(module).items()):
            if is_ordinary(name) and not issubclass(type(value), ModuleType):
                found[f"{module_name}:{name}"] = value
            if issubclass(type(value), type) and value.__module__ == module_name:
                for attribute, member in vars(value).items():
                    if is_ordinary(attribute):
                        found[f"{module_name}:{name}.{attribute}"] = member
    return found


def _digest(value: Any) -> str:
    """Return a value's digest. A function or a class counts by its name alone."""
    if type(value) in (classmethod, staticmethod):
        value = value.__func__
    if type(value) in (property, functools.cached_property):
        return "property"
    if callable(value) and isinstance(getattr(value, "__qualname__", None), str):
        return f"{getattr(value, '__module__', '')}:{value.__qualname__}"
    return digest_of_solver(value).digest


def _fresh_digests(modules: list[str]) -> dict[str, str]:
    """Import the modules in a new process, and return the digests of their variables.

    There are none if the import fails, which the first run will report.
    """
    nothing = subprocess.DEVNULL
    with contextlib.suppress(OSError, EOFError):
        ours, theirs = Channel.pair()
        with contextlib.closing(ours):
            with contextlib.closing(theirs):
                helper = subprocess.Popen(
                    helper_command("code.module_settings", theirs, "-PB"),
                    stdin=nothing,
                    stdout=nothing,
                    stderr=nothing,
                    pass_fds=[theirs.fileno()],
                )
            try:
                ours.send((modules, list(map(str, sys.path)), list(map(str, sys.argv))))
                if ours.is_ready(_IMPORTING_SECONDS):
                    return ours.receive()
            finally:
                helper.kill()  # A module may have started threads.
                helper.wait()
    return {}


def serve(descriptor: int) -> None:
    """Answer one request of `_fresh_digests`."""
    channel = Channel(descriptor)
    names, search_path, sys.argv = channel.receive()
    sys.path[:0] = search_path
    os.environ[LOADING] = "1"
    try:
        modules = {name: importlib.import_module(name) for name in names}
        channel.send({key: _digest(value) for key, value in _variables(modules).items()})
    finally:
        os._exit(0)  # After a failed import too, Python would wait for the modules' threads.
