"""Runs the export of a user's own solver again."""

import shlex
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, TypeVar, cast

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.instances.own.opaque import Given, OpaqueData, instance_of
from swarmtune.tuning.ledger.export import Export
from swarmtune.tuning.processes.code.watching import present_digests
from swarmtune.tuning.processes.shipping.packaged import is_reference, literals_in, with_choices
from swarmtune.tuning.targets.own.credentials import with_real_instances, with_secrets
from swarmtune.tuning.targets.own.function import Function
from swarmtune.tuning.targets.own.instances import instances_for
from swarmtune.tuning.targets.own.program import Program
from swarmtune.tuning.targets.own.solver import (
    OwnSolver,
    changed_files,
    changed_versions,
    present_versions,
)
from swarmtune.tuning.targets.replay.instances import FROM_PYTHON, opaque_instance, unplaced_code
from swarmtune.tuning.targets.replay.replayer import Replayer
from swarmtune.tuning.text.documents import Document
from swarmtune.tuning.text.formatting import assignments

Own = TypeVar("Own", bound=OwnSolver[Any])


def _all_values(export: Export) -> list[Values]:
    return [*export.configurations, *(each.parameters for each in export.members)]


class OwnReplayer(Replayer[Own]):
    """Replays any kind of own solver."""

    def accepted(self, export: Export, document: Document) -> Export:
        named = [*zip(("parameters", "baseline"), export.configurations, strict=False)]
        for key, values in named + [("members", each.parameters) for each in export.members]:
            for name, value in values.items():
                if not isinstance(value, bool | int | float | str):
                    raise document.error((key, name), f"{name} must be a number or a text")
        for each in export.instances:
            if each.given is None:
                raise document.error(("instances",), f"the key 'given' is missing for {each.name}")
        return export.model_copy(update={"own": self.target.spec.stored(), "evaluations": None})

    def redirected(self, export: Export, function: str | None) -> Export:
        if function:
            raise InputError(
                f"--function is for a Python function, and this export runs a {self.target.key}"
            )
        for tested in export.instances:
            if tested.given and tested.given.form == "object":
                raise InputError(f"{tested.name} was a Python object; {FROM_PYTHON}")
        return export

    def lacking(self, export: Export) -> tuple[int, int]:
        folder = self.target.folder
        instances = (OpaqueData(each.given or Given(), "", 1) for each in export.instances)
        missing = sum(instance.is_missing(folder) for instance in instances)
        return len(changed_files(self.target.spec, folder)), missing

    def check_folder(self) -> None:
        names, folder = self._code_files(), self.target.folder
        if names and not any((folder / name).exists() for name in names):
            raise InputError(
                f"{names[0]} is not in {folder}; name the solver's folder with --code-dir"
            )

    def _code_files(self) -> list[str]:
        return list(self.target.spec.files)

    def preview(self, export: Export) -> list[str]:
        target, seed = self.target, export.instances[0].seeds[0]
        first, *others = (OpaqueData(each.given or Given(), "", 1) for each in export.instances)
        lines = [
            f"Its runs are in {target.folder}, and the first is:",
            f"  {target.call(export.parameters, first, seed)}",
        ]
        if others:
            lines.append("The others differ only in the seed and the instance:")
        for each in others:
            words = [str(each.argument(target.folder)), *each.given.arguments]
            if each.given.identifier:
                words.insert(0, each.given.identifier)
            lines.append(f"  {shlex.join(words)}")
        for baseline in export.configurations[1:]:
            lines.append("It may make them with the defaults too, as in:")
            lines.append(f"  {target.call(baseline, first, seed)}")
        if export.members:
            lines.append("Some are of the further configurations, as in:")
            calls = (target.call(each.parameters, first, seed) for each in export.members)
            lines += (f"  {call}" for call in dict.fromkeys(calls))
        changed = changed_files(target.spec, target.folder)
        return lines + [f"{name} is missing, or has changed since the test." for name in changed]

    def instances(self, export: Export, data_folders: list[Path], download: bool) -> list[Instance]:
        finder, folder, sign = Finder(data_folders), self.target.folder, self.target.traits.sign
        export = with_real_instances(export, folder)
        return [opaque_instance(tested, folder, sign, finder) for tested in export.instances]

    def find(self, items: list[str], finder: Finder) -> list[Instance]:
        return instances_for([self.target.spec], items, Path(), self.target.folder)

    def edited_files(self) -> list[str]:
        return [f"the file {name}" for name in changed_files(self.target.spec, self.target.folder)]

    def refreshed(self) -> tuple[Own, list[str]]:
        target = self.target
        changes = [
            f"solver code differs: {name}" for name in changed_files(target.spec, target.folder)
        ]
        present = target.with_spec(files=present_digests(target.spec.files, target.folder))
        present = replace(present, spec=with_secrets(present.spec, target.folder))
        present = present.with_spec(versions=present_versions(present))
        return present, changes + changed_versions(target)

    def suspicion(self, export: Export, instance: Instance) -> str:
        return "has the solver or the export changed, or do runs depend on more than their seed?"


class FunctionReplayer(OwnReplayer[Function]):
    """Replays a function, whose code and choices must be found in files."""

    def _code_files(self) -> list[str]:
        place = self.target.traits.reference.rpartition(":")[0]
        return [place] if place.endswith(".py") else super()._code_files()

    def given(self, parameters: Values) -> dict[str, Any]:
        choices = self.target.spec.choices
        return with_choices(parameters, {name: literals_in(each) for name, each in choices.items()})

    def redirected(self, export: Export, function: str | None) -> Export:
        export, spec = super().redirected(export, None), self.target.spec
        function = function or spec.function
        if not function:
            raise unplaced_code()
        needed: dict[str, dict[str, str]] = {}  # The other choices need not be at hand.
        for values, (name, sources) in product(_all_values(export), spec.choices.items()):
            label = str(values.get(name))
            if label not in sources:
                continue
            if not sources[label]:
                raise InputError(f"{name} was {label}, a Python object in no file; {FROM_PYTHON}")
            needed.setdefault(name, {})[label] = sources[label]
        placed = self.target.with_spec(function=function, choices=needed)
        return export.model_copy(update={"own": placed.spec.stored()})

    def preview(self, export: Export) -> list[str]:
        choices = self.target.spec.choices.values()
        sources = [source for labelled in choices for source in labelled.values()]
        sources += filter(None, [self.target.spec.builder])
        loaded = [f"It also loads {source}" for source in sources if is_reference(source)]
        return super().preview(export) + loaded


class ProgramReplayer(OwnReplayer[Program]):
    """Replays a program. Its preview also names the files that a run fills in or reads."""

    def find(self, items: list[str], finder: Finder) -> list[Instance]:
        found = super().find(items, finder)
        if not self.target.spec.protocol.startswith("irace"):
            return found
        return [self._as_in_irace(instance) for instance in found]

    def _as_in_irace(self, instance: Instance) -> Instance:
        """Return a test instance with an absolute path, and an identifier of its own."""
        given = cast(OpaqueData, instance.data).given
        changes = {"identifier": f"{int(instance.content[:7], 16)}t"}
        if given.form == "file":
            changes["form"] = "absolute"
        return instance_of(given.model_copy(update=changes), self.target.folder, instance.data.sign)

    def preview(self, export: Export) -> list[str]:
        spec = self.target.spec
        files = {"fills in": spec.config_template, "takes its cost from": spec.cost_file}
        lines = [f"Each run {verb} the file {name}." for verb, name in files.items() if name]
        if "config" in spec.run_files:
            lines += (f"{{config}} holds {assignments(each)}" for each in _all_values(export))
        return super().preview(export) + lines
