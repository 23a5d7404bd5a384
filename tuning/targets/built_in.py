"""One of our own compiled solvers as a target."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.core.solver import Solver
from swarmtune.algorithms.errors import InputError, RunError
from swarmtune.algorithms.limits import EVALUATIONS
from swarmtune.algorithms.problems.own import OWN
from swarmtune.algorithms.running import Result, run_solver
from swarmtune.algorithms.solvers import find_solver
from swarmtune.tuning.instances.compiler import require_compiler
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.ledger.export import Export
from swarmtune.tuning.ledger.records import Run
from swarmtune.tuning.processes.worker_pool import WorkerPool
from swarmtune.tuning.targets.lineage import present_code, released_code
from swarmtune.tuning.targets.refinding import found_instance, objective_instances_of, unplaced_code
from swarmtune.tuning.targets.target import Job, Target
from swarmtune.tuning.text.documents import Document
from swarmtune.tuning.text.formatting import assignments, counted


@dataclass(frozen=True, eq=False)
class BuiltIn(Target):
    folder: Path = Path()

    is_published = True
    mixes_seeds = True
    preparation = "compiling"

    @property
    def solver(self) -> type[Solver]:
        return find_solver(self.name)

    def carry_out(self, job: Job, worker_pool: WorkerPool) -> Run:
        require_compiler()
        best_known = job.instance.best_known
        try:
            result = run_solver(
                self.solver,
                job.instance.data,
                job.parameters,
                budget=job.budget,
                seed=job.seed,
                # A run stops only at a proven value, unless reaching it is all that counts.
                best_known=replace(best_known, proven=True)
                if best_known and job.timed
                else best_known,
                stop=job.stop,
                halt=worker_pool.halt,
                threads=job.threads,
                checkpoints=[*map(int, job.steps)] if job.anytime else job.checkpoints,
                cap=math.ceil(job.cap or EVALUATIONS),
            )
        except (InputError, RunError) as error:
            return job.run(failure=str(error), cap=self.cutoff(job) if job.timed else None)
        if job.timed:
            return self._timed(job, result)
        sign = job.instance.data.sign
        trace = [(spent, sign * cost) for spent, cost in result.trace]
        found: dict[str, Any] = vars(result) | {"trace": trace}
        return job.run(**found)

    def cutoff(self, job: Job) -> float:
        return job.budget.evaluations_for(job.instance.data.size)

    def _timed(self, job: Job, result: Result) -> Run:
        """Its time is the evaluations until it hits."""
        job.instance.check_possible(result.cost, self.name, job.seed)
        found: dict[str, Any] = {"cap": job.cap or self.cutoff(job), "solution": result.solution}
        found |= {"evaluations": result.evaluations, "cpu_seconds": result.cpu_seconds}
        if result.evaluations_to_best_known:
            return job.run(result.evaluations_to_best_known, **found)
        if job.cap:
            return job.run(result.evaluations, capped=True, **found)
        return job.run(failure=f"no hit in {job.budget}", timed_out=True, **found)

    def code(self, instance: Instance) -> str:
        return present_code(self.solver, instance.data)

    def lineage(self, instance: Instance) -> str:
        return released_code(self.solver, instance.data)

    def tidy(self, parameters: Values) -> Values:
        return self.solver.tidy(parameters)

    @property
    def extensions(self) -> list[str]:
        return [name for name, declared in self.solver.parameters.items() if declared.extension]

    def spelled(self, parameters: Values, changed: Collection[str]) -> str:
        return assignments({name: parameters[name] for name in changed})

    def accepted(self, export: Export, document: Document) -> Export:
        with document.at("solver"):
            solver = self.solver
        with document.at("evaluations"):
            Budget(str(export.evaluations))
        for name, value in export.parameters.items():
            with document.at("parameters", name):
                solver.declared(name).check(value)
        checked = {"solver": solver.name, "parameters": solver.configure(export.parameters)}
        return export.model_copy(update=checked)

    def redirected(self, export: Export, function: str | None) -> Export:
        if not _has_objectives(export):
            return export
        instances = [
            each.model_copy(update={"source": function or each.source}) for each in export.instances
        ]
        if not all(each.source for each in instances):
            raise unplaced_code()
        return export.model_copy(update={"instances": instances})

    def preview(self, export: Export) -> list[str]:
        if not _has_objectives(export):
            return []
        return [
            f"This replay will load and run, for {counted(export.runs, 'run')} of {self.name}:",
            *dict.fromkeys(f"  {self.folder / str(each.source)}" for each in export.instances),
        ]

    def instances(self, export: Export, data_folders: list[Path], download: bool) -> list[Instance]:
        if _has_objectives(export):
            return objective_instances_of(export, self.folder)
        fingerprints = {each.fingerprint for each in export.instances}
        finder = Finder(data_folders, download, export.instances[0].problem, fingerprints)
        return [found_instance(tested, finder) for tested in export.instances]

    def suspicion(self, export: Export, instance: Instance) -> str:
        if (code := self.code(instance)) != export.solver_code:
            return f"solver code differs: {code}, not {export.solver_code}"
        return "the solver's code and these data are the same: was the export edited?"


def _has_objectives(export: Export) -> bool:
    return export.instances[0].problem == OWN
