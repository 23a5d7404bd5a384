"""Made-up solvers with 100 parameters, of which five matter. Do not design the search on these."""

import math
import random
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

_PARAMETERS, _MATTERING, _CONDITIONAL = 100, 5, 15
_LEAST_DISTANCE = 0.25  # Of its range, between a number's default and its best value.

Price = Callable[[Any], float]  # Of a value: 0 for the best one, and 1 for the default.


class Parameter(NamedTuple):
    kind: str  # As irace writes it.
    domain: tuple[Any, ...]
    default: str
    price: Price


class Sparse:
    """The best values of the five have no regret, and the defaults' regret is the whole gain."""

    def __init__(self, seed: int) -> None:
        luck = random.Random(f"sparse {seed}")
        kinds = luck.choices([_number, _ordinal, _category], [5, 1, 4], k=_PARAMETERS)
        self._all = {f"p{index}": kind(luck) for index, kind in enumerate(kinds)}
        names = luck.sample(list(self._all), _PARAMETERS)
        children, free = names[:_CONDITIONAL], names[_CONDITIONAL:]
        self._gains = {name: luck.uniform(0.2, 0.8) for name in free[:_MATTERING]}
        parents = [name for name in free if self._all[name].kind == "c"]
        self._conditions = {}
        for name in children:
            parent = luck.choice(parents)
            self._conditions[name] = parent, luck.choice(self._all[parent].domain)

    @property
    def parameters(self) -> str:
        """An irace parameter file."""
        rules = {name: ' | {} == "{}"'.format(*each) for name, each in self._conditions.items()}
        return "".join(
            f'{name} "" {each.kind} ({", ".join(map(str, each.domain))}){rules.get(name, "")}\n'
            for name, each in self._all.items()
        )

    @property
    def defaults(self) -> dict[str, str]:
        values = {name: each.default for name, each in self._all.items()}
        off = {name for name, (parent, on) in self._conditions.items() if values[parent] != on}
        return {name: value for name, value in values.items() if name not in off}

    def regret(self, values: Mapping[str, Any]) -> float:
        prices = [self._all[name].price(values[name]) for name in self._gains]
        # Part of the first one's gain comes only once the second is right too.
        prices[0] = 0.7 * prices[0] + 0.3 * max(prices[:2])
        return sum(gain * price for gain, price in zip(self._gains.values(), prices, strict=True))


def _valley(luck: random.Random, best: float, default: float) -> Price:
    """Its sides differ in steepness, and level off."""
    power, steepness = luck.uniform(1, 2.5), 3 ** luck.uniform(-1, 1)
    ceiling = luck.uniform(1.5, 4)

    def price(place: float) -> float:
        away = (place - best) / (default - best)
        return min(abs(away) ** power * (steepness if away < 0 else 1), ceiling)

    return price


def _number(luck: random.Random) -> Parameter:
    kind, low, high = luck.choice(
        [("r", 0, 1), ("r", -5, 5), ("r,log", 0.01, 100), ("i", 0, 50), ("i,log", 10, 10_000)]
    )
    scale: Callable[[float], float] = math.log if "log" in kind else float

    def place(value: Any) -> float:
        return (scale(float(value)) - scale(low)) / (scale(high) - scale(low))

    def drawn() -> float:
        value = luck.uniform(scale(low), scale(high))
        return round(math.exp(value) if "log" in kind else value, 3 if "r" in kind else None)

    default = best = drawn()
    while abs(place(best) - place(default)) < _LEAST_DISTANCE:
        best = drawn()
    valley = _valley(luck, place(best), place(default))
    return Parameter(kind, (low, high), str(default), lambda value: valley(place(value)))


def _ordinal(luck: random.Random) -> Parameter:
    levels = tuple("abcdefg"[: luck.randint(4, 7)])
    best, default = luck.sample(range(len(levels)), 2)
    valley = _valley(luck, best, default)
    return Parameter("o", levels, levels[default], lambda value: valley(levels.index(value)))


def _category(luck: random.Random) -> Parameter:
    choices = tuple("abcde"[: luck.choice([2, 2, 3, 4, 5])])
    best, default = luck.sample(choices, 2)
    prices = {each: luck.uniform(0.5, 3) for each in choices} | {best: 0, default: 1}
    return Parameter("c", choices, default, prices.__getitem__)
