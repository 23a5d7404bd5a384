"""How busy a search keeps the 64 slots of a Dask cluster on loopback, with a solver that sleeps."""

import tempfile
from pathlib import Path

import numpy as np
from distributed import LocalCluster

from benchmarks.common import measure, parser_for, show
from swarmtune.tuning.protocol.seeds import stream_of

WORKERS, THREADS = 4, 16
# The solver keeps its own times, so that starting it and fetching its answer count as idle.
SOLVER = """import random, time
def solve(values, instance, seed):
    started = time.time()
    time.sleep({seconds})
    with open("times", "a") as times:
        print(seed, started, time.time(), file=times)
    error = sum((value - 0.3) ** 2 for value in values.values())
    return instance + error + random.Random(f"{{seed}} {{values}}").gauss(0, 0.1)
"""
STUDY = """instances = [1, 2, 3, 4, 5, 6]
[solver.sleeper]
function = "solver.py:solve"
[parameters.sleeper]
""" + "".join(f"{name} = [0.0, 1.0]\n" for name in "abcdef")
CASES = [(1, 64, 4000), (1, 128, 4000), (1, 256, 8000), (0.1, 256, 8000), (0.01, 256, 8000)]


def searched(address: str, seconds: float, batch_size: int, runs: int) -> list[str]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "solver.py").write_text(SOLVER.format(seconds=seconds))
        (folder / "study.toml").write_text(STUDY)
        used = measure(
            *("study", folder / "study.toml", "--scheduler", address, "--output", folder / "out"),
            *("--batch-size", batch_size, "--max-runs", runs),
        )
        times = np.loadtxt(folder / "times")
    starts, ends = times[[stream_of(int(seed)) == "search" for seed in times[:, 0]], 1:].T
    span = ends.max() - starts.min()
    return [
        *(f"{seconds:g} s", str(batch_size), f"{len(starts):,}"),
        f"{(ends - starts).sum() / (WORKERS * THREADS * span) * 100:.0f} %",
        f"{len(starts) / span:.0f}",
        *(f"{span:.0f} s", f"{used.seconds:.0f} s"),
    ]


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--case", nargs=3, type=float, metavar=("SECONDS", "BATCH", "RUNS"))
    cases = [case] if (case := parser.parse_args().case) else CASES
    local = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with LocalCluster(
        n_workers=WORKERS,
        threads_per_worker=THREADS,
        host="127.0.0.1",
        scheduler_kwargs=local,
        worker_dashboard_address=local["dashboard_address"],
        memory_limit=None,
    ) as cluster:
        address = cluster.scheduler_address
        rows = [searched(address, seconds, int(size), int(runs)) for seconds, size, runs in cases]
    headings = ["a run", "batch size", "runs", "slots busy", "runs a second", "search", "study"]
    show(f"The search on {WORKERS * THREADS} slots", headings, rows)


if __name__ == "__main__":
    main()
