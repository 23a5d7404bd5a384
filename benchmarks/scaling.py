"""Cost as the job grows, and the speed of a refusal past the limits."""

import contextlib
import gzip
import json
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.common import measure, show
from benchmarks.overhead import HEADINGS, study_cost
from swarmtune.algorithms.problems import read_instance
from swarmtune.tuning.text.formatting import duration, number


def write_instance(path: Path, size: int, seed: int = 0) -> Path:
    costs = np.random.default_rng(seed).uniform(1000, 2000, (size, size + 2))
    costs[:, 0] = np.arange(1, size + 1)
    if path.suffix == ".csv":
        heading = ";".join(["site", "fixed cost", *(f"town {each}" for each in range(size))])
        lines = (";".join(f"{cost:.2f}" for cost in row).replace(".", ",") for row in costs)
        path.write_text("\n".join([heading, *lines]))
    else:
        np.savetxt(path, costs, "%.2f", header=f"FILE: sample\n{size} {size} 0", comments="")
    return path


def sizes() -> None:
    rows = []
    for size in (500, 1000, 2000):
        row = [f"{size} x {size}"]
        for name in ("large.csv", "large.txt"):
            path, started = write_instance(Path(name), size), time.perf_counter()
            read_instance(path)
            row.append(duration(time.perf_counter() - started))
        usage = measure("solve", "dpso_ls:tuned", path, "--evaluations", 100_000, "--json")
        solving = duration(json.loads(usage.out)["cpu_seconds"])
        rows.append([*row, solving, duration(usage.seconds), f"{usage.megabytes:.0f} MB"])
    headings = ["", "reading CSV", "reading UflLib", "100,000 evaluations", "all of solve", "peak"]
    show("Instances", headings, rows)


def refusals() -> None:
    Path("billion.txt").write_text("1000000000 1000000000\n1 2 3\n")
    with gzip.open("bomb.txt.gz", "wb") as file:
        file.writelines(b"0 " * 2**20 for _ in range(500))
    write_instance(Path("swarm.txt"), 300)
    attempts = {
        "a billion facilities": ("solve", "dpso", "billion.txt"),
        "the same, in a study": ("study", "--instances", "billion.txt"),
        "1 GB in a small gzip file": ("solve", "dpso", "bomb.txt.gz"),
        "300,000 particles": ("solve", "cpso", "swarm.txt", "--set", "swarm_ratio=1000"),
        "a billion runs": ("study", "--max-runs", 10**9),
    }
    usages = {name: measure(*words, status=2) for name, words in attempts.items()}
    rows = [[name, duration(each.seconds), number(each.megabytes)] for name, each in usages.items()]
    show("Refusals", ["", "time", "peak MB"], rows)


def studies() -> None:
    costs = []
    for factor in (1, 10):
        Path(f"set{factor}").mkdir()
        for seed in range(15 * factor):
            write_instance(Path(f"set{factor}/plant{seed}.txt"), 50, seed)
        Path(f"times{factor}.toml").write_text(
            f'solvers = "dpso_ls"\ninstances = "set{factor}"\n'
            f"max_runs = {1000 * factor}\nbatch_size = {8 * factor}\n"
        )
        costs.append(study_cost(f"times{factor}.toml"))
    small, large = costs
    rows = [small.row("15 instances"), large.row("150 instances"), large.ratios(small)]
    show("Studies", HEADINGS, rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        refusals()
        sizes()
        studies()
