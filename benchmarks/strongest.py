"""What `strongest` reaches on seeds that no study uses, beside the best other configuration."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf
from statistics import fmean

import numpy as np

from benchmarks.common import parser_for, show
from benchmarks.hard_facilities import FAMILIES
from benchmarks.quality import runs_of
from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.problem import BestKnown
from swarmtune.tuning.api.configuration import export_path, strongest_for
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.objectives.errors import measure_of_costs
from swarmtune.tuning.objectives.measure import Measure
from swarmtune.tuning.scenario.inputs.exported import read_export
from swarmtune.tuning.text.formatting import duration, number, share

SECOND = Budget(seconds=1)
# The instances, the budget, the runs on each, and the other configuration.
CHECKS: dict[str, tuple[str, Budget, int, str]] = {
    "flowshop": ("ta05[1-9] ta060", Budget(seconds=4), 5, "pwsar:flowshop"),
    "j30": ("j30", Budget(1000), 10, "pwsar:rcpsp"),
    "j120": ("j120", Budget(5000), 2, "pwsar:rcpsp"),
    "sukp": ("sukp", SECOND, 5, "pwsar:sukp"),
    "knapsack": ("knapPI_*", SECOND, 5, "pwsar:knapsack"),
    "gap-a": ("gap-a", SECOND, 20, "tabu"),
    "orlib": ("orlib", SECOND, 30, "dpso_ls:tuned"),
    "kratica-m": ("kratica-m", SECOND, 30, "tabu"),
    "chao": ("chao", SECOND, 5, "genetic"),
    "solomon": ("solomon", SECOND, 1, "psofap:ovrptw"),
}


def figures(measure: Measure, runs: list[Run]) -> list[str]:
    summary = measure.summary(runs)
    failed = f" ({summary.failures} runs failed)" if summary.failures else ""
    return [number(summary.arpe) + failed, share(summary.hit_rate), duration(summary.cpu_seconds)]


def above_critical_path(instances: list[Instance], runs: list[Run]) -> str:
    """In percent, as the literature on project scheduling reports it."""
    paths = {instance.fingerprint: instance.data.lower_bound or 1 for instance in instances}
    return f"{fmean(100 * ((run.cost or inf) / paths[run.instance] - 1) for run in runs):.2f}"


def row_of(
    title: str, instances: list[Instance], budget: Budget, count: int, other: str
) -> list[str]:
    name = strongest_for(instances[0].data.problem)[0]
    ours = runs_of(name, instances, budget, count)
    theirs = runs_of(other, instances, budget, count)
    if not instances[0].best_known:
        best = measure_of_costs(instances, ours + theirs).best_seen
        instances = [
            replace(each, best_known=BestKnown(best[each.fingerprint], False, 1e-6))
            for each in instances
        ]
    measure = measure_of_costs(instances)
    trained = trained_on(name)
    unseen = [run for run in ours if run.instance not in trained]
    return [
        *(title, f"{len(instances)} x {count}", str(budget), *figures(measure, ours)),
        *(number(measure.summary(unseen).arpe), duration(max(run.cpu_seconds for run in ours))),
        above_critical_path(instances, ours) if instances[0].data.problem == "rcpsp" else "",
        *(other, *figures(measure, theirs)),
    ]


def stopping(instance: Instance) -> Instance:
    """Facility location is judged by the time to the best-known value, proven or not."""
    if instance.best_known and instance.data.problem == "facility_location":
        return replace(instance, best_known=replace(instance.best_known, proven=True))
    return instance


def trained_on(name: str) -> set[str]:
    path = export_path(name)
    assert path
    return {each.fingerprint for each in read_export(path).instances if not each.unseen}


def generated_rows() -> Iterator[list[str]]:
    for family, make in FAMILIES.items():
        instances = [
            Instance(f"{seed}", make(np.random.default_rng([2026, seed]))) for seed in range(3)
        ]
        yield row_of(family, instances, SECOND, 3, "tabu")


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("checks", nargs="*", metavar="|".join([*CHECKS, "generated"]))
    arguments = parser.parse_args()
    finder, rows = Finder(arguments.data_dir), list[list[str]]()
    for check in arguments.checks or [*CHECKS, "generated"]:
        if check == "generated":
            rows += generated_rows()
        else:
            items, budget, count, other = CHECKS[check]
            instances = [*map(stopping, finder.find_all(items.split()))]
            rows.append(row_of(check, instances, budget, count, other))
    headings = ["ARPE", "hit rate", "CPU time"]
    further = ["ARPE, unseen", "longest run", "above the critical path"]
    show(
        "Where no value is known, errors are from the best that any run found",
        ["", "runs", "budget", *headings, *further, "other", *headings],
        rows,
    )


if __name__ == "__main__":
    main()
