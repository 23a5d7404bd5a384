"""Replays a test of times that a clock took, which can only be checked for the speed-up."""

import math
from collections.abc import Sequence
from dataclasses import replace

from swarmtune.tuning.comparison.paired import PairedRuns
from swarmtune.tuning.comparison.verdict import Evidence, speed_up_in
from swarmtune.tuning.execution.runner import Runner
from swarmtune.tuning.ledger.export import Export, Timing
from swarmtune.tuning.ledger.records import InstanceRecord
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.objectives.measure import SpeedUp
from swarmtune.tuning.objectives.objective import Objective
from swarmtune.tuning.targets.job import Job

_REPEATED = 30


def is_counted_work(ran: Sequence[tuple[Job, Run]], runner: Runner) -> bool:
    """Say whether what the solver reports is counted work. No clock gives so many times twice."""
    sample = [each for each in ran if each[1].has_finished][:_REPEATED]
    again = runner.stream(job for job, _ in sample)
    return all(run.cost == first.cost for (_, run), (_, first) in zip(again, sample, strict=True))


def check_speed(
    export: Export, timing: Timing, jobs: Sequence[Job], objective: Objective, runner: Runner
) -> tuple[list[Run], bool, str]:
    """Return the jobs' runs, whether the speed-up holds, and that in words.

    It holds unless it has gone, or more than half of it clearly has.
    """
    # With constraints, a slower configuration may be the better one.
    is_unclaimed = export.constraints and not (timing.interval and timing.interval[0] > 1)
    if export.verdict != "better" or not timing.speed_up or is_unclaimed:
        runs = [run for _, run in runner.stream(jobs)]
        if export.holds_candidate:
            return runs, True, "The test proved no speed-up, so there is none to check."
        return runs, True, "The export has the defaults, so there is no speed-up to check."
    judged = {each.name for each in export.instances if each.unseen}
    judged = judged or {each.name for each in export.instances}
    wanted = []
    for job in jobs:
        pair = [replace(job, parameters=timing.baseline), job]
        if job.seed % 2:  # As in the test.
            pair.reverse()
        wanted += pair if job.instance.name in judged else [job]
    ran = {job.key: run for job, run in runner.stream(wanted)}
    compared = [job for job in jobs if job.instance.name in judged]
    before = [ran[replace(job, parameters=timing.baseline).key] for job in compared]
    after = [ran[job.key] for job in compared]
    instances = {job.instance.name: job.instance for job in compared}.values()
    measure = objective.measure([InstanceRecord.of(each) for each in instances])
    paired = PairedRuns(measure.see(before + after), before, after)
    runs = [ran[job.key] for job in jobs]
    found = speed_up_in(Evidence(paired)) if paired.instances else None
    if not found:
        return runs, False, "No run finished in a time that could be measured."
    lowest = timing.interval[0] if timing.interval else timing.speed_up
    highest = found.interval[1] if found.interval else found.ratio
    holds = found.ratio > 1 and highest >= math.sqrt(lowest)
    claim = "holds" if holds else "does not hold"
    return (
        runs,
        holds,
        f"The speed-up {claim}: {found}, where the test had {SpeedUp(timing.speed_up)}.",
    )
