"""One run of one solver: a pure function of its arguments."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from swarmtune.algorithms.core.bits import unpack
from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.compiling import code_fingerprint
from swarmtune.algorithms.core.problem import BestKnown, Encoding, Instance
from swarmtune.algorithms.core.run import Halt, Run
from swarmtune.algorithms.core.solver import Solver
from swarmtune.algorithms.driving import drive
from swarmtune.algorithms.errors import InputError, RunError
from swarmtune.algorithms.limits import EVALUATIONS, SEED, check_range


@dataclass(frozen=True)
class Result:
    """What a run found, in the problem's own sign.

    `trace` holds (evaluations, best cost so far), thinned on a log scale.
    """

    cost: float
    solution: list[Any]
    names: list[str] | None
    evaluations: int
    cpu_seconds: float
    evaluations_to_best_known: int | None
    trace: list[tuple[int, float]]


def run_solver(
    solver: type[Solver],
    instance: Instance,
    parameters: Mapping[str, Any] | None = None,
    *,
    budget: Budget | None = None,
    seed: int = 0,
    best_known: BestKnown | None = None,
    stop: bool = True,
    halt: Halt | None = None,
    checkpoints: Sequence[int] = (),
    threads: int = 1,
    cap: int = EVALUATIONS,
) -> Result:
    """Run until the budget is spent or, with `stop`, until a proven optimum is reached.

    After `cap` evaluations it ends early, having gone the same way as without one.
    """
    if not isinstance(seed, Integral):
        raise InputError(f"the seed must be a whole number, got {seed!r}")
    check_range("seed", seed, 0, SEED)
    values = solver.configure(parameters)
    solver.check_fits(values, instance)
    with instance.watched() as instance:
        state, budget = solver.build(values, instance), budget or solver.default_budget
        run = Run(state.objective_for(instance), budget, seed, halt or Halt(), checkpoints, cap)
        if best_known:
            run.target = best_known.value + best_known.tolerance
            run.stops_at_target = stop and best_known.proven
        cpu_seconds = drive(state, run, threads)
        if run.halt.requested:
            raise KeyboardInterrupt
        if run.best_cost == math.inf:
            raise RunError(f"no feasible solution in {run.evaluations} evaluations")
        if solver.encoding == Encoding.BINARY:
            run.best_point[unpack(run.best)] = 1
        solution = run.objective.solution_at(run.best_point)
    return Result(
        cost=instance.sign * run.best_cost + 0.0,
        solution=solution,
        names=instance.names(solution),
        evaluations=run.evaluations,
        cpu_seconds=cpu_seconds,
        evaluations_to_best_known=run.evaluations_to_target or None,
        trace=[(spent, instance.sign * cost + 0.0) for spent, cost in run.trace()],
    )


def solver_code(solver: type[Solver], instance: Instance) -> str:
    """A fingerprint of the source code that decides this solver's runs on this problem."""
    return code_fingerprint(__name__, solver.__module__, type(instance).__module__)
