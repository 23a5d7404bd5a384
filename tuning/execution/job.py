"""One run that is wanted, and how it is carried out."""

import contextlib
from collections.abc import Callable, Generator
from concurrent.futures import Future
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, TypeVar

from algorithms.core.budget import Budget
from algorithms.core.parameters import Values
from algorithms.core.problem import Instance
from algorithms.core.run import Halt
from algorithms.core.solver import Solver
from algorithms.errors import InputError, RunError
from algorithms.problems.own import watching
from algorithms.running import run_solver, solver_code
from tuning.data.case import Case
from tuning.execution.workshop import Workshop
from tuning.own.instance import OwnInstance
from tuning.own.solver import OwnSolver
from tuning.records import Run
from tuning.seeds import fingerprint

AnySolver = type[Solver] | OwnSolver


def code_of(solver: AnySolver, instance: Instance) -> str:
    return solver.code if isinstance(solver, OwnSolver) else solver_code(solver, instance)


@dataclass(frozen=True)
class Job:
    solver: AnySolver
    parameters: Values
    case: Case
    budget: Budget
    seed: int
    stop: bool = True
    traced: bool = False
    checkpoints: tuple[int, ...] = ()
    threads: int = 1

    @cached_property
    def key(self) -> str:
        best_known = self.case.best_known
        return fingerprint(
            self.solver.name,
            code_of(self.solver, self.case.instance),
            self.parameters,
            self.case.fingerprint,
            best_known and asdict(best_known),
            asdict(self.budget),
            self.seed,
            self.stop,
            self.traced,
            self.checkpoints,
        )

    def execute(self, workshop: Workshop | None = None) -> Run:
        if workshop is None:
            with contextlib.closing(Workshop()) as workshop:
                return self.execute(workshop)
        if isinstance(self.solver, OwnSolver):
            assert isinstance(self.case.instance, OwnInstance)
            attempt = self.solver.run(self.parameters, self.case.instance, self.seed, workshop)
            found = attempt._asdict()
        else:
            found = self._solve(self.solver, workshop.halt)
        if found.get("cost") is not None:
            self.case.check_possible(found["cost"], self.solver.name, self.seed)
            found["cost"] *= self.case.instance.sign
        return Run(key=self.key, instance=self.case.fingerprint, seed=self.seed, **found)

    def _solve(self, solver: type[Solver], halt: Halt) -> dict[str, Any]:
        try:
            with watching(self.case.instance) as instance:
                result = run_solver(
                    solver,
                    instance,
                    self.parameters,
                    budget=self.budget,
                    seed=self.seed,
                    best_known=self.case.best_known,
                    stop=self.stop,
                    halt=halt,
                    threads=self.threads,
                    checkpoints=self.checkpoints,
                )
        except (InputError, RunError) as error:
            return {"failure": str(error)}
        trace = [(spent, instance.sign * cost) for spent, cost in result.trace]
        return vars(result) | {"trace": trace if self.traced else []}


Submit = Callable[[Job], Future[Run]]
Returned = TypeVar("Returned")
# A task yields the jobs that it needs next and is sent their runs, in the same order. So it is a
# pure function of those runs, whoever carries them out and whenever.
Task = Generator[list[Job], list[Run], Returned]
