"""crace, the continuous race, with its default settings and, for time, its adaptive capping."""

import math
import sys
from pathlib import Path

from benchmarks.peers.axes import Axis, few_points
from benchmarks.peers.bench import Bench, Outcome
from benchmarks.peers.costs import unsolved_time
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


def crace(bench: Bench) -> Values:
    options = _options(bench.scenario)
    if few_points(bench.axes):
        # Once it has proposed them all, a restart finds nothing, and an early one crashes.
        options["softRestart"] = 0
    files = {
        "scenario.txt": "".join(f"{key} = {value!r}\n" for key, value in options.items()),
        # It skips a line of one character.
        "instances.txt": "".join(f"{each:02}\n" for each in range(len(bench.scenario.training))),
    }
    # Without -P, the script would import this module for crace.
    command = [sys.executable, "-P", str(Path(__file__).with_name("crace_process.py"))]
    logs = {spelled(axis.name): axis for axis in bench.axes if axis.log and axis.kind == "real"}
    first = words_of(bench.first)
    first |= {name: str(math.log(float(first[name]))) for name in logs.keys() & first.keys()}

    def restored(words: Words) -> Words:
        return words | {name: _exp(words[name], logs[name]) for name in logs.keys() & words.keys()}

    def racer(answer: Answer) -> Words:
        def answer_restored(words: Words, instance: int, seed: int, bound: float) -> Outcome:
            return answer(restored(words), instance, seed, bound)

        parameters = parameter_file([_supported(axis) for axis in bench.axes], _condition)
        return restored(run_racer(command, files, parameters, [first], answer_restored))

    return tuned_by(racer, bench)


def _supported(axis: Axis) -> Axis:
    """Avoid the two kinds whose models raise an error in crace 1.4.0, which it retries for ever."""
    if axis.kind == "ordinal":
        return axis._replace(kind="integer")
    if axis.kind == "real" and axis.log:
        return axis._replace(low=math.log(axis.low), high=math.log(axis.high), log=False)
    return axis


def _exp(word: str, axis: Axis) -> str:
    """Undo the logarithm. crace rounds it to four decimals, which may take it past a bound."""
    return str(min(max(math.exp(float(word)), axis.low), axis.high))


def _condition(axis: Axis) -> str:
    """Return the condition in Python, where a choice is a string."""
    return f"{spelled(str(axis.parent))} in {list(map(str, axis.enabling))}"


def _options(scenario: Scenario) -> dict[str, object]:
    settings = scenario.settings
    common: dict[str, object] = {
        "seed": settings.seed + 1,
        "configurationsFile": "first.txt",
        "trainInstancesDir": ".",
        "trainInstancesFile": "instances.txt",
        "targetRunner": sys.executable,  # It must name a program, which is never started.
    }
    if settings.max_cpu_time:
        common["maxTime"] = math.ceil(settings.max_cpu_time)
    else:
        common["maxExperiments"] = settings.max_runs
    if not is_for_run_time(settings):
        return common
    return {
        "maxTime": 1,  # It will not cap without one. The script sets it aside if runs are counted.
        **common,
        "capping": 1,
        # It has no penalty, and takes this for a timeout's cost. The bench keeps the cutoff.
        "boundMax": unsolved_time(scenario),
        "boundDigits": 3,  # By default it rounds caps to whole seconds.
    }
