"""Has a template do beforehand what its runs were slow to do, where that can change no result.

That is importing libraries, numba's compiling, and calls of the user's `functools.cache` helpers.
A run reports these steps, and the template repeats them. Code is only run beforehand while no
run changes anything that it can reach.
"""

import contextlib
import gc
import importlib
import os
import pickle
import sys
import threading
import time
from collections.abc import Collection, Iterator, Mapping
from pathlib import PurePath
from types import CodeType
from typing import Any, NamedTuple

from swarmtune.tuning.processes.code.inspecting import attributes_of, is_users_module
from swarmtune.tuning.processes.process_tree import count_threads
from swarmtune.tuning.processes.template.reach import Reach
from swarmtune.tuning.processes.template.seeding import shared_states

_IMPORTING = "import"  # Its name among what is unsafe.
_MOST_CALLS = 16  # Of one helper in one run. With more, its cache is the search's own memory.
_SLOW_SECONDS = 0.002

Call = tuple[tuple[Any, ...], dict[str, Any]]  # Positional arguments, and keywords.
Calls = dict[int, set[int]]  # The hashes of a run's calls, by the index of their helper.


class Step(NamedTuple):
    """One thing that a run did, and that its template could have done."""

    function: int | None  # The index of a helper or a numba function. None for an import.
    arguments: bytes  # A pickle of the module's name, numba's types, or the helper's arguments.


class UnsafeError(Exception):
    """Doing the named things beforehand may change results, so their template must go."""

    def __init__(self, names: list[str]) -> None:
        self.names = names


class WarmUp:
    """`review_run` is called in a fork, and the other methods in its template.

    Args:
        helpers: The user's functions that have a `functools` cache.
        unsafe: The names of what earlier templates have found that they must not do.
    """

    def __init__(self, helpers: list[Any], unsafe: Collection[str]) -> None:
        self._unsafe = unsafe
        self._functions = [helper for helper in helpers if _name(helper) not in unsafe]
        self._warmed: list[Any] = []
        self._first_calls: dict[str, Calls] = {}  # By instance.
        self._tried: set[Step] = set()
        self._take_snapshot()

    @property
    def helper_codes(self) -> list[CodeType]:
        """Return the code of each helper that may be called beforehand."""
        return [each.__wrapped__.__code__ for each in self._functions if _is_helper(each)]

    def review_run(
        self, parameters: Mapping[str, Any], instance: Any, seed: int, is_timed: bool
    ) -> tuple[list[Step], Calls]:
        """Return the new steps that the run in this fork took, and if it is timed its calls.

        Raises:
            UnsafeError: The run has changed something on which an earlier step may depend.
        """
        if not Reach(*self._warmed).is_same_as(self._warmed_reach):
            changed = [each for each in self._warmed if self._has_changed(each)]
            raise UnsafeError([_name(each) for each in changed or self._warmed])
        steps = [Step(None, pickle.dumps(name)) for name in self._new_libraries()]
        hashes: Calls = {}
        for index, function in enumerate(self._functions):
            if _cache_size(function) == self._cache_sizes[index] or self._has_changed(function):
                continue
            if _is_helper(function):
                calls = self._new_calls(function, index)
                entries = [
                    call for call in calls if _is_shared(call, parameters, instance, seed, is_timed)
                ]
                if is_timed:
                    hashes[index] = {hash(repr(call)) for call in calls}
            else:
                entries = list(function.overloads)[self._cache_sizes[index] :]
            with contextlib.suppress(Exception):  # Not all of numba's types can be pickled.
                steps += [Step(index, pickle.dumps(entry)) for entry in entries]
        return [step for step in steps if step not in self._tried], hashes

    def check_calls(self, instance_key: str, calls: Calls) -> None:
        """Raise `UnsafeError` for a helper whose calls on one instance vary.

        They are a configuration's work. Done beforehand for some configurations only, they would
        make those seem quicker.
        """
        first = self._first_calls.setdefault(instance_key, calls)
        for index, hashes in calls.items():
            if not hashes <= first.get(index, set()):
                raise UnsafeError([_name(self._functions[index])])

    def perform(self, steps: list[Step]) -> None:
        """Take these steps. Raises `UnsafeError` if one changes what a fork must find unchanged."""
        self._tried.update(steps)
        for step in steps:
            function = None if step.function is None else self._functions[step.function]
            before = _process_state(function)
            with contextlib.suppress(Exception):  # Each run will then try it for itself.
                self._perform(function, pickle.loads(step.arguments))
            after = _process_state(function)
            if any(after[key] != state for key, state in before.items()):
                raise UnsafeError([_name(function) if function else _IMPORTING])
        self._take_snapshot()

    def _perform(self, function: Any, arguments: Any) -> None:
        if function is None:
            importlib.import_module(arguments)
            return
        if _is_helper(function):
            positional, keywords = arguments
            started = time.monotonic()
            function(*positional, **keywords)
            # A quick one gains nothing, and may hold something like the time of its first call.
            if time.monotonic() - started < _SLOW_SECONDS and _cache_size(function) == 1:
                function.cache_clear()
                return
        else:
            function.compile(arguments)
        if function not in self._warmed:
            self._warmed.append(function)

    def _take_snapshot(self) -> None:
        """Note the template's state, with which each fork compares its own."""
        known = set(map(id, self._functions))
        for each in _dispatchers():
            if id(each) not in known and _name(each) not in self._unsafe:
                self._functions.append(each)
        self._modules = set(sys.modules)
        self._cache_sizes = [_cache_size(each) for each in self._functions]
        self._keys = [_cache_keys(each) if _is_helper(each) else [] for each in self._functions]
        self._reaches = {id(each): Reach(each) for each in self._functions}
        self._warmed_reach = Reach(*self._warmed)

    def _has_changed(self, function: Any) -> bool:
        before = self._reaches[id(function)]
        if before.has_hidden_state and _is_helper(function):
            return True
        return not Reach(function).is_same_as(before)

    def _new_libraries(self) -> list[str]:
        """List the libraries that the run has imported, in order.

        The user's modules are left out, since they may read what a run sets.
        """
        if _IMPORTING in self._unsafe or len(sys.modules) == len(self._modules):
            return []
        new = [name for name in list(sys.modules) if name not in self._modules]
        return [name for name in new if _is_library_module(name)]

    def _new_calls(self, helper: Any, index: int) -> list[Call]:
        count = _cache_size(helper) - self._cache_sizes[index]
        if count > _MOST_CALLS or helper.cache_parameters()["typed"]:
            return []
        known = set(map(id, self._keys[index]))
        return [_call_of(key) for key in _cache_keys(helper) if id(key) not in known]


