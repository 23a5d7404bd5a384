"""What the set-ups of exact solvers share: a run's ending, as a time or as a gap.

A solver's module has one function that returns an `Ending`, and makes its two runs of that.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

_NEAR_ZERO = 1e-5  # There the absolute gap decides, and a relative tolerance cannot allow for it.
_NO_SOLUTION = 200.0  # In percent. No run with a solution has a gap above 100.
_DIGITS = 4  # Of a gap. Beyond them lie a solver's tolerances, whose noise would pass for a gain.

Options = dict[str, Any]


class Ending(NamedTuple):
    """How far a solver has come."""

    is_finished: bool  # It has proved an optimum, or that there is none.
    time: float | None  # Without reading the model. None leaves it to swarmtune's clock.
    primal: float | None = None  # The objective of its best solution, if it has any.
    dual: float = math.inf  # Its bound on the objective.


class Run(NamedTuple):
    """What a solver is asked to do."""

    options: Options
    model: Any
    seed: int
    limit: float
    is_permuted: bool


Solve = Callable[[Run], Ending]


def timed(solve: Solve, options: Options, model: Any, seed: int, cutoff: float) -> Any:
    """Return a run's time and its answer.

    All endings without an optimum are one answer, since the options decide whether a solver tells
    an infeasible model from an unbounded one.
    """
    ending = solve(_run(options, model, seed, cutoff))
    if not ending.is_finished:
        return None if ending.time is None else {"time": max(ending.time, cutoff)}
    if ending.primal is None:
        return {"time": ending.time, "answer": "no optimum"}
    return {
        "time": ending.time,
        "answer": 0.0 if abs(ending.primal) < _NEAR_ZERO else ending.primal,
    }


def gap(solve: Solve, options: Options, model: Any, seed: int) -> dict[str, float]:
    """Return the gap at the option `time_limit`, in percent of the larger of the two bounds."""
    others = {name: value for name, value in options.items() if name != "time_limit"}
    ending = solve(_run(others, model, seed, options["time_limit"]))
    primal, dual = ending.primal, ending.dual
    if ending.is_finished or primal == dual:
        cost = 0.0
    elif primal is None:
        cost = _NO_SOLUTION
    elif primal * dual <= 0 or not math.isfinite(dual):
        cost = 100.0
    else:
        cost = round(100 * abs(primal - dual) / max(abs(primal), abs(dual)), _DIGITS)
    has_nothing = primal is None and not ending.is_finished
    return {"cost": cost, "solved": ending.is_finished + 0, "no_solution": has_nothing + 0}


def _run(options: Options, model: Any, seed: int, limit: float) -> Run:
    own = {name: value for name, value in options.items() if name != "permuted"}
    return Run(own, model, seed, float(limit), "permuted" in options)
