"""Time for an evaluation of 30-dimensional Rastrigin, against pyswarms, mealpy and SciPy."""

import contextlib
import tempfile
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import differential_evolution

from benchmarks.common import cpu_seconds, show
from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.running import run_solver
from swarmtune.algorithms.solvers import SOLVERS
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.text.formatting import number

SIZE, LIMIT, EVALUATIONS = 30, 5.12, 200_000
PARTICLES, INDIVIDUALS = 40, 100
INSTANCE = Finder().find(f"rastrigin_d{SIZE}")[0].data


def rastrigin(points: Any, axis: int = -1) -> Any:
    return (points**2 - 10 * np.cos(2 * np.pi * points) + 10).sum(axis=axis)


def ours(name: str) -> Callable[[], object]:
    return lambda: run_solver(SOLVERS[name], INSTANCE, budget=Budget(EVALUATIONS))


def pyswarms() -> None:
    from pyswarms.single import GlobalBestPSO

    bounds = np.full(SIZE, -LIMIT), np.full(SIZE, LIMIT)
    swarm = GlobalBestPSO(PARTICLES, SIZE, {"w": 0.729, "c1": 1.49, "c2": 1.49}, bounds)
    swarm.optimize(rastrigin, EVALUATIONS // PARTICLES, verbose=False)


def mealpy() -> None:
    from mealpy import PSO, FloatVar

    bounds = FloatVar(lb=[-LIMIT] * SIZE, ub=[LIMIT] * SIZE)
    swarm = PSO.OriginalPSO(EVALUATIONS // PARTICLES - 1, PARTICLES, c1=1.49, c2=1.49, w=0.729)
    swarm.solve({"obj_func": rastrigin, "bounds": bounds, "minmax": "min", "log_to": None}, seed=0)


def scipy() -> None:
    result = differential_evolution(
        lambda points: rastrigin(points, axis=0),
        [(-LIMIT, LIMIT)] * SIZE,
        init=np.random.default_rng(0).uniform(-LIMIT, LIMIT, (INDIVIDUALS, SIZE)),
        maxiter=EVALUATIONS // INDIVIDUALS - 1,
        mutation=0.9,
        recombination=0.9,
        tol=0,
        atol=-1,  # Never converged, so that it spends every evaluation.
        updating="deferred",
        vectorized=True,
        polish=False,
        rng=0,
    )
    assert result.nit == EVALUATIONS // INDIVIDUALS - 1


def microseconds(work: Callable[[], object]) -> float:
    return 1e6 * min(cpu_seconds(work) for _ in range(3)) / EVALUATIONS


if __name__ == "__main__":
    rows = []
    # pyswarms writes a log where it runs.
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for name, peer in (("pso", pyswarms), ("pso", mealpy), ("de", scipy)):
            own, other = microseconds(ours(name)), microseconds(peer)
            rows.append([name, number(own), peer.__name__, number(other), number(other / own)])
    show("Microseconds an evaluation", ["solver", "ours", "peer", "theirs", "ratio"], rows)
