"""The studies on which rules are weighed: the design tables, and made-up solvers."""

import itertools
import random
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from benchmarks import capping, made_up, planted
from benchmarks.account import WEIGHTS
from benchmarks.delivered import studies
from benchmarks.delivered.tables import table_named
from benchmarks.scenarios import SCENARIOS
from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.core.structure import Reals
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.params import Params
from swarmtune.tuning.processes.worker_pool import WorkerPool
from swarmtune.tuning.scenario.inputs.study_file import make_scenarios
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.settings import Settings
from swarmtune.tuning.targets.job import Job

_NO_GAIN = 0.2  # Of the defaults' mean: the gain where there is none, so that 2 % is a loss.
_TRUTH_SEEDS = 10  # On each instance, for the mean of a built-in solver.
_WORST = -3.0  # A share of the gain. One ruinous export must not decide a rule's mean.


class Case(NamedTuple):
    scenario: Scenario
    mean: Callable[[Values], float]  # The truth.
    best: float


Maker = Callable[[Path, int], Case]  # Takes the tables' folder and a seed.


class Result(NamedTuple):
    share: float  # Of the gain, that the export holds.
    is_wrong: bool  # A candidate that is no better was called better.
    runs: int
    changes: int  # The candidate's.


def result_of(case: Case, params: Params) -> Result:
    settings = case.scenario.settings.model_copy(update={"ablation": False})  # It decides nothing.
    jobs: list[Job] = []
    (outcome,) = planted.study([replace(case.scenario, settings=settings, params=params)], jobs)
    default = case.mean(case.scenario.default)
    gain = default - case.best
    if gain < 0.02 * default:
        gain = _NO_GAIN * default
    is_no_better = case.mean(outcome.record.challenger.parameters) >= default
    return Result(
        max((default - case.mean(outcome.recommended.parameters)) / gain, _WORST),
        outcome.verdict.word == "better" and bool(is_no_better),
        len({job.key for job in jobs}),
        len(outcome.changes),
    )


def _table(name: str, instances: int, runs: int, folder: Path, seed: int) -> Case:
    table = table_named(name, folder)
    scenario = studies.scenario_of(table, studies.Terms(name, instances, runs, seed))
    return Case(scenario, table.mean, table.mean(table.default) - table.gain)


def _planted(name: str, instances: int, folder: Path, seed: int) -> Case:
    (subject,) = (each for each in SCENARIOS if each.name == name)
    (scenario,) = planted.scenarios_of(subject, instances, seed)
    best = min(map(subject.mean, np.linspace(0, 1, 201)))
    return Case(scenario, lambda values: subject.mean(float(values["x"])), best)


def _timed(name: str, folder: Path, seed: int) -> Case:
    (subject,) = (each for each in capping.LANDSCAPES + capping.TRAPS if each.name == name)
    scenario = capping.scenario_of(subject, seed, max_runs=400)
    mean = partial(subject.mean, instances=scenario.instances)
    bottom = dict(zip(scenario.default, np.resize(capping.BOTTOM, subject.size), strict=True))
    line = [scenario.default | {"x0": float(x)} for x in np.linspace(0, 1, 51)]
    return Case(scenario, mean, min(map(mean, [bottom, *line])))


def _many_options(folder: Path, seed: int) -> Case:
    """Return a solver with 40 options, of which 6 gain from a change and 20 only lose."""
    luck = np.random.default_rng(seed)
    bottom = np.append(luck.choice([0.1, 0.2, 0.8, 0.9], 6), np.full(34, 0.5))
    weights = np.concatenate([np.full(6, 0.9), luck.exponential(1, 20), np.zeros(14)])
    subject = capping.Subject("many options", 40, lambda at: float(weights @ (at - bottom) ** 2))
    scenario = capping.scenario_of(subject, seed, max_runs=600)
    mean = partial(subject.mean, instances=scenario.instances)
    return Case(scenario, mean, mean(dict(zip(scenario.default, bottom.tolist(), strict=True))))


