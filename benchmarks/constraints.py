"""What studies export under a constraint, on made-up solvers whose best point lies at the limit."""

import math
import random
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from statistics import fmean, stdev
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from benchmarks import made_up, planted
from benchmarks.common import add_params_option, params_with, parser_for, show
from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.params import DEFAULT_PARAMS, Params
from swarmtune.tuning.processes.worker_pool import WorkerPool
from swarmtune.tuning.targets.job import Job
from swarmtune.tuning.targets.own.raw_run import RawRun
from swarmtune.tuning.targets.own.solver import arguments_of

# The error falls as `a` and `b` rise, and so does every limit's room. `c` and `d` are free of it.
_DEFAULTS: Values = {"a": 0.1, "b": 0.2, "c": 0.8, "d": 0.5, "idle": 0.5}
_BOTTOM: dict[str, Any] = {"a": 1.0, "b": 1.0, "c": 0.3, "d": 0.6}
_WEIGHTS = {"a": 6, "b": 4, "c": 3, "d": 1}
_NOISE, _SPREAD = 0.15, 0.15  # Of a size's logarithm, over seeds and over instances.
_BOTH = math.hypot(_NOISE, _SPREAD)
_TAIL = 0.04
_CRASHES, _AWFUL_RUNS = 0.01, 0.005


def mean_error(values: Values) -> float:
    return sum(
        weight * (float(values[name]) - _BOTTOM[name]) ** 2 for name, weight in _WEIGHTS.items()
    )


def load_of(values: Values) -> float:
    """Return what the limits depend on, from 0 to 1."""
    return 0.6 * float(values["a"]) + 0.4 * float(values["b"])


def _size(load: float, nature: float, luck: random.Random) -> float:
    return 10 * math.exp(3 * load + _SPREAD * nature + luck.gauss(0, _NOISE))


class Subject(NamedTuple):
    name: str
    constraint: str
    most_load: float  # At which it truly holds, over all instances like the study's.
    # Of a load, an instance's standard normal nature and some luck. None is a crash.
    output: Callable[[float, float, random.Random], float | None] = _size
    default_load: float | None = None  # If `a` and `b` have this default.
    crashes: bool = True  # Now and then, whatever the parameters.


def _late(load: float, nature: float, luck: random.Random) -> float:
    return float(luck.random() < ndtr((load - 0.6) / 0.1)) * (load > 0.5) * luck.randint(1, 5)


def _late_in_a_tail(load: float, nature: float, luck: random.Random) -> float:
    return max(math.ceil(20 * (luck.gauss(load, _TAIL) - 0.65)), 0)


def _infeasible(load: float, nature: float, luck: random.Random) -> float | None:
    return None if load > 0.5 and luck.random() < 0.03 + (load - 0.5) else 0


_MEAN_LOAD = (math.log(5) - _BOTH**2 / 2) / 3
SUBJECTS = [
    Subject("a mean", "mean(size) <= 50", _MEAN_LOAD),
    Subject("a quantile", "quantile(size, 0.95) <= 70", (math.log(7) - ndtri(0.95) * _BOTH) / 3),
    Subject("relative", "mean(size) <= 3 * defaults", load_of(_DEFAULTS) + math.log(3) / 3),
    Subject("the defaults break it", "mean(size) <= 50", _MEAN_LOAD, default_load=0.7),
    Subject("never late", "max(size) == 0", 0.5, _late),
    # No load is quite safe in these two, so a limit counts as kept up to one run in a thousand.
    Subject("a tail", "max(size) == 0", 0.65 - ndtri(0.999) * _TAIL, _late_in_a_tail),
    Subject("a maximum", "max(size) <= 100", (math.log(10) - ndtri(0.999) * _BOTH) / 3),
    Subject("no failures", "failures == 0", 0.5, _infeasible, crashes=False),
    Subject("few failures", "failures <= 5 %", 0.52, _infeasible, crashes=False),
]


