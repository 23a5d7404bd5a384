"""One run that is wanted, and how it is carried out."""

from collections.abc import Generator
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TypeVar

from algorithms.core.budget import Budget
from algorithms.core.parameters import Values
from algorithms.core.run import Halt
from algorithms.core.solver import Solver
from algorithms.errors import InputError, RunError
from algorithms.running import run_solver, solver_code
from tuning.data.case import Case
from tuning.records import Run
from tuning.seeds import fingerprint


@dataclass(frozen=True)
class Job:
    solver: type[Solver]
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
            solver_code(self.solver, self.case.instance),
            self.parameters,
            self.case.fingerprint,
            best_known and asdict(best_known),
            asdict(self.budget),
            self.seed,
            self.stop,
            self.traced,
            self.checkpoints,
        )

    def execute(self, halt: Halt | None = None) -> Run:
        identity = {"key": self.key, "instance": self.case.fingerprint, "seed": self.seed}
        best_known = self.case.best_known
        try:
            result = run_solver(
                self.solver,
                self.case.instance,
                self.parameters,
                budget=self.budget,
                seed=self.seed,
                best_known=best_known,
                stop=self.stop,
                halt=halt,
                threads=self.threads,
                checkpoints=self.checkpoints,
            )
        except (InputError, RunError) as error:
            return Run.model_validate(identity | {"failure": str(error)})
        sign = self.case.instance.sign
        if best_known and best_known.proven and best_known.is_beaten(sign * result.cost):
            raise RunError(
                f"{self.solver.name} found a cost of {result.cost:.12g} on {self.case.name} with "
                f"seed {self.seed}, better than the proven optimum of "
                f"{sign * best_known.value:.12g}. "
                "If that value is only the best known, give it in a .bub file or as not proven."
            )
        trace = [(spent, sign * cost) for spent, cost in result.trace] if self.traced else []
        signed = {"cost": sign * result.cost, "trace": trace}
        return Run.model_validate(identity | vars(result) | signed)


Returned = TypeVar("Returned")
# A task yields the jobs that it needs next and is sent their runs, in the same order. So it is a
# pure function of those runs, whoever carries them out and whenever.
Task = Generator[list[Job], list[Run], Returned]
