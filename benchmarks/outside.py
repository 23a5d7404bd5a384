"""Time outside the solver: the irace command and ours, on one irace scenario for clasp.

It is the whole command's time by the clock, less what the target runner logs around clasp.
A plain loop shows how much of that is the runner's own start and end. Run it on an idle machine.
"""

import os
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

from benchmarks.common import command, parser_for, show
from benchmarks.generated import write_instances
from benchmarks.tuners.scenarios import FIRST_SEED, RUNS
from swarmtune.tuning.text.formatting import duration, number

_VARIABLES, _INSTANCES = 150, 40
_PARAMETERS = """heuristic "--heuristic=" c (Vsids, Vmtf, Berkmin)
huang "--" c (no-berk-huang, berk-huang) | heuristic == "Berkmin"
acids "--" c (no-vsids-acids, vsids-acids) | heuristic == "Vsids"
sign "--sign-def=" c (asp, pos, rnd)
progress "--save-progress=" i (0, 180)
randomness "--rand-freq=" r (0, 0.02)
strengthen "--strengthen=" c (recursive, local)
otfs "--otfs=" o (0, 1, 2)
arcs "--reverse-arcs=" o (0, 1, 2, 3)
contraction "--contraction=" i,log (20, 1000)
luby "--restarts=L," i,log (30, 10000)
glue "--del-glue=" i (0, 8)
"""
# It starts nothing but clasp, and counts in microseconds.
_RUNNER = """#!/usr/bin/env bash
seed=$3 instance=$4
shift 4
start=${EPOCHREALTIME/[.,]}
clasp "$instance" --seed="$seed" "$@" >/dev/null
status=$? taken=$((${EPOCHREALTIME/[.,]} - start))
echo $taken >>"$RUN_LOG"
((status == 10 || status == 20 || status == 30)) && echo $taken
"""
_LOOP = """formulas=(formulas/*)
for ((seed = 0; seed < $0; seed++)); do
    ./target-runner 1 1 $seed "${formulas[seed % ${#formulas[@]}]}"
done
"""


class Timed(NamedTuple):
    """One command's count of runs, and its times in seconds."""

    runs: int
    seconds: float
    outside: float
    outside_per_run: float


def write_scenario(folder: Path, runs: int, seed: int) -> None:
    """Write an irace scenario with its instances, parameters and target runner."""
    write_instances("clasp", folder / "formulas", _VARIABLES, _INSTANCES, FIRST_SEED)
    scenario = f'trainInstancesDir = "./formulas"\nmaxExperiments = {runs}\nseed = {seed}\n'
    files = {"scenario.txt": scenario, "parameters.txt": _PARAMETERS, "target-runner": _RUNNER}
    for name, text in files.items():
        (folder / name).write_text(text)
    (folder / "target-runner").chmod(0o755)


def timed(words: list[str], runs: int, seed: int) -> Timed:
    """Time a command in a new folder, so that no run is answered from an earlier command's."""
    with tempfile.TemporaryDirectory() as scratch:
        folder, log = Path(scratch, "scenario"), Path(scratch, "runs.log")
        write_scenario(folder, runs, seed)
        environment = os.environ | {"RUN_LOG": str(log)}
        started = time.perf_counter()
        subprocess.run(words, cwd=folder, env=environment, stdout=subprocess.DEVNULL, check=True)
        seconds = time.perf_counter() - started
        inside = [int(line) / 1e6 for line in log.read_text().split()]
    outside = seconds - sum(inside)
    return Timed(len(inside), seconds, outside, outside / len(inside))


def irace_program() -> str:
    """Return the path of irace's command, which R installs inside the package."""
    finding = ["Rscript", "-e", 'cat(system.file("bin", "irace", package = "irace"))']
    return subprocess.check_output(finding, text=True)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--studies", type=int, default=3)
    parser.add_argument("--runs", type=int, default=RUNS)
    arguments = parser.parse_args()
    commands = {
        "swarmtune": command("study", "scenario.txt", "--workers", 1),
        "irace": [irace_program(), "--scenario", "scenario.txt"],
        "a shell loop": ["bash", "-c", _LOOP, str(arguments.runs)],
    }
    seeds = range(FIRST_SEED, FIRST_SEED + arguments.studies)
    turns = [[timed(words, arguments.runs, seed) for words in commands.values()] for seed in seeds]
    medians = [list(map(median, zip(*own, strict=True))) for own in zip(*turns, strict=True)]
    rows = [
        [name, number(runs), *map(duration, times)]
        for name, (runs, *times) in zip(commands, medians, strict=True)
    ]
    ratios = (ours / theirs for ours, theirs in zip(*medians[:2], strict=True))
    rows.append(["ours / irace's", *map(number, ratios)])
    headings = ["", "runs", "whole command", "outside the solver", "outside, a run"]
    show(f"Medians of {arguments.studies} commands", headings, rows)


if __name__ == "__main__":
    main()
