"""Carries out a paper's experiments."""

import math
from dataclasses import dataclass, replace

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.solvers import find_solver
from swarmtune.tuning.api.configuration import load
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.reproduction.paper import Experiment, Paper
from swarmtune.tuning.targets.built_in import BuiltIn
from swarmtune.tuning.targets.job import Job


@dataclass(frozen=True)
class Cell:
    """One contender on one instance. Every contender has the same seeds: 1, 2, 3 and so on."""

    name: str  # The experiment's.
    experiment: Experiment
    contender: str
    instance: Instance
    jobs: list[Job]
    runs: list[Run]

    def fill(self) -> Task[None]:
        """Ask for its jobs, and keep their runs."""
        self.runs.extend((yield self.jobs))


def cells_of(paper: Paper, finder: Finder, quick: bool) -> list[Cell]:
    """Return the cells of all a paper's experiments, or of their shortened forms if `quick`."""
    cells = []
    for name, experiment in paper.experiments.items():
        instances = finder.find_all(experiment.instances)
        if quick:
            instances = instances[:: math.ceil(len(instances) / paper.quick_instances)]
        for instance in instances:
            own = _shortened(paper, experiment, instance) if quick else experiment
            cells += [
                Cell(name, own, each, instance, _jobs(own, each, instance), [])
                for each in own.contenders
            ]
    return cells


def _shortened(paper: Paper, experiment: Experiment, instance: Instance) -> Experiment:
    less: dict[str, int] = {"runs": min(experiment.runs, paper.quick_runs)}
    if paper.quick_evaluations:
        full = Budget(experiment.evaluations).evaluations_for(instance.data.size)
        less["evaluations"] = min(full, paper.quick_evaluations)
    return experiment.model_copy(update=less)


def _jobs(experiment: Experiment, contender: str, instance: Instance) -> list[Job]:
    configuration = load(contender)
    solver, parameters = find_solver(configuration.solver), configuration.parameters
    for override in experiment.variations:
        if override.applies_to(contender, instance.name):
            parameters = solver.configure(parameters | override.parameters)
    budget = Budget(experiment.evaluations) or configuration.budget
    checkpoints = tuple(experiment.checkpoints)
    target = BuiltIn(solver.name)
    job = Job(
        target,
        parameters,
        instance,
        budget,
        0,
        experiment.stop,
        traced=True,
        checkpoints=checkpoints,
    )
    return [replace(job, seed=seed) for seed in range(1, experiment.runs + 1)]
