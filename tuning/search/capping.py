"""Adaptive capping: a candidate's heat ends as soon as it has fallen too far behind."""

import math
from dataclasses import replace

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.execution.evaluator import Ask, Evaluator, Pair
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.ledger.records import Arm

_SLACK = 1.5  # Times the incumbent's total. Less would leave the model little but lower bounds.


def capped_heat(
    evaluator: Evaluator, pairs: list[Pair], configurations: list[Values], ask: Ask
) -> Task[list[Arm]]:
    """The first configuration is the incumbent. It runs first, and is never capped.

    Caps follow from finished runs alone, so the number of workers changes none.
    """
    scenario = evaluator.scenario
    (incumbent,) = yield from evaluator.run_on(pairs, configurations[:1], ask)
    solved = [run for run in incumbent.runs if run.has_finished]
    if len(incumbent.runs) < len(pairs) or not solved or any(run.is_counted for run in solved):
        return [incumbent, *(yield from evaluator.run_on(pairs, configurations[1:], ask))]
    measure = scenario.measure_on((instance for instance, _ in pairs), incumbent.runs)
    times = [measure.score(run.instance, run.cost) for run in incumbent.runs]
    is_whole = not any((run.cost or 0) % 1 for run in solved)
    arms = [Arm(parameters=each) for each in configurations[1:]]
    field = [(arm, _SLACK * sum(times) or math.inf) for arm in arms]
    # The short ones first, so that a slow candidate finishes something before it is capped.
    for _, position in sorted(zip(times, range(len(pairs)), strict=True)):
        jobs = [scenario.job(arm.parameters, *pairs[position]) for arm, _ in field]
        for index, (job, (_, left)) in enumerate(zip(jobs, field, strict=True)):
            if (cap := _rounded(left, is_whole)) < (scenario.target.cutoff(job) or math.inf):
                jobs[index] = replace(job, cap=cap)
        runs = yield from ask(jobs)
        going_on = []
        for (arm, left), run in zip(field, runs, strict=True):
            if run:
                arm.runs.append(run)
                measure.see([run])
                if not run.capped and (left := left - measure.score(run.instance, run.cost)) > 0:
                    going_on.append((arm, left))
        if not (field := going_on):
            break
    return [incumbent, *arms]


def _rounded(cap: float, is_whole: bool) -> float:
    """Up, so that a solver can print it."""
    if math.isinf(cap):
        return cap
    step = 10.0 ** (math.floor(math.log10(cap)) - 2)
    step = max(step, 1 if is_whole else 0.001)
    return float(f"{math.ceil(cap / step) * step:.3g}")
