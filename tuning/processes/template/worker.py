"""Calls a user's function for one run, with its generators seeded."""

import contextlib
import os
import pickle
import sys
import time
from collections.abc import Callable, Collection, Iterator
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

from swarmtune.tuning.processes.code.inspecting import (
    is_users_module,
    solver_attributes,
    users_modules,
)
from swarmtune.tuning.processes.code.loading import described
from swarmtune.tuning.processes.limits import Limits
from swarmtune.tuning.processes.shipping.packaged import PackagedFunction
from swarmtune.tuning.processes.template.logged import Logged
from swarmtune.tuning.processes.template.reach import Reach
from swarmtune.tuning.processes.template.returned import MOST_METRICS, costed, metrics_in
from swarmtune.tuning.processes.template.seeding import SEEDERS, seed_generator
from swarmtune.tuning.processes.template.timing import CpuClock, has_cutoff, timed_call


class Worker:
    def __init__(self, packaged: PackagedFunction, logged: Logged) -> None:
        self._packaged, self._logged, self._seed = packaged, logged, 0
        self._folder = os.getcwd()  # noqa: PTH109
        self.takes_cutoff = has_cutoff(packaged.function)
        self.reach = Reach()
        self.reach.follow((solver_attributes(packaged.function), packaged.function), "the function")
        self.reach.follow(packaged.choices, "the choices")
        self.reach.follow(packaged.definitions, "the instances")
        # Of a script, only what the function names counts: no more of it is ever sent.
        for name, module in users_modules().items():
            self.reach.follow(module, name)
        self.flush()  # Or each fork would write what they hold once more.
        sys.meta_path.insert(sys.meta_path.index(PathFinder), self)

    def call(
        self, arguments: bytes, limits: Limits | None, spared: Collection[Any] = ()
    ) -> dict[str, Any]:
        """Return the fields of the supervisor's answer.

        Only a timed run has `limits`. Its cap does not interrupt the `spared` code objects.
        """
        started, clock = time.monotonic(), CpuClock()
        self._logged.metrics, others = {}, list[str]()
        try:
            answer = self._call(arguments, limits, spared)
            further = self._logged.metrics | answer.pop("further", {})
            answer["metrics"], others = metrics_in(further)
        except BaseException as error:
            answer = {"failure": described(error), "cpu_seconds": clock.read()}
        answer["seconds"] = time.monotonic() - started
        answer["remarks"] = list(_on_lost(others, self._logged.dropped))
        self.flush()
        os.chdir(self._folder)
        return answer

    def flush(self) -> None:
        """Write out the function's open files, since its process ends without closing them."""
        for file in (*self.reach.files, sys.stdout, sys.stderr):
            with contextlib.suppress(OSError, ValueError, AttributeError):
                file.flush()

    def _call(
        self, arguments: bytes, limits: Limits | None, spared: Collection[Any]
    ) -> dict[str, Any]:
        parameters, instance, seed = pickle.loads(arguments)
        parameters, self._seed = self._packaged.given(parameters), seed
        for name in SEEDERS.keys() & sys.modules.keys():
            SEEDERS[name](sys.modules[name], seed)
        for label, generator in self.reach.generators.items():
            seed_generator(generator, label, seed)
        if limits:
            return timed_call(self._packaged.function, (parameters, instance, seed), limits, spared)
        clock = CpuClock()
        result = self._packaged.function(parameters, instance, seed)
        return {"cpu_seconds": clock.read()} | costed(result)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        """Act as a finder, so that the generators of a module that a run imports are seeded too."""
        found: Any = PathFinder.find_spec(name, path, target)
        if found and found.has_location and hasattr(found.loader, "path"):  # Its own loader.

            def execute(module: ModuleType) -> None:
                del found.loader.exec_module
                self._import(module, found.loader.exec_module)

            found.loader.exec_module = execute
        return found

    def _import(self, module: ModuleType, execute: Callable[[ModuleType], None]) -> None:
        name = module.__name__
        execute(module)
        if name in SEEDERS:
            SEEDERS[name](module, self._seed)
        if is_users_module(name):
            known = len(self.reach.generators)
            self.reach.follow(module, name)
            for label, generator in list(self.reach.generators.items())[known:]:
                seed_generator(generator, label, self._seed)


def _on_lost(values: list[str], calls: set[str]) -> Iterator[str]:
    if values:
        yield (
            f"gives {', '.join(values[:5])}, which is not kept: a run has only numbers beside its "
            f"cost, and at most {MOST_METRICS}."
        )
    for call in sorted(calls):
        yield f"calls mlflow.{call} outside a run of its own, where only metrics are kept."
