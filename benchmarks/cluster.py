"""How busy a search keeps the 64 slots of a Dask cluster on loopback, with a solver that sleeps."""

import contextlib
import multiprocessing
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import dask
import numpy as np
import psutil
from distributed import LocalCluster

from benchmarks.common import measure, parser_for, show
from swarmtune.tuning.execution.evaluator import Evaluator
from swarmtune.tuning.execution.runner import Runner
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.ledger.ledger import open_ledger
from swarmtune.tuning.lifecycle.searching import search
from swarmtune.tuning.scenario.inputs.study_file import make_scenarios, read_settings
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.seeds import stream_of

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


class Load(NamedTuple):
    name: str
    study: str
    seconds: float
    runs: int
    is_searched: bool = False


LOADS = [
    Load("a function of 1 s", STUDY, 1, 1024),
    Load("a function of 10 ms", STUDY, 0.01, 8000),
    Load("a function of 10 ms", STUDY, 0.01, 8000, is_searched=True),
    Load("dpso, 100 evaluations", BUILT_IN, 0, 8000),
]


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


def cpu_seconds(workers: list[int]) -> dict[str, Counter[int]]:
    """So far, of each process that is alive. The coordinator's parent is the scheduler."""
    coordinator, hosts = psutil.Process(), list(map(psutil.Process, workers))
    groups = {
        "coordinator": [coordinator],
        "scheduler": [psutil.Process(coordinator.ppid())],
        "workers": hosts,
        "solver's processes": [each for host in hosts for each in host.children(recursive=True)],
    }
    found: dict[str, Any] = {name: Counter() for name in groups}
    for name, processes in groups.items():
        for process in processes:
            with contextlib.suppress(psutil.NoSuchProcess):  # An earlier study's.
                found[name][process.pid] = sum(process.cpu_times()[:2])
    return found


def handed(scenario: Scenario, runs: int, seed: int) -> Task[None]:
    """Without a search: the jobs are all there at once."""
    yield [
        scenario.job(scenario.default, scenario.training[0], seed + each) for each in range(runs)
    ]


def steady(address: str, workers: list[int], load: Load) -> dict[str, str]:
    """With the ledger, but without MLflow and the solvers' start."""
    figures = {"a run": load.name, "runs": "searched" if load.is_searched else "handed out"}

    def timed(scenario: Scenario) -> Task[None]:
        yield from handed(scenario, load.runs // 8, load.runs)  # The solvers start, or compile.
        started, before = time.monotonic(), cpu_seconds(workers)
        yield from (
            search(Evaluator(scenario)) if load.is_searched else handed(scenario, load.runs, 0)
        )
        figures["runs a second"] = f"{load.runs / (time.monotonic() - started):,.0f}"
        for name, seconds in cpu_seconds(workers).items():
            figures[name] = f"{(seconds - before[name]).total() / load.runs * 1000:.2f}"

    with tempfile.TemporaryDirectory() as name, open_ledger(Path(name, "out")) as ledger:
        study = f"max_runs = {load.runs}\nbatch_size = 256\n{load.study}"
        settings, document = read_settings(str(write_study(Path(name), study, load.seconds, 0)))
        Runner(store=ledger, scheduler=address).drive(
            [*map(timed, make_scenarios(settings, Finder(), document))]
        )
    return figures


def show_costs(address: str, workers: list[int]) -> None:
    # In a process of its own, since this one's CPU time includes the scheduler's.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as coordinator:
        rows = list(coordinator.map(partial(steady, address, workers), LOADS))
    show("Milliseconds of CPU time a run", list(rows[0]), [list(row.values()) for row in rows])


def show_searches(address: str, instances: list[tuple[float, float, int, int]]) -> None:
    rows = [
        searched(address, *instance[:2], int(instance[2]), int(instance[3]))
        for instance in instances
    ]
    asked = ["a run", "sigma", "batch size", "runs"]
    headings = [*asked, "slots busy", "runs a second", "search", "study"]
    show(f"The search on {WORKERS * THREADS} slots", headings, rows)


def main() -> None:
    parser = parser_for(__doc__)
    only = parser.add_mutually_exclusive_group()
    only.add_argument("--case", nargs=4, type=float, metavar=("SECONDS", "SIGMA", "BATCH", "RUNS"))
    only.add_argument("--rate", action="store_true", help="only the steady rates and their costs")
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
        if not arguments.instance:
            show_costs(cluster.scheduler_address, [each.pid for each in cluster.workers.values()])
        if not arguments.rate:
            show_searches(
                cluster.scheduler_address, [arguments.instance] if arguments.instance else CASES
            )


if __name__ == "__main__":
    main()
