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
from swarmtune.tuning.scenario.inputs.irace.options import IraceOptions
from swarmtune.tuning.scenario.inputs.irace.parameter_file import read_parameters
from swarmtune.tuning.scenario.inputs.irace.statements import statements_of
from swarmtune.tuning.scenario.inputs.options import is_for_run_time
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
    options = IraceOptions(path, flags or {})
    settings = settings_of(options, overrides, flags or {})
    parameter_file = options.file("parameterFile", "parameters.txt")
    runner = options.file("targetRunner", "target-runner", is_program=True)
    assert parameter_file and runner
    folder = options.file("execDir") or (path.parent if options.found_beside else Path())
    if not (folder := folder.resolve()).is_dir():
        raise options.error("execDir", f"execDir: {folder} is no folder")

    rules = options.file("forbiddenFile")
    rules_given = [*options.texts("forbiddenExps"), *(statements_of(rules) if rules else [])]
    digits = 15 if options.number("aclib", 0, 1) else options.number("digits", 4, 15)
    space, switches = read_parameters(parameter_file, digits, rules_given)
    table = options.file("configurationsFile")
    starts = read_configurations(table, space) if table else []
    baseline = (
        Baseline(starts[0], "its first initial configuration") if starts else baseline_of(space, {})
    )

    if instances:
        found: list[Any] = find_own(instances, Path(), folder, 1)
        training, unseen = as_instances([instance.data.given for instance in found], [], folder)
    else:
        training, unseen = as_instances(*read_instances(options, folder), folder)
    spec = _spec(options, settings, runner, switches, folder)
    solver = program_target(stem_of(runner), folder, spec, runner)
    shuffled = bool(options.number("sampleInstances", 1, 1))
    scenario = own_scenario(
        settings, solver, space, baseline, training, unseen, NO_FILE, starts[1:], shuffled
    )
    if is_for_run_time(settings):
        answering = solver.with_spec(cost_is_answer=True) if "tune_for" in overrides else None
        scenario = replace(scenario, fallback=fallback_of(scenario, answering, solver.spec.slack))
    return scenario, max(options.number("parallel", 0, limits.WORKERS), 1)


def _spec(
    options: IraceOptions,
    settings: Settings,
    runner: Path,
    switches: dict[str, str],
    folder: Path,
) -> ProgramSpec:
    is_aclib, bound = (
        options.number("aclib", 0, 1),
        options.number("boundMax", 0, 1e9, False),
    )
    is_whole = options.text("targetCmdline") and not is_aclib
    key = "targetCmdline" if is_whole else "targetRunnerLauncherArgs"
    template = options.text(key) or "{targetRunnerArgs}"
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
        raise options.error(key, f"{key}: {error}") from None
    launcher = options.file("targetRunnerLauncher", is_program=True)
    if launcher is None or "targetRunner" not in used:
        words.insert(0, "{targetRunner}")
    if launcher:
        words.insert(0, _program(launcher, folder))
    program = _program(runner, folder) if not launcher else _path(runner, folder)
    words = [word.replace("{targetRunner}", program) for word in words]
    retries = options.number("targetRunnerRetries", 0, 1000)
    return ProgramSpec(
        command=words,
        protocol="irace-aclib" if is_aclib else "irace",
        switches=switches,
        deterministic=bool(options.number("deterministic", 0, 1)),
        timeout=options.number("targetRunnerTimeout", 0, 1e9, whole=False) or None,
        retries=retries if options.has("targetRunnerRetries") else None,
        bound=bound or None,
        bound_digits=options.number("boundDigits", 0, 15) if is_for_run_time(settings) else 0,
        bound_penalty=settings.penalty if is_for_run_time(settings) else None,
        needs_time=bool(settings.max_cpu_time),
        slack=options.number("minMeasurableTime", 0.01, 1e9, whole=False),
    )


def _program(path: Path, folder: Path) -> str:
    return path.name if shutil.which(path.name) == str(path) else _path(path, folder)


def _path(path: Path, folder: Path) -> str:
    return "{folder}/" + relative(path, folder).replace("{", "{{").replace("}", "}}")
