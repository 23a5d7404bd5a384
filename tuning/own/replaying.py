"""Makes a user's solver and instances again from an export, and says what that would run."""

import shlex
from dataclasses import replace
from pathlib import Path

from algorithms.errors import InputError
from tuning.data.case import Case
from tuning.data.files import relative
from tuning.data.finding import Finder
from tuning.formatting import counted, printable
from tuning.own.instance import OwnInstance, case_of
from tuning.own.objectives import objectives_in
from tuning.own.recipe import Given
from tuning.own.solver import OwnSolver, present_digest
from tuning.store.export import Export, TestedInstance

_FROM_PYTHON = "replay it from Python, with `tuning.tune(...).replay()`"


def with_function(export: Export, reference: str | None) -> Export:
    """The export with a place for all its code, which `reference` gives or replaces."""
    if export.own:
        if reference and export.own.command:
            raise InputError("--function is for a Python function, and this export runs a command")
        recipe = export.own.model_copy(update={"function": reference or export.own.function})
        export, lacking = (
            export.model_copy(update={"own": recipe}),
            not (recipe.command or recipe.function),
        )
    else:
        instances = [
            each.model_copy(update={"source": reference or each.source})
            for each in export.instances
        ]
        export = export.model_copy(update={"instances": instances})
        lacking = not all(each.source for each in instances)
    for tested in export.instances:
        if tested.given and tested.given.form == "object":
            raise InputError(f"the instance {tested.name} was a Python object; {_FROM_PYTHON}")
    if lacking:
        raise InputError(
            "this export's code was in no file, as in a notebook. Save it in one and give "
            f"--function FILE.py:NAME, or {_FROM_PYTHON}"
        )
    return export


def preview(export: Export, folder: Path) -> list[str]:
    """Every word that the export could bring into a run. Nothing is loaded for this."""
    runs = counted(sum(len(each.seeds) for each in export.instances), "run")
    if not export.own:
        sources = dict.fromkeys(f"  {folder / str(each.source)}" for each in export.instances)
        return [
            f"This replay will load and run, for {runs} of {export.solver}:",
            *map(printable, sources),
        ]
    solver = OwnSolver(export.solver, export.own, folder)
    first, *others = (OwnInstance(each.given or Given(), "", 1) for each in export.instances)
    lines = [
        f"This replay will make {runs} in {folder}, the first of them:",
        f"  {solver.call(export.parameters, first, export.instances[0].seeds[0])}",
    ]
    if others:
        lines.append("The others differ only in the seed and the instance:")
        for each in others:
            identifier = [each.given.identifier] if each.given.identifier else []
            lines.append(
                f"  {shlex.join([*identifier, str(each.argument(folder)), *each.given.arguments])}"
            )
    lines += [
        f"{name} is missing, or has changed since the test." for name in solver.changed_files()
    ]
    return list(map(printable, lines))


def own_solver(export: Export, folder: Path) -> tuple[OwnSolver, list[str]]:
    """As its files are now, and which of them have changed."""
    assert export.own
    tested = OwnSolver(export.solver, export.own, folder)
    files = {name: present_digest(tested.locate(name)) for name in export.own.files}
    present = replace(tested, recipe=export.own.model_copy(update={"files": files}))
    return present, [f"solver code differs: {name}" for name in tested.changed_files()]


def own_cases(export: Export, folder: Path, finder: Finder) -> list[Case]:
    if export.own:
        sign = -1 if export.own.maximise else 1
        return [_given_case(each, folder, sign, finder) for each in export.instances]
    loaded: dict[str | None, list[Case]] = {}
    for source in dict.fromkeys(each.source or "" for each in export.instances):
        file, _, variable = source.rpartition(":")
        loaded[source] = objectives_in(folder / file, variable)
    return [_among(loaded[each.source], each) for each in export.instances]


def _given_case(tested: TestedInstance, folder: Path, sign: int, finder: Finder) -> Case:
    assert tested.given
    case = case_of(tested.given, folder, sign)
    if case.path and case.fingerprint != tested.fingerprint:
        for path in (path for paths in finder.files_named(case.path.name) for path in paths):
            moved = case_of(
                tested.given.model_copy(update={"value": relative(path, folder)}), folder, sign
            )
            if moved.fingerprint == tested.fingerprint:
                return moved
        if not case.path.exists():
            raise InputError(
                f"there is no instance {case.path}; name the solver's folder with --code-dir, or "
                "the instances' with --data-dir"
            )
    return case


def _among(cases: list[Case], tested: TestedInstance) -> Case:
    same = [case for case in cases if case.fingerprint == tested.fingerprint]
    named = [case for case in cases if case.name == tested.name]
    if not (found := same or named or (cases if len(cases) == 1 else [])):
        raise InputError(f"{tested.source} no longer holds the objective {tested.name}")
    return found[0]
