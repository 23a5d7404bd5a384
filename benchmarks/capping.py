"""Studies for time on made-up solvers: how often they are right, and what capping saves."""

import functools
import math
import random
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from benchmarks.common import answered, parser_for, show
from benchmarks.made_up import every_third
from benchmarks.planted import study
from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.core.structure import Reals
from swarmtune.tuning.execution.blas import one_blas_thread
from swarmtune.tuning.execution.evaluator import Evaluator
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.instances.own.opaque import Given, OpaqueData, instance_of
from swarmtune.tuning.ledger.records import DEFAULTS
from swarmtune.tuning.lifecycle.searching import search
from swarmtune.tuning.processes.worker_pool import WorkerPool
from swarmtune.tuning.scenario.own import Baseline, own_scenario
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.settings import Settings
from swarmtune.tuning.space.declaring import own_space
from swarmtune.tuning.targets.job import Job
from swarmtune.tuning.targets.own.function import Function, FunctionSpec
from swarmtune.tuning.targets.own.raw_run import RawRun
from swarmtune.tuning.text.documents import NO_FILE

CUTOFF, PENALTY = 100.0, 10
BOTTOM = [0.25, 0.7, 0.35, 0.8]  # Of the bowls, repeated for as many parameters as there are.
_NOISE, _INSTANCE_SPREAD = 0.6, 0.8  # Of a run's log time, and of an instance's.
_DEFAULT, _INSTANCES, _SLOWDOWN = 0.5, 30, 30


def _never(point: Reals) -> float:
    return 0.0


@dataclass(frozen=True)
class Subject:
    name: str
    size: int
    level: Callable[[Reals], float]  # The log time on the middle instance.
    hangs: Callable[[Reals], float] = _never  # Each is a share of the runs.
    crashes: Callable[[Reals], float] = _never
    errs: Callable[[Reals], float] = _never
    has_gain: bool = True
    slow_runs: float = 0  # The share of the runs that take thirty times as long.
    switches: int = 0  # So many of the first parameters are 0 by default, or else 1.

    def mean(self, parameters: Values, instances: list[Instance]) -> float:
        """The true PAR10; infinite with wrong answers."""
        point = np.array(list(parameters.values()), float)
        levels = self.level(point) + np.array([_hardness(instance) for instance in instances])
        usual, slow = _penalised_mean(levels), _penalised_mean(levels + math.log(_SLOWDOWN))
        mean = (1 - self.slow_runs) * usual + self.slow_runs * slow
        lost = 1 - (1 - self.hangs(point)) * (1 - self.crashes(point))
        return math.inf if self.errs(point) else (1 - lost) * mean + lost * PENALTY * CUTOFF


def _penalised_mean(levels: Reals) -> float:
    room = (math.log(CUTOFF) - levels) / _NOISE
    solved = np.exp(levels + _NOISE**2 / 2) * ndtr(room - _NOISE)
    return float(np.mean(solved + PENALTY * CUTOFF * ndtr(-room)))


def _bowl(point: Reals, *weights: float) -> float:
    """0 at its lowest. The parameters beyond the weights do nothing."""
    best = np.resize(BOTTOM, len(weights))
    return float(np.dot(weights, (point[: len(weights)] - best) ** 2))


LANDSCAPES = [
    Subject("gentle: 4 of 6 parameters matter", 6, lambda at: _bowl(at, 4, 4, 2, 2)),
    Subject("steep: 4 of 6 parameters matter", 6, lambda at: _bowl(at, 12, 12, 6, 6)),
    Subject("steep: 8 of 16 parameters matter", 16, lambda at: _bowl(at, 8, 8, 4, 4, 4, 2, 2, 2)),
]
TRAPS = [
    Subject("no parameter matters", 3, lambda at: 1.0, has_gain=False),
    Subject(
        "usually faster, and 4 % hang",
        3,
        lambda at: 1 - 3 * max(at[0] - 0.5, 0),
        hangs=lambda at: 0.04 * (at[0] > 0.5),
        has_gain=False,
    ),
    Subject(
        "a gain beside hangs",
        3,
        lambda at: 2.5 - 3 * at[0],
        hangs=lambda at: 0.08 * (at[0] > 0.8),
    ),
    Subject(
        "a gain beside quick crashes",
        3,
        lambda at: 2.5 - 3 * at[0],
        crashes=lambda at: 0.5 * (at[0] > 0.8),
    ),
    Subject(
        "a gain beside wrong answers",
        3,
        lambda at: 2.5 - 3 * at[0],
        errs=lambda at: 0.2 * (at[0] > 0.8),
    ),
    Subject(
        "threefold gain, 3 % crash, 1 % take thirty times as long",
        3,
        lambda at: 2 - 2 * math.log(3) * (at[0] - 0.5),
        crashes=lambda at: 0.03,
        slow_runs=0.01,
    ),
]


def _hardness(instance: Instance) -> float:
    assert isinstance(instance.data, OpaqueData)
    return random.Random(str(instance.data.given.value)).gauss(0, _INSTANCE_SPREAD)


