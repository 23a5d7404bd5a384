"""Makes the plan for an irace set-up."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from swarmtune.algorithms import limits
from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.instances.opaque_cases import find_own
from swarmtune.tuning.protocol.plan import Plan
from swarmtune.tuning.protocol.settings import FORMAT_VERSION, Settings
from swarmtune.tuning.setups.irace.flags import Flag
from swarmtune.tuning.setups.irace.initial_configurations import read_configurations
from swarmtune.tuning.setups.irace.instance_lists import as_cases, read_instances
from swarmtune.tuning.setups.irace.keys import LOWEST_SEED
from swarmtune.tuning.setups.irace.lines import statements_of
from swarmtune.tuning.setups.irace.parameter_file import read_parameters
from swarmtune.tuning.setups.irace.scenario import Scenario
from swarmtune.tuning.setups.own_plans import baseline_of, own_plan
from swarmtune.tuning.setups.study_file import stem_of, study_name
from swarmtune.tuning.targets.commands import ProgramRecipe, placeholders_in, split_words
from swarmtune.tuning.targets.program import Program
from swarmtune.tuning.text.documents import NO_FILE
from swarmtune.tuning.text.paths import relative

_TEMPLATE = "{configurationID} {instanceID} {seed} {instance} {bound} {targetRunnerArgs}"
_NEEDED = {"seed", "instance", "targetRunnerArgs"}
_AGGREGATES = {
    **dict.fromkeys(["f-test", "friedman"], "rank"),
    **dict.fromkeys(["t-test", "t-test-holm", "t-test-bonferroni"], "mean"),
    **dict.fromkeys(["t.none", "t.holm", "t.bonferroni"], "mean"),
}


def scenario_plan(
    path: Path,
    overrides: Mapping[str, Any],
    instances: list[str] | None,
    flags: Mapping[str, Flag] | None = None,
) -> tuple[Plan, int]:
    """The plan, and how many runs the scenario allows at a time."""
    scenario = Scenario(path, flags or {})
    settings = _settings(scenario, overrides)
    parameter_file = scenario.file("parameterFile", "parameters.txt")
    runner = scenario.file("targetRunner", "target-runner", is_program=True)
    assert parameter_file and runner
    folder = scenario.file("execDir") or (path.parent if scenario.found_beside else Path())
    if not (folder := folder.resolve()).is_dir():
        raise scenario.error("execDir", f"execDir: {folder} is no folder")

    rules = scenario.file("forbiddenFile")
    rules_given = [*scenario.texts("forbiddenExps"), *(statements_of(rules) if rules else [])]
    space, switches = read_parameters(parameter_file, scenario.number("digits", 4, 15), rules_given)
    table = scenario.file("configurationsFile")
    starts = read_configurations(table, space) if table else []
    baseline = (starts[0], "its first initial configuration") if starts else baseline_of(space, {})

    if instances:
        found: list[Any] = find_own(instances, Path(), folder, 1)
        training, unseen = as_cases([case.instance.given for case in found], [], folder)
    else:
        training, unseen = as_cases(*read_instances(scenario, folder), folder)
    solver = Program(stem_of(runner), folder, _recipe(scenario, runner, switches, folder))
    solver = solver.watching([runner, *solver.sources()])
    shuffled = bool(scenario.number("sampleInstances", 1, 1))
    plan = own_plan(
        settings, solver, space, baseline, training, unseen, NO_FILE, starts[1:], shuffled
    )
    return plan, max(scenario.number("parallel", 0, limits.WORKERS), 1)


def _settings(scenario: Scenario, overrides: Mapping[str, Any]) -> Settings:
    runs = scenario.number("maxExperiments", 0, limits.RUNS)
    runs = runs or scenario.number("minExperiments", 0, limits.RUNS)
    if (runs := overrides.get("max_runs", runs)) < 2:
        raise scenario.error("maxExperiments", "set maxExperiments, to 2 or more")
    if "solvers" in overrides:
        raise InputError("an irace scenario has one solver, so --solver does not apply")
    seed = overrides.get("seed", scenario.number("seed", 0, 2**53, least=LOWEST_SEED))
    seed = seed if seed >= 0 else seed % 2**32  # Past R's integers, so it is no other set-up's.
    if not (aggregate := _AGGREGATES.get(scenario.text("testType").lower() or "t-test")):
        raise scenario.error(
            "testType", "testType must be F-test, t-test, t-test-holm or t-test-bonferroni"
        )
    keys = {"name": study_name(scenario.path), "max_runs": runs, "aggregate": aggregate}
    return NO_FILE.validate(Settings, {**keys, **overrides, "seed": seed}, FORMAT_VERSION)


def _recipe(
    scenario: Scenario, runner: Path, switches: dict[str, str], folder: Path
) -> ProgramRecipe:
    key = "targetCmdline" if scenario.text("targetCmdline") else "targetRunnerLauncherArgs"
    template = scenario.text(key) or "{targetRunnerArgs}"
    if key != "targetCmdline":  # There the placeholder stands for all the arguments.
        template = template.replace("{targetRunnerArgs}", _TEMPLATE)
    try:
        words = split_words(template)
        used = placeholders_in(
            words, [*(each.strip("{}") for each in _TEMPLATE.split()), "targetRunner"]
        )
        for name in sorted(_NEEDED - used):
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
        protocol="irace",
        switches=switches,
        deterministic=bool(scenario.number("deterministic", 0, 1)),
        timeout=scenario.number("targetRunnerTimeout", 0, 1e9, whole=False) or None,
        retries=retries if scenario.has("targetRunnerRetries") else None,
        bound=scenario.number("boundMax", 0, 1e9, whole=False) or None,
        slack=scenario.number("minMeasurableTime", 0.01, 1e9, whole=False),
    )


def _program(path: Path, folder: Path) -> str:
    return path.name if shutil.which(path.name) == str(path) else _path(path, folder)


def _path(path: Path, folder: Path) -> str:
    return "{folder}/" + relative(path, folder).replace("{", "{{").replace("}", "}}")
