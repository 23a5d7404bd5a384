"""Runs an export's test runs again, and says what differs."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from swarmtune.tuning.execution.runner import Runner
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.ledger.export import Export
from swarmtune.tuning.ledger.records import Run
from swarmtune.tuning.lifecycle.speed_check import check_speed, is_repeatable
from swarmtune.tuning.objectives.answers import Answers
from swarmtune.tuning.scenario.scenario import library_versions
from swarmtune.tuning.targets.target import Job, Target
from swarmtune.tuning.text.formatting import spelled


@dataclass
class Replay:
    runs: int = 0
    failed: int = 0  # Of them, in the test. That may have been chance, so they are not compared.
    differences: list[str] = field(default_factory=list)
    changes: list[str] = field(default_factory=list)  # Might explain a difference; harmless alone.
    speed: str = ""  # What became of the speed-up, where a clock took the times.


class _Result(NamedTuple):
    cost: float | None
    evaluations: int
    answer: float | str | None


def replay(export: Export, target: Target, instances: list[Instance], runner: Runner) -> Replay:
    """`instances` are the export's instances as they are now."""
    target, changes = target.refreshed()
    outcome, timing = Replay(changes=changes), export.timing
    jobs: list[Job] = []
    expected: list[_Result] = []
    for tested, instance in zip(export.instances, instances, strict=True):
        if instance.fingerprint != tested.fingerprint and instance.is_code:
            outcome.changes.append(f"code or data of the objective {tested.name} differs")
        elif instance.fingerprint != tested.fingerprint:
            outcome.differences.append(
                f"data differs: {instance.path or instance.name} is not the {tested.name} that "
                f"was tested (fingerprint {instance.fingerprint}, not {tested.fingerprint})"
            )
            continue
        instance = replace(
            instance, name=tested.name, best_known=tested.best_known(instance.data.sign)
        )
        job = Job(target, export.parameters, instance, export.budget, 0, timed=bool(timing))
        job = replace(job, anytime=export.anytime, purpose="replay")
        jobs += [replace(job, seed=seed) for seed in tested.seeds]
        answers = tested.answers or [None] * len(tested.seeds)
        expected += map(_Result, tested.costs, tested.evaluations, answers)

    ran = [] if timing and timing.is_by_our_clock else list(runner.stream(jobs))
    if timing and export.own and jobs and not (ran and _is_counted(ran, expected, runner)):
        runs, holds, words = check_speed(export, timing, jobs, runner)
        ran, outcome.speed = list(zip(jobs, runs, strict=True)), words
        outcome.differences += [] if holds else [words]

    examples: dict[str, str] = {}
    counts: Counter[str] = Counter()
    late = 0
    for (job, run), result in zip(ran, expected, strict=True):
        if result.cost is None and export.own:
            outcome.failed += 1
        elif example := _contrast(job, run, result, is_exact=not outcome.speed):
            counts[job.instance.name] += 1
            late += run.timed_out and not job.budget
            examples.setdefault(job.instance.name, f"seed {job.seed} gives {example}")
    outcome.runs = len(jobs)
    outcome.differences += [
        f"result differs in {count} of the runs on {name}: {examples[name]}"
        for name, count in counts.items()
    ]
    if late:
        outcome.changes.append(f"the time-out stopped {late} of those, so they depend on the clock")
    if counts and not outcome.changes:
        outcome.changes.append(target.suspicion(export, instances[0]))
    for library, version in library_versions().items():
        if counts and export.versions.get(library, version) != version:
            outcome.changes.append(f"{library} is {version}, not {export.versions[library]}")
    return outcome


def _is_counted(ran: list[tuple[Job, Run]], expected: list[_Result], runner: Runner) -> bool:
    pairs = zip(ran, expected, strict=True)
    is_same = all(result.cost in (None, run.cost) for (_, run), result in pairs)
    return is_same or is_repeatable(ran, runner)


def _contrast(job: Job, run: Run, then: _Result, is_exact: bool) -> str:
    """Empty if the run is as it was."""
    cost = run.cost if job.timed else job.instance.shown(run.cost)
    if is_exact and (cost, run.evaluations) != (then.cost, then.evaluations):
        now = run.failure or cost
        if not job.budget:
            return f"{now}, not {then.cost}"
        return (
            f"{now} after {run.evaluations} evaluations, not {then.cost} after {then.evaluations}"
        )
    answers = Answers(job.target.answer_tolerance)
    if then.answer is None or not run.has_finished or answers.agree(then.answer, run.answer):
        return ""
    return f"the answer {spelled(run.answer)}, not {spelled(then.answer)}"
