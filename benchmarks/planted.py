"""How often whole studies recommend rightly, on made-up solvers whose truth is known."""

import functools
import itertools
import random
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from benchmarks.common import answered, parser_for, show
from benchmarks.made_up import every_third
from benchmarks.scenarios import SCENARIOS, Scenario
from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.execution.blas import one_blas_thread
from swarmtune.tuning.instances.opaque import Given, case_of
from swarmtune.tuning.judging.outcome import Outcome, outcomes_of
from swarmtune.tuning.judging.resampling import missed_rate
from swarmtune.tuning.judging.scales import calibrate
from swarmtune.tuning.protocol.plan import Plan, open_record
from swarmtune.tuning.protocol.settings import Settings
from swarmtune.tuning.protocol.stages import tune_and_test
from swarmtune.tuning.setups.own_plans import Baseline, own_plan
from swarmtune.tuning.space.declaring import own_space
from swarmtune.tuning.store.records import DEFAULTS, Run
from swarmtune.tuning.targets.attempt import Attempt
from swarmtune.tuning.targets.function import Function, FunctionRecipe
from swarmtune.tuning.targets.own import arguments_of
from swarmtune.tuning.targets.target import Job
from swarmtune.tuning.text.documents import NO_FILE
from swarmtune.tuning.usercode.workshop import Workshop

_SPACE = {"x": [0.0, 1.0], "idle": [0.0, 1.0]}
_DEFAULT: Values = {"x": 0.0, "idle": 0.5}


@dataclass(frozen=True, eq=False)
class Planted(Function):
    """Runs in this process, and is otherwise tried again and recorded as a user's function is."""

    scenario: Scenario = SCENARIOS[0]

    def attempt(self, job: Job, workshop: Workshop) -> Attempt:
        parameters, instance, seed = arguments_of(job)
        scenario, number = self.scenario, instance.given.value
        assert isinstance(number, int)
        if scenario.hopeless and number % scenario.hopeless == 0:
            return Attempt(failure="timed out", timed_out=True)
        nature, luck = random.Random(number), random.Random(f"{self.name} {parameters} {seed}")
        scale = 1 if scenario.evaluations else 100 ** nature.random()
        cost = scenario.cost(float(parameters["x"]), nature.gauss(0, 1), luck)
        return Attempt(failure="crashed") if cost is None else Attempt(scale * cost)

    def carry_out(self, job: Job, workshop: Workshop) -> Run:
        run = super().carry_out(job, workshop)
        if self.scenario.evaluations:
            x = float(job.parameters["x"])
            run.evaluations = self.scenario.evaluations(x, random.Random(job.key))
        return run


def plans_of(scenario: Scenario, instances: int, seed: int, **settings: object) -> list[Plan]:
    """Each seed has instances of its own."""
    cases = [case_of(Given(value=10_000 * seed + each), Path(), 1) for each in range(instances)]
    known = {case.name: 100 for case in cases if scenario.evaluations}
    given = Settings.model_validate(
        {"max_runs": scenario.max_runs, "seed": seed, "best_known": known} | settings
    )
    sets, space = every_third(cases, given), own_space("", _SPACE, NO_FILE)[0]
    recipe, plans = FunctionRecipe(deterministic=scenario.deterministic), []
    for number in range(scenario.solvers):
        target = Planted(f"solver{number}", Path(), recipe, scenario=scenario)
        plan = own_plan(given, target, space, Baseline(_DEFAULT, DEFAULTS), *sets, NO_FILE)
        plans.append(replace(plan, budget=Budget(10_000)) if scenario.evaluations else plan)
    return plans


def study(plans: list[Plan], jobs: list[Job] | None = None) -> list[Outcome]:
    """Carry out a study in this process, and append each of its jobs to `jobs`."""
    random.seed(plans[0].settings.seed)
    record, workshop = open_record(plans), Workshop()

    def execute(job: Job) -> Run:
        if jobs is not None:
            jobs.append(job)
        return job.execute(workshop)

    with one_blas_thread():
        record.solvers = [
            answered(tune_and_test(plan, lambda trial: None), execute) for plan in plans
        ]
    calibrate(record)
    return outcomes_of(record)


class Result(NamedTuple):
    is_wrong: bool  # A candidate that is no better was called better.
    is_gain: bool  # One that is better was.
    regret: float  # Of what is recommended, in percent of the best mean.
    candidate_regret: float
    test_pairs: int


def result(scenario: Scenario, instances: int, seed: int) -> Result:
    outcomes = study(plans_of(scenario, instances, seed))
    best = min(map(scenario.mean, np.linspace(0, 1, 1001)))
    means = [scenario.mean(float(each.record.tuned.parameters["x"])) for each in outcomes]
    called = [
        mean for mean, each in zip(means, outcomes, strict=True) if each.verdict.word == "better"
    ]
    default = scenario.mean(0)
    return Result(
        any(mean >= default for mean in called),
        any(mean < default for mean in called),
        100 * (max(called, default=default) / best - 1),
        100 * (means[0] / best - 1),
        outcomes[0].tuned.runs,
    )


def _numbered_result(number: int, instances: int, seed: int) -> Result:
    return result(SCENARIOS[number], instances, seed)  # A scenario's lambdas cannot be sent.


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--studies", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", default="", help="the scenarios with this in their name")
    arguments, rows = parser.parse_args(), []
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.studies)
    with ProcessPoolExecutor() as pool:
        for number, scenario in enumerate(SCENARIOS):
            for instances in scenario.instances if arguments.only in scenario.name else ():
                found = list(
                    pool.map(functools.partial(_numbered_result, number, instances), seeds)
                )
                wrong, gain, regret, candidate = (
                    fmean(own) for own in itertools.islice(zip(*found, strict=True), 4)
                )
                missed = missed_rate(round(median(each.test_pairs for each in found)))
                rows.append(
                    [
                        *(scenario.name, str(instances), f"{scenario.max_runs:,}"),
                        f"{100 * wrong:.1f} %",
                        f"{100 * gain:.1f} %" if scenario.has_gain else "",
                        *(f"{regret:.1f} %", f"{candidate:.1f} %", f"{100 * missed:.2g} %"),
                    ]
                )
    headings = ["scenario", "instances", "runs", "wrongly `better`", "gain recommended"]
    headings += ["regret", "candidate's regret", "could miss"]
    show(f"{arguments.studies} studies each", headings, rows)


if __name__ == "__main__":
    main()
