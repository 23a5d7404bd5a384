"""The state of one run: its generator, its budget and the best solution so far."""

import ctypes
import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from swarmtune.algorithms.core.bits import Bits, copy, empty_bits
from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.compiling import compiled, inlined, intrinsic
from swarmtune.algorithms.core.generator import Generator
from swarmtune.algorithms.core.objective import BinaryObjective, Objective
from swarmtune.algorithms.core.structure import Integers, Reals, Structure
from swarmtune.algorithms.limits import EVALUATIONS

# The trace keeps one point for each tenth by which the evaluations grow, so its length is bounded.
_TRACE_GROWTH = 1.1
_TRACE_LENGTH = math.ceil(math.log(EVALUATIONS, _TRACE_GROWTH)) + 2
_THREAD_TIME = ctypes.CFUNCTYPE(ctypes.c_double)(time.thread_time)
_CLOCK = ctypes.cast(_THREAD_TIME, ctypes.c_void_p).value


class Halt(Structure):
    """Lets another thread end runs early, since compiled code does not see Ctrl-C."""

    requested: bool


class Run(Structure):
    objective: Objective
    binary: BinaryObjective  # The same, if it is one.
    generator: Generator
    halt: Halt
    size: int

    evaluations: int
    max_evaluations: int
    cap: int  # Evaluations that end the run, though the solver plans for its whole budget.
    lent_at: int  # For a branch of another run, the evaluations that that one has counted.
    iterations: int
    max_iterations: int
    clock: int
    started: float
    max_seconds: float
    next_clock_reading: int
    time_spent: float  # As a share of the limit.

    best: Bits
    best_point: Reals
    best_cost: float
    target: float
    stops_at_target: bool
    evaluations_to_target: int

    trace_evaluations: Integers
    trace_costs: Reals
    trace_length: int
    next_trace_point: float
    checkpoints: Integers  # Evaluations at which the trace is exact.

    def __init__(
        self,
        objective: Objective,
        budget: Budget,
        seed: int,
        halt: Halt,
        checkpoints: Sequence[int],
        cap: int = EVALUATIONS,
    ) -> None:
        super().__init__(
            objective=objective,
            generator=Generator(seed),
            halt=halt,
            size=objective.size,
            max_evaluations=budget.evaluations_for(objective.size),
            cap=cap,
            max_iterations=budget.iterations or EVALUATIONS,
            clock=_CLOCK,
            max_seconds=budget.seconds or math.inf,
            next_clock_reading=1 if budget.seconds else cap,
            best=empty_bits(objective.size),
            best_point=np.zeros(objective.size),
            best_cost=math.inf,
            target=-math.inf,
            trace_evaluations=np.empty(_TRACE_LENGTH + len(checkpoints), np.int64),
            trace_costs=np.empty(_TRACE_LENGTH + len(checkpoints)),
            checkpoints=np.array(checkpoints, np.int64),
        )
        objective.generator = self.generator
        if isinstance(objective, BinaryObjective):
            self.binary = objective

    def trace(self) -> list[tuple[int, float]]:
        evaluations, costs, length = self.trace_evaluations, self.trace_costs, self.trace_length
        return list(zip(evaluations[:length].tolist(), costs[:length].tolist(), strict=True))


@inlined
def finished(run: Run) -> bool:
    return run.evaluations >= run.max_evaluations or run.halt.requested


@inlined
def evaluate(run: Run, solution: Bits, bound: float) -> float:
    """Spend one evaluation: the exact cost if that is at most `bound`, else infinity.

    Once the run has finished the answer is always infinity, so no solver can exceed its budget.
    """
    if finished(run):
        return np.inf
    cost = run.binary.cost(solution, max(bound, run.best_cost))
    if count(run, cost, 1):
        copy(run.best, solution)
    return _within(cost, bound)


@inlined
def evaluate_point(run: Run, point: Reals, bound: float) -> float:
    """Like `evaluate`, for a real-valued solver."""
    if finished(run):
        return np.inf
    cost = run.objective.cost_at(point, max(bound, run.best_cost))
    if count(run, cost, 1):
        copy(run.best_point, point)
    return _within(cost, bound)


