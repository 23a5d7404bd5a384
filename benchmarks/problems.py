"""Evaluations a second for each problem beside its plain checker, and pwsar on two cores."""

import time

from benchmarks.common import cpu_seconds, parser_for, show
from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.running import run_solver
from swarmtune.algorithms.solvers import SOLVERS
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.text.formatting import duration, number

NAMES = (
    *("cap131", "knapPI_1_200_1000_1", "sukp_200_200_0.10_0.75", "ta051", "j301_1", "j1201_1"),
    *("tsiligirides_problem_3_budget_060", "C101", "cec2020_f1_d10", "cec2020_f10_d10"),
)


def row_of(finder: Finder, name: str, own_share: float = 0.0) -> list[str]:
    instance = finder.find(name)[0].data
    run = run_solver(
        SOLVERS["annealing"], instance, {"own_share": own_share}, budget=Budget(seconds=1)
    )
    plain = 300 / cpu_seconds(lambda: [instance.plain_cost(run.solution) for _ in range(300)])
    evaluator = run.evaluations / run.cpu_seconds
    label = f"{name}, Taillard's insertions" if own_share else name
    return [instance.problem, label, number(evaluator), number(plain), number(evaluator / plain)]


def main() -> None:
    finder = Finder(parser_for(__doc__).parse_args().data_dir)
    rows = [row_of(finder, name) for name in NAMES]
    rows.insert(NAMES.index("ta051") + 1, row_of(finder, "ta051", own_share=1))
    headings = ["problem", "instance", "annealing", "plain checker", "ratio"]
    show("Evaluations a second", headings, rows)

    instance, rows = finder.find("ta051")[0].data, []
    for threads in (1, 2):
        run_solver(SOLVERS["pwsar"], instance, budget=Budget(10), threads=threads)
        started = time.perf_counter()
        run = run_solver(SOLVERS["pwsar"], instance, budget=Budget(3_000_000), threads=threads)
        seconds = time.perf_counter() - started
        rows.append([str(threads), duration(seconds), duration(run.cpu_seconds), f"{run.cost:g}"])
    show("One run of pwsar on ta051", ["threads", "time", "CPU time", "makespan"], rows)


if __name__ == "__main__":
    main()
