"""Where a study's time and memory go. Run it on an idle Linux machine."""

import contextlib
import csv
import ctypes
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.common import Usage, measure, parser_for, show
from swarmtune.tuning.text.formatting import duration, number, share

HEADINGS = [
    *("", "trials", "runs", "time", "time, a trial", "CPU time", "cores busy"),
    *("in solvers", "all else, a trial", "peak", "peak of the main process"),
]
_HERE = Path(__file__).parents[1]
_PR_SET_CHILD_SUBREAPER = 36
_SAMPLE_SECONDS = 0.25
_INSTANT_SOLVER = "def solve(values, instance, seed): return (values['x'] - 0.3) ** 2 + seed % 7"
_INSTANT_STUDY = """instances = [1, 2, 3]
[solver.instant]
function = "solver.py:solve"
[parameters.instant]
x = { low = 0.0, high = 1.0, default = 0.9 }
y = [0.0, 1.0]
"""


class Cost(NamedTuple):
    trials: int
    runs: int
    solving: float
    usage: Usage
    main_megabytes: float

    def figures(self) -> list[float]:
        seconds, cpu_seconds, megabytes, _ = self.usage
        return [
            *(self.trials, self.runs, seconds, seconds / self.trials, cpu_seconds),
            *(cpu_seconds / seconds, self.solving / cpu_seconds),
            *((cpu_seconds - self.solving) / self.trials, megabytes, self.main_megabytes),
        ]

    def row(self, name: str) -> list[str]:
        count, size = "{:,}".format, "{:.0f} MB".format
        forms = count, count, duration, duration, duration, number, share, duration, size, size
        return [name, *(form(each) for form, each in zip(forms, self.figures(), strict=True))]

    def ratios(self, other: "Cost") -> list[str]:
        pairs = zip(self.figures(), other.figures(), strict=True)
        return ["ratio", *(f"{ours / theirs:.2f}" for ours, theirs in pairs)]


def study_cost(*words: object, checkout: Path = _HERE, **environment: str) -> Cost:
    command = [sys.executable, "-P", "-m", "tuning.study", *map(str, words), "--json"]
    environment["PYTHONPATH"] = str(checkout.resolve())
    usage, main_megabytes = _of_all_processes(command, environment)
    result = json.loads(usage.out)
    with Path(result["report"]).with_name("runs.csv").open(encoding="utf-8") as file:
        runs = {
            (row["solver"], row["parameters"], row["instance"], row["seed"]): row["cpu_seconds"]
            for row in csv.DictReader(file)
        }
    trials = sum(solver["trials"] for solver in result["solvers"])
    return Cost(trials, len(runs), sum(map(float, runs.values())), usage, main_megabytes)


def _of_all_processes(command: Sequence[str], environment: dict[str, str]) -> tuple[Usage, float]:
    """Return what a command and all its children have used, and the command's own peak in MB."""
    # Those that it does not wait for, such as MLflow's, become our children.
    ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    before, started, peak, own_peak = os.times(), time.perf_counter(), 0, 0
    process = subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, env=os.environ | environment
    )
    out = None
    while out is None:
        resident = _resident_bytes()
        peak = max(peak, sum(resident.values()))
        own_peak = max(own_peak, resident.get(process.pid, 0))
        with contextlib.suppress(subprocess.TimeoutExpired):
            out = process.communicate(timeout=_SAMPLE_SECONDS)[0]
    seconds = time.perf_counter() - started
    if process.returncode:
        raise SystemExit(f"{command} ended with status {process.returncode}")
    with contextlib.suppress(ChildProcessError):
        while True:
            os.wait()
    cpu_seconds = sum(os.times()[2:4]) - sum(before[2:4])
    return Usage(seconds, cpu_seconds, peak / 2**20, out), own_peak / 2**20


def _resident_bytes() -> dict[int, int]:
    """Return the memory of each of our descendants, by its process id."""
    found = {}
    for process in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            found[process.pid] = process.memory_info().rss
    return found


def instant_cost(runs: int, repeats: int, checkout: Path) -> Cost:
    """Tune a function that does nothing, in new folders, and return the median by the clock."""
    costs = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "solver.py").write_text(_INSTANT_SOLVER)
            study = Path(folder, "study.toml")
            study.write_text(_INSTANT_STUDY)
            costs.append(new_study_cost(study, "--max-runs", runs, checkout=checkout))
    return sorted(costs, key=lambda cost: cost.usage.seconds)[repeats // 2]


def new_study_cost(*words: object, checkout: Path, compiles: bool = False) -> Cost:
    """Run a study in a new output folder. One that `compiles` gets an empty cache too."""
    with tempfile.TemporaryDirectory() as folder:
        cache = {"SWARMTUNE_CACHE": str(Path(folder, "cache"))} if compiles else {}
        return study_cost(*words, "--output", Path(folder, "mlruns"), checkout=checkout, **cache)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--against", type=Path, metavar="FOLDER", help="another checkout")
    parser.add_argument("--max-runs", type=int, help="for a smaller orlib")
    parser.add_argument("--only", default="", help="the studies whose names have this text")
    arguments = parser.parse_args()
    orlib = [word for folder in arguments.data_dir for word in ("--data-dir", folder)]
    orlib += ["--max-runs", arguments.max_runs] if arguments.max_runs else []
    studies: dict[str, Callable[..., Cost]] = {
        "60 instant runs": partial(instant_cost, 60, 7),
        "20,000 instant runs": partial(instant_cost, 20_000, 1),
        "quickstart, with compiling": partial(new_study_cost, "quickstart", compiles=True),
        "orlib": partial(new_study_cost, "orlib", *orlib),
    }
    print(f"--help: {duration(min(measure('study', '--help').seconds for _ in range(5)))}\n")
    for checkout in filter(None, (_HERE, arguments.against)):
        # This fills the usual cache for orlib, and Python's own for all.
        new_study_cost("quickstart", "--max-runs", 9, "--test-runs", 2, checkout=checkout)
    rows = []
    for name in (name for name in studies if arguments.only in name):
        ours = studies[name](checkout=_HERE)
        rows.append(ours.row(name))
        if arguments.against:
            other = studies[name](checkout=arguments.against)
            rows += [other.row(f"the same in {arguments.against.name}"), ours.ratios(other)]
    show("Whole commands", HEADINGS, rows)


if __name__ == "__main__":
    main()
