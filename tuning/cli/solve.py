"""`swarmtune solve`: runs a built-in solver or an exported configuration on instances."""

import json
from argparse import Namespace
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.errors import InputError, RunError, log
from swarmtune.algorithms.limits import RUNS, check_range
from swarmtune.tuning.api.configuration import STRONGEST, load, strongest_for
from swarmtune.tuning.execution.runner import Runner
from swarmtune.tuning.instances.finding import Finder, named_apart
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.objectives.errors import measure_of_costs
from swarmtune.tuning.processes.cores import available_cores
from swarmtune.tuning.report.readings import files_as_read
from swarmtune.tuning.targets.built_in import BuiltIn
from swarmtune.tuning.targets.job import Job
from swarmtune.tuning.text.console import errors, print_table, results
from swarmtune.tuning.text.formatting import duration, number, share


def run(arguments: Namespace) -> None:
    """Solve the instances, and print a table, or a JSON object for each run."""
    configuration, edits = load(arguments.solver), _assignments(arguments.set)
    configuration.check_runnable()
    budget = Budget(arguments.evaluations, arguments.iterations, arguments.time_limit)
    finder = Finder(arguments.data_dir, arguments.download, arguments.problem)
    instances = named_apart(finder.find_all(arguments.instances))
    console = errors if arguments.json else results
    for line in files_as_read(instances):
        console.print(line)
    problems = dict.fromkeys(instance.data.problem for instance in instances)
    if len(problems) > 1 and not arguments.json:
        raise InputError("one table cannot hold instances of several problems; use --json")
    check_range("the number of runs", arguments.runs * len(instances), 1, RUNS)
    seeds = range(arguments.seed, arguments.seed + arguments.runs)
    threads = max((arguments.workers or available_cores()) // (len(instances) * len(seeds)), 1)
    templates = []  # A job for each instance, still without its seed.
    for instance in instances:
        own = configuration.for_instance(instance, arguments.group)
        parameters = own.built_in().configure(own.parameters | edits)
        own.built_in().check_fits(parameters, instance.data)
        job = Job(BuiltIn(own.solver), parameters, instance, budget or own.budget, 0)
        templates.append(replace(job, stop=not arguments.no_stop, threads=threads))
    if budget.seconds:
        log.warning("a run that a time limit ends is not repeatable")

    jobs = (replace(job, seed=seed) for job in templates for seed in seeds)
    solved = _checked_runs(jobs, arguments.workers)
    if arguments.json:
        for instance, each in solved:
            print(json.dumps(_as_json(instance, each)), flush=True)
        return
    runs = [each for _, each in solved]
    name = configuration.solver
    if name == STRONGEST:
        name += f" ({strongest_for(*problems)[0]})"
    count = f"{len(seeds)} runs" if len(seeds) > 1 else "1 run"
    results.print(f"{name}, {count} of at most {templates[0].budget}\n")
    by_instance = [runs[start : start + len(seeds)] for start in range(0, len(runs), len(seeds))]
    _print(list(zip(instances, by_instance, strict=True)))


def _checked_runs(jobs: Iterable[Job], workers: int | None) -> Iterator[tuple[Instance, Run]]:
    """Yield each job's instance and run. Stop at a failure, and announce a new best value."""
    for job, run in Runner(workers).stream(jobs):
        instance = job.instance
        if run.cost is None:
            raise RunError(f"{job.target.name} on {instance.name}, seed {job.seed}: {run.failure}")
        if instance.best_known and instance.best_known.is_beaten(run.cost):
            cost = instance.shown(run.cost)
            log.warning(f"a new best for {instance.name}: {cost:.12g}, with seed {job.seed}")
        yield instance, run


def _assignments(texts: list[str]) -> dict[str, str]:
    for text in texts:
        if "=" not in text:
            raise InputError(f"--set takes NAME=VALUE, got {text!r}")
    return {name.strip(): value for name, _, value in (text.partition("=") for text in texts)}


def _as_json(instance: Instance, run: Run) -> dict[str, Any]:
    known, names = instance.best_known, instance.data.names(run.solution)
    fields = {
        "instance": instance.name,
        "seed": run.seed,
        "cost": instance.shown(run.cost),
        "best_known": known and instance.shown(known.value),
        "hit": known and run.cost is not None and known.is_hit(run.cost),
        "evaluations": run.evaluations,
        "cpu_seconds": run.cpu_seconds,
        "solution": run.solution,
    }
    if names:
        fields["names"] = names
    return fields


def _print(solved: list[tuple[Instance, list[Run]]]) -> None:
    rows, solutions = [], []
    for instance, runs in solved:
        measure = measure_of_costs([instance], runs)
        summary = measure.summary(runs)
        best, known = min(runs, key=lambda run: run.cost or 0), instance.best_known
        rows.append(
            [
                instance.name,
                f"{instance.shown(best.cost):.12g}",
                f"{instance.shown(known.value):.12g}" if known else "unknown",
                number(summary.arpe if known else None),
                share(summary.hit_rate),
                f"{sum(run.evaluations for run in runs) / len(runs):,.0f}",
                duration(summary.cpu_seconds),
            ]
        )
        chosen = instance.data.names(best.solution) or map(str, best.solution)
        solutions.append(f"{instance.name}, seed {best.seed}: {', '.join(chosen)}")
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
