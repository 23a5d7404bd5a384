"""`swarmtune solve`"""

import json
from argparse import Namespace
from functools import partial
from typing import Any

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.errors import InputError, RunError, log
from swarmtune.algorithms.limits import RUNS, check_range
from swarmtune.tuning.api.configuration import load
from swarmtune.tuning.execution.runner import Runner
from swarmtune.tuning.execution.threads import available_cores
from swarmtune.tuning.instances.case import Case
from swarmtune.tuning.instances.finding import Finder, named_apart
from swarmtune.tuning.judging.scales import measure_on
from swarmtune.tuning.store.records import Run
from swarmtune.tuning.targets.built_in import BuiltIn
from swarmtune.tuning.targets.target import Job
from swarmtune.tuning.text.console import print_table, results
from swarmtune.tuning.text.formatting import duration, number, share


def run(arguments: Namespace) -> None:
    configuration = load(arguments.solver)
    solver = configuration.built_in()
    parameters = solver.configure(configuration.parameters | _assignments(arguments.set))
    given = Budget(arguments.evaluations, arguments.iterations, arguments.time_limit)
    budget = given or configuration.budget
    finder = Finder(arguments.data_dir, arguments.download, arguments.problem)
    cases = named_apart(finder.find_all(arguments.instances))
    if len({case.instance.problem for case in cases}) > 1 and not arguments.json:
        raise InputError("one table cannot hold instances of several problems; use --json")
    check_range("the number of runs", arguments.runs * len(cases), 1, RUNS)
    for case in cases:
        solver.check_fits(parameters, case.instance)
    if budget.seconds:
        log.warning("a run that a time limit ends is not repeatable")

    seeds = range(arguments.seed, arguments.seed + arguments.runs)
    spare = (arguments.workers or available_cores()) // (len(cases) * len(seeds))
    job_for = partial(
        Job, BuiltIn(solver.name), parameters, stop=not arguments.no_stop, threads=max(spare, 1)
    )
    jobs = (job_for(case, budget, seed) for case in cases for seed in seeds)
    runs: list[Run] = []
    for job, each in Runner(arguments.workers).stream(jobs):
        if each.cost is None:
            raise RunError(f"{solver.name} on {job.case.name}, seed {job.seed}: {each.failure}")
        if job.case.best_known and job.case.best_known.is_beaten(each.cost):
            cost = job.case.shown(each.cost)
            log.warning(f"a new best for {job.case.name}: {cost:.12g}, with seed {job.seed}")
        if arguments.json:
            print(json.dumps(_as_json(job.case, each)), flush=True)
        else:
            runs.append(each)
    if not arguments.json:
        count = f"{len(seeds)} runs" if len(seeds) > 1 else "1 run"
        results.print(f"{solver.name}, {count} of at most {budget}\n")
        size = len(seeds)
        _print(
            [(case, runs[index * size : (index + 1) * size]) for index, case in enumerate(cases)]
        )


def _assignments(texts: list[str]) -> dict[str, str]:
    for text in texts:
        if "=" not in text:
            raise InputError(f"--set takes NAME=VALUE, got {text!r}")
    return {name.strip(): value for name, _, value in (text.partition("=") for text in texts)}


def _as_json(case: Case, run: Run) -> dict[str, Any]:
    known, names = case.best_known, case.instance.names(run.solution)
    return {
        "instance": case.name,
        "seed": run.seed,
        "cost": case.shown(run.cost),
        "best_known": known and case.shown(known.value),
        "hit": known and run.cost is not None and known.is_hit(run.cost),
        "evaluations": run.evaluations,
        "cpu_seconds": run.cpu_seconds,
        "solution": run.solution,
    } | ({"names": names} if names else {})


def _print(solved: list[tuple[Case, list[Run]]]) -> None:
    rows, solutions = [], []
    for case, runs in solved:
        measure = measure_on([case], runs)
        summary = measure.summary(runs)
        best, known = min(runs, key=lambda run: run.cost or 0), case.best_known
        rows.append(
            [
                case.name,
                f"{case.shown(best.cost):.12g}",
                f"{case.shown(known.value):.12g}" if known else "unknown",
                number(summary.arpe if known else None),
                share(summary.hit_rate),
                f"{sum(run.evaluations for run in runs) / len(runs):,.0f}",
                duration(summary.cpu_seconds),
            ]
        )
        chosen = case.instance.names(best.solution) or map(str, best.solution)
        solutions.append(f"{case.name}, seed {best.seed}: {', '.join(chosen)}")
    headings = [
        "instance",
        "best cost",
        "best known",
        measure.by_one_instance[0],
        "hit rate",
        "evaluations",
        "CPU time",
    ]
    print_table(headings, rows, numbers_from=1)
    results.print("\nBest solutions", *solutions, sep="\n")
