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
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.common import Usage, measure, parser_for, show
from swarmtune.tuning.text.formatting import duration, number, share

HEADINGS = [
    *("", "trials", "runs", "time", "time, a trial", "CPU time", "cores busy"),
    *("in solvers", "all else, a trial", "peak"),
]
_HERE = Path(__file__).parents[1]
_PR_SET_CHILD_SUBREAPER = 36
_SAMPLE_SECONDS = 0.25


class Cost(NamedTuple):
    trials: int
    runs: int
    solving: float
    usage: Usage

    def figures(self) -> list[float]:
        seconds, cpu_seconds, megabytes, _ = self.usage
        return [
            *(self.trials, self.runs, seconds, seconds / self.trials, cpu_seconds),
            *(cpu_seconds / seconds, self.solving / cpu_seconds),
            *((cpu_seconds - self.solving) / self.trials, megabytes),
        ]

    def row(self, name: str) -> list[str]:
        count, size = "{:,}".format, "{:.0f} MB".format
        forms = count, count, duration, duration, duration, number, share, duration, size
        return [name, *(form(each) for form, each in zip(forms, self.figures(), strict=True))]

    def ratios(self, other: "Cost") -> list[str]:
        pairs = zip(self.figures(), other.figures(), strict=True)
        return ["ratio", *(f"{ours / theirs:.2f}" for ours, theirs in pairs)]


def study_cost(*words: object, checkout: Path = _HERE, **environment: str) -> Cost:
    command = [sys.executable, "-P", "-m", "tuning.study", *map(str, words), "--json"]
    usage = _of_all_processes(command, environment | {"PYTHONPATH": str(checkout.resolve())})
    result = json.loads(usage.out)
    with Path(result["report"]).with_name("runs.csv").open(encoding="utf-8") as file:
        runs = {
            (row["solver"], row["parameters"], row["instance"], row["seed"]): row["cpu_seconds"]
            for row in csv.DictReader(file)
        }
    trials = sum(solver["trials"] for solver in result["solvers"])
    return Cost(trials, len(runs), sum(map(float, runs.values())), usage)


def _of_all_processes(command: Sequence[str], environment: dict[str, str]) -> Usage:
    """With those that the command does not wait for, such as the one that writes to MLflow."""
    ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)  # They become our children.
    before, started, peak = os.times(), time.perf_counter(), 0
    process = subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, env=os.environ | environment
    )
    out = None
    while out is None:
        peak = max(peak, _resident_bytes())
        with contextlib.suppress(subprocess.TimeoutExpired):
            out = process.communicate(timeout=_SAMPLE_SECONDS)[0]
    seconds = time.perf_counter() - started
    if process.returncode:
        raise SystemExit(f"{command} ended with status {process.returncode}")
    with contextlib.suppress(ChildProcessError):
        while True:
            os.wait()
    cpu_seconds = sum(os.times()[2:4]) - sum(before[2:4])
    return Usage(seconds, cpu_seconds, peak / 2**20, out)


def _resident_bytes() -> int:
    total = 0
    for process in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            total += process.memory_info().rss
    return total


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--output", type=Path, help="a new folder, to keep the results")
    parser.add_argument("--against", type=Path, metavar="FOLDER", help="another checkout")
    parser.add_argument("--max-runs", type=int, help="for a smaller orlib")
    arguments = parser.parse_args()
    orlib = [word for folder in arguments.data_dir for word in ("--data-dir", folder)]
    orlib += ["--max-runs", arguments.max_runs] if arguments.max_runs else []
    checkouts = {"ours": _HERE} | ({"other": arguments.against} if arguments.against else {})
    print(f"--help: {duration(min(measure('study', '--help').seconds for _ in range(5)))}\n")
    costs: dict[str, list[Cost]] = {"quickstart, with compiling": [], "orlib": []}
    cold, warm = costs.values()
    with tempfile.TemporaryDirectory() as scratch:
        for name, checkout in checkouts.items():
            # This fills the usual cache for orlib, and Python's own for both.
            unused = "--output", Path(scratch, "warming", name)
            study_cost("quickstart", "--max-runs", 9, "--test-runs", 2, *unused, checkout=checkout)
            output = "--output", Path(arguments.output or scratch, name)
            cache = str(Path(scratch, "cache", name))
            cold.append(study_cost("quickstart", *output, checkout=checkout, SWARMTUNE_CACHE=cache))
            warm.append(study_cost("orlib", *output, *orlib, checkout=checkout))
    rows = []
    for name, (ours, *others) in costs.items():
        rows.append(ours.row(name))
        for other in others:
            rows += [other.row(f"the same in {arguments.against.name}"), ours.ratios(other)]
    show("Whole commands", HEADINGS, rows)


if __name__ == "__main__":
    main()
