"""The true hypervolume of the front that a trade-off gives, beside Optuna's NSGA-II and TPE.

A peer gets all the runs of our study, those of its test and of its points included, and all its
instances. Its front is Optuna's `best_trials`.
"""

import contextlib
import math
import random
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from statistics import fmean, stdev
from typing import Any, NamedTuple

import numpy as np
import optuna
from optuna.samplers import NSGAIISampler, TPESampler
from scipy.optimize import differential_evolution

from benchmarks import made_up, planted
from benchmarks.common import add_params_option, params_with, parser_for, show
from benchmarks.delivered import solvers
from benchmarks.generated import write_instances
from benchmarks.peers.costs import cost_for
from benchmarks.tuners.scenarios import SIZES
from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.core.structure import RealRows
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.params import Params
from swarmtune.tuning.processes.worker_pool import WorkerPool
from swarmtune.tuning.report.front import trade_off
from swarmtune.tuning.scenario.inputs.study_file import make_scenarios, read_settings
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.stats.pareto import hypervolume, non_dominated
from swarmtune.tuning.targets.job import Job
from swarmtune.tuning.targets.own.raw_run import RawRun
from swarmtune.tuning.targets.own.solver import arguments_of

_REFERENCE = 1.1  # In each objective, where the true front spans 0 to 1. Both axes are linear.
_CRASHES, _AWFUL_RUNS, _AWFUL = 0.01, 0.005, 20
_NOISE, _SPREAD = 0.15, 0.3  # Of the work's logarithm, over seeds and over instances.
_SECONDS_PER_CLIENT = {"low": 0.00002, "high": 0.001, "log": True, "default": 0.0002}
_TESTED = 40  # Instances.
PEERS = {"NSGA-II": NSGAIISampler, "TPE": TPESampler}
RUNS_A_TRIAL = (3, 10)  # A peer is run with each.

Figures = Callable[[Sequence[float]], tuple[float, float]]  # The mean error and the usual work.


def _bowl(x: Sequence[float]) -> float:
    """Return what the parameters after the second lose, at any effort."""
    bottoms = (0.3, 0.7, 0.6, 0.2, 0.8, 0.4, 0.35, 0.65)
    terms = zip(x[2:], bottoms, strict=False)
    return sum(6 / (1 + at) * (value - best) ** 2 for at, (value, best) in enumerate(terms))


def _convex(x: Sequence[float]) -> tuple[float, float]:
    """More iterations bring ever less, and a second kind of work pays only up to a point."""
    return 8 * math.exp(-2.5 * x[0]) + 3 * (1 - x[1]) ** 2 + _bowl(x), 30 ** x[0] * (1 + x[1])


def _concave(x: Sequence[float]) -> tuple[float, float]:
    """No weighted sum finds the middle of this front."""
    return 8 * (1 - x[0] ** 2) + 4 * (x[1] - 0.5) ** 2 + _bowl(x), 1 + 9 * x[0]


def _coupled(x: Sequence[float]) -> tuple[float, float]:
    """The best cooling rate follows the effort."""
    return 8 * math.exp(-2.5 * x[0]) + 12 * (x[1] - 0.15 - 0.7 * x[0]) ** 2 + _bowl(x), 30 ** x[0]


def _broken(x: Sequence[float]) -> tuple[float, float]:
    """Some efforts are worse than lower ones, so the front has gaps."""
    waves = 1.2 * (1 + math.sin(14 * x[0]))
    return 8 * (1 - x[0]) + waves + 4 * (x[1] - 0.5) ** 2 + _bowl(x), 1 + 9 * x[0]


class Subject(NamedTuple):
    name: str
    figures: Figures
    size: int = 6
    noise: float = 0.4


SUBJECTS = [
    Subject("convex", _convex),
    Subject("concave", _concave),
    Subject("coupled", _coupled),
    Subject("with gaps", _broken),
    Subject("convex, 10 parameters", _convex, size=10),
    Subject("convex, little noise", _convex, noise=0.04),
]


@dataclass(frozen=True, eq=False)
class Working(made_up.MadeUp):
    subject: Subject = SUBJECTS[0]

    def run_once(self, job: Job, worker_pool: WorkerPool) -> RawRun:
        values, instance, seed = arguments_of(job)
        number, luck = int(instance.given.value), random.Random(f"{values} {seed}")
        if luck.random() < _CRASHES:
            return RawRun(failure="crashed")
        error, work = self.subject.figures([*map(float, values.values())])
        error = made_up.noisy(error, number, luck, self.subject.noise)
        work *= math.exp(_nature(number) + luck.gauss(-(_NOISE**2) / 2, _NOISE))
        return RawRun(100 + error + _AWFUL * (luck.random() < _AWFUL_RUNS), metrics={"work": work})


