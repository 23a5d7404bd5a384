"""Makes the scenario for an irace set-up."""

import shutil
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from swarmtune.algorithms import limits
from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.instances.own.opaque_instances import find_own
from swarmtune.tuning.scenario.inputs.irace.flags import Flag
from swarmtune.tuning.scenario.inputs.irace.initial_configurations import read_configurations
from swarmtune.tuning.scenario.inputs.irace.instance_lists import as_instances, read_instances
from swarmtune.tuning.scenario.inputs.irace.objective import fallback_of, settings_of
from swarmtune.tuning.scenario.inputs.irace.parameter_file import read_parameters
from swarmtune.tuning.scenario.inputs.irace.scenario_file import ScenarioFile
from swarmtune.tuning.scenario.inputs.irace.statements import statements_of
from swarmtune.tuning.scenario.inputs.keyed import is_for_run_time
from swarmtune.tuning.scenario.inputs.study_file import stem_of
from swarmtune.tuning.scenario.own import Baseline, baseline_of, own_scenario
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.settings import Settings
from swarmtune.tuning.targets.commands.template import ProgramSpec, placeholders_in, split_words
from swarmtune.tuning.targets.kinds import program_target
from swarmtune.tuning.text.documents import NO_FILE
from swarmtune.tuning.text.paths import relative

_TEMPLATE = "{configurationID} {instanceID} {seed} {instance} {bound} {targetRunnerArgs}"
_NEEDED = {"seed", "instance", "targetRunnerArgs"}
_ACLIB_TEMPLATE = "--instance {instance} --seed {seed} --config {targetRunnerArgs}"


def read_scenario(
    path: Path,
    overrides: Mapping[str, Any],
    instances: list[str] | None,
    flags: Mapping[str, Flag] | None = None,
) -> tuple[Scenario, int]:
    """The scenario, and how many runs the scenario allows at a time."""
    scenario_file = ScenarioFile(path, flags or {})
    settings = settings_of(scenario_file, overrides, flags or {})
    parameter_file = scenario_file.file("parameterFile", "parameters.txt")
    runner = scenario_file.file("targetRunner", "target-runner", is_program=True)
    assert parameter_file and runner
    folder = scenario_file.file("execDir") or (
        path.parent if scenario_file.found_beside else Path()
    )
    if not (folder := folder.resolve()).is_dir():
        raise scenario_file.error("execDir", f"execDir: {folder} is no folder")

    rules = scenario_file.file("forbiddenFile")
    rules_given = [*scenario_file.texts("forbiddenExps"), *(statements_of(rules) if rules else [])]
    digits = 15 if scenario_file.number("aclib", 0, 1) else scenario_file.number("digits", 4, 15)
    space, switches = read_parameters(parameter_file, digits, rules_given)
    table = scenario_file.file("configurationsFile")
    starts = read_configurations(table, space) if table else []
    baseline = (
        Baseline(starts[0], "its first initial configuration") if starts else baseline_of(space, {})
    )

    if instances:
        found: list[Any] = find_own(instances, Path(), folder, 1)
        training, unseen = as_instances([instance.data.given for instance in found], [], folder)
    else:
        training, unseen = as_instances(*read_instances(scenario_file, folder), folder)
    spec = _spec(scenario_file, settings, runner, switches, folder)
    solver = program_target(stem_of(runner), folder, spec, runner)
    shuffled = bool(scenario_file.number("sampleInstances", 1, 1))
    scenario = own_scenario(
        settings, solver, space, baseline, training, unseen, NO_FILE, starts[1:], shuffled
    )
    if is_for_run_time(settings):
        answering = solver.with_spec(cost_is_answer=True) if "tune_for" in overrides else None
        scenario = replace(scenario, fallback=fallback_of(scenario, answering, solver.spec.slack))
    return scenario, max(scenario_file.number("parallel", 0, limits.WORKERS), 1)


def _spec(
    scenario_file: ScenarioFile,
    settings: Settings,
    runner: Path,
    switches: dict[str, str],
    folder: Path,
) -> ProgramSpec:
    is_aclib, bound = (
        scenario_file.number("aclib", 0, 1),
        scenario_file.number("boundMax", 0, 1e9, False),
    )
    is_whole = scenario_file.text("targetCmdline") and not is_aclib
    key = "targetCmdline" if is_whole else "targetRunnerLauncherArgs"
    template = scenario_file.text(key) or "{targetRunnerArgs}"
    if not is_whole:  # There the placeholder stands for all the arguments.
        usual = "--cutoff {bound} " * bool(bound) + _ACLIB_TEMPLATE if is_aclib else _TEMPLATE
        template = template.replace("{targetRunnerArgs}", usual)
    needed = _NEEDED | ({"bound"} if settings.objective.caps else set())
    try:
        words = split_words(template)
        used = placeholders_in(
            words, [*(each.strip("{}") for each in _TEMPLATE.split()), "targetRunner"]
        )
        for name in sorted(needed - used):
            raise InputError(f"{{{name}}} is missing")
    except InputError as error:
        raise scenario_file.error(key, f"{key}: {error}") from None
    launcher = scenario_file.file("targetRunnerLauncher", is_program=True)
    if launcher is None or "targetRunner" not in used:
        words.insert(0, "{targetRunner}")
    if launcher:
        words.insert(0, _program(launcher, folder))
    program = _program(runner, folder) if not launcher else _path(runner, folder)
    words = [word.replace("{targetRunner}", program) for word in words]
    retries = scenario_file.number("targetRunnerRetries", 0, 1000)
    return ProgramSpec(
        command=words,
        protocol="irace-aclib" if is_aclib else "irace",
        switches=switches,
        deterministic=bool(scenario_file.number("deterministic", 0, 1)),
        timeout=scenario_file.number("targetRunnerTimeout", 0, 1e9, whole=False) or None,
        retries=retries if scenario_file.has("targetRunnerRetries") else None,
        bound=bound or None,
        bound_digits=scenario_file.number("boundDigits", 0, 15) if is_for_run_time(settings) else 0,
        bound_penalty=settings.penalty if is_for_run_time(settings) else None,
        needs_time=bool(settings.max_cpu_time),
        slack=scenario_file.number("minMeasurableTime", 0.01, 1e9, whole=False),
    )


def _program(path: Path, folder: Path) -> str:
    return path.name if shutil.which(path.name) == str(path) else _path(path, folder)


def _path(path: Path, folder: Path) -> str:
    return "{folder}/" + relative(path, folder).replace("{", "{{").replace("}", "}}")
