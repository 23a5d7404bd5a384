"""A user's objective for the built-in solvers, as the user describes it."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal


@dataclass(frozen=True, eq=False)
class Objective:
    """One instance of your own problem, for the built-in solvers.

    Args:
        function: A numba function. `function(solution, *data)` returns the cost.
        encoding: What a solution's array holds: reals within `bounds`, zeros and ones, or the
            indices in some order. A binary result's `solution` lists the indices of the ones.
        size: The length of a solution.
        bounds: For reals, `(low, high)`. Each is a number, or has one for every coordinate.
        data: The function's further argument, or a tuple of several.
        maximise: Whether higher values are better.
        optimum: A proven optimum. Runs stop within 1e-8 of it, so scale up smaller costs.
        name: The instance's name. By default it is the function's.
    """

    function: Callable[..., float]
    _: KW_ONLY
    encoding: Literal["real", "binary", "permutation"]
    size: int
    bounds: tuple[float | Sequence[float], float | Sequence[float]] | None = None
    data: Any = ()
    maximise: bool = False
    optimum: float | None = None
    name: str | None = None
