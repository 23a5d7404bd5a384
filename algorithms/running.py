"""One run of one solver: a pure function of its arguments."""

import math
import threading
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from numba import types

from algorithms.core.bits import unpack
from algorithms.core.budget import Budget
from algorithms.core.compiling import code_fingerprint, compile_entry
from algorithms.core.problem import BestKnown, Encoding, Instance
from algorithms.core.run import Halt, Run
from algorithms.core.solver import Solver, search
from algorithms.errors import RunError
from algorithms.limits import SEED, check_range

_SEARCH = types.void(Solver._numba_type_, Run._numba_type_)


@dataclass(frozen=True)
class Result:
    """What a run found. `trace` holds (evaluations, best cost so far), thinned on a log scale."""

    cost: float
    solution: list[Any]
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
) -> Result:
    """Run until the budget is spent or, with `stop`, until a proven optimum is reached."""
    check_range("seed", seed, 0, SEED)
    values = solver.configure(parameters)
    solver.check_fits(values, instance)
    state = solver(values, instance)
    run = Run(
        instance.objective(), budget or solver.default_budget, seed, halt or Halt(), checkpoints
    )
    if best_known:
        run.target = best_known.value + best_known.tolerance
        run.stops_at_target = stop and best_known.proven
    cpu_seconds = _search_interruptibly(state, run)
    if run.halt.requested:
        raise KeyboardInterrupt
    if run.best_cost == math.inf:
        raise RunError(f"no feasible solution in {run.evaluations} evaluations")
    is_binary = solver.encoding == Encoding.BINARY
    return Result(
        cost=run.best_cost,
        solution=unpack(run.best) if is_binary else run.objective.solution_at(run.best_point),
        evaluations=run.evaluations,
        cpu_seconds=cpu_seconds,
        evaluations_to_best_known=run.evaluations_to_target or None,
        trace=run.trace(),
    )


def solver_code(solver: type[Solver], instance: Instance) -> str:
    """A fingerprint of the source code that decides this solver's runs on this problem."""
    return code_fingerprint(__name__, solver.__module__, type(instance).__module__)


def _search_interruptibly(solver: Solver, run: Run) -> float:
    kernel = compile_entry(search, _SEARCH)

    def timed() -> float:
        run.started = time.thread_time()
        kernel(solver, run)
        return time.thread_time() - run.started

    if threading.current_thread() is not threading.main_thread():
        return timed()
    # Only the main thread receives Ctrl-C, and only while it is not in compiled code.
    with ThreadPoolExecutor(1) as helper:
        try:
            return helper.submit(timed).result()
        except BaseException:
            run.halt.requested = True
            raise
