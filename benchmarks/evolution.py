"""`strongest` on CEC 2020 in 10 dimensions, against the `cma` package and SciPy's DE.

The peers call our compiled functions, so that only their own work makes them slower.
"""

import math
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import differential_evolution

from benchmarks.common import FRESH_SEEDS, parser_for, show
from swarmtune import load
from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.compiling import compiled
from swarmtune.algorithms.core.objective import Objective
from swarmtune.algorithms.core.problem import Instance
from swarmtune.algorithms.core.structure import RealRows, Reals
from swarmtune.algorithms.running import run_solver
from swarmtune.tuning.execution.blas import one_blas_thread
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.stats.tests import friedman
from swarmtune.tuning.text.formatting import number, p_value

NAMES = [f"cec2020_f{function}_d10" for function in range(1, 11)]
ACCURACY = 1e-8


@compiled
def _fill(objective: Objective, points: RealRows, costs: Reals) -> None:
    for row in range(len(points)):
        costs[row] = objective.cost_at(points[row], np.inf)


class Counted:
    """The function of a peer, whose last generation may pass the budget."""

    def __init__(self, instance: Instance, evaluations: int) -> None:
        self.objective, self.left, self.best = instance.objective(), evaluations, math.inf
        self.bounds = self.objective.low, self.objective.high
        _fill(self.objective, np.zeros((1, instance.size)), np.zeros(1))  # Compiles it.

    def __call__(self, points: Any) -> Reals:
        costs = np.empty(len(points))
        _fill(self.objective, np.ascontiguousarray(points), costs)
        self.best = costs[: max(self.left, 0)].min(initial=self.best)
        self.left -= len(costs)
        return costs


def cma_es(function: Counted, size: int, seed: int) -> None:
    """IPOP: each restart doubles the population."""
    import cma

    (low, high), generator = function.bounds, np.random.default_rng(seed)
    options = {
        "bounds": [low, high],
        "maxfevals": function.left,
        "verbose": -9,
        "seed": seed % 2**31 + 1,
    }
    cma.fmin2(
        None,
        lambda: generator.uniform(0.8 * low, 0.8 * high, size),
        (high - low) / 4,
        options,
        restarts=99,
        parallel_objective=lambda points: function(points).tolist(),
    )


def scipy_de(function: Counted, size: int, seed: int, vectorized: bool = False) -> None:
    """With its defaults, but that it never takes itself for converged."""
    differential_evolution(
        (lambda points: function(points.T)) if vectorized else (lambda x: function(x[None])[0]),
        [function.bounds] * size,
        maxiter=function.left // (15 * size),
        tol=0,
        atol=-1,
        polish=False,
        updating="deferred" if vectorized else "immediate",
        vectorized=vectorized,
        rng=seed,
    )


PEERS: dict[str, Callable[[Counted, int, int], None]] = {
    "cma": cma_es,
    "SciPy": scipy_de,
    "SciPy, vectorised": partial(scipy_de, vectorized=True),
}


def run(folders: list[Path], evaluations: int, solver: str, name: str, seed: int) -> list[float]:
    """Its error and its CPU time. No run stops at the optimum."""
    (instance,) = Finder(folders).find(name)
    assert instance.best_known
    if solver in PEERS:
        function = Counted(instance.data, evaluations)
        with one_blas_thread():
            started = time.process_time()
            PEERS[solver](function, instance.data.size, seed)
        assert function.left <= 0
        cost, seconds = function.best, time.process_time() - started
    else:
        ours, budget = load(solver).suited_to("function"), Budget(evaluations)
        result = run_solver(
            ours.built_in(), instance.data, ours.parameters, budget=budget, seed=seed
        )
        cost, seconds = result.cost, result.cpu_seconds
    error = cost - instance.best_known.value
    return [error * (error > ACCURACY), seconds]


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--evaluations", type=int, default=100_000)
    parser.add_argument("--runs", type=int, default=10)
    parser.add_argument("--peers", nargs="+", choices=PEERS, default=[*PEERS])
    arguments = parser.parse_args()
    solvers = ["strongest", *arguments.peers]
    seeds = range(FRESH_SEEDS, FRESH_SEEDS + arguments.runs)
    jobs = [(solver, name, seed) for name in NAMES for solver in solvers for seed in seeds]
    with ProcessPoolExecutor() as pool:
        work = partial(run, arguments.data_dir, arguments.evaluations)
        found = np.array(list(pool.map(work, *zip(*jobs, strict=True))))
    means = found.reshape(len(NAMES), len(solvers), len(seeds), 2).mean(axis=2)
    errors, seconds = means[..., 0].round(6), means[..., 1].mean(axis=0)
    ranks, chance = friedman(errors)
    rows = [[name, *map(number, own)] for name, own in zip(NAMES, errors, strict=True)]
    rows.append([f"Friedman rank, {p_value(chance)}", *(f"{rank:.2f}" for rank in ranks)])
    rows.append(["seconds a run", *map(number, seconds)])
    rows.append(["times ours", *map(number, seconds / seconds[0])])
    show(f"Mean error of {len(seeds)} runs of {arguments.evaluations:,}", ["", *solvers], rows)


if __name__ == "__main__":
    main()
