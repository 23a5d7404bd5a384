"""Runs the export of a built-in solver again."""

from pathlib import Path

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.problems.own import OWN
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.ledger.export import Export
from swarmtune.tuning.targets.built_in import BuiltIn
from swarmtune.tuning.targets.replay.instances import (
    found_instance,
    objective_instances_of,
    unplaced_code,
)
from swarmtune.tuning.targets.replay.replayer import Replayer
from swarmtune.tuning.text.documents import Document


class BuiltInReplayer(Replayer[BuiltIn]):
    """Replays a built-in solver, on instance files or on the user's objective functions."""

    def accepted(self, export: Export, document: Document) -> Export:
        with document.at("solver"):
            solver = self.target.solver
        with document.at("evaluations"):
            Budget(str(export.evaluations))
        for name, value in export.parameters.items():
            with document.at("parameters", name):
                solver.declared(name).check(value)
        for member in export.members:
            with document.at("members"):
                for name, value in member.parameters.items():
                    solver.declared(name).check(value)
                member.parameters = solver.configure(member.parameters)
        checked = {"solver": solver.name, "parameters": solver.configure(export.parameters)}
        return export.model_copy(update=checked)

    def redirected(self, export: Export, function: str | None) -> Export:
        if not _has_objective_functions(export):
            return export
        instances = [
            each.model_copy(update={"source": function or each.source}) for each in export.instances
        ]
        if not all(each.source for each in instances):
            raise unplaced_code()
        return export.model_copy(update={"instances": instances})

    def preview(self, export: Export) -> list[str]:
        if not _has_objective_functions(export):
            return []
        name, folder = self.target.name, self.target.folder
        return [
            f"Its runs of {name} load:",
            *dict.fromkeys(f"  {folder / str(each.source)}" for each in export.instances),
        ]

    def instances(self, export: Export, data_folders: list[Path], download: bool) -> list[Instance]:
        if _has_objective_functions(export):
            return objective_instances_of(export, self.target.folder)
        fingerprints = {each.fingerprint for each in export.instances}
        finder = Finder(data_folders, download, export.instances[0].problem, fingerprints)
        return [found_instance(tested, finder) for tested in export.instances]

    def find(self, items: list[str], finder: Finder) -> list[Instance]:
        return finder.find_all(items)

    def suspicion(self, export: Export, instance: Instance) -> str:
        code = self.target.code(instance)
        if code != export.solver_code:
            return f"solver code differs: {code}, not {export.solver_code}"
        return "the solver's code and these data are the same: was the export edited?"


def _has_objective_functions(export: Export) -> bool:
    return export.instances[0].problem == OWN
