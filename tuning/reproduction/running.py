"""Carries out a protocol's experiments."""

from dataclasses import dataclass

from algorithms.core.budget import Budget
from algorithms.solvers import find_solver
from tuning.configuration import load_configuration
from tuning.data.case import Case
from tuning.data.finding import Finder
from tuning.execution.job import Job, Task
from tuning.records import Run
from tuning.reproduction.protocol import Experiment, Protocol


@dataclass(frozen=True)
class Cell:
    """One contender on one instance. Every contender has the same seeds: 1, 2, 3 and so on."""

    name: str
    experiment: Experiment
    contender: str
    case: Case
    jobs: list[Job]
    runs: list[Run]

    def fill(self) -> Task[None]:
        self.runs.extend((yield self.jobs))


def plan_cells(protocol: Protocol, finder: Finder, quick: bool) -> list[Cell]:
    cells = []
    for name, experiment in protocol.experiments.items():
        runs = min(experiment.runs, protocol.quick_runs) if quick else experiment.runs
        for item in experiment.instances:
            for case in finder.find(item):
                for contender in experiment.contenders:
                    jobs = _jobs(experiment, contender, case, runs)
                    cells.append(Cell(name, experiment, contender, case, jobs, []))
    return cells


def _jobs(experiment: Experiment, contender: str, case: Case, runs: int) -> list[Job]:
    configuration = load_configuration(contender)
    solver, parameters = find_solver(configuration.solver), configuration.parameters
    for each in experiment.variations:
        if case.name in each.instances and contender in (each.contenders or [contender]):
            parameters = solver.configure(parameters | each.parameters)
    budget = Budget(experiment.evaluations) or configuration.budget
    checkpoints = tuple(experiment.checkpoints)
    return [
        Job(solver, parameters, case, budget, seed, experiment.stop, True, checkpoints)
        for seed in range(1, runs + 1)
    ]
