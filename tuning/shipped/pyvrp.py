"""One run of PyVRP at a fixed effort, for pyvrp.toml.

Parameters change an iteration's price twentyfold, so a number of iterations would favour the
dearest ones, and a run that a clock ends cannot be replayed. So a run ends by a clock that counts.
"""

import functools
from typing import Any, cast

import pyvrp
from pyvrp import search
from pyvrp.IteratedLocalSearch import IteratedLocalSearchCallbacks

# Fitted to the CPU time of random configurations. Only their ratios bear on fairness.
_SECONDS_PER_MOVE = 0.031e-6
_SECONDS_PER_PAIR = 0.04e-6  # Of neighbours, on which each operator then tries its move.
_SECONDS_PER_UPDATE = 0.5e-6
_SECONDS_PER_LOCATION = 0.64e-6  # In each iteration, which copies the solution.
_TUNED_OPERATORS = (
    *("Relocate2", "Relocate3", "Swap11", "Swap21", "Swap22"),
    *("Swap31", "Swap32", "Swap33", "SwapTails"),
)

_read = functools.lru_cache(maxsize=32)(pyvrp.read)


class CountingClock(IteratedLocalSearchCallbacks):
    """Follows the search as its callbacks, and ends it as its stopping criterion."""

    def __init__(self, seconds: float, locations: int) -> None:
        self._left, self._locations = seconds, locations

    def on_start(self, ils: pyvrp.IteratedLocalSearch) -> None:
        self._search = cast(Any, ils.search)
        self._per_move = _SECONDS_PER_MOVE + _SECONDS_PER_PAIR / len(self._search.binary_operators)
        self.on_iteration()  # The first solution has had a search too.

    def on_iteration(self, *state: object) -> None:
        counts = self._search.statistics
        self._left -= (
            self._per_move * counts.num_moves
            + _SECONDS_PER_UPDATE * counts.num_updates
            + _SECONDS_PER_LOCATION * self._locations
        )

    def __call__(self, best_cost: float) -> bool:
        return self._left <= 0


def solve_params(
    parameters: dict[str, Any], clock: CountingClock | None = None
) -> pyvrp.SolveParams:
    def section(name: str) -> dict[str, Any]:
        keys = (key for key in parameters if key.startswith(f"{name}."))
        return {key.partition(".")[2]: parameters[key] for key in keys}

    chosen = ["Relocate1", *(name for name in _TUNED_OPERATORS if parameters[name])]
    others = [each for each in search.OPERATORS[1:] if each.__name__ not in _TUNED_OPERATORS]
    return pyvrp.SolveParams(
        ils=pyvrp.IteratedLocalSearchParams(**section("ils"), callbacks=cast(Any, clock)),
        penalty=pyvrp.PenaltyParams(**section("penalty")),
        neighbourhood=search.NeighbourhoodParams(**section("neighbourhood")),
        operators=[*(getattr(search, name) for name in chosen), *others],
        perturbation=search.PerturbationParams(**section("perturbation")),
    )


def result_of(parameters: dict[str, Any], instance: str, seed: int) -> pyvrp.Result:
    try:
        data = _read(instance, parameters["round_func"])
    except Exception as error:
        raise ValueError(f"PyVRP finds no instance in it: {error}") from None
    clients = data.num_locations - data.num_depots
    clock = CountingClock(parameters["seconds_per_client"] * clients, data.num_locations)
    params = solve_params(parameters, clock)
    return pyvrp.solve(data, clock, seed, collect_stats=False, params=params)


def solve(parameters: dict[str, Any], instance: str, seed: int) -> float:
    """Infinite without a feasible solution, which makes it a failed run."""
    return result_of(parameters, instance, seed).cost()


def solution_cost(parameters: dict[str, Any], instance: str, solution: str) -> float:
    """Return the cost of the routes in a solution's file, with the study's own rounding."""
    data = pyvrp.read(instance, parameters["round_func"])
    routes = pyvrp.read_solution(solution, data)
    if not routes.is_feasible():
        raise ValueError("its routes are not feasible")
    return pyvrp.CostEvaluator([0] * data.num_load_dimensions, 0, 0).cost(routes)
