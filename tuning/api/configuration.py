"""A solver with its parameters and budget, ready for any instance."""

import csv
import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.core.solver import Solver
from swarmtune.algorithms.errors import InputError, log, unknown
from swarmtune.algorithms.folders import typed_path
from swarmtune.algorithms.running import Result, run_solver
from swarmtune.algorithms.solvers import SOLVERS, find_solver
from swarmtune.tuning.api.selecting import named_instance, selected
from swarmtune.tuning.instances.compiler import require_compiler
from swarmtune.tuning.instances.features.sources import SHIPPED
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.instances.own.objective import Objective
from swarmtune.tuning.instances.own.objective_instances import objective_instances
from swarmtune.tuning.ledger.export import Export
from swarmtune.tuning.processes.cores import available_cores
from swarmtune.tuning.scenario.inputs.exported import read_export
from swarmtune.tuning.targets.replay import replayer_for
from swarmtune.tuning.text.shipped import STUDIES, shipped_names

STRONGEST = "strongest"


@dataclass(frozen=True)
class LoadedConfiguration:
    """What `load` returns: a solver's name, its parameters, and the budget of one run."""

    solver: str
    parameters: Values
    budget: Budget  # Empty for an own solver.
    _export: Export | None = field(default=None, repr=False, compare=False)

    @property
    def portfolio(self) -> list[Values]:
        """Return the configurations to run side by side, or those of its groups or selector."""
        if not (self._export and self._export.members):
            return [self.parameters]
        return [replayer_for(self._export).given(each.parameters) for each in self._export.members]

    def parameters_for(
        self,
        *,
        group: str | None = None,
        features: Any = None,
        instance: str | os.PathLike[str] | None = None,
    ) -> Values:
        """Return what to use on a new instance.

        Args:
            group: The name of its kind, where the study had `groups`.
            features: Its features, where the study had `features`.
            instance: Its file. Unless they were "auto", `features` is then their source.

        Raises:
            InputError: The group is unknown, or a feature is missing or is no finite number.
        """
        if not (export := self._export):
            return self.parameters
        found = None if instance is None else named_instance(export, os.fspath(instance), Finder())
        return replayer_for(export).given(selected(export, group, features, found))

    def built_in(self) -> type[Solver]:
        """Return the built-in solver, or refuse an own one."""
        if not self.budget:
            raise InputError(
                f"{self.solver} is a solver of your own: run it with the export's `parameters`, "
                "or check the export with `swarmtune replay`"
            )
        return find_solver(self.solver)

    def suited_to(self, problem: str) -> "LoadedConfiguration":
        """Return the configuration to run on this problem."""
        return self

    def for_instance(self, instance: Instance, group: str | None = None) -> "LoadedConfiguration":
        """Return the configuration for an instance, which its group or a selector may choose."""
        export = self._export
        can_select = export and export.portfolio and export.portfolio.features == SHIPPED
        if export and (group or can_select):
            return replace(self, parameters=selected(export, group, instance=instance))
        if group:
            raise InputError(f"{self.solver} has no groups; those come from a study's export")
        if export and export.has_several:
            log.warning(f"of the configurations of {export.study}, only the best single one runs")
        return self.suited_to(instance.data.problem)

    def check_runnable(self) -> None:
        """Refuse what `solve` cannot run, before any instance is read."""
        self.built_in()

    def solve(
        self,
        instance: str | os.PathLike[str] | Objective,
        *,
        seed: int = 0,
        problem: str | None = None,
    ) -> Result:
        """Run the solver once, until its budget is spent or a proven optimum is reached.

        Args:
            instance: A file, the name of a public or bundled instance, or an `Objective`.
            seed: The run's seed. With a budget in evaluations, it decides the result.
            problem: The problem as which to read a file, where that is ambiguous. A layout may
                follow, as in "facility_location:orlib".

        Returns:
            The best `solution` and its `cost`, with the `evaluations` and `cpu_seconds` spent.

        Raises:
            InputError: The instance cannot be read or does not suit the solver, or the solver is
                not a built-in one.
            RunError: The run found no feasible solution, or the objective failed.
        """
        self.check_runnable()
        require_compiler()
        instances: Sequence[Instance]
        if isinstance(instance, Objective):
            instances = objective_instances(instance)
        else:
            instances = Finder(problem=problem).find(os.fspath(instance))
        if len(instances) != 1:
            raise InputError(f"{instance} stands for {len(instances)} instances; name one")
        (found,) = instances
        suited = self.for_instance(found)
        result = run_solver(
            suited.built_in(),
            found.data,
            suited.parameters,
            budget=suited.budget,
            seed=seed,
            best_known=found.best_known,
            threads=available_cores(),
        )
        found.check_possible(result.cost, suited.solver, seed)
        return result


class Strongest(LoadedConfiguration):
    """Stands for the best shipped configuration of whichever problem it is given."""

    def built_in(self) -> type[Solver]:
        raise InputError(f"which solver is {STRONGEST} depends on the instance")

    def suited_to(self, problem: str) -> LoadedConfiguration:
        name, budget = strongest_for(problem)
        return replace(load(name), budget=budget)

    def check_runnable(self) -> None:
        pass


def strongest_for(problem: str) -> tuple[str, Budget]:
    """Return the name of a problem's best configuration, and a budget of a second or two."""
    with (STUDIES / "tuned" / "strongest.csv").open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            if row["problem"] == problem:
                return row["configuration"], Budget(row["evaluations"])
    raise InputError(
        f"{STRONGEST} is for the built-in problems. For an objective of your own, tune a few "
        "solvers, such as lshade for reals, dpso_ls for bits or stpso for orders"
    )


def load(source: str | os.PathLike[str]) -> LoadedConfiguration:
    """Load a configuration, to read its `parameters` or to `solve` with it.

    Args:
        source: The path of an export; a built-in solver's name, for its defaults; a paper's variant
            or a shipped configuration, such as "pso:lpso" or "dpso_ls:tuned"; or "strongest", for
            the best shipped configuration of whichever problem it is given.

    Raises:
        InputError: The name is unknown, or the export cannot be read.
    """
    source = os.fspath(source)
    if source.lower() == STRONGEST:
        return Strongest(STRONGEST, {}, Budget())
    name, _, setting = source.lower().partition(":")
    if name in SOLVERS and (not setting or setting in SOLVERS[name].settings):
        solver = SOLVERS[name]
        parameters = solver.configure(solver.settings.get(setting))
        return LoadedConfiguration(solver.name, parameters, solver.default_budget)
    path = export_path(source)
    if not path:
        raise InputError(unknown("solver", source, [*SOLVERS, STRONGEST]))
    export = read_export(path)
    parameters = replayer_for(export).given(export.parameters)
    return LoadedConfiguration(export.solver, parameters, export.budget, export)


def export_path(source: str) -> Path | None:
    """Return the file that a path or a name such as `dpso_ls:tuned` stands for."""
    path = typed_path(source)
    if os.path.exists(path) or path.suffix or len(path.parts) > 1:  # noqa: PTH110
        return path
    if ":" not in source:
        return None
    if source.lower() not in shipped_configurations():
        raise InputError(unknown("configuration", source, named_configurations()))
    return STUDIES / "tuned" / f"{source.lower().replace(':', '.')}.json"


def named_configurations() -> list[str]:
    """List the papers' variants, then the shipped exports."""
    variants = [f"{name}:{each}" for name, solver in SOLVERS.items() for each in solver.settings]
    return variants + shipped_configurations()


def shipped_configurations() -> list[str]:
    return [name.replace(".", ":") for name in shipped_names("tuned", ".json")]