def _nature(instance: int) -> float:
    return random.Random(-instance).gauss(0, _SPREAD)


def planted_scenario(subject: Subject, seed: int, **settings: Any) -> Scenario:
    ranges = {f"x{at}": {"low": 0.0, "high": 1.0, "default": 0.5} for at in range(subject.size)}
    ranges["x2"]["default"] = 0.9
    instances = range(1000 * seed + 1, 1000 * seed + 31)
    scenario = made_up.scenario_of(
        lambda *_: 0, ranges, instances, trade_off="work", seed=seed, **settings
    )
    made = scenario.target
    assert isinstance(made, made_up.MadeUp)
    return replace(scenario, target=Working(made.name, made.folder, made.spec, subject=subject))


@cache
def true_front(subject: Subject) -> RealRows:
    """Return the front by a grid on the first two parameters. The others have one best value."""
    rest = differential_evolution(
        lambda x: _bowl([0, 0, *x]), [(0, 1)] * (subject.size - 2), rng=0
    ).x.tolist()
    grid = np.linspace(0, 1, 301).tolist()
    points = np.array([subject.figures([a, b, *rest]) for a in grid for b in grid])
    return points[non_dominated(points)]


def share_of_hypervolume(points: RealRows, front: RealRows) -> float:
    ideal, span = front.min(axis=0), np.ptp(front, axis=0)
    found, most = (hypervolume((each - ideal) / span, _REFERENCE) for each in (points, front))
    return found / most


def _peer_fronts(
    scenario: Scenario, output: Callable[[Run], float], runs: int, pool: WorkerPool
) -> list[list[Values]]:
    terms = ((peer, each) for peer in PEERS for each in RUNS_A_TRIAL)
    return [_peer_front(scenario, output, runs, pool, *each) for each in terms]