def _is_helper(function: Any) -> bool:
    """Tell a function with a `functools` cache from one of numba's."""
    return hasattr(function, "cache_info")


def _name(function: Any) -> str:
    return f"{function.__module__}:{getattr(function, '__qualname__', '')}"


def _cache_size(function: Any) -> int:
    return int(function.cache_info().currsize) if _is_helper(function) else len(function.overloads)


def _is_library_module(name: str) -> bool:
    has_file = attributes_of(sys.modules.get(name)).get("__file__")
    return bool(has_file) and not is_users_module(name)


def _dispatchers() -> list[Any]:
    """List numba's functions, also those of libraries."""
    registry = sys.modules.get("numba.core.registry")
    if not registry:
        return []
    gc.unfreeze()  # `get_objects` leaves the frozen ones out.
    found = [each for each in gc.get_objects() if type(each) is registry.CPUDispatcher]
    gc.freeze()
    return found


def _cache_keys(helper: Any) -> list[Any]:
    """List the keys of its cache, which `functools` shows only to the garbage collector."""
    tables = [each for each in gc.get_referents(helper) if type(each) is dict]
    tables = [each for each in tables if each is not vars(helper)]
    return list(tables[-1]) if tables else []


def _call_of(key: Any) -> Call:
    """Return the arguments in a key. A bare `object` stands before the names and their values."""
    if type(key) is not tuple:
        return (key,), {}
    mark = next((at for at, each in enumerate(key) if type(each) is object), len(key))
    return key[:mark], dict(zip(key[mark + 1 :: 2], key[mark + 2 :: 2], strict=True))


def _is_shared(
    call: Call, parameters: Mapping[str, Any], instance: Any, seed: int, is_timed: bool
) -> bool:
    """Say whether later runs may make this call too, and whether it is free of their work.

    What a helper does with a parameter is part of that configuration's time. A number may have
    been worked out from one, so for time it must be the instance's.
    """
    arguments = list(_leaves(call))
    if not all(isinstance(each, str | PurePath | int | float | None) for each in arguments):
        return False
    if not is_timed:
        return seed not in arguments
    of_run = [seed, *parameters.values()]
    texts_of_run = [each for each in of_run if isinstance(each, str)]
    of_instance = [each for each in _leaves(instance) if isinstance(each, str | int | float)]
    for argument in arguments:
        if argument in of_instance and argument not in of_run:
            of_instance.remove(argument)
        elif isinstance(argument, int | float) or argument in texts_of_run:
            return False
    return True


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple):
        for each in value:
            yield from _leaves(each)
    else:
        yield value


def _process_state(function: Any) -> dict[str, Any]:
    """Return what a fork would lack, would share with the others, or would then draw otherwise."""
    found = {"Python's threads": threading.active_count(), **shared_states()}
    if function is not None and _is_helper(function):
        found |= {"threads": count_threads(), "files": len(os.listdir("/dev/fd"))}  # noqa: PTH208
        found |= {"folder": os.getcwd(), "environment": dict(os.environ)}  # noqa: PTH109
    return found
