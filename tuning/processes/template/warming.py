"""Has a template do beforehand what its runs were slow to do, where that can change no result.

That is importing libraries, numba's compiling, and calls of the user's `functools.cache` helpers.
A run reports what it needed, and the template repeats it. Code is only run beforehand while no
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
from collections.abc import Collection, Iterator
from pathlib import PurePath
from typing import Any, NamedTuple

from swarmtune.tuning.processes.code.inspecting import attributes_of, is_users_module
from swarmtune.tuning.processes.process_tree import count_threads
from swarmtune.tuning.processes.template.reach import Reach
from swarmtune.tuning.processes.template.seeding import shared_states

IMPORTS = "import"
_MOST_CALLS = 16  # Of one helper in one run. With more, its cache is the search's own memory.
_SLOW_SECONDS = 0.002


class Need(NamedTuple):
    """One thing that a run did, and that its template could have done."""

    function: int | None  # Its place among the template's. None for an import.
    arguments: bytes  # A pickle of the module's name, numba's types, or the helper's arguments.


class UnsafeError(Exception):
    """Doing these things beforehand may change results, so their template must go."""

    def __init__(self, names: list[str]) -> None:
        self.names = names


class Warming:
    def __init__(self, helpers: list[Any], unsafe: Collection[str]) -> None:
        """`unsafe` names what an earlier template has found to be so."""
        self._unsafe = unsafe
        self._functions = [each for each in helpers if _name(each) not in unsafe]
        self._warmed: list[Any] = []
        self._first_calls: dict[str, dict[int, set[int]]] = {}  # On each instance, by helper.
        self._tried: set[Need] = set()
        self._take_stock()

    @property
    def helper_codes(self) -> list[Any]:
        """Return the code of each helper that may be called beforehand."""
        return [each.__wrapped__.__code__ for each in self._functions if _is_helper(each)]

    def needs(
        self, instance: Any, own: list[Any], is_timed: bool
    ) -> tuple[list[Need], dict[int, set[int]]]:
        """List what the run in this fork has needed, and for time each helper's new calls.

        `own` has the run's seed and its parameters.
        """
        if not Reach(*self._warmed).is_same_as(self._warmed_reach):
            changed = [each for each in self._warmed if self._has_changed(each)]
            raise UnsafeError([_name(each) for each in changed or self._warmed])
        found = [Need(None, pickle.dumps(name)) for name in self._new_libraries()]
        made: dict[int, set[int]] = {}
        for place, function in enumerate(self._functions):
            if _count(function) == self._counts[place] or self._has_changed(function):
                continue
            if _is_helper(function):
                calls = self._new_calls(function, place)
                entries = [call for call in calls if _is_fixed(call, instance, own, is_timed)]
                if is_timed:
                    made[place] = {hash(repr(call)) for call in calls}
            else:
                entries = list(function.overloads)[self._counts[place] :]
            with contextlib.suppress(Exception):  # Not all of numba's types can be pickled.
                found += [Need(place, pickle.dumps(entry)) for entry in entries]
        return [need for need in found if need not in self._tried], made

    def check_calls(self, instance: str, made: dict[int, set[int]]) -> None:
        """Refuse a helper whose calls on one instance vary, since that is a configuration's work.

        Done beforehand for some configurations only, it would make those seem quicker.
        """
        first = self._first_calls.setdefault(instance, made)
        for place, calls in made.items():
            if not calls <= first.get(place, set()):
                raise UnsafeError([_name(self._functions[place])])

    def meet(self, needs: list[Need]) -> None:
        """Do these things in the template."""
        self._tried.update(needs)
        for need in needs:
            function = None if need.function is None else self._functions[need.function]
            before = _resources(function)
            with contextlib.suppress(Exception):  # Each run will then try it for itself.
                self._do(function, pickle.loads(need.arguments))
            if any(_resources(function)[key] != state for key, state in before.items()):
                raise UnsafeError([_name(function) if function else IMPORTS])
        self._take_stock()

    def _do(self, function: Any, arguments: Any) -> None:
        if function is None:
            importlib.import_module(arguments)
            return
        if _is_helper(function):
            started = time.monotonic()
            function(*arguments[0], **arguments[1])
            # A quick one gains nothing, and may hold something like the time of its first call.
            if time.monotonic() - started < _SLOW_SECONDS and _count(function) == 1:
                function.cache_clear()
                return
        else:
            function.compile(arguments)
        if function not in self._warmed:
            self._warmed.append(function)

    def _take_stock(self) -> None:
        known = set(map(id, self._functions))
        for each in _dispatchers():
            if id(each) not in known and _name(each) not in self._unsafe:
                self._functions.append(each)
        self._modules = set(sys.modules)
        self._counts = [_count(each) for each in self._functions]
        self._keys = [_cache_keys(each) if _is_helper(each) else [] for each in self._functions]
        self._reaches = {id(each): Reach(each) for each in self._functions}
        self._warmed_reach = Reach(*self._warmed)

    def _has_changed(self, function: Any) -> bool:
        before = self._reaches[id(function)]
        if before.has_hidden_state and _is_helper(function):
            return True
        return not Reach(function).is_same_as(before)

    def _new_libraries(self) -> list[str]:
        """List them in the order of their import. The user's modules may read what a run sets."""
        if IMPORTS in self._unsafe or len(sys.modules) == len(self._modules):
            return []
        new = [name for name in list(sys.modules) if name not in self._modules]
        return [name for name in new if _is_library_module(name)]

    def _new_calls(self, helper: Any, place: int) -> list[tuple[tuple[Any, ...], dict[str, Any]]]:
        if _count(helper) - self._counts[place] > _MOST_CALLS or helper.cache_parameters()["typed"]:
            return []
        known = set(map(id, self._keys[place]))
        return [_call_of(key) for key in _cache_keys(helper) if id(key) not in known]