@inlined
def evaluate_row(run: Run, row: Reals, bound: float) -> float:
    """Like `evaluate`, for a solver of any encoding."""
    if finished(run):
        return np.inf
    cost = run.objective.cost_of(row, max(bound, run.best_cost))
    if count(run, cost, 1):
        run.objective.to_point(row, run.best_point)
    return _within(cost, bound)


@inlined
def evaluate_own_move(run: Run, row: Reals) -> float:
    """The caller has checked that the budget allows it."""
    cost = run.objective.own_move(row)
    if count(run, cost, run.objective.own_move_evaluations):
        run.objective.to_point(row, run.best_point)
    return cost


@inlined
def count(run: Run, cost: float, evaluations: int) -> bool:
    """Spend them on this cost. If it is the best so far, the caller must keep its solution."""
    spend(run, evaluations)
    is_best = cost < run.best_cost
    if is_best:
        _record(run, cost)
    return is_best


@inlined
def _within(cost: float, bound: float) -> float:
    return cost if cost <= bound else np.inf


@compiled
def lend(run: Run, branch: Run, evaluations: int) -> None:
    """Let another run go on, on a share of this one's budget."""
    branch.halt, branch.target, branch.stops_at_target = run.halt, run.target, run.stops_at_target
    branch.lent_at, branch.max_evaluations = branch.evaluations, branch.evaluations + evaluations
    branch.evaluations_to_target = branch.trace_length = 0
    branch.next_trace_point = 0


@compiled
def absorb(run: Run, branch: Run) -> None:
    """Count a branch's work as if it had been done here, after all that is counted so far."""
    before, had_reached = run.evaluations - branch.lent_at, run.evaluations_to_target > 0
    if branch.best_cost < run.best_cost:
        copy(run.best, branch.best)
        copy(run.best_point, branch.best_point)
    for point in range(branch.trace_length):
        if branch.trace_costs[point] < run.best_cost:
            run.evaluations = before + branch.trace_evaluations[point]
            _record(run, branch.trace_costs[point])
    if branch.evaluations_to_target and not had_reached:
        run.evaluations_to_target = before + branch.evaluations_to_target
    run.evaluations = before
    spend(run, branch.evaluations)


@inlined
def progress(run: Run) -> float:
    """The share of the budget that is spent, for schedules."""
    counted = max(run.evaluations / run.max_evaluations, run.iterations / run.max_iterations)
    return max(counted, run.time_spent)


@inlined
def spend(run: Run, evaluations: int) -> None:
    run.evaluations = min(run.evaluations + evaluations, run.max_evaluations)
    if run.evaluations >= run.next_clock_reading:
        _read_clock(run)


@compiled
def _record(run: Run, cost: float) -> None:
    run.best_cost = cost
    if run.evaluations >= run.next_trace_point:
        run.trace_length += 1
        run.next_trace_point = run.evaluations * _TRACE_GROWTH
        for checkpoint in run.checkpoints:
            if checkpoint >= run.evaluations:
                run.next_trace_point = min(run.next_trace_point, checkpoint + 1)
    run.trace_evaluations[run.trace_length - 1] = run.evaluations
    run.trace_costs[run.trace_length - 1] = cost
    if cost <= run.target and run.evaluations_to_target == 0:
        run.evaluations_to_target = run.evaluations
        if run.stops_at_target:
            run.max_evaluations = run.evaluations


@compiled
def _read_clock(run: Run) -> None:
    used = max(_call_clock(run.clock) - run.started, 1e-9)
    run.time_spent = used / run.max_seconds
    if used >= run.max_seconds or run.evaluations >= run.cap:
        run.max_evaluations = run.evaluations
    # A reading needs the interpreter, so wait for an eighth of the time that seems to be left.
    share = min((run.max_seconds - used) / used / 8, 0.25)
    step = 1 + int(run.evaluations * max(share, 0.01))
    run.next_clock_reading = min(run.evaluations + step, run.cap)


@intrinsic
def _call_clock(typing_context: Any, address: Any) -> Any:
    from llvmlite import ir
    from numba import types

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function = ir.FunctionType(ir.DoubleType(), [])
        return builder.call(builder.inttoptr(arguments[0], function.as_pointer()), [])

    return types.float64(types.int64), generate
