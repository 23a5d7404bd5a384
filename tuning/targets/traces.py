"""A run's trace: the lowest cost that it had found after each effort."""

from collections.abc import Iterable, Sequence

from swarmtune.tuning.targets.own.raw_run import LARGEST_COST

STEPS = 20
_GROWTH = 1.1  # The factor by which the effort grows from one point of a trace to the next.

Trace = Sequence[tuple[float, float]]


def steps_to(horizon: float) -> list[float]:
    """Return evenly spaced efforts, of which the last is the horizon."""
    return [horizon * step / STEPS for step in range(1, STEPS + 1)]


def trace_of(progress: Iterable[tuple[float, float]], sign: int, horizon: float) -> Trace:
    """Thin an own solver's reports as a built-in solver's are, but keep them exact at the steps."""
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