@dataclass(frozen=True, eq=False)
class MadeUp(Function):
    """Runs in this process, keeps its limit, and reports the time that it would have taken."""

    subject: Subject = LANDSCAPES[0]

    def run_once(self, job: Job, worker_pool: WorkerPool) -> RawRun:
        subject, point = self.subject, np.array(list(job.parameters.values()), float)
        luck = random.Random(f"{job.parameters} {job.seed}")
        if luck.random() < subject.crashes(point):
            return RawRun(failure="crashed")
        time = math.exp(subject.level(point) + _hardness(job.instance) + luck.gauss(0, _NOISE))
        time = math.inf if luck.random() < subject.hangs(point) else time
        answer = "wrong" if luck.random() < subject.errs(point) else "right"
        if luck.random() < subject.slow_runs:
            time *= _SLOWDOWN
        return RawRun(time=min(time, job.cap or CUTOFF), answer=answer, knows_limit=True)


def scenario_of(subject: Subject, seed: int, **settings: object) -> Scenario:
    """Each seed has instances of its own."""
    instances = [
        instance_of(Given(value=10_000 * seed + each), Path(), 1) for each in range(_INSTANCES)
    ]
    given = Settings.model_validate({"tune_for": "time", "seed": seed} | settings)
    names = [f"x{number}" for number in range(subject.size)]
    switches = names[: subject.switches]
    declared = {name: {"values": [0, 1]} if name in switches else [0.0, 1.0] for name in names}
    space = own_space("", declared, NO_FILE)[0]
    target = MadeUp("solver", Path(), FunctionSpec(timeout=CUTOFF), subject=subject)
    default: Values = {name: 0 if name in switches else _DEFAULT for name in names}
    return own_scenario(
        given, target, space, Baseline(default, DEFAULTS), *every_third(instances, given), NO_FILE
    )


def searched(subject: Subject, seed: int, **settings: object) -> tuple[float, float]:
    """The winner's regret, as the logarithm of its PAR10 over the best; and the solver's time."""
    scenario, worker_pool = scenario_of(subject, seed, simplify=False, **settings), WorkerPool()
    with one_blas_thread():
        tuning = answered(search(Evaluator(scenario)), lambda job: job.execute(worker_pool))
    best: Values = dict(zip(scenario.default, np.resize(BOTTOM, subject.size), strict=True))
    found, least = (
        subject.mean(each, scenario.training) for each in (tuning.winner.parameters, best)
    )
    spent = sum(run.solver_time for trial in tuning.trials for run in trial.runs)
    return math.log(found / least), spent


def _saving(number: int, runs: int, seed: int) -> list[float]:
    """Without capping; then in half that solver time, with it and without."""
    regret, spent = searched(LANDSCAPES[number], seed, max_runs=runs, capping=False)
    in_half = functools.partial(searched, LANDSCAPES[number], seed, max_cpu_time=spent / 2)
    return [regret, in_half()[0], in_half(capping=False)[0]]


class Result(NamedTuple):
    is_wrong: bool  # A candidate that is no faster, or gives wrong answers, was called better.
    is_gain: bool  # A faster one is exported.
    is_loss: bool  # A slower one is, by more than 2 %.
    is_covered: bool  # The interval holds the true speed-up.


def result(subject: Subject, seed: int, runs: int = 600) -> Result:
    scenario = scenario_of(subject, seed, max_runs=runs)
    (outcome,) = study([scenario])
    default, tuned = (
        subject.mean(each, scenario.unseen)
        for each in (scenario.default, outcome.record.challenger.parameters)
    )
    is_better, found = outcome.verdict.word == "better", outcome.verdict.speed_up
    assert found and found.interval
    is_covered = found.interval[0] * 0.999 <= default / tuned <= found.interval[1] * 1.001
    exported = tuned if outcome.takes_candidate else default
    is_wrong = is_better and tuned >= default
    return Result(is_wrong, exported < default, exported > 1.02 * default, is_covered)


def _numbered_result(number: int, seed: int) -> Result:
    return result(TRAPS[number], seed)  # A scenario's lambdas cannot be sent.


def _percent(logarithms: Reals) -> str:
    error = 1.96 * logarithms.std(ddof=1) / math.sqrt(len(logarithms))
    return f"{100 * math.expm1(logarithms.mean()):.1f} ± {100 * error:.1f} %"


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("part", choices=["saving", "traps"])
    parser.add_argument("--studies", type=int, default=40)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--runs", type=int, default=500)
    arguments, rows = parser.parse_args(), []
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.studies)
    with ProcessPoolExecutor() as pool:
        for number, subject in enumerate(LANDSCAPES if arguments.part == "saving" else ()):
            saving = functools.partial(_saving, number, arguments.runs)
            rows.append([subject.name, *map(_percent, np.array([*pool.map(saving, seeds)]).T)])
        for number, subject in enumerate(TRAPS if arguments.part == "traps" else ()):
            found = pool.map(functools.partial(_numbered_result, number), seeds)
            wrong, gain, *rest = (f"{100 * fmean(own):.0f} %" for own in zip(*found, strict=True))
            rows.append([subject.name, wrong, gain if subject.has_gain else "", *rest])
    headings = {
        "saving": ["regret, not capped", "in half the time, capped", "in half, not capped"],
        "traps": [
            "wrongly `better`",
            "exports a gain",
            "exports a loss",
            "interval holds the truth",
        ],
    }
    show(f"{arguments.studies} studies each", ["scenario", *headings[arguments.part]], rows)


if __name__ == "__main__":
    main()
