"""A warm start with a quarter of the runs, against cold studies, after each kind of change."""

import functools
import math
import random
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from benchmarks.common import parser_for, show
from benchmarks.intervals import resampled_means, with_interval
from benchmarks.made_up import Bowls, noisy, scenario_of
from benchmarks.planted import study
from swarmtune.tuning.comparison.outcome import SearchOutcome
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.search.warm_start import warm_started

RUNS, NOISE = 1000, 0.25
_WEIGHTS = (0.3, 0.2, 0.15, 0.1, 0.06, 0.04, 0, 0)  # With the choice's, they sum to 1.
_PRICES = {"a": 0.15, "b": 0.0, "c": 0.1}

Regret = Callable[[Mapping[str, Any]], float]


class World(NamedTuple):
    parameters: dict[str, Any]
    regret: Regret
    spec: dict[str, Any] = {}
    first_instance: int = 0
    slowest: float = math.inf  # A run with a greater error times out.

    def scenario(self, runs: int, seed: int) -> Scenario:
        def error(values: Mapping[str, Any], instance: int, luck: random.Random) -> float | None:
            found = noisy(self.regret(values), instance, luck, NOISE)
            return None if found > self.slowest else found

        first = 1000 * seed + self.first_instance
        instances = range(first, first + 30)
        return scenario_of(
            error, self.parameters, instances, self.spec, max_runs=runs, seed=seed, test_runs=1
        )


def _world(bowls: Bowls, prices: dict[str, float] = _PRICES, **others: Any) -> World:
    parameters = bowls.parameters | {"kind": {"values": list(prices), "default": "a"}}
    return World(parameters, lambda values: bowls.regret(values) + prices[values["kind"]], **others)


def _shifted(seed: int, by: float) -> Bowls:
    """Each best value has moved, by so much of its range."""
    bowls, luck = Bowls(_WEIGHTS, seed), random.Random(seed)
    for name, best in bowls.best.items():
        bowls.best[name] = min(max(best + luck.choice([-by, by]), 0), 1)
    return bowls


def worlds(change: str, seed: int) -> tuple[World, World]:
    """Before and after."""
    bowls, edited = Bowls(_WEIGHTS, seed), {"function": "edited.py:solve"}
    old = new = _world(bowls)
    if change == "a wider range":  # The old one ended halfway from the default to the best value.
        end = round((bowls.best["x0"] + (default := bowls.defaults["x0"])) / 2, 2)
        narrow = {"low": 0.0, "high": end} if default < end else {"low": end, "high": 1.0}
        old = old._replace(parameters=old.parameters | {"x0": narrow | {"default": default}})
    elif change == "a new parameter":
        rest = {name: each for name, each in old.parameters.items() if name != "x1"}
        old = World(rest, lambda values: new.regret({**values, "x1": bowls.defaults["x1"]}), edited)
    elif change == "a new choice":
        old = _world(bowls, {"a": 0.15, "c": 0.1})
    elif change == "other instances":
        new = _world(_shifted(seed, 0.05), first_instance=500)
    elif change == "another time-out":
        old, new = (
            _world(bowls, spec={"timeout": 1}, slowest=6.5),
            _world(bowls, spec={"timeout": 9}),
        )
    elif change == "edited code":
        new = _world(_shifted(seed, 0.1), spec=edited)
    else:
        other = Bowls(_WEIGHTS[::-1], seed + 10**6)
        old = _world(other, {"a": 0.1, "b": 0.15, "c": 0.0}, spec=edited)
        old = old._replace(parameters=new.parameters)
    return old, new


CHANGES = (
    *("a wider range", "a new parameter", "a new choice", "other instances"),
    *("another time-out", "edited code", "a misleading study"),
)


def regrets(change: str, seed: int) -> list[float]:
    """In percent of the defaults': cold and warm with a quarter of the runs, then with all."""
    old, new = worlds(change, seed)
    earlier = study([old.scenario(RUNS, seed)])[0].study

    def regret(outcomes: list[SearchOutcome]) -> float:
        record = outcomes[0].record
        return (
            100 * new.regret(record.challenger.parameters) / new.regret(record.baseline.parameters)
        )

    scenarios = [[new.scenario(runs, seed)] for runs in (RUNS // 4, RUNS)]
    return [
        regret(study(each)) for cold in scenarios for each in (cold, warm_started(cold, earlier)[0])
    ]


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--studies", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments, generator, rows = parser.parse_args(), np.random.default_rng(0), []
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.studies)
    with ProcessPoolExecutor() as pool:
        for change in CHANGES:
            found = zip(*pool.map(functools.partial(regrets, change), seeds), strict=True)
            means = (with_interval(fmean(own), resampled_means(own, generator)) for own in found)
            rows.append([change, *means])
    headings = [f"{how}, {runs:,}" for runs in (RUNS // 4, RUNS) for how in ("cold", "warm")]
    show(f"Regret (%) in {arguments.studies} studies each", ["after", *headings], rows)


if __name__ == "__main__":
    main()