def _peer_front(
    scenario: Scenario,
    output: Callable[[Run], float],
    runs: int,
    pool: WorkerPool,
    peer: str,
    runs_a_trial: int,
) -> list[Values]:
    """Give every trial the same instances, as a script would, and seeds of its own."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    seed = scenario.settings.seed
    luck, space = random.Random(seed), scenario.space
    instances = luck.sample(scenario.instances, runs_a_trial)
    study = optuna.create_study(directions=["minimize"] * 2, sampler=PEERS[peer](seed=seed))
    tried, seen = [], dict[str, list[tuple[float, float]]]()
    for _ in range(runs // runs_a_trial):
        trial = study.ask(space.distributions)
        tried.append(values := space.complete(trial.params) or scenario.default)
        jobs = [scenario.job(values, each, luck.getrandbits(28)) for each in instances]
        done = [job.execute(pool) for job in jobs]
        for run in (run for run in done if run.has_finished):
            seen.setdefault(run.instance, []).append((run.cost or 0, output(run)))
        # A stray crash costs no trial: the instance's median so far stands in for it.
        if 3 * sum(run.has_failed for run in done) <= len(done) and len(seen) == len(done):
            figures: list[Any] = [
                seen[run.instance][-1]
                if run.has_finished
                else np.median(seen[run.instance], axis=0)
                for run in done
            ]
            study.tell(trial, np.mean(figures, axis=0).tolist())
        else:
            study.tell(trial, state=optuna.trial.TrialState.FAIL)
    return [tried[each.number] for each in study.best_trials]


class Result(NamedTuple):
    shares: list[float]  # Ours, and then each peer's with each number of runs a trial.
    covered: float  # The share of our intervals that hold the truth.
    runs: int


def planted_result(
    subject: Subject, max_runs: int, params: Params, with_peers: bool, seed: int
) -> Result:
    scenario, jobs = (
        replace(planted_scenario(subject, seed, max_runs=max_runs), params=params),
        list[Job](),
    )
    outcomes = planted.study([scenario], jobs)
    points = [each for each in trade_off(outcomes, scenario.title) if each.on_front]
    runs, pool = len({job.key for job in jobs}), WorkerPool()
    fronts = [[each.outcome.recommended.parameters for each in points]]

    if with_peers:
        fronts += _peer_fronts(scenario, lambda run: (run.metrics or {})["work"], runs, pool)
    truths = [
        np.array([subject.figures([*map(float, each.values())]) for each in own]) for own in fronts
    ]
    numbers = {each.fingerprint: int(each.data.given.value) for each in scenario.instances}  # type: ignore[attr-defined]
    tested = [numbers[each.fingerprint] for each in points[0].outcome.paired.instances]
    holds = []
    for point, (error, work) in zip(points, truths[0], strict=True):
        cost = 100 + fmean(made_up.noisy(error, each, random.Random(), 0) for each in tested)
        work *= fmean(math.exp(_nature(each)) for each in tested)
        holds.append(point.cost.low <= cost + _AWFUL * _AWFUL_RUNS <= point.cost.high)
        holds.append(point.output.low <= work <= point.output.high)
    return Result(
        [share_of_hypervolume(own, true_front(subject)) for own in truths], fmean(holds), runs
    )


def _pyvrp(instances: list[str], **settings: Any) -> Scenario:
    """Return the shipped set-up, with the length of a run among its parameters."""
    usual, document = read_settings("pyvrp")
    declared: Any = usual.parameters["pyvrp"]
    parameters = {"pyvrp": declared | {"seconds_per_client": _SECONDS_PER_CLIENT}}
    changes = {"instances": instances, "parameters": parameters, "max_time": None} | settings
    return make_scenarios(usual.model_copy(update=changes), Finder(), document)[0]


def pyvrp_result(max_runs: int, params: Params, seed: int) -> Result:
    """Measure each front's points on other instances. The best of them all are the reference."""
    with tempfile.TemporaryDirectory() as scratch, contextlib.closing(WorkerPool()) as pool:
        count, first_seed = 30 + _TESTED, 1_000_000 * (seed + 1)
        files = [
            *map(str, write_instances("pyvrp", Path(scratch), SIZES["pyvrp"], count, first_seed))
        ]
        scenario = _pyvrp(files[:30], trade_off="cpu_seconds", max_runs=max_runs, seed=seed)
        outcome, runs = solvers.study(replace(scenario, params=params))
        points = [each for each in trade_off([outcome], "pyvrp") if each.on_front]
        fronts = [[each.outcome.recommended.parameters for each in points]]
        fronts += _peer_fronts(scenario, lambda run: run.cpu_seconds, len(runs), pool)
        test = _pyvrp(files[30:], unseen=[])
        cost, tested = cost_for(test), [values for own in fronts for values in own]
        # Instance by instance, so that a change in the machine's load meets all points alike.
        rows = [
            [test.job(values, instance, at).execute(pool) for values in tested]
            for at, instance in enumerate(test.instances)
        ]
    truths = np.mean([[(cost(run), run.cpu_seconds) for run in row] for row in rows], axis=0)
    parts = np.split(truths, np.cumsum([len(own) for own in fronts])[:-1])
    best = truths[non_dominated(truths)]
    return Result([share_of_hypervolume(own, best) for own in parts], math.nan, len(runs))


def _cells(results: Sequence[Result]) -> list[str]:
    cells = []
    for shares in zip(*(each.shares for each in results), strict=True):
        cells.append(f"{100 * fmean(shares):.1f} ± {196 * stdev(shares) / len(shares) ** 0.5:.1f}")
    return [*cells, f"{fmean(each.runs for each in results):,.0f}"]


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--studies", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--max-runs", type=int, default=1000)
    parser.add_argument("--only", default="", help="the solvers with this in their name")
    parser.add_argument("--no-peers", action="store_true")
    parser.add_argument("--pyvrp", action="store_true", help="in place of the made-up solvers")
    add_params_option(parser)
    arguments, rows = parser.parse_args(), []
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.studies)
    terms = arguments.max_runs, params_with(arguments.set), not arguments.no_peers
    with ProcessPoolExecutor() as pool:
        if arguments.pyvrp:
            results = list(pool.map(partial(pyvrp_result, *terms[:2]), seeds))
            rows.append(["PyVRP", *_cells(results), ""])
        for subject in SUBJECTS:
            if arguments.pyvrp or arguments.only not in subject.name:
                continue
            results = list(pool.map(partial(planted_result, subject, *terms), seeds))
            covered = f"{100 * fmean(each.covered for each in results):.0f} %"
            rows.append([subject.name, *_cells(results), covered])
    peers = [f"{peer}, {runs} runs a trial" for peer in PEERS for runs in RUNS_A_TRIAL]
    headings = ["solver", "swarmtune", *(peers if terms[-1] else ()), "runs", "intervals that hold"]
    show("Percent of the true front's hypervolume", headings, rows)


if __name__ == "__main__":
    main()
