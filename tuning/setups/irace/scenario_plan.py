"""Makes the plan for an irace set-up."""

import shutil
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from swarmtune.algorithms import limits
from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.instances.opaque_cases import find_own
from swarmtune.tuning.protocol.plan import Plan
from swarmtune.tuning.protocol.settings import Settings
from swarmtune.tuning.setups.irace.flags import Flag
from swarmtune.tuning.setups.irace.initial_configurations import read_configurations
from swarmtune.tuning.setups.irace.instance_lists import as_cases, read_instances
from swarmtune.tuning.setups.irace.objective import fallback_of, settings_of
from swarmtune.tuning.setups.irace.parameter_file import read_parameters
from swarmtune.tuning.setups.irace.scenario import Scenario
from swarmtune.tuning.setups.irace.statements import statements_of
from swarmtune.tuning.setups.own_plans import Baseline, baseline_of, own_plan
from swarmtune.tuning.setups.study_file import stem_of
from swarmtune.tuning.targets.commands import ProgramRecipe, placeholders_in, split_words
from swarmtune.tuning.targets.program import Program
from swarmtune.tuning.text.documents import NO_FILE
from swarmtune.tuning.text.paths import relative

_TEMPLATE = "{configurationID} {instanceID} {seed} {instance} {bound} {targetRunnerArgs}"
_NEEDED = {"seed", "instance", "targetRunnerArgs"}
_ACLIB_TEMPLATE = "--instance {instance} --seed {seed} --config {targetRunnerArgs}"


def scenario_plan(
    path: Path,
    overrides: Mapping[str, Any],
    instances: list[str] | None,
    flags: Mapping[str, Flag] | None = None,
) -> tuple[Plan, int]:
    """The plan, and how many runs the scenario allows at a time."""
    scenario = Scenario(path, flags or {})
    settings = settings_of(scenario, overrides, flags or {})
    parameter_file = scenario.file("parameterFile", "parameters.txt")
    runner = scenario.file("targetRunner", "target-runner", is_program=True)
    assert parameter_file and runner
    folder = scenario.file("execDir") or (path.parent if scenario.found_beside else Path())
    if not (folder := folder.resolve()).is_dir():
        raise scenario.error("execDir", f"execDir: {folder} is no folder")

    rules = scenario.file("forbiddenFile")
    rules_given = [*scenario.texts("forbiddenExps"), *(statements_of(rules) if rules else [])]
    digits = 15 if scenario.number("aclib", 0, 1) else scenario.number("digits", 4, 15)
    space, switches = read_parameters(parameter_file, digits, rules_given)
    table = scenario.file("configurationsFile")
    starts = read_configurations(table, space) if table else []
    baseline = (
        Baseline(starts[0], "its first initial configuration") if starts else baseline_of(space, {})
    )

    if instances:
        found: list[Any] = find_own(instances, Path(), folder, 1)
        training, unseen = as_cases([case.instance.given for case in found], [], folder)
    else:
        training, unseen = as_cases(*read_instances(scenario, folder), folder)
    solver = Program(stem_of(runner), folder, _recipe(scenario, settings, runner, switches, folder))
    solver = solver.watching([runner, *solver.sources()])
    shuffled = bool(scenario.number("sampleInstances", 1, 1))
    plan = own_plan(
        settings, solver, space, baseline, training, unseen, NO_FILE, starts[1:], shuffled
    )
    if settings.is_timed:
        answering = solver.with_recipe(cost_is_answer=True) if "tune_for" in overrides else None
        plan = replace(plan, fallback=fallback_of(plan, answering, solver.recipe.slack))
    return plan, max(scenario.number("parallel", 0, limits.WORKERS), 1)


def _recipe(
    scenario: Scenario, settings: Settings, runner: Path, switches: dict[str, str], folder: Path
) -> ProgramRecipe:
    is_aclib, bound = scenario.number("aclib", 0, 1), scenario.number("boundMax", 0, 1e9, False)
    is_whole = scenario.text("targetCmdline") and not is_aclib
    key = "targetCmdline" if is_whole else "targetRunnerLauncherArgs"
    template = scenario.text(key) or "{targetRunnerArgs}"
    if not is_whole:  # There the placeholder stands for all the arguments.
        usual = "--cutoff {bound} " * bool(bound) + _ACLIB_TEMPLATE if is_aclib else _TEMPLATE
        template = template.replace("{targetRunnerArgs}", usual)
    needed = _NEEDED | ({"bound"} if settings.is_timed and settings.capping else set())
    try:
        words = split_words(template)
        used = placeholders_in(
            words, [*(each.strip("{}") for each in _TEMPLATE.split()), "targetRunner"]
        )
        for name in sorted(needed - used):
            raise InputError(f"{{{name}}} is missing")
    except InputError as error:
        raise scenario.error(key, f"{key}: {error}") from None
    launcher = scenario.file("targetRunnerLauncher", is_program=True)
    if launcher is None or "targetRunner" not in used:
        words.insert(0, "{targetRunner}")
    if launcher:
        words.insert(0, _program(launcher, folder))
    program = _program(runner, folder) if not launcher else _path(runner, folder)
    words = [word.replace("{targetRunner}", program) for word in words]
    retries = scenario.number("targetRunnerRetries", 0, 1000)
    return ProgramRecipe(
        command=words,
        protocol="irace-aclib" if is_aclib else "irace",
        switches=switches,
        deterministic=bool(scenario.number("deterministic", 0, 1)),
        timeout=scenario.number("targetRunnerTimeout", 0, 1e9, whole=False) or None,
        retries=retries if scenario.has("targetRunnerRetries") else None,
        bound=bound or None,
        bound_digits=scenario.number("boundDigits", 0, 15) if settings.is_timed else 0,
        bound_penalty=settings.penalty if settings.is_timed else None,
        needs_time=bool(settings.max_cpu_time),
        slack=scenario.number("minMeasurableTime", 0.01, 1e9, whole=False),
    )


def _program(path: Path, folder: Path) -> str:
    return path.name if shutil.which(path.name) == str(path) else _path(path, folder)


def _path(path: Path, folder: Path) -> str:
    return "{folder}/" + relative(path, folder).replace("{", "{{").replace("}", "}}")
