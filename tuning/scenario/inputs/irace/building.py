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
from swarmtune.tuning.scenario.inputs.irace.objective import bound_max, fallback_of, settings_of
from swarmtune.tuning.scenario.inputs.irace.options import IraceOptions
from swarmtune.tuning.scenario.inputs.irace.parameter_file import read_parameters
from swarmtune.tuning.scenario.inputs.irace.statements import statements_of
from swarmtune.tuning.scenario.inputs.lines import Line
from swarmtune.tuning.scenario.inputs.options import is_for_run_time
from swarmtune.tuning.scenario.inputs.study_file import stem_of
from swarmtune.tuning.scenario.own import Baseline, baseline_of, own_scenario
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.settings import Settings
from swarmtune.tuning.targets.commands.template import ProgramSpec, placeholders_in, split_words
from swarmtune.tuning.targets.kinds import program_target
from swarmtune.tuning.text.documents import NO_FILE, located
from swarmtune.tuning.text.paths import relative

_TEMPLATE = "{configurationID} {instanceID} {seed} {instance} {bound} {targetRunnerArgs}"
_PLACEHOLDERS = [*(word.strip("{}") for word in _TEMPLATE.split()), "targetRunner"]
_NEEDED = {"seed", "instance", "targetRunnerArgs"}
_ACLIB_TEMPLATE = "--instance {instance} --seed {seed} --config {targetRunnerArgs}"


def read_scenario(
    path: Path,
    overrides: Mapping[str, Any],
    instances: list[str] | None,
    flags: Mapping[str, Flag] | None = None,
) -> tuple[Scenario, int]:
    """Read an irace set-up. Return its scenario, and how many runs it allows at a time.

    Args:
        path: The scenario file. With `flags`, it need not exist.
        overrides: The settings from our own flags.
        instances: Any from the command line, which replace the scenario's.
        flags: irace's own flags, by the keys that they stand for.
    """
    options = IraceOptions(path, flags or {})
    settings = settings_of(options, overrides, flags or {})
    parameter_file = options.file("parameterFile", "parameters.txt")
    runner = options.file("targetRunner", "target-runner", is_program=True)
    assert parameter_file and runner
    folder = _working_folder(options)

    rules = _forbidden(options)
    digits = 15 if options.number("aclib", 0, 1) else options.number("digits", 4, 15)
    space, switches = read_parameters(parameter_file, digits, rules)
    table = options.file("configurationsFile")
    starts = read_configurations(table, space) if table else []
    if starts:
        baseline = Baseline(starts.pop(0), "its first initial configuration")
    else:
        baseline = baseline_of(space, {})

    if instances:
        found: list[Any] = find_own(instances, Path(), folder, 1)
        training, unseen = as_instances([instance.data.given for instance in found], [], folder)
    else:
        training, unseen = as_instances(*read_instances(options, folder), folder)
    spec = _spec(options, settings, runner, switches, folder)
    target = program_target(stem_of(runner), folder, spec, runner)
    shuffled = bool(options.number("sampleInstances", 1, 1))
    scenario = own_scenario(
        settings, target, space, baseline, training, unseen, NO_FILE, starts, shuffled
    )
    if is_for_run_time(settings):
        answering = target.with_spec(cost_is_answer=True) if "tune_for" in overrides else None
        scenario = replace(scenario, fallback=fallback_of(scenario, answering, target.spec.slack))
    return scenario, max(options.number("parallel", 0, limits.WORKERS), 1)


def _working_folder(options: IraceOptions) -> Path:
    folder = options.file("execDir")
    if folder is None:
        folder = options.path.parent if options.found_beside else Path()
    folder = folder.resolve()
    if not folder.is_dir():
        raise options.error("execDir", f"execDir: {folder} is no folder")
    return folder


def _forbidden(options: IraceOptions) -> list[Line]:
    """Return the rules that older scenarios give outside the parameter file."""
    file = options.file("forbiddenFile")
    rules = options.texts("forbiddenExps")
    if file:
        rules += statements_of(file)
    return rules


def _spec(
    options: IraceOptions, settings: Settings, runner: Path, switches: dict[str, str], folder: Path
) -> ProgramSpec:
    command = _command(options, settings, runner, folder)
    retries = None
    if options.has("targetRunnerRetries"):
        retries = options.number("targetRunnerRetries", 0, 1000)
    digits, penalty = 0, None
    if is_for_run_time(settings):
        digits, penalty = options.number("boundDigits", 0, 15), settings.penalty
    return ProgramSpec(
        command=command,
        protocol="irace-aclib" if options.number("aclib", 0, 1) else "irace",
        switches=switches,
        deterministic=bool(options.number("deterministic", 0, 1)),
        timeout=options.number("targetRunnerTimeout", 0, 1e9, whole=False) or None,
        retries=retries,
        bound=bound_max(options) or None,
        bound_digits=digits,
        bound_penalty=penalty,
        needs_time=bool(settings.max_cpu_time),
        slack=options.number("minMeasurableTime", 0.01, 1e9, whole=False),
    )


def _command(options: IraceOptions, settings: Settings, runner: Path, folder: Path) -> list[str]:
    """Return the words with which irace would call the runner, through any launcher."""
    key, template = _template(options)
    needed = set(_NEEDED)
    if settings.objective.caps:
        needed.add("bound")
    with located(lambda complaint: options.error(key, f"{key}: {complaint}")):
        words = split_words(template)
        used = placeholders_in(words, _PLACEHOLDERS)
        if not needed <= used:
            raise InputError(f"{{{min(needed - used)}}} is missing")
    launcher = options.file("targetRunnerLauncher", is_program=True)
    if launcher is None or "targetRunner" not in used:
        words.insert(0, "{targetRunner}")
    if launcher:
        words.insert(0, _program(launcher, folder))
        program = _path(runner, folder)
    else:
        program = _program(runner, folder)
    return [word.replace("{targetRunner}", program) for word in words]


def _template(options: IraceOptions) -> tuple[str, str]:
    """Return the key that gives the runner's arguments, and their template."""
    is_aclib = options.number("aclib", 0, 1)
    if options.text("targetCmdline") and not is_aclib:
        return "targetCmdline", options.text("targetCmdline")
    if not is_aclib:
        arguments = _TEMPLATE
    elif bound_max(options):
        arguments = "--cutoff {bound} " + _ACLIB_TEMPLATE
    else:
        arguments = _ACLIB_TEMPLATE
    # Under this older key, {targetRunnerArgs} stands for all the arguments.
    key = "targetRunnerLauncherArgs"
    template = options.text(key) or "{targetRunnerArgs}"
    return key, template.replace("{targetRunnerArgs}", arguments)


def _program(path: Path, folder: Path) -> str:
    if shutil.which(path.name) == str(path):
        return path.name
    return _path(path, folder)


def _path(path: Path, folder: Path) -> str:
    return "{folder}/" + relative(path, folder).replace("{", "{{").replace("}", "}}")
