"""Makes the plans for users' own solvers."""

import math
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from algorithms.core.budget import Budget
from algorithms.core.parameters import Values
from algorithms.errors import InputError, log, unknown
from tuning.data.case import Case
from tuning.data.splitting import check_test_size, split
from tuning.documents import Document
from tuning.own.commands import PLACEHOLDERS, placeholders_in
from tuning.own.finding import files_for, find_own
from tuning.own.instance import case_of
from tuning.own.recipe import Given, Recipe
from tuning.own.solver import OwnSolver, watched
from tuning.own.sources import command_files, function_files
from tuning.plan import Plan
from tuning.records import DEFAULTS
from tuning.settings import OwnSettings, Settings
from tuning.space.declaring import Declaration, defaults_of, own_space
from tuning.space.space import Space

_FOR_BUILT_IN = ("evaluations", "space", "problem", "trade_off")
_WANTED_PAIRS, _MOST_SEEDS = 20, 30


def declared_plans(
    settings: Settings, document: Document, instances: list[str] | None
) -> list[Plan]:
    """For the solvers that a study file declares."""
    for key, names in (("solvers", settings.solvers), ("parameters", settings.parameters)):
        for name in set(names) - settings.solver.keys():
            raise document.error((key, name), unknown("solver", name, settings.solver))
    chosen = {name: settings.solver[name] for name in settings.solvers or settings.solver}
    if len({own.maximise for own in chosen.values()}) > 1:
        raise document.error(("maximise",), "a study's solvers must all maximise, or all minimise")
    folder, sign = document.folder.resolve(), next(iter(chosen.values())).sign
    with document.at("instances"):
        base = Path() if instances else document.folder
        cases = find_own(instances or settings.instances, base, folder, sign)
    with document.at("unseen"):
        unseen = None if instances else settings.unseen
        unseen = unseen and find_own(unseen, document.folder, folder, sign)
    with document.at():
        training, unseen = split(
            cases or [no_instance(folder, sign)], unseen, settings.best_known, not instances
        )
    plans = []
    for name, own in chosen.items():
        space, declarations = own_space(name, settings.parameters.get(name, {}), document)
        with document.at("solver", name, "command" if own.command else "function"):
            solver = OwnSolver(name, _recipe(own, declarations, folder, bool(cases)), folder)
        with document.at("parameters", name):
            baseline = baseline_of(space, defaults_of(space, declarations))
        plans.append(own_plan(settings, solver, space, baseline, training, unseen, document))
    return plans


def no_instance(folder: Path, sign: int) -> Case:
    return case_of(Given(), folder, sign, name="(none)")


def baseline_of(space: Space, defaults: Values) -> tuple[Values, str]:
    """The configuration to beat, and what to call it."""
    values = space.nearest(defaults)
    if values is None and defaults:
        raise InputError("the defaults are a forbidden combination")
    if values is None:
        return next(space.samples()), "a random allowed configuration"
    for name in values.keys() & defaults.keys():
        if values[name] != defaults[name]:
            raise InputError(f"the default of {name} lies outside the bounds that the others set")
    lacking = [name for name in values if name in space.distributions and name not in defaults]
    if lacking and not defaults:
        return values, "the middle of its ranges"
    return values, DEFAULTS + (f" (with one chosen for {', '.join(lacking)})" if lacking else "")


def own_plan(
    settings: Settings,
    solver: OwnSolver,
    space: Space,
    baseline: tuple[Values, str],
    training: list[Case],
    unseen: list[Case],
    document: Document,
    starts: Sequence[Values] = (),
    shuffled: bool = True,
) -> Plan:
    """A user's runs may be dear, so the test is smaller and the ablation is off, unless asked."""
    if sys.platform == "win32":
        raise InputError("own solvers need Linux or macOS; on Windows, use WSL")
    for key in settings.model_fields_set.intersection(_FOR_BUILT_IN):
        raise document.error(
            (key,), f"{key} is for the built-in solvers, and not for {solver.name}"
        )
    if not space.dimensions:
        raise document.error(
            (), f"{solver.name} has no parameters; give [parameters.{solver.name}]"
        )
    seeds = settings.max_runs // (4 * len(training + unseen))
    seeds = min(max(seeds, math.ceil(_WANTED_PAIRS / len(unseen or training))), _MOST_SEEDS)
    usual = {"test_runs": seeds, "ablation": False}
    changes = {key: usual[key] for key in usual.keys() - settings.model_fields_set}
    if solver.recipe.deterministic:
        changes["test_runs"] = 1
    else:
        check_test_size(changes.get("test_runs", settings.test_runs), training, unseen)
    return Plan(
        settings.model_copy(update=changes),
        *(solver, space, baseline[0], Budget(), training, unseen, solver.folder),
        baseline=baseline[1],
        starts=starts,
        shuffled=shuffled,
    )


def _recipe(
    own: OwnSettings, declarations: Mapping[str, Declaration], folder: Path, has_instances: bool
) -> Recipe:
    details: dict[str, Any] = own.model_dump(exclude={"command", "files"})
    if own.function:
        files = function_files(own.function, folder)
        if own.function.rpartition(":")[0].endswith(".py") and not files[0].is_file():
            raise InputError(f"there is no file {files[0]}")
    else:
        words = own.command or []
        details |= {
            "command": words,
            "switches": _switches(own, words, declarations, has_instances),
        }
        known = [word.replace("{folder}", str(folder)) for word in words]
        files = list(command_files(known, folder))
    return Recipe(**details, files=watched(files + listed_files(own.files, folder), folder))


def listed_files(patterns: list[str], folder: Path) -> list[Path]:
    files: list[Path] = []
    for pattern in patterns:
        if not (found := files_for(pattern, folder)):
            raise InputError(f"files: there is no {pattern} in {folder}")
        files += (file for file in found if "__pycache__" not in file.parts)
    return files


def _switches(
    own: OwnSettings, words: list[str], declarations: Mapping[str, Declaration], has_instances: bool
) -> dict[str, str]:
    """Of the parameters that `{parameters}` stands for."""
    for name in declarations.keys() & set(PLACEHOLDERS):
        raise InputError(f"{{{name}}} has a meaning in a command; rename that parameter")
    used = placeholders_in(words, [*PLACEHOLDERS, *declarations])
    others = {name: each for name, each in declarations.items() if name not in used}
    if others and "parameters" not in used:
        name = next(iter(others))
        raise InputError(f"the command never passes {name}; add {{{name}}} or {{parameters}}")
    if ("instance" in used) != has_instances:
        lack = "the command lacks {instance}" if has_instances else "the study has no instances"
        raise InputError(f"{lack}; give both `instances` and {{instance}}, or neither")
    if "seed" not in used and not own.deterministic:
        log.warning(
            "the command lacks {seed}, so its runs may not replay. "
            "If it is not random, set deterministic = true."
        )
    return {
        name: f"--{name} " if each.switch is None else each.switch for name, each in others.items()
    }
