"""Adaptive capping: a candidate's round ends as soon as it has fallen too far behind."""

import math
from dataclasses import replace

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.execution.evaluator import Ask, Evaluator, Pair
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.ledger.records import Arm
from swarmtune.tuning.targets.job import Job


def capped_round(
    evaluator: Evaluator, pairs: list[Pair], configurations: list[Values], ask: Ask
) -> Task[list[Arm]]:
    """Run a round whose first configuration is the incumbent, which runs first and uncapped.

    Caps follow from finished runs alone, so the number of workers changes none.
    """
    scenario = evaluator.scenario
    (incumbent,) = yield from evaluator.run_on(pairs, configurations[:1], ask)
    solved = [run for run in incumbent.runs if run.has_finished]
    if len(incumbent.runs) < len(pairs) or not solved or any(run.is_counted for run in solved):
        return [incumbent, *(yield from evaluator.run_on(pairs, configurations[1:], ask))]
    measure = scenario.measure_on(instance for instance, _ in pairs).see(incumbent.runs)
    times = [measure.score(run.instance, run.cost) for run in incumbent.runs]
    is_whole = not any((run.cost or 0) % 1 for run in solved)
    arms = [Arm(parameters=each) for each in configurations[1:]]
    allowed = scenario.params.search.cap_slack * sum(times) or math.inf
    field = [(arm, allowed) for arm in arms]  # With the time that each has left.
    # The short ones first, so that a slow candidate finishes something before it is capped.
    for _, position in sorted(zip(times, range(len(pairs)), strict=True)):
        runs = yield from ask(
            [
                _capped(scenario.job(arm.parameters, *pairs[position]), _rounded(left, is_whole))
                for arm, left in field
            ]
        )
        going_on = []
        for (arm, left), run in zip(field, runs, strict=True):
            if not run:
                continue
            arm.runs.append(run)
            left -= measure.see([run]).score(run.instance, run.cost)
            if left > 0 and not run.capped:
                going_on.append((arm, left))
        field = going_on
        if not field:
            break
    return [incumbent, *arms]


def portfolio_round(
    evaluator: Evaluator, pairs: list[Pair], configurations: list[Values], ask: Ask
) -> Task[list[Arm]]:
    """Run a round in which each run ends once it can no longer beat the portfolio's.

    A candidate may be slow on most instances and still add much, so no total is capped.
    """

    def capped(job: Job) -> Job:
        theirs = evaluator.scenario.portfolio_runs[job.instance.fingerprint]
        if not theirs.cost or theirs.is_counted:
            return job
        return _capped(job, _rounded(theirs.cost, is_whole=not theirs.cost % 1))

    return evaluator.run_on(pairs, configurations, lambda jobs: ask([*map(capped, jobs)]))


def _capped(job: Job, cap: float) -> Job:
    return replace(job, cap=cap) if cap < (job.target.cutoff(job) or math.inf) else job


def _rounded(cap: float, is_whole: bool) -> float:
    """Round a cap up to three digits, so that a solver can print it."""
    if math.isinf(cap):
        return cap
    step = 10.0 ** (math.floor(math.log10(cap)) - 2)
    step = max(step, 1 if is_whole else 0.001)
    return float(f"{math.ceil(cap / step) * step:.3g}")
