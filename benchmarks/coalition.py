"""What the tuned configurations reach on the other problems, on seeds that no study uses."""

from collections.abc import Callable
from statistics import fmean

from benchmarks.common import parser_for, show
from benchmarks.quality import runs_of
from swarmtune.algorithms.core.budget import Budget
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.ledger.run import Run, by_instance
from swarmtune.tuning.objectives.errors import measure_of_costs
from swarmtune.tuning.objectives.measure import Measure
from swarmtune.tuning.text.formatting import duration, number

Check = Callable[[Measure, list[Run]], str]


def hits(measure: Measure, runs: list[Run]) -> str:
    return f"{sum(bool(measure.hit(run)) for run in runs)} of {len(runs)} runs hit"


def solved(measure: Measure, runs: list[Run]) -> str:
    groups = by_instance(runs)
    missed = [
        measure.instances[key].name for key, own in groups.items() if not any(map(measure.hit, own))
    ]
    return f"the best run hits on {len(groups) - len(missed)} of {len(groups)} {' '.join(missed)}"


def arpe(measure: Measure, runs: list[Run]) -> str:
    return f"ARPE {number(measure.summary(runs).arpe)}"


def costs(measure: Measure, runs: list[Run]) -> str:
    found = [run.cost for run in runs if run.cost is not None]
    return f"mean {fmean(found):.1f}, worst {max(found):.1f}, {len(found)} feasible"


# The configuration, the instances, the evaluations, the runs on each, and what is measured.
CHECKS: list[tuple[str, str, int | str, int, Check]] = [
    ("pwsar:knapsack", "f*_l-d_kp_*", "10000n", 30, hits),
    ("pwsar:facility", "cap7[1-4] cap10[1-4] cap13[1-4]", "10000n", 30, hits),
    ("pwsar:rcpsp", "j30", 1000, 5, arpe),
    ("pwsar:rcpsp", "j30", 5000, 5, arpe),
    ("pwsar:flowshop", "ta001 ta011 ta031 ta061", 20_000_000, 10, solved),
    ("pwsar:flowshop", "ta051", 20_000_000, 10, costs),
    ("stpso:orienteering", "tsiligirides", 100_000, 10, solved),
    ("psofap:ovrptw", "C10?", "100n", 3, costs),
    ("psofap:ovrptw", "C20?", "100n", 3, costs),
]


def main() -> None:
    finder, rows = Finder(parser_for(__doc__).parse_args().data_dir), []
    for source, items, evaluations, count, check in CHECKS:
        instances = finder.find_all(items.split())
        runs = runs_of(source, instances, Budget(evaluations), count)
        result = check(measure_of_costs(instances, runs), runs)
        longest = duration(max(run.cpu_seconds for run in runs))
        rows.append([source, items, str(evaluations), str(count), longest, result.strip()])
    headings = ["", "instances", "evaluations", "runs each", "longest run", "result"]
    show("The tuned configurations", headings, rows)


if __name__ == "__main__":
    main()
