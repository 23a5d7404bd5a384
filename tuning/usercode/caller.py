"""A process that loads a user's function, and calls it for one run after another."""

import contextlib
import os
import pickle
import resource
import sys
import time
from collections.abc import Callable, Iterator
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

from swarmtune.tuning.usercode.channel import Channel
from swarmtune.tuning.usercode.inspecting import is_users_module, solver_attributes, users_modules
from swarmtune.tuning.usercode.limits import Limits
from swarmtune.tuning.usercode.loading import described
from swarmtune.tuning.usercode.logged import Logged
from swarmtune.tuning.usercode.parcel import Parcel
from swarmtune.tuning.usercode.processes import peak_bytes
from swarmtune.tuning.usercode.returned import MOST_METRICS, costed, metrics_in
from swarmtune.tuning.usercode.seeding import SEEDERS, seed_generator
from swarmtune.tuning.usercode.state import State
from swarmtune.tuning.usercode.timing import cpu_seconds, timed_call

_SLOW_SECONDS = 0.2


class Caller:
    def __init__(self, parcel: Parcel) -> None:
        self._parcel, self._state, self._seed = parcel, State(), 0
        self._folder, self._environment = os.getcwd(), dict(os.environ)  # noqa: PTH109
        self._encoded_environment = _encoded_environment()
        self._state.follow((solver_attributes(parcel.function), parcel.function), "the function")
        self._state.follow(parcel.choices, "the choices")
        self._state.follow(parcel.definitions, "the instances")
        # Of a script, only what the function names counts: no more of it is ever sent.
        for name, module in users_modules().items():
            self._state.follow(module, name)
        sys.meta_path.insert(sys.meta_path.index(PathFinder), self)

    @property
    def pools(self) -> list[Any]:
        return self._state.pools

    def call(self, logged: Logged, arguments: bytes, limits: Limits | None) -> dict[str, Any]:
        """Only a timed run has `limits`."""
        started, before = time.monotonic(), cpu_seconds()
        logged.metrics, others = {}, list[str]()
        try:
            answer = self._call(arguments, limits)
            answer["metrics"], others = metrics_in(logged.metrics | answer.pop("further", {}))
        except BaseException as error:
            answer = {"failure": described(error), "cpu_seconds": cpu_seconds() - before}
        try:
            is_slow = time.monotonic() - started > _SLOW_SECONDS
            answer["remarks"] = [
                *self._remarks(*self._restore(), is_slow),
                *_on_lost(others, logged.dropped),
            ]
        except Exception:
            answer["is_spent"] = True
        usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
        return answer | {"peak": max(map(peak_bytes, usages))}

    def _restore(self) -> tuple[list[str], bool]:
        for file in self._state.files:  # This process ends without closing them.
            with contextlib.suppress(OSError, ValueError):
                file.flush()
        os.chdir(self._folder)
        if _encoded_environment() != self._encoded_environment:
            os.environ.clear()
            os.environ.update(self._environment)
        return self._state.restore()

    def _remarks(self, caches: list[str], are_kept: bool, is_slow: bool) -> Iterator[str]:
        """Where we may have read the function otherwise than its writer meant it."""
        if caches and are_kept:
            yield (
                f"fills {', '.join(sorted(caches))}, which is taken for a cache and lasts from run "
                "to run. If it can change a cost, or is drawn at random, set it anew in each run."
            )
        elif caches and is_slow:
            yield (
                f"fills {', '.join(sorted(caches))} anew in each run, since its state is put back. "
                "If that is slow, have a helper with @functools.cache return it."
            )
        for name in self._state.lasting:
            yield (
                f"holds {name}, which cannot be put back after a run. If runs change it, make it "
                "inside the function."
            )
        for name in self._state.drawing_helpers():
            yield (
                f"has a generator that follows each run's seed, and the cached {name} can draw on "
                "it. If that makes the problem, let it make a generator of its own."
            )

    def _call(self, arguments: bytes, limits: Limits | None) -> dict[str, Any]:
        parameters, instance, seed = pickle.loads(arguments)  # Afresh, in case a run changes them.
        parameters, self._seed = self._parcel.given(parameters), seed
        for name in SEEDERS.keys() & sys.modules.keys():
            SEEDERS[name](sys.modules[name], seed)
        for label, generator in self._state.generators.items():
            seed_generator(generator, label, seed)
        if limits:
            return timed_call(self._parcel.function, (parameters, instance, seed), limits)
        before = cpu_seconds()
        result = self._parcel.function(parameters, instance, seed)
        return {"cpu_seconds": cpu_seconds() - before} | costed(result)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        """As a finder, so that a module that a run imports is treated like the earlier ones."""
        found: Any = PathFinder.find_spec(name, path, target)
        if found and found.has_location and hasattr(found.loader, "path"):  # Its own loader.

            def execute(module: ModuleType) -> None:
                del found.loader.exec_module
                self._import(module, found.loader.exec_module)

            found.loader.exec_module = execute
        return found

    def _import(self, module: ModuleType, execute: Callable[[ModuleType], None]) -> None:
        name = module.__name__
        if not is_users_module(name):
            execute(module)
            if name in SEEDERS:
                SEEDERS[name](module, self._seed)
            return
        with self._state.accepting():  # It is imported only once, so its effects must last.
            execute(module)
        known = len(self._state.generators)
        self._state.follow(module, name)
        for label, generator in list(self._state.generators.items())[known:]:
            seed_generator(generator, label, self._seed)


def _on_lost(values: list[str], calls: set[str]) -> Iterator[str]:
    if values:
        yield (
            f"gives {', '.join(values[:5])}, which is not kept: a run has only numbers beside its "
            f"cost, and at most {MOST_METRICS}."
        )
    for call in sorted(calls):
        yield f"calls mlflow.{call} outside a run of its own, where only metrics are kept."


def _encoded_environment() -> dict[Any, Any]:
    """Decoding it would take longer than all else between two runs."""
    return dict(getattr(os.environ, "_data", os.environ))


def serve(descriptor: int, ready: Callable[[], Caller] | None = None) -> None:
    """The keeper's first message says how to load the function, unless that is here already."""
    os.set_inheritable(descriptor, False)
    with (
        contextlib.suppress(EOFError, ConnectionError),
        contextlib.closing(Channel(descriptor)) as keeper,
    ):
        unpack, logged = keeper.receive(), Logged()
        try:
            caller = ready() if ready else Caller(pickle.loads(unpack)())
        except BaseException as error:
            return keeper.send({"failure": f"cannot load the function: {described(error)}"})
        keeper.send({})
        while True:
            keeper.send(caller.call(logged, *keeper.receive()))
