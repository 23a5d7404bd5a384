"""What a script has set in the user's modules, as by `config.SIZE = 50`."""

import functools
import importlib
import json
import os
import subprocess
import sys
from collections.abc import Collection, Iterator
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from swarmtune.tuning.processes.code.digests import digest_of_solver
from swarmtune.tuning.processes.code.inspecting import is_ordinary, names_in, users_modules
from swarmtune.tuning.processes.code.loading import LOADING
from swarmtune.tuning.processes.process_tree import serving

Variables = dict[str, Any]  # By `module:name` or `module:Class.name`.
_IMPORTING_SECONDS = 300


def variables_set(files: Collection[Path]) -> Variables:
    """Those of these files that differ from what a new process finds in them."""
    modules = {
        name: module
        for name, module in users_modules().items()
        if Path(os.path.normpath(str(module.__file__))) in files
    }
    if not (fresh := modules and _fresh_digests(list(modules))):
        return {}
    present = {key: value for each in modules.items() for key, value in _variables(*each)}
    changed = {key: value for key, value in present.items() if _digest(value) != fresh.get(key)}
    again = _fresh_digests(list(modules)) if changed else {}  # Such as the time of the import.
    return {key: value for key, value in changed.items() if fresh.get(key) == again.get(key)}


def raised_flags(variables: Variables) -> Iterator[str]:
    """Where a module has noted that something is done, a new process would never do it."""
    for key, value in variables.items():
        module, _, name = key.partition(":")
        functions = (
            each for each in vars(sys.modules[module]).values() if type(each) is FunctionType
        )
        if value is True and any(
            name in names_in(each.__code__, "STORE_GLOBAL") for each in functions
        ):
            yield f"{module}.{name}"


def _variables(name: str, module: ModuleType) -> Iterator[tuple[str, Any]]:
    for variable, value in list(vars(module).items()):
        if is_ordinary(variable) and not issubclass(type(value), ModuleType):
            yield f"{name}:{variable}", value
        if issubclass(type(value), type) and value.__module__ == name:
            members = (each for each in vars(value).items() if is_ordinary(each[0]))
            yield from ((f"{name}:{variable}.{member}", each) for member, each in members)


def _digest(value: Any) -> str:
    """A definition counts by its name alone, and not by the variables that it uses."""
    value = value.__func__ if type(value) in (classmethod, staticmethod) else value
    if type(value) in (property, functools.cached_property):
        return "property"
    if callable(value) and isinstance(name := getattr(value, "__qualname__", None), str):
        return f"{getattr(value, '__module__', '')}:{name}"
    return digest_of_solver(value).digest


def _fresh_digests(modules: list[str]) -> dict[str, str]:
    """Empty if they cannot be imported, which the first run will report."""
    request = {"modules": modules, "path": sys.path, "arguments": sys.argv}
    try:
        done = subprocess.run(
            serving("code.module_settings", 1, "-PB"),
            input=json.dumps(request, default=str),
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_IMPORTING_SECONDS,
        )
        return dict(json.loads(done.stdout))
    except (OSError, ValueError, subprocess.TimeoutExpired):
        return {}


def serve(descriptor: int) -> None:
    with os.fdopen(os.dup(descriptor), "w") as answer:
        os.dup2(2, descriptor)  # What the modules print is no part of the answer.
        request = json.load(sys.stdin)
        sys.path[:0], sys.argv, os.environ[LOADING] = request["path"], request["arguments"], "1"
        modules = {name: importlib.import_module(name) for name in request["modules"]}
        found = (each for module in modules.items() for each in _variables(*module))
        json.dump({key: _digest(value) for key, value in found}, answer)
    os._exit(0)  # A module may have started threads.
