"""Makes a target of the kind that a study file, a ledger or an export describes."""

import functools
import importlib
import math
import pkgutil
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from swarmtune.algorithms.errors import InputError, unknown
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.ledger.records import TargetRecord
from swarmtune.tuning.processes.code.watching import listed_files
from swarmtune.tuning.processes.shipping.packaged import PackagedFunction
from swarmtune.tuning.space.declaring import Declaration
from swarmtune.tuning.targets.built_in import BuiltIn
from swarmtune.tuning.targets.commands.config_files import check_options_template, names_in
from swarmtune.tuning.targets.commands.template import ProgramSpec, text_of
from swarmtune.tuning.targets.own.function import Function, FunctionSpec
from swarmtune.tuning.targets.own.program import Program
from swarmtune.tuning.targets.own.solver import KINDS, OwnSolver, present_versions
from swarmtune.tuning.targets.own.spec import Spec
from swarmtune.tuning.targets.target import Target
from swarmtune.tuning.text.documents import NO_FILE, Document, compiled


class Declared(NamedTuple):
    """A study file's [solver.NAME], checked without looking at any file."""

    name: str
    kind: type[OwnSolver[Any]]
    spec: Spec
    listed: list[str]  # Its `files`.

    @classmethod
    def of(cls, name: str, table: Mapping[str, Any], document: Document) -> "Declared":
        """Check a solver's table, and find its kind."""
        kind = _chosen_by(table, document, "solver", name)
        return cls(name, kind, *kind.schema.declared(table, document, "solver", name))

    def with_builder(self, reference: str) -> "Declared":
        """Return a function whose models a user's own function builds, from any instances."""
        if not (isinstance(self.spec, FunctionSpec) and self.spec.takes_builder):
            raise InputError(f"{self.name} takes files, and no function such as {reference}")
        changes = {"builder": reference, "reads": [], "unpack": False}
        return self._replace(spec=self.spec.model_copy(update=changes))

    def target(
        self, declarations: Mapping[str, Declaration], has_instances: bool, document: Document
    ) -> OwnSolver[Any]:
        """Return the target, fitted to its parameters and with its files' present digests."""
        folder = document.folder.resolve()
        solver = self.kind(self.name, folder, self.spec)
        solver = solver.with_spec(versions=present_versions(solver))
        if self.spec.reads and not has_instances:
            patterns = ", ".join(self.spec.reads)
            raise InputError(f"{self.name} needs instances ({patterns}): give --instances FOLDER")
        with document.at("solver", self.name, self.kind.key):
            solver = solver.prepared(declarations, has_instances)
        with document.at("solver", self.name, "options_template"):
            solver = _with_changes(solver, declarations)
            _check_options(solver.spec, declarations)
        if pattern := solver.spec.unreadable:
            with document.at("solver", self.name, "unreadable"):
                compiled(pattern, "unreadable is no regular expression")
        with document.at("solver", self.name, self.kind.key):
            return solver.watching(solver.sources() + listed_files(self.listed, folder))


def for_one_instance(target: Target) -> Target:
    """Return a solver for a study of one instance, which it may then get in ever another order."""
    if isinstance(target, OwnSolver) and target.spec.permutes:
        return target.with_spec(is_permuted=True)
    return target


def program_target(name: str, folder: Path, spec: ProgramSpec, *files: Path) -> OwnSolver[Any]:
    """Return a program whose code is these files and those that its command names."""
    program = Program(name, folder, spec)
    return program.watching([*files, *program.sources()])


def function_target(name: str, packaged: PackagedFunction, keys: Mapping[str, Any]) -> Target:
    """Return a function of this process as a target. `keys` are those of [solver.NAME]."""
    return Function.from_memory(name, packaged, keys)


def with_choice_sources(function: Target, sources: Mapping[str, Mapping[str, str]]) -> Target:
    """Return a function that notes how to make its choices, by parameter and label."""
    assert isinstance(function, Function)
    return function.with_spec(choices=sources)


def recorded_target(record: TargetRecord) -> Target:
    """Return a target that can be shown, though not run."""
    return restored_target(record.name, record.spec, Path(), NO_FILE)


def are_same_solver(first: Target, second: Target, instance: Instance) -> bool:
    """Say whether two targets run the same code in the same place."""
    if not (isinstance(first, OwnSolver) and isinstance(second, OwnSolver)):
        return (first.name, first.code(instance)) == (second.name, second.code(instance))
    # A function has one fingerprint while it is in memory, and another in an export.
    reference = first.traits.reference
    is_named_alike = bool(reference) and reference == second.traits.reference
    is_same = is_named_alike or first.fingerprint == second.fingerprint
    return is_same and first.folder == second.folder


def with_earlier_timeout(target: Target, earlier: TargetRecord) -> Target | None:
    """Return the target with an earlier, shorter timeout, if a run within that would be alike."""
    if not isinstance(target, OwnSolver) or target.knows_timeout:
        return None
    then = (earlier.spec or {}).get("timeout")
    if then and then < (target.spec.timeout or math.inf):
        return target.with_spec(timeout=then)
    return None


def _with_changes(
    solver: OwnSolver[Any], declarations: Mapping[str, Declaration]
) -> OwnSolver[Any]:
    """Spell {changes} out: a line for each other parameter, which stays only off its default."""
    template = solver.spec.options_template
    if not template or "{changes}" not in template or "changes" in declarations:
        return solver
    lines, named = [], names_in(template, declarations)
    for name, declared in declarations.items():
        if name not in named:
            unless = "" if declared.default is None else f"!={text_of(declared.default)}"
            line = solver.spec.options_line.replace("{value}", f"{{{name}{unless}}}")
            lines.append(line.replace("{name}", name))
    return solver.with_spec(options_template=template.replace("{changes}", "\n".join(lines)))


def _check_options(spec: Spec, parameters: Collection[str]) -> None:
    if not spec.options_template:
        return
    if not spec.options_file:
        raise InputError("with an options_template, give an options_file to name its file")
    check_options_template(spec.options_template, parameters)


@functools.cache
def _kinds() -> dict[str, type[OwnSolver[Any]]]:
    """Return the kinds of own solver. Each enters itself as its module is imported."""
    for module in pkgutil.iter_modules([str(Path(__file__).with_name("own"))]):
        importlib.import_module(f"{__package__}.own.{module.name}")
    return dict(sorted(KINDS.items()))


def restored_target(
    name: str, stored: dict[str, Any] | None, folder: Path, document: Document
) -> Target:
    """Return the target whose spec a ledger or an export has stored."""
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
    """Return the kind of solver that a table declares, and refuse the keys of other kinds."""
    owners = {key: kind for kind in _kinds().values() for key in kind.schema.declarable()}
    for key in table:
        if key not in owners:
            raise document.error((*place, key), unknown("key", key, owners))
    chosen = _kinds().keys() & table.keys()
    if len(chosen) != 1:
        choices = " or ".join(f"a {key}" for key in _kinds())
        raise document.error(place, f"a solver of your own has either {choices}")
    kind = _kinds()[chosen.pop()]
    for key in table:
        if key not in kind.schema.declarable():
            complaint = f"{key} is for a {owners[key].key}, and not for a {kind.key}"
            raise document.error((*place, key), complaint)
    return kind
