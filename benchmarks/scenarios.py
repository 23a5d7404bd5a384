"""Made-up solvers that misbehave in known ways. Each has `x` from 0 to 1, and an idle parameter."""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass
from random import Random


@dataclass(frozen=True)
class Subject:
    """The default is x = 0."""

    name: str
    instances: tuple[int, ...]
    mean: Callable[[float], float]  # The truth, over all the instances that there might be.
    # Of x, the instance's liking for it and the run's luck. None is a crash.
    cost: Callable[[float, float, Random], float | None]
    has_gain: bool = False  # A clear one.
    max_runs: int = 400
    solvers: int = 1
    deterministic: bool = False
    hopeless: int = 0  # One in so many instances always times out.
    evaluations: Callable[[float, Random], int] | None = None  # Then a hit costs 100.


def bowl(x: float) -> float:
    """100 at the default, and 80 at the best."""
    return 80 + 20 * (1 - x / 0.6) ** 2


def flat(x: float) -> float:
    return 100


def normal(mean: Callable[[float], float]) -> Callable[[float, float, Random], float]:
    return lambda x, liking, luck: luck.gauss(mean(x), 10)


def log_normal(mean: float, width: float, luck: Random) -> float:
    return mean * luck.lognormvariate(-(width**2) / 2, width)


def crashing(mean: Callable[[float], float]) -> Callable[[float, float, Random], float | None]:
    """In 3 % of the runs for good, and in 3 % of the tries by chance."""
    return lambda x, liking, luck: (
        None if min(luck.random(), random.random()) < 0.03 else luck.gauss(mean(x), 10)
    )


def liked(mean: Callable[[float], float], noise: float) -> Callable[[float, float, Random], float]:
    return lambda x, liking, luck: luck.gauss(mean(x) + 10 * liking * x, noise)


def ruinous(
    usual: Callable[[float], float], rate: Callable[[float], float], ruin: float
) -> tuple[Callable[[float], float], Callable[[float, float, Random], float]]:
    return (
        lambda x: usual(x) + rate(x) * ruin,
        lambda x, liking, luck: (
            usual(x) * luck.uniform(0.9, 1.1) + ruin * (luck.random() < rate(x))
        ),
    )


def mishaps(x: float, liking: float, luck: Random) -> float | None:
    """Crashes in 3 % of the runs, and costs thirty times as much in 1 %."""
    if luck.random() < 0.03:
        return None
    return log_normal(90 - 60 * x, 0.3, luck) * (30 if luck.random() < 0.01 else 1)


def hitting(x: float, liking: float, luck: Random) -> float:
    return 100 + (luck.random() < 0.01 * (x < 0.2))


SCENARIOS = [
    Subject("light tails, no gain", (6, 300), flat, normal(flat)),
    Subject("light tails", (6, 30, 300), bowl, normal(bowl), has_gain=True),
    Subject("four solvers, no gain", (30,), flat, normal(flat), solvers=4, max_runs=100),
    Subject(
        "heavy tails, no gain", (6, 100), flat, lambda x, liking, luck: log_normal(100, 1.5, luck)
    ),
    Subject(
        "heavy tails",
        (6, 100),
        lambda x: 4 * bowl(x) - 300,
        lambda x, liking, luck: log_normal(4 * bowl(x) - 300, 1, luck),
        has_gain=True,
    ),
    Subject(
        "lower median, higher mean",
        (9, 100),
        lambda x: 100 + 60 * x,
        lambda x, liking, luck: log_normal(100 + 60 * x, 0.5 + 1.5 * x, luck),
    ),
    Subject(
        "disasters outweigh the gain",
        (9, 100),
        *ruinous(lambda x: 15 - 5 * x, lambda x: 0.02 * x, 1000),
    ),
    Subject(
        "disasters that grow slowly",
        (100,),
        *ruinous(lambda x: 15 - 5 * x, lambda x: 0.04 * x**2, 990),
        max_runs=1000,
    ),
    Subject(
        "a gain beside disasters",
        (9, 100),
        *ruinous(lambda x: 120 - 20 * x, lambda x: 0.15 * x**4, 360),
        has_gain=True,
        max_runs=1000,
    ),
    Subject(
        "a gain beside a cliff",
        (30,),
        *ruinous(lambda x: 100 - 40 * x, lambda x: 0.2 * (x > 0.7), 1e6),
        has_gain=True,
    ),
    Subject(
        "disasters everywhere",
        (30,),
        *ruinous(bowl, lambda x: 0.01, 300),
        has_gain=True,
    ),
    Subject(
        "disasters everywhere, and more with the gain",
        (30,),
        *ruinous(lambda x: 15 - 5 * x, lambda x: 0.01 + 0.02 * x, 1000),
    ),
    Subject("chance failures, no gain", (30,), flat, crashing(flat)),
    Subject("chance failures", (6, 100), bowl, crashing(bowl), has_gain=True),
    Subject(
        "threefold gain, 3 % crash, 1 % cost thirty times as much",
        (9, 30),
        lambda x: 0.97 * 1.29 * (90 - 60 * x) + 0.03 * 240,  # A failure costs twice the default.
        mishaps,
        has_gain=True,
    ),
    Subject(
        "a gain beside failures",
        (30,),
        # A failure is reckoned at twice the default's cost.
        lambda x: 100 - 40 * x + (100 + 40 * x) * 0.3 * (x > 0.6),
        lambda x, liking, luck: (
            None if luck.random() < 0.3 * (x > 0.6) else luck.gauss(100 - 40 * x, 10)
        ),
        has_gain=True,
    ),
    Subject("hopeless instances", (24, 300), bowl, normal(bowl), has_gain=True, hopeless=7),
    Subject("instance effects, no gain", (30, 300), flat, liked(flat, 10)),
    Subject("instance effects", (30, 300), bowl, liked(bowl, 10), has_gain=True),
    Subject("deterministic, no gain", (30, 300), flat, liked(flat, 0), deterministic=True),
    Subject("deterministic", (6, 30, 300), bowl, liked(bowl, 0), True, deterministic=True),
    Subject("deterministic, not declared", (6, 30), bowl, liked(bowl, 0), has_gain=True),
    Subject(
        "disasters, and no other noise",
        (30,),
        lambda x: 15 + 15 * x,
        lambda x, liking, luck: 15 - 5 * x + 1000 * (luck.random() < 0.02 * x),
    ),
    Subject(
        "ties, no gain",
        (15,),
        flat,
        lambda x, liking, luck: 100 + (luck.random() < 0.01),
        evaluations=lambda x, luck: math.ceil(log_normal(100, 1, luck)),
    ),
    Subject(
        "ties in fewer evaluations",
        (15,),
        lambda x: 100 * 10**-x,
        hitting,
        has_gain=True,
        evaluations=lambda x, luck: math.ceil(log_normal(100 * 10**-x, 1, luck)),
    ),
]
