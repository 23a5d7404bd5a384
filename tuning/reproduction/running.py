"""Carries out a protocol's experiments."""

from dataclasses import dataclass

from algorithms.core.budget import Budget
from algorithms.solvers import find_solver
from tuning.data.case import Case
from tuning.data.finding import Finder
from tuning.execution.job import Job, Task
from tuning.records import Run
from tuning.reproduction.protocol import Experiment, Protocol


@dataclass(frozen=True)
class Cell:
    """One contender on one instance. Every contender has the same seeds: 1, 2, 3 and so on."""

    experiment: str
    contender: str
    case: Case
    jobs: list[Job]
    runs: list[Run]

    def fill(self) -> Task[None]:
        self.runs.extend((yield self.jobs))


def plan_cells(protocol: Protocol, finder: Finder, quick: bool) -> list[Cell]:
    cells = []
    for name, experiment in protocol.experiments.items():
        runs = min(experiment.runs, protocol.quick.runs) if quick else experiment.runs
        for case in finder.find_all(experiment.instances):
            for label in experiment.contenders:
                jobs = [_job(protocol, experiment, label, case, seed + 1) for seed in range(runs)]
                cells.append(Cell(name, label, case, jobs, []))
    return cells


def _job(protocol: Protocol, experiment: Experiment, label: str, case: Case, seed: int) -> Job:
    contender = protocol.contender(label)
    solver = find_solver(contender.solver)
    shared = {key: each for key, each in experiment.parameters.items() if key in solver.parameters}
    budget = Budget(experiment.evaluations, experiment.iterations) or solver.default_budget
    return Job(solver, solver.configure(shared | contender.parameters), case, budget, seed)
