"""Replays a test of times that a clock took, which can only be checked for the speed-up."""

import math
from collections.abc import Sequence
from dataclasses import replace

from swarmtune.tuning.comparison.paired import Comparison
from swarmtune.tuning.comparison.verdict import Question, SpeedUp, speed_up_in
from swarmtune.tuning.execution.runner import Runner
from swarmtune.tuning.ledger.export import Export, Timing
from swarmtune.tuning.ledger.records import Run
from swarmtune.tuning.objectives.scales import measure_on
from swarmtune.tuning.report.wording import speed
from swarmtune.tuning.targets.target import Job

_REPEATED = 30


def is_repeatable(ran: Sequence[tuple[Job, Run]], runner: Runner) -> bool:
    """Whether what the solver reports is counted work. No clock gives so many times twice."""
    sample = [each for each in ran if each[1].has_finished][:_REPEATED]
    again = runner.stream(job for job, _ in sample)
    return all(run.cost == first.cost for (_, run), (_, first) in zip(again, sample, strict=True))


def check_speed(
    export: Export, timing: Timing, jobs: Sequence[Job], runner: Runner
) -> tuple[list[Run], bool, str]:
    """The jobs' runs, whether the speed-up holds, and that in words.

    It holds unless it has gone, or more than half of it clearly has.
    """
    if export.verdict != "better" or not timing.speed_up:
        runs = [run for _, run in runner.stream(jobs)]
        return runs, True, "The export has the defaults, so there is no speed-up to check."
    judged = {each.name for each in export.instances if each.unseen}
    judged = judged or {each.name for each in export.instances}
    wanted = []
    for job in jobs:
        pair = (
            [replace(job, parameters=timing.baseline), job]
            if job.instance.name in judged
            else [job]
        )
        wanted += pair[:: -1 if job.seed % 2 else 1]  # As in the test.
    ran = {job.key: run for job, run in runner.stream(wanted)}
    compared = [job for job in jobs if job.instance.name in judged]
    before = [ran[replace(job, parameters=timing.baseline).key] for job in compared]
    after = [ran[job.key] for job in compared]
    instances = {job.instance.name: job.instance for job in compared}.values()
    sides = Comparison(measure_on(instances, before + after, None, timing.penalty), before, after)
    question = Question(sides, False, False, False, 0.0, is_drawn=False)
    runs, found = [ran[job.key] for job in jobs], sides.instances and speed_up_in(question)
    if not found:
        return runs, False, "No run finished in a time that could be measured."
    lowest = timing.interval[0] if timing.interval else timing.speed_up
    highest = found.interval[1] if found.interval else found.ratio
    holds = found.ratio > 1 and highest >= math.sqrt(lowest)
    tested = speed(SpeedUp(timing.speed_up, None))
    claim = "holds" if holds else "does not hold"
    return runs, holds, f"The speed-up {claim}: {speed(found)}, where the test had {tested}."
