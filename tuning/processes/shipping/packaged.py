"""A user's function with all that goes with it, and the ways in which a template loads that."""

import ast
import contextlib
import functools
import io
import pickle
import re
import sys
import types
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from swarmtune.tuning.processes.code.loading import load

Choices = Mapping[str, Mapping[str, Any]]  # For each parameter, by the label that a study uses.


class PackagedFunction(NamedTuple):
    """A function, with the Python objects among its parameters' values."""

    function: Callable[..., Any]
    choices: Choices
    definitions: Mapping[str, Any] = {}  # The script's classes and functions that instances use.


class ForTrial(dict[str, Any]):
    """The parameters of an objective that asks a trial for them, with the user's `defaults`."""

    defaults: Mapping[str, Any]


def with_choices(parameters: Mapping[str, Any], choices: Choices) -> dict[str, Any]:
    """Return the parameters, with each label replaced by the object that it stands for."""
    return {
        name: choices.get(name, {}).get(str(value), value) for name, value in parameters.items()
    }


def cached(function: Callable[..., Any], options: Mapping[str, Any]) -> Any:
    """Give an unpickled function its `functools` cache back."""
    return functools.lru_cache(**options)(function)


def is_reference(text: str) -> bool:
    """Say whether a text has the form `file.py:name` or `package.module:name`."""
    return bool(re.fullmatch(r"(.+\.py|[\w.]+):[^\W\d][\w.]*", text))


def literals_in(sources: Mapping[str, str]) -> dict[str, Any]:
    """Evaluate those sources that are literals, which runs no code."""
    found = {}
    for label, source in sources.items():
        with contextlib.suppress(ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
            found[label] = ast.literal_eval(source)
    return found


def from_files(
    reference: str, sources: Mapping[str, Mapping[str, str]], builder: str | None = None
) -> PackagedFunction:
    """Load a function from the user's files.

    Args:
        reference: Names the function.
        sources: For each parameter, a literal or a reference under each of its labels.
        builder: Names a function that makes, of each instance, what the first one gets.
    """
    choices = {name: literals_in(each) for name, each in sources.items()}
    named = [
        (name, label) for name in sources for label in sources[name] if label not in choices[name]
    ]
    function, *found = load([reference, *(sources[name][label] for name, label in named)], Path())
    for (name, label), choice in zip(named, found, strict=True):
        choices[name][label] = choice
    if builder:
        function = _on_built_models(function, *load([builder], Path()))
    return PackagedFunction(function, choices)


def _on_built_models(function: Callable[..., Any], build: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(function)
    def run(parameters: Any, instance: Any, seed: int, **keywords: Any) -> Any:
        model = build() if instance is None else build(instance)
        return function(parameters, model, seed, **keywords)

    return run


def from_pickle(pickled: bytes, search_path: list[str]) -> PackagedFunction:
    """Load what `pickled_function` has made, given the `sys.path` of its script."""
    sys.path[:0] = search_path
    script = sys.modules["__main__"] = types.ModuleType("__main__")
    unpickler = pickle.Unpickler(io.BytesIO(pickled))
    packaged, settings = unpickler.load()
    vars(script).update(unpickler.load())  # A process pool sends these by their names.
    settings.apply(script)
    return packaged
