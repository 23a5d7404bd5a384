"""Makes a target of the kind that a study file, a ledger or an export describes."""

import functools
import importlib
import pkgutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from swarmtune.algorithms.errors import InputError, unknown
from swarmtune.tuning.ledger.export import Export
from swarmtune.tuning.ledger.records import Rival, SolverRecord
from swarmtune.tuning.processes.code.watching import listed_files
from swarmtune.tuning.space.declaring import Declaration
from swarmtune.tuning.targets.built_in import BuiltIn
from swarmtune.tuning.targets.function import Function
from swarmtune.tuning.targets.own import KINDS, OwnSolver
from swarmtune.tuning.targets.spec import Spec
from swarmtune.tuning.targets.target import Target
from swarmtune.tuning.text.documents import NO_FILE, Document


class Declared(NamedTuple):
    """A study file's [solver.NAME], checked without looking at any file."""

    name: str
    kind: type[OwnSolver[Any]]
    spec: Spec
    listed: list[str]  # Its `files`.

    @classmethod
    def of(cls, name: str, table: Mapping[str, Any], document: Document) -> "Declared":
        kind = _chosen_by(table, document, "solver", name)
        return cls(name, kind, *kind.schema.declared(table, document, "solver", name))

    def target(
        self, declarations: Mapping[str, Declaration], has_instances: bool, document: Document
    ) -> OwnSolver[Any]:
        folder = document.folder.resolve()
        solver = self.kind(self.name, folder, self.spec).as_installed()
        if self.spec.reads and not has_instances:
            patterns = ", ".join(self.spec.reads)
            raise InputError(f"{self.name} needs instances ({patterns}): give --instances FOLDER")
        with document.at("solver", self.name, self.kind.key):
            solver = solver.prepared(declarations, has_instances)
        with document.at("solver", self.name, "options_template"):
            solver.check_options(declarations)
        with document.at("solver", self.name, self.kind.key):
            return solver.watching(solver.sources() + listed_files(self.listed, folder))


def exported_target(export: Export, folder: Path = Path(), document: Document = NO_FILE) -> Target:
    return _restored(export.solver, export.own, folder, document)


def recorded_target(record: SolverRecord | Rival) -> Target:
    """Enough to show it, though not to run it."""
    return _restored(record.solver, record.spec, Path(), NO_FILE)


@functools.cache
def _kinds() -> dict[str, type[OwnSolver[Any]]]:
    """Each kind enters itself as its module is imported."""
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        importlib.import_module(f"{__package__}.{module.name}")
    return dict(sorted(KINDS.items()))


def _restored(name: str, stored: dict[str, Any] | None, folder: Path, document: Document) -> Target:
    if stored is None:
        return BuiltIn(name, folder)
    # Only a function can lack its key: one from a notebook has no name.
    key = next((key for key in _kinds() if stored.get(key) is not None), Function.key)
    kind = _kinds()[key]
    # Format 1 allows the other kinds' keys too, and they mean nothing.
    others = {key for each in _kinds().values() for key in each.schema.model_fields}
    others -= kind.schema.model_fields.keys()
    own = {key: value for key, value in stored.items() if key not in others}
    return kind(name, folder, document.part(kind.schema, own, "own"))


def _chosen_by(table: Mapping[str, Any], document: Document, *place: str) -> type[OwnSolver[Any]]:
    owners = {key: kind for kind in _kinds().values() for key in kind.schema.declarable()}
    for key in table:
        if key not in owners:
            raise document.error((*place, key), unknown("key", key, owners))
    if len(chosen := _kinds().keys() & table.keys()) != 1:
        choices = " or ".join(f"a {key}" for key in _kinds())
        raise document.error(place, f"a solver of your own has either {choices}")
    kind = _kinds()[chosen.pop()]
    for key in table:
        if key not in kind.schema.declarable():
            complaint = f"{key} is for a {owners[key].key}, and not for a {kind.key}"
            raise document.error((*place, key), complaint)
    return kind
