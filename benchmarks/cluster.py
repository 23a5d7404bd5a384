"""How busy a search keeps the 64 slots of a Dask cluster on loopback, with a solver that sleeps."""

import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path

import dask
import numpy as np
from distributed import LocalCluster

from benchmarks.common import measure, parser_for, show
from swarmtune.tuning.execution.cluster import on_cluster
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.protocol.seeds import stream_of
from swarmtune.tuning.setups.study_file import make_plans, read_settings
from swarmtune.tuning.store.ledger import open_ledger

WORKERS, THREADS = 4, 16
# The solver keeps its own times, so that starting it and fetching its answer count as idle.
SOLVER = """import random, time
def solve(values, instance, seed):
    started, draw = time.time(), random.Random(f"{{seed}} {{values}}")
    time.sleep({seconds} * draw.lognormvariate(-{sigma} ** 2 / 2, {sigma}))
    with open("times", "a") as times:
        print(seed, started, time.time(), file=times)
    error = sum((value - 0.3) ** 2 for value in values.values())
    return instance + error + draw.gauss(0, 0.1)
"""
STUDY = """instances = [1, 2, 3, 4, 5, 6]
[solver.sleeper]
function = "solver.py:solve"
[parameters.sleeper]
""" + "".join(f"{name} = [0.0, 1.0]\n" for name in "abcdef")
BUILT_IN = 'solvers = ["dpso"]\ninstances = ["towns1"]\nevaluations = 100'
# The mean seconds of a run, the deviation of their logarithm, the batch size and the runs.
CASES = [(1, 0.5, 64, 8000), (1, 1, 64, 8000), (1, 0, 64, 8000), (0.01, 0, 256, 8000)]
HANDED_RUNS = 8000


def write_study(folder: Path, study: str, seconds: float, sigma: float) -> Path:
    (folder / "solver.py").write_text(SOLVER.format(seconds=seconds, sigma=sigma))
    (folder / "study.toml").write_text(study)
    return folder / "study.toml"


def searched(address: str, seconds: float, sigma: float, batch_size: int, runs: int) -> list[str]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        study = write_study(folder, STUDY, seconds, sigma)
        used = measure(
            *("study", study, "--scheduler", address, "--output", folder / "out"),
            *("--batch-size", batch_size, "--max-runs", runs),
        )
        times = np.loadtxt(folder / "times")
    starts, ends = times[[stream_of(int(seed)) == "search" for seed in times[:, 0]], 1:].T
    span = ends.max() - starts.min()
    return [
        *(f"{seconds:g} s", f"{sigma:g}", str(batch_size), f"{len(starts):,}"),
        f"{(ends - starts).sum() / (WORKERS * THREADS * span) * 100:.0f} %",
        f"{len(starts) / span:.0f}",
        *(f"{span:.0f} s", f"{used.seconds:.0f} s"),
    ]


def handed(address: str, study: str) -> list[str]:
    """Without a search: the jobs are all there at once, and their runs go to the ledger."""
    with tempfile.TemporaryDirectory() as name:
        settings, document = read_settings(str(write_study(Path(name), study, 0.01, 0)))
        (plan,) = make_plans(settings, Finder(), document)
        with on_cluster(address) as submit, open_ledger(Path(name, "out")) as ledger:

            def carry_out(seeds: range) -> None:
                jobs = (plan.job(plan.default, plan.training[0], seed) for seed in seeds)
                for done in as_completed([submit(job) for job in jobs if not ledger.find(job.key)]):
                    ledger.commit(done.result())

            carry_out(range(HANDED_RUNS, HANDED_RUNS + 1000))  # The solvers start, or compile.
            started, before = time.monotonic(), time.process_time()
            carry_out(range(HANDED_RUNS))
            seconds, used = time.monotonic() - started, time.process_time() - before
    return [f"{HANDED_RUNS / seconds:,.0f}", f"{used / HANDED_RUNS * 1e6:.0f} µs"]


def show_rates(address: str) -> None:
    studies = {"a function that sleeps 10 ms": STUDY, "dpso, 100 evaluations": BUILT_IN}
    # In a process of its own, since this one's CPU time includes the scheduler's.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as coordinator:
        rows = [
            [name, *coordinator.submit(handed, address, study).result()]
            for name, study in studies.items()
        ]
    show("The coordinator's rate", ["a run", "runs a second", "coordinator's CPU, a run"], rows)


def show_searches(address: str, cases: list[tuple[float, float, int, int]]) -> None:
    rows = [searched(address, *case[:2], int(case[2]), int(case[3])) for case in cases]
    asked = ["a run", "sigma", "batch size", "runs"]
    headings = [*asked, "slots busy", "runs a second", "search", "study"]
    show(f"The search on {WORKERS * THREADS} slots", headings, rows)


def main() -> None:
    parser = parser_for(__doc__)
    only = parser.add_mutually_exclusive_group()
    only.add_argument("--case", nargs=4, type=float, metavar=("SECONDS", "SIGMA", "BATCH", "RUNS"))
    only.add_argument("--rate", action="store_true", help="only the coordinator's rate")
    arguments = parser.parse_args()
    # It would take a tenth of a core in each worker, and here they share the coordinator's cores.
    dask.config.set({"distributed.worker.profile.enabled": False})
    local = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with LocalCluster(
        n_workers=WORKERS,
        threads_per_worker=THREADS,
        host="127.0.0.1",
        scheduler_kwargs=local,
        worker_dashboard_address=local["dashboard_address"],
        memory_limit=None,
    ) as cluster:
        if not arguments.case:
            show_rates(cluster.scheduler_address)
        if not arguments.rate:
            show_searches(cluster.scheduler_address, [arguments.case] if arguments.case else CASES)


if __name__ == "__main__":
    main()
