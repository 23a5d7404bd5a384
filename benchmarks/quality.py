"""Errors and hit rates of the shipped configurations, on seeds that no study uses."""

from benchmarks.common import FRESH_SEEDS, parser_for, show
from swarmtune import load
from swarmtune.algorithms.core.budget import Budget
from swarmtune.tuning.execution.runner import Runner
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.objectives.errors import measure_of_costs
from swarmtune.tuning.targets.built_in import BuiltIn
from swarmtune.tuning.targets.job import Job
from swarmtune.tuning.text.formatting import duration, number, share


def runs_of(source: str, instances: list[Instance], budget: Budget, count: int) -> list[Run]:
    configuration = load(source)
    solver, seeds = BuiltIn(configuration.solver), range(FRESH_SEEDS, FRESH_SEEDS + count)
    jobs = (
        Job(solver, configuration.parameters, instance, budget, seed)
        for instance in instances
        for seed in seeds
    )
    return [run for _, run in Runner().stream(jobs)]


def row_of(
    source: str, evaluations: str | None, instances: list[Instance], count: int
) -> list[str]:
    budget = Budget(evaluations) or load(source).budget
    runs = runs_of(source, instances, budget, count)
    measure = measure_of_costs(instances)
    summary = measure.summary(runs)
    misses = [
        f"{measure.instances[key].name} {share(own.hit_rate)}"
        for key, own in measure.by_instance(runs).items()
        if own.hit_rate != 1
    ]
    return [
        *(source, str(budget.evaluations), number(summary.arpe), share(summary.hit_rate)),
        duration(summary.cpu_seconds),
        ", ".join(misses) if len(misses) < 5 else f"{len(misses)} instances",
    ]


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--runs", type=int, default=200)
    arguments = parser.parse_args()
    finder, count = Finder(arguments.data_dir), arguments.runs
    orlib = finder.find("orlib")
    headings = ["", "evaluations", "ARPE", "hit rate", "CPU time", "hit rates under 100 %"]
    thesis = ("cpso", "dpso", "cpso_ls", "dpso_ls")
    sources = [source for name in thesis for source in (name, f"{name}:tuned")]
    rows = [
        row_of(each, "1000n", orlib, count) for each in (*sources, "bpso", "flip_search", "tabu")
    ]
    rows += [row_of(f"{name}:tuned", "500n", orlib, count) for name in ("cpso_ls", "dpso_ls")]
    show(f"OR-Library, {count} runs on each of the 15 instances", headings, rows)
    rows = [
        [name, *row_of("tabu", None, finder.find(name), 30)[1:]] for name in ("orlib", "kratica-m")
    ]
    show("tabu with its defaults, 30 runs on each instance", headings, rows)


if __name__ == "__main__":
    main()
