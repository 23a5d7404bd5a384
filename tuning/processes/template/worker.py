"""Calls a user's function for one run in a worker process, with its generators seeded."""

import contextlib
import os
import pickle
import sys
import time
from collections.abc import Collection, Iterator
from types import CodeType, ModuleType
from typing import TYPE_CHECKING

from swarmtune.tuning.processes.channel import Message
from swarmtune.tuning.processes.code.inspecting import (
    is_users_module,
    solver_attributes,
    users_modules,
)
from swarmtune.tuning.processes.code.loading import described
from swarmtune.tuning.processes.limits import Limits
from swarmtune.tuning.processes.shipping.packaged import ForTrial, PackagedFunction, with_choices
from swarmtune.tuning.processes.template.import_hook import after_import
from swarmtune.tuning.processes.template.mlflow_capture import MlflowCapture
from swarmtune.tuning.processes.template.reach import Reach
from swarmtune.tuning.processes.template.returned import MOST_METRICS, metrics_in, read_cost
from swarmtune.tuning.processes.template.seeding import SEEDERS, seed_generator
from swarmtune.tuning.processes.template.timing import CpuClock, has_cutoff, timed_call

if TYPE_CHECKING:
    from swarmtune.tuning.processes.template.trial import RunTrial


class Worker:
    """Calls a function. It is made in the template, so that each fork finds it ready.

    Attributes:
        takes_cutoff: The function has a parameter `cutoff`.
        reach: All that the function can reach.
    """

    def __init__(self, packaged: PackagedFunction, mlflow: MlflowCapture) -> None:
        self._packaged = packaged
        self._mlflow = mlflow
        self._seed = 0
        self._trial: RunTrial | None = None  # Of the present run, for an objective that takes one.
        self._folder = os.getcwd()  # noqa: PTH109
        self.takes_cutoff = has_cutoff(packaged.function)
        self.reach = Reach()
        self.reach.follow((solver_attributes(packaged.function), packaged.function), "the function")
        self.reach.follow(packaged.choices, "the choices")
        self.reach.follow(packaged.definitions, "the instances")
        # Of a script, only what the function names counts: no more of it is ever sent.
        for name, module in users_modules().items():
            self.reach.follow(module, name)
        self.flush()  # Or each fork would write what the files hold once more.
        after_import(self._seed_new_module)

    def call(
        self, arguments: bytes, limits: Limits | None, spared: Collection[CodeType] = ()
    ) -> Message:
        """Make one run, and return the fields of its `ProcessResult`.

        Args:
            arguments: The pickled parameters, instance and seed.
            limits: Those of a timed run, or None.
            spared: Code that the cap does not interrupt.
        """
        started, clock = time.monotonic(), CpuClock()
        self._mlflow.metrics, self._trial = {}, None
        lost_names: list[str] = []
        try:
            result = self._call(arguments, limits, spared)
            further = self._mlflow.metrics | result.pop("further", {})
            result["metrics"], lost_names = metrics_in(further)
        except BaseException as error:
            result = {"failure": described(error), "cpu_seconds": clock.read()}
        if self._trial:
            result["trial"] = facts = self._trial.facts()
            result["metrics"] = metrics_in(facts["user_attrs"])[0] | result.get("metrics", {})
        result["seconds"] = time.monotonic() - started
        result["remarks"] = list(_remarks(lost_names, self._mlflow.dropped))
        self.flush()
        os.chdir(self._folder)
        return result

    def flush(self) -> None:
        """Write out the function's open files, since its process ends without closing them."""
        for file in (*self.reach.files, sys.stdout, sys.stderr):
            with contextlib.suppress(OSError, ValueError, AttributeError):
                file.flush()

    def _call(
        self, arguments: bytes, limits: Limits | None, spared: Collection[CodeType]
    ) -> Message:
        parameters, instance, seed = pickle.loads(arguments)
        function = self._packaged.function
        if isinstance(parameters, ForTrial):
            from swarmtune.tuning.processes.template.trial import RunTrial  # It imports Optuna.

            self._trial = RunTrial(parameters, seed)
            function = self._trial.calling(function)
        parameters = with_choices(parameters, self._packaged.choices)
        self._seed = seed
        for name in SEEDERS.keys() & sys.modules.keys():
            SEEDERS[name](sys.modules[name], seed)
        for label, generator in self.reach.generators.items():
            seed_generator(generator, label, seed)
        if limits:
            return timed_call(function, (parameters, instance, seed), limits, spared)
        clock = CpuClock()
        returned = function(parameters, instance, seed)
        return {"cpu_seconds": clock.read()} | read_cost(returned)

    def _seed_new_module(self, module: ModuleType) -> None:
        """Seed the generators of a module that a run has imported."""
        name = module.__name__
        if name in SEEDERS:
            SEEDERS[name](module, self._seed)
        if is_users_module(name):
            known = len(self.reach.generators)
            self.reach.follow(module, name)
            for label, generator in list(self.reach.generators.items())[known:]:
                seed_generator(generator, label, self._seed)


def _remarks(lost_names: list[str], dropped_calls: set[str]) -> Iterator[str]:
    """Yield warnings about what the function has returned or logged in vain."""
    if lost_names:
        yield (
            f"gives {', '.join(lost_names[:5])}, which is not kept: a run has only numbers beside "
            f"its cost, and at most {MOST_METRICS}."
        )
    for call in sorted(dropped_calls):
        yield f"calls mlflow.{call} outside a run of its own, where only metrics are kept."
