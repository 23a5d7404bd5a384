"""Carries out a protocol's experiments."""

import math
from dataclasses import dataclass

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.solvers import find_solver
from swarmtune.tuning.api.configuration import load
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.reproduction.paper import Experiment, Protocol
from swarmtune.tuning.targets.built_in import BuiltIn
from swarmtune.tuning.targets.job import Job


@dataclass(frozen=True)
class Cell:
    """One contender on one instance. Every contender has the same seeds: 1, 2, 3 and so on."""

    name: str
    experiment: Experiment
    contender: str
    instance: Instance
    jobs: list[Job]
    runs: list[Run]

    def fill(self) -> Task[None]:
        self.runs.extend((yield self.jobs))


def cells_of(protocol: Protocol, finder: Finder, quick: bool) -> list[Cell]:
    cells = []
    for name, experiment in protocol.experiments.items():
        instances = finder.find_all(experiment.instances)
        if quick:
            instances = instances[:: math.ceil(len(instances) / protocol.quick_instances)]
        for instance in instances:
            own = _shortened(protocol, experiment, instance) if quick else experiment
            cells += [
                Cell(name, own, each, instance, _jobs(own, each, instance), [])
                for each in own.contenders
            ]
    return cells


def _shortened(protocol: Protocol, experiment: Experiment, instance: Instance) -> Experiment:
    less: dict[str, int] = {"runs": min(experiment.runs, protocol.quick_runs)}
    if protocol.quick_evaluations:
        full = Budget(experiment.evaluations).evaluations_for(instance.data.size)
        less["evaluations"] = min(full, protocol.quick_evaluations)
    return experiment.model_copy(update=less)


def _jobs(experiment: Experiment, contender: str, instance: Instance) -> list[Job]:
    configuration = load(contender)
    solver, parameters = find_solver(configuration.solver), configuration.parameters
    for each in experiment.variations:
        if instance.name in (each.instances or [instance.name]) and contender in (
            each.contenders or [contender]
        ):
            parameters = solver.configure(parameters | each.parameters)
    budget = Budget(experiment.evaluations) or configuration.budget
    checkpoints = tuple(experiment.checkpoints)
    target = BuiltIn(solver.name)
    return [
        Job(target, parameters, instance, budget, seed, experiment.stop, True, checkpoints)
        for seed in range(1, experiment.runs + 1)
    ]
