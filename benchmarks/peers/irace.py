"""The real irace, with its default settings and, for time, its adaptive capping."""

import subprocess
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from benchmarks.peers.axes import Axis, Point
from benchmarks.peers.bench import Bench, Outcome
from benchmarks.peers.costs import cutoff_of
from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.scenario.inputs.options import is_for_run_time
from swarmtune.tuning.scenario.scenario import Scenario

Words = dict[str, str]  # The active parameters' values, as irace writes them.


def irace(bench: Bench) -> Values:
    names = {_spelled(axis.name): axis.name for axis in bench.axes}

    def point(words: Words) -> Point:
        return {names[name]: float(word) for name, word in words.items()}

    def answer(words: Words, instance: int, seed: int, bound: float) -> Outcome:
        return bench.run(point(words), instance, seed, bound)

    first = {_spelled(name): str(place) for name, place in bench.first.items()}
    return bench.values_at(
        point(run_irace(bench.scenario, parameter_file(bench.axes), first, answer))
    )


def parameter_file(axes: Sequence[Axis]) -> str:
    def listed(numbers: Sequence[float]) -> str:
        return f"({', '.join(map(str, numbers))})"

    lines = []
    for axis in axes:
        domain = (axis.low, axis.high) if axis.kind in ("real", "integer") else axis.positions
        condition = ""
        if axis.parent:
            condition = f" | {_spelled(axis.parent)} %in% c{listed(axis.enabling)}"
        kind = axis.kind[0] + ",log" * axis.log
        lines.append(f'{_spelled(axis.name)} "" {kind} {listed(domain)}{condition}\n')
    return "".join(lines)


def _spelled(name: str) -> str:
    """Return a parameter's name without the hyphens that irace refuses."""
    return name.replace("-", "_")


def configuration_file(parameters: str, words: Mapping[str, str]) -> str:
    names = _names_in(parameters)
    return f"{' '.join(names)}\n{' '.join(words.get(name, 'NA') for name in names)}\n"


def run_irace(
    scenario: Scenario,
    parameters: str,
    first: Words,
    answer: Callable[[Words, int, int, float], Outcome],
) -> Words:
    """The best configuration. `answer` takes one, an instance's index, a seed and a bound."""
    names = _names_in(parameters)

    def named(words: list[str]) -> Words:
        return {name: word for name, word in zip(names, words, strict=True) if word != "NA"}

    options = ", ".join(f"{key} = {value}" for key, value in _options(scenario).items())
    files = {"parameters.txt": parameters, "options.R": f"list({options})\n"}
    files |= {"first.txt": configuration_file(parameters, first)} if first else {}
    command, pipe = ["Rscript", str(Path(__file__).with_suffix(".R"))], subprocess.PIPE
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, name).write_text(text)
        with subprocess.Popen(command, cwd=folder, stdin=pipe, stdout=pipe, text=True) as process:
            for line in process.stdout or ():
                match line.split():
                    case ["RUN", instance, seed, bound, *words]:
                        outcome = answer(named(words), int(instance), int(seed), float(bound))
                        print(*outcome, file=process.stdin, flush=True)
                    case ["BEST", *words]:
                        return named(words)
    raise RuntimeError("irace ended without a result")


def _names_in(parameters: str) -> list[str]:
    return [line.split()[0] for line in parameters.splitlines()]


def _options(scenario: Scenario) -> dict[str, object]:
    settings = scenario.settings
    common: dict[str, object] = {
        "seed": settings.seed + 1,
        "instances": f"as.character(0:{len(scenario.training) - 1})",
    }
    if settings.max_cpu_time:
        common["maxTime"] = settings.max_cpu_time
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
