"""What the shipped studies of exact solvers export from public instances, beside their peers.

Each study draws half of the instances. A peer gets those, and the solver time of our whole study,
its test included. The exports are then tested on the other half, side by side with the defaults.
"""

import contextlib
import json
import math
import random
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from benchmarks.common import parser_for, show
from benchmarks.delivered import solvers
from benchmarks.peers.autotune import autotune
from benchmarks.peers.bench import Bench
from benchmarks.peers.costs import Cost, cost_for
from benchmarks.peers.irace import irace
from benchmarks.tuners.scenarios import shipped_scenario
from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.processes.worker_pool import WorkerPool
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.seeds import seed_in
from swarmtune.tuning.text.formatting import number

_TEST_RUNS = 40  # Of each configuration, at least.
_WORST_GAP = 200.0  # That of a run without a solution.
_PEERS = {"irace": irace, "cpsat-autotune": autotune}


class Subject(NamedTuple):
    files: str  # A pattern.
    timeout: int = 3
    time_limit: float | None = None  # With it, the study is for the gap.
    peers: tuple[str, ...] = ("irace",)


SUBJECTS = {
    "cpsat": Subject("jobshop/la[01]?", timeout=1, peers=tuple(_PEERS)),
    "scip": Subject("miplib3/*"),
    "cadical": Subject("satlib/*"),
    "cpsat-gap": Subject("miplib3-hard/*", timeout=60, time_limit=0.2),
    "scip-gap": Subject("miplib3-hard/*", timeout=60, time_limit=0.5),
    "highs-gap": Subject("miplib3-hard/*", timeout=60, time_limit=0.5),
}


def job_shop(path: Path) -> cp_model.CpModel:
    """Return the usual model, with intervals, of a job shop in OR-Library's format."""
    lines = path.read_text(encoding="utf-8").splitlines()
    _, *jobs = ([*map(int, line.split())] for line in lines if line.strip() and line[0] != "#")
    model, horizon = cp_model.CpModel(), sum(sum(job[1::2]) for job in jobs)
    makespan, machines = model.new_int_var(0, horizon, "makespan"), dict[int, list[Any]]()
    for job in jobs:
        end = 0
        for machine, duration in zip(job[::2], job[1::2], strict=True):
            start = model.new_int_var(0, horizon, "")
            model.add(start >= end)
            interval = model.new_fixed_size_interval_var(start, duration, "")
            machines.setdefault(machine, []).append(interval)
            end = start + duration
        model.add(makespan >= end)
    for intervals in machines.values():
        model.add_no_overlap(intervals)
    model.minimize(makespan)
    return model


def _files(name: str, folder: Path, models: Path) -> list[str]:
    """Return a subject's instances. Job shops become CP-SAT's own files, in `models`."""
    files = sorted(folder.resolve().glob(SUBJECTS[name].files))
    if name != "cpsat":
        return list(map(str, files))
    models.mkdir(exist_ok=True)
    written = [str(models.resolve() / f"{file.name}.pb") for file in files]
    for file, target in zip(files, written, strict=True):
        job_shop(file).export_to_file(target)
    return written


def _scenario(name: str, files: list[str], **settings: Any) -> Scenario:
    subject = SUBJECTS[name]
    assignments = [f"time_limit={subject.time_limit}"] if subject.time_limit else []
    return shipped_scenario(name, subject.timeout, assignments, instances=files, **settings)


def _cost(name: str, scenario: Scenario) -> Cost:
    if SUBJECTS[name].time_limit:
        return lambda run: _WORST_GAP if run.cost is None else run.cost
    return cost_for(scenario)


