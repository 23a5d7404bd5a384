"""Time for an evaluation of facility location, against the textbook loop and other tools."""

import contextlib
import tempfile
import time
from statistics import fmean, geometric_mean, median
from typing import Any

import numba
import numpy as np

from benchmarks.common import FRESH_SEEDS, cpu_seconds, parser_for, show
from benchmarks.highs import optimal_solution
from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.running import run_solver
from swarmtune.algorithms.solvers import SOLVERS
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.text.formatting import duration, number

THESIS = ("cpso", "dpso", "cpso_ls", "dpso_ls")
LARGE = ("capa", "capb", "capc")
EVALUATIONS = 100_000


@numba.njit
def textbook(solutions: Any, fixed_costs: Any, costs: Any) -> float:
    total = 0.0
    for is_open in solutions:
        for facility in range(len(fixed_costs)):
            if is_open[facility]:
                total += fixed_costs[facility]
        for customer in range(costs.shape[0]):
            nearest = np.inf
            for facility in range(costs.shape[1]):
                if is_open[facility] and costs[customer, facility] < nearest:
                    nearest = costs[customer, facility]
            total += nearest
    return total


def time_textbook(instance: Any) -> float:
    generator = np.random.default_rng(0)
    tenth = np.arange(instance.size) < instance.size // 10
    solutions = generator.permuted(np.tile(tenth, (5000, 1)), axis=1)
    given = solutions, instance.fixed_costs, np.ascontiguousarray(instance.service_costs.T)
    return min(cpu_seconds(lambda: textbook(*given)) for _ in range(4)) / len(solutions)


def time_solver(name: str, instance: Any) -> float:
    budget = Budget(EVALUATIONS)
    runs = [run_solver(SOLVERS[name], instance, budget=budget, seed=seed) for seed in range(9)]
    return median(run.cpu_seconds for run in runs) / EVALUATIONS


def numpy_cost(instance: Any, is_open: Any) -> float:
    if not is_open.any():
        return 1e30
    return instance.fixed_costs[is_open].sum() + instance.service_costs[is_open].min(axis=0).sum()


def time_pyswarms(instance: Any) -> float:
    from pyswarms.discrete import BinaryPSO

    def costs(swarm: Any) -> Any:
        return np.array([numpy_cost(instance, particle == 1) for particle in swarm])

    size, options = instance.size, {"c1": 2, "c2": 2, "w": 1, "k": instance.size - 1, "p": 1}
    swarm = BinaryPSO(size, size, options, velocity_clamp=(-4, 4))
    return (
        cpu_seconds(lambda: swarm.optimize(costs, EVALUATIONS // size, verbose=False)) / EVALUATIONS
    )


def time_mealpy(instance: Any) -> float:
    from mealpy import PSO, FloatVar

    problem = {
        "obj_func": lambda position: numpy_cost(instance, np.abs(position).astype(int) % 2 == 1),
        "bounds": FloatVar(lb=[-10] * instance.size, ub=[10] * instance.size),
        "minmax": "min",
        "log_to": None,
    }
    swarm = PSO.OriginalPSO(epoch=EVALUATIONS // instance.size - 1, pop_size=instance.size)
    return cpu_seconds(lambda: swarm.solve(problem, seed=0)) / EVALUATIONS


def main() -> None:
    finder = Finder(parser_for(__doc__).parse_args().data_dir)
    instances = {case.name: case for case in finder.find_all([*LARGE, "cap131"])}
    peers = {"textbook loop": time_textbook, "pyswarms": time_pyswarms, "mealpy": time_mealpy}
    times: dict[str, dict[str, float]] = {name: {} for name in (*THESIS, "bpso", *peers)}
    # pyswarms writes a log where it runs.
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for name, case in instances.items():
            for tool, own in times.items():
                timer = peers.get(tool)
                own[name] = timer(case.data) if timer else time_solver(tool, case.data)
    rows = [[tool, *(number(1e6 * each) for each in own.values())] for tool, own in times.items()]
    show("Microseconds an evaluation", ["", *instances], rows)

    def speed_up(peer: str, names: tuple[str, ...]) -> str:
        ratios = (times[peer][name] / times[solver][name] for name in names for solver in THESIS)
        return number(geometric_mean(ratios))

    rows = [[peer, speed_up(peer, LARGE), speed_up(peer, ("cap131",))] for peer in peers]
    show("The thesis's four solvers are this many times faster", ["than", "capa-c", "cap131"], rows)

    rows, ratios = [], []
    for name in LARGE:
        instance, known = instances[name].data, instances[name].best_known
        seeds = range(FRESH_SEEDS, FRESH_SEEDS + 30)
        runs = [
            run_solver(SOLVERS["tabu"], instance, seed=seed, best_known=known) for seed in seeds
        ]
        reached = fmean(run.cpu_seconds for run in runs)
        started = time.perf_counter()
        optimal_solution(instance)  # type: ignore[arg-type]
        proved = time.perf_counter() - started
        ratios.append(proved / reached)
        hits = sum(run.evaluations_to_best_known is not None for run in runs)
        rows.append([name, str(hits), duration(reached), duration(proved), number(ratios[-1])])
    rows.append(["geometric mean", "", "", "", number(geometric_mean(ratios))])
    show(
        "Time to the optimum",
        ["", "tabu's hits of 30", "tabu reaches", "HiGHS proves", "ratio"],
        rows,
    )


if __name__ == "__main__":
    main()