def _is_helper(function: Any) -> bool:
    return hasattr(function, "cache_info")


def _name(function: Any) -> str:
    return f"{function.__module__}:{getattr(function, '__qualname__', '')}"


def _count(function: Any) -> int:
    return int(function.cache_info().currsize) if _is_helper(function) else len(function.overloads)


def _is_library_module(name: str) -> bool:
    has_file = attributes_of(sys.modules.get(name)).get("__file__")
    return bool(has_file) and not is_users_module(name)


def _dispatchers() -> list[Any]:
    """List numba's functions, also those of libraries."""
    if not (registry := sys.modules.get("numba.core.registry")):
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


def _call_of(key: Any) -> tuple[tuple[Any, ...], dict[str, Any]]:
    """Return the arguments in a key. A bare `object` stands before the names and their values."""
    if type(key) is not tuple:
        return (key,), {}
    mark = next((at for at, each in enumerate(key) if type(each) is object), len(key))
    return key[:mark], dict(zip(key[mark + 1 :: 2], key[mark + 2 :: 2], strict=True))


def _is_fixed(call: Any, instance: Any, own: list[Any], is_timed: bool) -> bool:
    """Say whether later runs may make this call too, and whether it is free of their work.

    What a helper does with a parameter is part of that configuration's time. A number may have
    been worked out from one, so for time it must be the instance's.
    """
    arguments = [*_leaves(call[0]), *_leaves(call[1])]
    if not all(isinstance(each, str | PurePath | int | float | None) for each in arguments):
        return False
    if not is_timed:
        return own[0] not in arguments
    parts = [each for each in _leaves(instance) if isinstance(each, str | int | float)]
    texts = [each for each in own if isinstance(each, str)]
    for each in arguments:
        if each in parts and each not in own:
            parts.remove(each)
        elif not isinstance(each, str | PurePath | None) or each in texts:
            return False
    return True


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, dict | list | tuple):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _leaves(each)
    else:
        yield value


def _resources(function: Any) -> dict[str, Any]:
    """Return what a fork would lack, would share with the others, or would then draw otherwise."""
    found = {"Python's threads": threading.active_count(), **shared_states()}
    if function is not None and _is_helper(function):
        found |= {"threads": count_threads(), "files": len(os.listdir("/dev/fd"))}  # noqa: PTH208
        found |= {"folder": os.getcwd(), "environment": dict(os.environ)}  # noqa: PTH109
    return found
