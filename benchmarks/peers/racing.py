"""What irace and crace share: their files, and how their processes ask us for runs.

A process writes `RUN instance seed bound values...` and reads the cost and the time. It ends with
`BEST values...`. The values are in the order of the parameter file, with NA for an inactive one.
"""

import re
import subprocess
import tempfile
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from benchmarks.peers.axes import Axis, Point
from benchmarks.peers.bench import Bench, Outcome
from benchmarks.peers.validation import validated
from swarmtune.algorithms.core.parameters import Values

Words = dict[str, str]  # The active parameters' values, as the files have them.
Answer = Callable[[Words, int, int, float], Outcome]  # Also of an instance, a seed and a bound.


def tuned_by(racer: Callable[[Answer], Words], bench: Bench) -> Values:
    """Return the winner of a racer whose runs are made on the bench."""
    names = {spelled(axis.name): axis.name for axis in bench.axes}

    def point(words: Words) -> Point:
        return {names[name]: float(word) for name, word in words.items()}

    def answer(words: Words, instance: int, seed: int, bound: float) -> Outcome:
        return bench.run(point(words), instance, seed, bound)

    return validated(bench, point(racer(answer)))


def words_of(point: Point) -> Words:
    return {spelled(name): str(place) for name, place in point.items()}


def parameter_file(axes: Sequence[Axis], condition: Callable[[Axis], str]) -> str:
    lines = []
    for axis in axes:
        domain = (axis.low, axis.high) if axis.kind in ("real", "integer") else axis.positions
        kind = f"{axis.kind[0]},log" if axis.log else axis.kind[0]
        line = f'{spelled(axis.name)} "--" {kind} ({", ".join(map(str, domain))})'
        lines.append(f"{line} | {condition(axis)}\n" if axis.parent else f"{line}\n")
    return "".join(lines)


def spelled(name: str) -> str:
    """Return a parameter's name without the signs that a racer may refuse."""
    return re.sub(r"\W", "_", name)


def configuration_file(parameters: str, *configurations: Mapping[str, str]) -> str:
    names = _names_in(parameters)
    rows = [[words.get(name, "NA") for name in names] for words in configurations]
    # Without a space at its end, crace skips a line of one character.
    return "".join(f"{' '.join(row)} \n" for row in [names, *rows])


def run_racer(
    command: list[str],
    files: Mapping[str, str],
    parameters: str,
    starts: Sequence[Words],
    answer: Answer,
) -> Words:
    """Run a command in a folder with these files, answer it, and return its best configuration."""
    names = _names_in(parameters)

    def named(words: list[str]) -> Words:
        return {name: word for name, word in zip(names, words, strict=True) if word != "NA"}

    files = {**files, "parameters.txt": parameters}
    if starts:
        files["first.txt"] = configuration_file(parameters, *starts)
    pipe = subprocess.PIPE
    last_lines: deque[str] = deque(maxlen=10)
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
                        process.communicate()
                        return named(words)
                    case _:
                        last_lines.append(line)
    raise RuntimeError(f"{command[-1]} ended without a result:\n{''.join(last_lines)}")


def _names_in(parameters: str) -> list[str]:
    return [line.split()[0] for line in parameters.splitlines()]