def tested(name: str, files: list[str], exports: list[Values]) -> list[float]:
    """Return the mean costs. Runs go pair by pair, so that a change in load meets all alike."""
    scenario = _scenario(name, files, unseen=[])
    cost, seeds = _cost(name, scenario), range(math.ceil(_TEST_RUNS / len(files)))
    distinct = [each for at, each in enumerate(exports) if each not in exports[:at]]
    with contextlib.closing(WorkerPool()) as pool:
        rows = [
            [cost(scenario.job(values, instance, seed).execute(pool)) for values in distinct]
            for instance in scenario.instances
            for seed in (seed_in("ablation", instance.fingerprint, each) for each in seeds)
        ]
    return [fmean(row[distinct.index(each)] for row in rows) for each in exports]


def contest(files: dict[str, list[str]], results: Path, terms: tuple[str, int, int]) -> None:
    """Run our study and the peers' on one draw, and add their test to the `results`."""
    name, max_runs, seed = terms
    drawn = random.Random(seed).sample(files[name], len(files[name]))
    given, held_out = drawn[: len(drawn) // 2], drawn[len(drawn) // 2 :]
    scenario = _scenario(name, given, max_runs=max_runs, seed=seed)
    outcome, runs = solvers.study(scenario)
    exports = {"defaults": scenario.default, "swarmtune": outcome.recommended.parameters}
    times = {"swarmtune": sum(run.solver_time for run in runs)}
    if SUBJECTS[name].time_limit:  # Nearly all runs take the same time.
        scenario = _scenario(name, given, max_runs=len(runs), seed=seed)
    else:  # A peer's first runs are slow ones, and irace refuses races that it cannot pay for.
        budget = {"max_runs": len(runs) // 2, "max_cpu_time": times["swarmtune"]}
        scenario = _scenario(name, given, seed=seed, **budget)
    scenario = replace(scenario, training=scenario.instances, unseen=[])
    for peer in SUBJECTS[name].peers:
        with Bench(scenario, _cost(name, scenario)) as bench:
            exports[peer], times[peer] = _PEERS[peer](bench), bench.solver_time
    costs = dict(zip(exports, tested(name, held_out, list(exports.values())), strict=True))
    line = {"terms": terms, "runs": len(runs), "costs": costs, "times": times, "exports": exports}
    with results.open("a", encoding="utf-8") as lines:
        print(json.dumps(line), file=lines)


def _stored(results: Path) -> dict[tuple[str, int, int], Any]:
    lines = map(json.loads, results.read_text(encoding="utf-8").splitlines())
    return {tuple(line["terms"]): line for line in lines}


def _row(name: str, contests: list[Any]) -> list[str]:
    cells = []
    for tuner in ("swarmtune", *_PEERS):
        costs = [each["costs"] for each in contests if tuner in each["costs"]]
        cells.append(", ".join(f"{each[tuner] / each['defaults']:.2f}" for each in costs))
    time = fmean(each["times"]["swarmtune"] for each in contests)
    usual = ", ".join(number(each["costs"]["defaults"]) for each in contests)
    return [f"`{name}`", f"{time:.0f} s", usual, *cells]


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("folder", type=Path, help="with the folders that SUBJECTS names")
    parser.add_argument("--results", type=Path, required=True, help="a file to add to")
    parser.add_argument("--only", nargs="+", choices=SUBJECTS, default=list(SUBJECTS))
    parser.add_argument("--max-runs", type=int, default=200)
    parser.add_argument("--studies", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    results, names = arguments.results, arguments.only
    results.touch()
    files = {name: _files(name, arguments.folder, results.with_suffix(".models")) for name in names}
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.studies)
    wanted = [(name, arguments.max_runs, seed) for seed in seeds for name in names]
    missing = [terms for terms in wanted if terms not in _stored(results)]
    with ProcessPoolExecutor() as pool:
        list(pool.map(partial(contest, files, results), missing))
    stored = _stored(results)
    rows = [_row(name, [stored[each] for each in wanted if each[0] == name]) for name in names]
    headings = ["study", "solver time", "defaults", "swarmtune", *_PEERS]
    show("PAR10 time or gap on the other half, over the defaults', in each study", headings, rows)


if __name__ == "__main__":
    main()