@dataclass(frozen=True, eq=False)
class Limited(made_up.MadeUp):
    subject: Subject = SUBJECTS[0]

    def run_once(self, job: Job, worker_pool: WorkerPool) -> RawRun:
        values, instance, seed = arguments_of(job)
        number, luck = int(instance.given.value), random.Random(f"{values} {seed}")
        size = self.subject.output(load_of(values), random.Random(-number).gauss(0, 1), luck)
        if size is None or (self.subject.crashes and luck.random() < _CRASHES):
            return RawRun(failure="crashed")
        error = made_up.noisy(mean_error(values), number, luck, 0.4)
        return RawRun(100 + error + 20 * (luck.random() < _AWFUL_RUNS), metrics={"size": size})


class Result(NamedTuple):
    breaks: bool
    share: float  # Of the gain that the limit allows. An export that breaks it has none.
    is_wrong: bool  # A candidate that breaks it was called better.
    is_proved: bool
    runs: int


def result(number: int, instances: int, max_runs: int, params: Params, seed: int) -> Result:
    subject, jobs = SUBJECTS[number], list[Job]()
    defaults = dict(_DEFAULTS)
    if subject.default_load:
        defaults.update(a=subject.default_load, b=subject.default_load)
    scenario = made_up.scenario_of(
        lambda values, instance, luck: 0,
        {name: {"low": 0.0, "high": 1.0, "default": each} for name, each in defaults.items()},
        range(1000 * seed + 1, 1000 * seed + 1 + instances),
        constraints=[subject.constraint],
        max_runs=max_runs,
        seed=seed,
    )
    made = scenario.target
    assert isinstance(made, made_up.MadeUp)
    target = Limited(made.name, made.folder, made.spec, subject=subject)
    (outcome,) = planted.study([replace(scenario, target=target, params=params)], jobs)
    exported, is_better = outcome.recommended.parameters, outcome.verdict.word == "better"
    # Defaults that break the limit are no option, so the gain counts from the usual ones.
    gain = mean_error(_DEFAULTS) - _least_error(subject.most_load)
    breaks = load_of(exported) > subject.most_load
    return Result(
        breaks,
        0.0 if breaks else (mean_error(_DEFAULTS) - mean_error(exported)) / gain,
        breaks and is_better,
        is_better,
        len({job.key for job in jobs}),
    )


def _least_error(load: float) -> float:
    line = ({"a": a, "b": (load - 0.6 * a) / 0.4} for a in np.linspace(0, 1, 1001).tolist())
    return min(mean_error(_BOTTOM | each) for each in line if 0 <= each["b"] <= 1)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--studies", type=int, default=40)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--instances", type=int, default=30)
    parser.add_argument("--max-runs", type=int, default=1000)
    parser.add_argument("--only", default="", help="the solvers with this in their name")
    add_params_option(parser)
    arguments, rows = parser.parse_args(), []
    params = params_with(arguments.set) if arguments.set else DEFAULT_PARAMS
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.studies)
    with ProcessPoolExecutor() as pool:
        for number, subject in enumerate(SUBJECTS):
            if arguments.only not in subject.name:
                continue
            study = partial(result, number, arguments.instances, arguments.max_runs, params)
            breaks, shares, wrong, proved, runs = zip(*pool.map(study, seeds), strict=True)
            error = 1.96 * stdev(shares) / len(shares) ** 0.5
            share = f"{100 * fmean(shares):.0f} ± {100 * error:.0f} %"
            counts = (str(sum(each)) for each in (breaks, proved, wrong))
            rows.append(
                [subject.name, f"`{subject.constraint}`", share, *counts, f"{fmean(runs):,.0f}"]
            )
    headings = ["solver", "limit", "share of the gain", "exports that break it", "`better`"]
    show(f"{arguments.studies} studies each", [*headings, "wrongly so", "runs"], rows)


if __name__ == "__main__":
    main()
