"""Studies of a made-up solver whose mean cost is known. Its runs are made in this process."""

import random
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.instances.own.opaque import Given, instance_of
from swarmtune.tuning.processes.worker_pool import WorkerPool
from swarmtune.tuning.scenario.own import baseline_of, own_scenario
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.settings import Settings
from swarmtune.tuning.scenario.splitting import split
from swarmtune.tuning.space.declaring import defaults_of, own_space
from swarmtune.tuning.targets.job import Job
from swarmtune.tuning.targets.own.function import Function, FunctionSpec
from swarmtune.tuning.targets.own.raw_run import RawRun
from swarmtune.tuning.targets.own.solver import arguments_of
from swarmtune.tuning.text.documents import NO_FILE

# Of some values on an instance, with some luck: the percent above the optimum, or None for a
# time-out.
Error = Callable[[Mapping[str, Any], int, random.Random], float | None]


@dataclass(frozen=True, eq=False)
class MadeUp(Function):
    error: Error | None = None

    def run_once(self, job: Job, worker_pool: WorkerPool) -> RawRun:
        parameters, instance, seed = arguments_of(job)
        assert self.error
        luck = random.Random(f"{parameters} {instance.given.value} {seed}")
        if (error := self.error(parameters, int(instance.given.value), luck)) is None:
            return RawRun(failure="timed out", timed_out=True)
        return RawRun(100 + error)


def every_third(
    instances: Sequence[Instance], settings: Settings
) -> tuple[list[Instance], list[Instance]]:
    """Split made-up instances. They have no families, and the published figures rest on this."""
    training, unseen = split([*instances], [*instances[2::3]], settings.best_known, True)
    return training, [replace(instance, is_reserved=False) for instance in unseen]


def scenario_of(
    error: Error,
    parameters: dict[str, Any],
    instances: Iterable[int] = range(30),
    spec: Mapping[str, Any] | None = None,
    **settings: Any,
) -> Scenario:
    """Its measure is the mean `error`. The `spec` stands for the solver's code and its keys."""
    cases = [instance_of(Given(value=each), Path(), 1) for each in instances]
    given = Settings.model_validate({"best_known": {each.name: 100 for each in cases}} | settings)
    space, declarations = own_space("made_up", parameters, NO_FILE)
    target = MadeUp("made_up", Path(), FunctionSpec(**spec or {}), error=error)
    baseline = baseline_of(space, defaults_of(space, declarations))
    sets = every_third(cases, given)
    return own_scenario(given, target, space, baseline, *sets, NO_FILE)


class Bowls:
    """A bowl for each number, from 0 at its best value to its weight at its default."""

    def __init__(self, weights: Iterable[float], seed: int) -> None:
        luck = random.Random(f"bowls {seed}")
        self.weights = {f"x{index}": weight for index, weight in enumerate(weights)}
        self.best = {name: luck.uniform(0.1, 0.9) for name in self.weights}
        self.defaults = {
            name: round((best + luck.uniform(0.3, 0.7)) % 1, 2) for name, best in self.best.items()
        }

    @property
    def parameters(self) -> dict[str, Any]:
        ranges = {"low": 0.0, "high": 1.0}
        return {name: ranges | {"default": each} for name, each in self.defaults.items()}

    def regret(self, values: Mapping[str, Any]) -> float:
        return sum(
            self.weights[name] * ((values[name] - best) / (self.defaults[name] - best)) ** 2
            for name, best in self.best.items()
        )


def noisy(regret: float, instance: int, luck: random.Random, noise: float) -> float:
    """Instances differ in their level and in how much the parameters matter. Runs are skewed."""
    nature = random.Random(instance)
    mean = nature.uniform(0, 3) + nature.uniform(0.7, 1.3) * regret
    return mean + noise * (1 + regret / 2) * (luck.gammavariate(4, 0.5) - 2) + 3
