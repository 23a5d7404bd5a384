"""A run's *anytime cost*: the mean of its best cost so far, at even steps of its effort."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from typing import Any

from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.targets.raw_run import LARGEST_COST

STEPS = 20
_GROWTH = 1.1  # Of the effort, from one point of a trace to the next.

Trace = Sequence[tuple[float, float]]  # Efforts, and the lowest cost after each.


def steps_to(horizon: float) -> list[float]:
    return [horizon * step / STEPS for step in range(1, STEPS + 1)]


def trace_of(progress: Iterable[tuple[float, float]], sign: int, horizon: float) -> Trace:
    """Thinned as a built-in solver's, and exact at the steps."""
    trace: list[tuple[float, float]] = []
    steps, until = steps_to(horizon), -1.0
    for effort, cost in sorted((effort, sign * cost) for effort, cost in progress):
        is_best = not trace or cost < trace[-1][1]
        if is_best and effort <= horizon and abs(cost) <= LARGEST_COST:
            if effort <= until:
                trace.pop()
            else:
                until = min([effort * _GROWTH, *(step for step in steps if step >= effort)])
            trace.append((effort, cost))
    return trace


def anytime_result(trace: Trace, steps: Sequence[float], instance: Instance) -> dict[str, Any]:
    """The fields of its run. Without a cost at every step it fails, or silence would pay."""
    efforts = [effort for effort, _ in trace]
    if not trace or efforts[0] > steps[0]:
        lack = f"its progress has no cost by an effort of {steps[0]:g}, 1/{STEPS} of the whole"
        return {"cost": None, "failure": lack}
    costs = [trace[bisect_right(efforts, step) - 1][1] for step in steps]
    mean = math.fsum(costs) / STEPS
    if instance.data.logarithmic and (known := instance.best_known):  # As their measure averages.
        orders = (math.log(max(cost - known.value, known.tolerance)) for cost in costs)
        mean = known.value + math.exp(math.fsum(orders) / STEPS)
    return {"cost": min(max(mean, costs[-1]), costs[0]), "final_cost": costs[-1]}
