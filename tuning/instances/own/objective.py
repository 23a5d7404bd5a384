"""A user's objective for the built-in solvers, as the user describes it."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal


@dataclass(frozen=True, eq=False)
class Objective:
    """One instance of your own problem, for the built-in solvers.

    `function(solution, *data)` is a numba function that returns the cost. A solution is an array of
    `size` reals within `bounds`, of zeros and ones, or of the indices in some order. `bounds` is
    `(low, high)`, each a number or one for every coordinate. `optimum` is a proven one, at which
    runs stop.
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
