"""One of our own compiled solvers as a target."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.core.solver import Solver
from swarmtune.algorithms.errors import InputError, RunError
from swarmtune.algorithms.limits import EVALUATIONS
from swarmtune.algorithms.running import Result, run_solver, solver_code
from swarmtune.algorithms.solvers import find_solver
from swarmtune.tuning.instances.compiler import require_compiler
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.ledger.run import Run, Status
from swarmtune.tuning.processes.worker_pool import WorkerPool
from swarmtune.tuning.targets.job import Job
from swarmtune.tuning.targets.target import Target, Traits
from swarmtune.tuning.text.formatting import assignments


@dataclass(frozen=True, eq=False)
class BuiltIn(Target):
    """The built-in solver of this name. It runs in the calling thread."""

    folder: Path = Path()

    @property
    def solver(self) -> type[Solver]:
        return find_solver(self.name)

    @cached_property
    def traits(self) -> Traits:
        declared = self.solver.parameters
        return Traits(
            mixes_seeds=True,
            is_published=True,
            extensions=[name for name in declared if declared[name].extension],
            preparation="compiling",
        )

    def carry_out(self, job: Job, worker_pool: WorkerPool) -> Run:
        require_compiler()
        best_known = job.instance.best_known
        if best_known and job.timed:  # Reaching it is all that counts, so the run stops there.
            best_known = replace(best_known, proven=True)
        try:
            result = run_solver(
                self.solver,
                job.instance.data,
                job.parameters,
                budget=job.budget,
                seed=job.seed,
                best_known=best_known,
                stop=job.stop,
                halt=worker_pool.halt,
                threads=job.threads,
                checkpoints=[*map(int, job.steps)] if job.valuation else job.checkpoints,
                cap=math.ceil(job.cap or EVALUATIONS),
            )
        except (InputError, RunError) as error:
            cap = self.cutoff(job) if job.timed else None
            return job.run(status=Status.CRASHED, failure=str(error), cap=cap)
        if job.timed:
            return self._timed_run(job, result)
        sign = job.instance.data.sign
        trace = [(spent, sign * cost) for spent, cost in result.trace]
        outputs: dict[str, Any] = vars(result) | {"trace": trace}
        return job.run(**outputs)

    def code(self, instance: Instance) -> str:
        return solver_code(self.solver, instance.data)

    def cutoff(self, job: Job) -> float:
        return job.budget.evaluations_for(job.instance.data.size)

    def tidy(self, parameters: Values) -> Values:
        return self.solver.tidy(parameters)

    def spelled(self, parameters: Values, changed: Collection[str]) -> str:
        return assignments({name: parameters[name] for name in changed})

    def _timed_run(self, job: Job, result: Result) -> Run:
        """Return a run whose time is its evaluations until it hits."""
        job.instance.check_possible(result.cost, self.name, job.seed)
        outputs: dict[str, Any] = {
            "cap": job.cap or self.cutoff(job),
            "solution": result.solution,
            "evaluations": result.evaluations,
            "cpu_seconds": result.cpu_seconds,
        }
        if result.evaluations_to_best_known:
            return job.run(result.evaluations_to_best_known, **outputs)
        if job.cap:
            return job.run(result.evaluations, status=Status.CAPPED, **outputs)
        return job.run(status=Status.TIMEOUT, failure="no hit within the budget", **outputs)
