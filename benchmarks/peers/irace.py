"""The real irace, with its default settings and, for time, its adaptive capping."""

import math
from functools import partial
from pathlib import Path

from benchmarks.peers.axes import Axis, few_points
from benchmarks.peers.bench import Bench
from benchmarks.peers.costs import cutoff_of
from benchmarks.peers.racing import (
    Answer,
    Words,
    parameter_file,
    run_racer,
    spelled,
    tuned_by,
    words_of,
)
from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.scenario.inputs.options import is_for_run_time
from swarmtune.tuning.scenario.scenario import Scenario


def irace(bench: Bench) -> Values:
    parameters, options = parameter_file(bench.axes, condition_in_r), _options(bench.scenario)
    others = [point for point in few_points(bench.axes) if point != bench.first]
    starts = [words_of(point) for point in [bench.first, *others]]
    if others:
        # One race of the whole space. By default it would race many copies of each configuration,
        # and so meet few instances.
        options |= {"nbIterations": 1, "nbConfigurations": len(starts), "minNbSurvival": 1}
    return tuned_by(partial(_run, options, parameters, starts), bench)


def condition_in_r(axis: Axis) -> str:
    return f"{spelled(str(axis.parent))} %in% c({', '.join(map(str, axis.enabling))})"


def run_irace(scenario: Scenario, parameters: str, first: Words, answer: Answer) -> Words:
    """Return the best configuration that irace finds."""
    return _run(_options(scenario), parameters, [first] if first else [], answer)


def _run(options: dict[str, object], parameters: str, starts: list[Words], answer: Answer) -> Words:
    listed = ", ".join(f"{key} = {value}" for key, value in options.items())
    command = ["Rscript", str(Path(__file__).with_suffix(".R"))]
    return run_racer(command, {"options.R": f"list({listed})\n"}, parameters, starts, answer)


def _options(scenario: Scenario) -> dict[str, object]:
    settings = scenario.settings
    common: dict[str, object] = {
        "seed": settings.seed + 1,
        "runs": settings.max_runs,  # With a budget in time, it only sizes the races.
        "instances": f"as.character(0:{len(scenario.training) - 1})",
    }
    if settings.max_cpu_time:
        common["maxTime"] = math.ceil(settings.max_cpu_time)
    else:
        common["maxExperiments"] = settings.max_runs
    if not is_for_run_time(settings):
        return common
    return common | {
        "capping": 1,
        "boundMax": cutoff_of(scenario),
        "boundPar": settings.penalty,
        # By default it rounds caps up to whole seconds, and takes no run for less than 10 ms.
        "boundDigits": 3,
        "minMeasurableTime": 0.001,
    }
