"""How often whole studies recommend rightly, on made-up solvers whose truth is known."""

import functools
import itertools
import random
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from benchmarks.common import add_params_option, answered, params_with, parser_for, show
from benchmarks.made_up import every_third
from benchmarks.scenarios import SCENARIOS, Subject
from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.comparison.outcome import SearchOutcome, calibrate, of_searches, outcomes_of
from swarmtune.tuning.execution.blas import one_blas_thread
from swarmtune.tuning.execution.evaluator import Evaluator
from swarmtune.tuning.execution.time_budget import Command
from swarmtune.tuning.instances.own.opaque import Given, instance_of
from swarmtune.tuning.ledger.records import DEFAULTS, StudyRecord
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.lifecycle.stages import SolverResult, search_and_compare
from swarmtune.tuning.params import DEFAULT_PARAMS, Params
from swarmtune.tuning.processes.worker_pool import WorkerPool
from swarmtune.tuning.scenario.identity import open_record
from swarmtune.tuning.scenario.own import Baseline, own_scenario
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.settings import Settings
from swarmtune.tuning.space.declaring import own_space
from swarmtune.tuning.stats.resampling import missed_rate
from swarmtune.tuning.targets.job import Job
from swarmtune.tuning.targets.own.function import Function, FunctionSpec
from swarmtune.tuning.targets.own.raw_run import RawRun
from swarmtune.tuning.targets.own.solver import arguments_of
from swarmtune.tuning.text.documents import NO_FILE

_SPACE = {"x": [0.0, 1.0], "idle": [0.0, 1.0]}
_DEFAULT: Values = {"x": 0.0, "idle": 0.5}


@dataclass(frozen=True, eq=False)
class Planted(Function):
    """Runs in this process, and is otherwise tried again and recorded as a user's function is."""

    subject: Subject = SCENARIOS[0]

    def run_once(self, job: Job, worker_pool: WorkerPool) -> RawRun:
        parameters, instance, seed = arguments_of(job)
        subject, number = self.subject, instance.given.value
        assert isinstance(number, int)
        if subject.hopeless and number % subject.hopeless == 0:
            return RawRun(failure="timed out", timed_out=True)
        nature, luck = random.Random(number), random.Random(f"{self.name} {parameters} {seed}")
        scale = 1 if subject.evaluations else 100 ** nature.random()
        cost = subject.cost(float(parameters["x"]), nature.gauss(0, 1), luck)
        return RawRun(failure="crashed") if cost is None else RawRun(scale * cost)

    def carry_out(self, job: Job, worker_pool: WorkerPool) -> Run:
        run = super().carry_out(job, worker_pool)
        if self.subject.evaluations:
            x = float(job.parameters["x"])
            run.evaluations = self.subject.evaluations(x, random.Random(job.key))
        return run


def scenarios_of(subject: Subject, instances: int, seed: int, **settings: object) -> list[Scenario]:
    """Each seed has instances of its own."""
    cases = [instance_of(Given(value=10_000 * seed + each), Path(), 1) for each in range(instances)]
    known = {instance.name: 100 for instance in cases if subject.evaluations}
    given = Settings.model_validate(
        {"max_runs": subject.max_runs, "seed": seed, "best_known": known} | settings
    )
    sets, space = every_third(cases, given), own_space("", _SPACE, NO_FILE)[0]
    spec, scenarios = FunctionSpec(deterministic=subject.deterministic), []
    for number in range(subject.solvers):
        target = Planted(f"solver{number}", Path(), spec, subject=subject)
        scenario = own_scenario(given, target, space, Baseline(_DEFAULT, DEFAULTS), *sets, NO_FILE)
        scenarios.append(
            replace(scenario, budget=Budget(10_000)) if subject.evaluations else scenario
        )
    return scenarios


def study(scenarios: list[Scenario], jobs: list[Job] | None = None) -> list[SearchOutcome]:
    """Carry out a study in this process, and append each of its jobs to `jobs`."""
    random.seed(scenarios[0].settings.seed)
    record, worker_pool = open_record(scenarios), WorkerPool()

    def execute(job: Job) -> Run:
        if jobs is not None:
            jobs.append(job)
        return job.execute(worker_pool)

    command = Command(time.monotonic(), len(scenarios))
    with one_blas_thread():
        found = [
            answered(search_and_compare(Evaluator(each, command)), execute) for each in scenarios
        ]
    return judged(record, found, scenarios[0].params)


def judged(record: StudyRecord, found: list[SolverResult], params: Params) -> list[SearchOutcome]:
    """Complete a study's record with what its solvers have found, and give the verdicts."""
    record.searches = [each.search for each in found]
    record.comparisons = [each.comparison for each in found]
    record.portfolios = [each.portfolio for each in found if each.portfolio]
    calibrate(record)
    return of_searches(outcomes_of(record, params))


class Result(NamedTuple):
    is_wrong: bool  # A candidate that is no better was called better.
    is_gain: bool  # One that is better is exported.
    is_loss: bool  # One that is worse is: by a tenth of the gain, or by 2 % where there is none.
    regret: float  # Of what is recommended, in percent of the best mean.
    candidate_regret: float
    test_pairs: int


def result(subject: Subject, instances: int, seed: int, params: Params = DEFAULT_PARAMS) -> Result:
    outcomes = study(
        [replace(each, params=params) for each in scenarios_of(subject, instances, seed)]
    )
    best = min(map(subject.mean, np.linspace(0, 1, 1001)))
    means = [subject.mean(float(each.record.challenger.parameters["x"])) for each in outcomes]
    called = [
        mean for mean, each in zip(means, outcomes, strict=True) if each.verdict.word == "better"
    ]
    exported = [subject.mean(float(each.recommended.parameters["x"])) for each in outcomes]
    default = subject.mean(0)
    margin = (default - best) / 10 if subject.has_gain else 0.02 * default
    return Result(
        any(mean >= default for mean in called),
        min(exported) < default,
        max(exported) > default + margin,
        100 * (max(exported) / best - 1),
        100 * (means[0] / best - 1),
        outcomes[0].summaries[1].runs,
    )


def _numbered_result(number: int, instances: int, params: Params, seed: int) -> Result:
    # A scenario's lambdas cannot be sent to another process.
    return result(SCENARIOS[number], instances, seed, params)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--studies", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", default="", help="the scenarios with this in their name")
    add_params_option(parser)
    arguments, rows = parser.parse_args(), []
    params = params_with(arguments.set)
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.studies)
    with ProcessPoolExecutor() as pool:
        for number, subject in enumerate(SCENARIOS):
            for instances in subject.instances if arguments.only in subject.name else ():
                found = list(
                    pool.map(functools.partial(_numbered_result, number, instances, params), seeds)
                )
                wrong, gain, loss, regret, candidate = (
                    fmean(own) for own in itertools.islice(zip(*found, strict=True), 5)
                )
                missed = missed_rate(round(median(each.test_pairs for each in found)))
                rows.append(
                    [
                        *(subject.name, str(instances), f"{subject.max_runs:,}"),
                        f"{100 * wrong:.1f} %",
                        f"{100 * gain:.1f} %" if subject.has_gain else "",
                        f"{100 * loss:.1f} %",
                        *(f"{regret:.1f} %", f"{candidate:.1f} %", f"{100 * missed:.2g} %"),
                    ]
                )
    headings = ["scenario", "instances", "runs", "wrongly `better`", "exports a gain"]
    headings += ["exports a loss", "regret", "candidate's regret", "could miss"]
    show(f"{arguments.studies} studies each", headings, rows)


if __name__ == "__main__":
    main()