def _many_switches(folder: Path, seed: int) -> Case:
    """Return a solver with 24 switches and 16 numbers. Seven gain from a change, 21 only lose."""
    luck = np.random.default_rng(seed)
    flips = np.concatenate([np.full(4, -0.15), luck.exponential(0.3, 14), np.zeros(6)])
    bottom = np.append(luck.choice([0.1, 0.2, 0.8, 0.9], 3), np.full(13, 0.5))
    weights = np.concatenate([np.full(3, 0.9), luck.exponential(1, 7), np.zeros(6)])

    def level(at: Reals) -> float:
        return float(flips @ at[:24] + weights @ (at[24:] - bottom) ** 2)

    subject = capping.Subject("many switches", 40, level, switches=24)
    scenario = capping.scenario_of(subject, seed, max_runs=600)
    mean = partial(subject.mean, instances=scenario.instances)
    best = [*(flips < 0).astype(int).tolist(), *bottom.tolist()]
    return Case(scenario, mean, mean(dict(zip(scenario.default, best, strict=True))))


def _bowls(weights: list[float], noise: float, folder: Path, seed: int) -> Case:
    bowls = made_up.Bowls(weights, seed)
    scenario = made_up.scenario_of(
        lambda values, instance, luck: made_up.noisy(bowls.regret(values), instance, luck, noise),
        bowls.parameters,
        range(1000 * seed, 1000 * seed + 30),
        max_runs=400,
        seed=seed,
    )
    return Case(scenario, bowls.regret, 0.0)


def _risky_switch(folder: Path, seed: int) -> Case:
    """Return a solver with one switch, which gains 1 in the usual run and loses 100 in 2 %."""

    def error(values: Mapping[str, Any], instance: int, luck: random.Random) -> float:
        return luck.gauss(10, 0.5) + float(values["on"]) * (100 * (luck.random() < 0.02) - 1)

    switch = {"on": {"values": [0, 1], "default": 0}}
    scenario = made_up.scenario_of(error, switch, max_runs=200, seed=seed)
    return Case(scenario, lambda values: 10 + float(values["on"]), 10.0)


def _few_hard_instances(folder: Path, seed: int) -> Case:
    """Return a built-in solver on OR-Library, where most instances are easy with any parameters."""
    settings = Settings(
        solvers=["dpso_ls"],
        instances=["orlib"],
        unseen=[],
        evaluations="50n",
        max_runs=300,
        seed=seed,
    )
    (scenario,) = make_scenarios(settings, Finder())
    measure, worker_pool = scenario.measure_on(scenario.training), WorkerPool()

    def mean(values: Values) -> float:
        pairs = itertools.product(scenario.training, range(_TRUTH_SEEDS))
        runs = (scenario.job(values, *pair).execute(worker_pool) for pair in pairs)
        return fmean(measure.score(run.instance, run.cost) for run in runs)

    return Case(scenario, mean, 0.0)


CASES: dict[str, Maker] = {
    "modde, 200 runs": partial(_table, "modde-5", 30, 200),
    "modde, 600 runs": partial(_table, "modde-5", 100, 600),
    "modde, well set": partial(_table, "modde-5-well-set", 30, 600),
    "few bowls": partial(_bowls, WEIGHTS["two of ten matter"], 0.4),
    "many bowls": partial(_bowls, [0.05] * 20, 0.2),
    "Spear": partial(_table, "spear", 100, 600),
    "CPMP": partial(_table, "CPMP-2015", 30, 200),
    "MAXSAT": partial(_table, "MAXSAT12-PMS", 100, 200),
    "steep": partial(_timed, "steep: 8 of 16 parameters matter"),
    "many options": _many_options,
    "many switches": _many_switches,
    "hangs": partial(_timed, "a gain beside hangs"),
    "heavy tails": partial(_planted, "heavy tails", 6),
    "higher mean": partial(_planted, "lower median, higher mean", 100),
    "disasters outweigh": partial(_planted, "disasters outweigh the gain", 9),
    "beside disasters": partial(_planted, "a gain beside disasters", 100),
    "cliff": partial(_planted, "a gain beside a cliff", 30),
    "4 % hang": partial(_timed, "usually faster, and 4 % hang"),
    "chance failures": partial(_planted, "chance failures", 6),
    "beside failures": partial(_planted, "a gain beside failures", 30),
    "hopeless": partial(_planted, "hopeless instances", 24),
    "quick crashes": partial(_timed, "a gain beside quick crashes"),
    "wrong answers": partial(_timed, "a gain beside wrong answers"),
    "fewer evaluations": partial(_planted, "ties in fewer evaluations", 15),
    "risky switch": _risky_switch,
    "no gain": partial(_planted, "light tails, no gain", 6),
    "few hard instances": _few_hard_instances,
}
