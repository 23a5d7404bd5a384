"""Makes the scenario for a set-up of SMAC or AClib."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from swarmtune.algorithms import limits
from swarmtune.tuning.processes.code.sources import is_code
from swarmtune.tuning.scenario.inputs.options import is_for_run_time
from swarmtune.tuning.scenario.inputs.smac.instance_lists import read_instances
from swarmtune.tuning.scenario.inputs.smac.options import SmacOptions
from swarmtune.tuning.scenario.inputs.spaces.reading import read_space
from swarmtune.tuning.scenario.inputs.study_file import stem_of
from swarmtune.tuning.scenario.own import baseline_of, own_scenario
from swarmtune.tuning.scenario.scenario import Fallback, Scenario
from swarmtune.tuning.scenario.settings import Settings
from swarmtune.tuning.space.space import Space
from swarmtune.tuning.targets.commands.conventions.smac import UNLIMITED
from swarmtune.tuning.targets.commands.template import (
    PASTED,
    ProgramSpec,
    placeholders_in,
    split_words,
)
from swarmtune.tuning.targets.kinds import program_target
from swarmtune.tuning.text.documents import NO_FILE, located

_PATIENCE = 10  # Times the cutoff, by the clock, after which a wrapper counts as stuck.
_ACLIB = "the wrapper does not answer SMAC's classic call, so it gets that of AClib 2"


def read_scenario(
    path: Path, overrides: Mapping[str, Any], instances: list[str] | None
) -> Scenario:
    """Read a set-up of SMAC or AClib.

    Args:
        path: The scenario file.
        overrides: The settings from our own flags.
        instances: Any from the command line, which replace the scenario's.
    """
    options = SmacOptions(path)
    settings = _settings(options, overrides)
    cutoff = options.limit("cutoff_time")
    if is_for_run_time(settings) and not cutoff:
        raise options.error("cutoff_time", "to tune for run time, set cutoff_time")
    folder = (options.file("execdir") or options.home).resolve()
    if not folder.is_dir():
        raise options.error("execdir", f"execdir: {folder} is no folder")
    parameter_file = options.file("paramfile")
    assert parameter_file
    space, defaults = read_space(parameter_file)
    training, unseen = read_instances(options, folder, instances)

    algo = _algo(options)
    spec = _classic_spec(options, algo, cutoff, space)
    wrapper = next((word for word in algo if is_code(folder / word)), algo[0])
    target = program_target(stem_of(Path(wrapper)) or "wrapper", folder, spec)
    baseline = baseline_of(space, defaults)
    scenario = own_scenario(settings, target, space, baseline, training, unseen, NO_FILE)
    # A missing `deterministic` is true in SMAC 2 and SMAC3 1.2 to 1.4, and false in earlier SMAC3.
    scenario = replace(scenario, may_be_deterministic=not options.has("deterministic"))
    # No key says which call a wrapper takes. Most take the classic one, and many take both.
    named = ["--instance", "{instance}", "--cutoff", "{cutoff}", "--seed", "{seed}", "--config"]
    newer = target.with_spec(protocol="aclib", command=[*algo, *named, "{parameters}"])
    return replace(scenario, fallback=Fallback(replace(scenario, target=newer), _ACLIB))


def _classic_spec(
    options: SmacOptions, algo: list[str], cutoff: float | None, space: Space
) -> ProgramSpec:
    """Return the spec of a wrapper that takes SMAC's classic call."""
    length = UNLIMITED
    if options.text("cutoff_length").lower() not in ("", "max"):
        length = options.number("cutoff_length", 0, 1e18, least=-1)
    classic = ["{instance}", "{cutoff}" if cutoff else str(UNLIMITED), str(length), "{seed}"]
    keys = {
        "command": [*algo, *classic, "{parameters}"],
        "protocol": "smac",
        "switches": {each.name: f"-{each.name}" for each in space.dimensions},
        "deterministic": options.truth("deterministic", False),
        "bound": cutoff,
        "timeout": cutoff and min(_PATIENCE * math.ceil(cutoff), 1e9),
    }
    memory = options.limit("memory_limit")
    if memory:
        keys["memory_limit"] = f"{memory:.0f}"
    with located(partial(options.error, "memory_limit")):
        return NO_FILE.part(ProgramSpec, keys)


def _algo(options: SmacOptions) -> list[str]:
    """Return the words of the wrapper's command, in which a brace is no placeholder."""
    escaped = options.text("algo").replace("{", "{{").replace("}", "}}")
    with located(lambda complaint: options.error("algo", f"algo: {complaint}")):
        words = split_words(escaped, PASTED)
        placeholders_in(words, [])
    return words


def _settings(options: SmacOptions, overrides: Mapping[str, Any]) -> Settings:
    objective = options.text("run_obj").lower()
    tune_for = {"runtime": "time", "quality": "cost"}.get(objective)
    if not tune_for:
        raise options.error(
            "run_obj", f"run_obj = {objective[:60]} is not supported: it is runtime or quality"
        )
    runs = options.limit("runcount_limit")
    if runs and (runs < 2 or runs % 1):
        raise options.error("runcount_limit", "runcount_limit must be a whole number, 2 or more")
    keys: dict[str, Any] = {
        "tune_for": tune_for,
        "max_runs": runs and min(int(runs), limits.RUNS),
        "max_time": options.limit("wallclock_limit"),
        "max_cpu_time": options.limit("tuner_timeout"),
        "seed": options.number("seed", 0, 2**53),
    }
    if options.truth("use_ta_time", False):
        # Then SMAC3 charges only the solver's time to the clock.
        times = filter(None, (keys.pop("max_time"), options.limit("tuner_timeout")))
        keys["max_cpu_time"] = min(times, default=None)
    penalty = _penalty(options)
    if overrides.get("tune_for", tune_for) == "time":
        keys |= {"penalty": penalty, "capping": options.truth("adaptive_capping", True)}
    return options.settings(keys, overrides)


def _penalty(options: SmacOptions) -> float:
    """Return the k of the scenario's PARk."""
    among = options.text("inter_instance_obj")
    if among.lower() not in ("", "mean"):
        raise options.error(
            "inter_instance_obj", f"inter_instance_obj = {among[:60]} is not supported: it is mean"
        )
    overall = options.text("overall_obj")
    if not overall:
        return float(options.number("par_factor", 10, 1e6, whole=False, least=1))
    match = re.fullmatch(r"(?:mean|par)([1-9][0-9]{0,5})?", overall.lower())
    if not match:
        raise options.error(
            "overall_obj",
            f"overall_obj = {overall[:60]} is not supported: it is mean, or as in mean10 or par10",
        )
    return float(match[1] or 1)
