"""Runs an export's test runs again, and says what differs."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from swarmtune.tuning.execution.runner import Runner
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.ledger.export import Export, TestedInstance
from swarmtune.tuning.ledger.records import InstanceRecord
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.lifecycle.speed_check import check_speed, is_counted_work
from swarmtune.tuning.objectives import objective_of, settings_of_export
from swarmtune.tuning.objectives.answers import Answers
from swarmtune.tuning.objectives.measure import Measure
from swarmtune.tuning.objectives.objective import Objective
from swarmtune.tuning.scenario.identity import library_versions
from swarmtune.tuning.targets.job import Job
from swarmtune.tuning.targets.replay import replayer_of
from swarmtune.tuning.targets.target import Target
from swarmtune.tuning.text.formatting import listed, spelled


@dataclass
class Replay:
    runs: int = 0
    failed: int = 0  # Of them, in the test. That may have been chance, so they are not compared.
    differences: list[str] = field(default_factory=list)
    changes: list[str] = field(default_factory=list)  # Might explain a difference; harmless alone.
    speed: str = ""  # What became of the speed-up, where a clock took the times.


class _Expected(NamedTuple):
    cost: float | None
    evaluations: int
    answer: float | str | None


def replay(export: Export, target: Target, instances: list[Instance], runner: Runner) -> Replay:
    """Replay an export and the members of its portfolio, given its instances as they are now."""
    found = _replay(export, target, instances, runner)
    named = dict(zip((each.name for each in export.instances), instances, strict=True))
    for name, member in export.of_members().items():
        own = _replay(member, target, [named[each.name] for each in member.instances], runner)
        found.runs, found.failed = found.runs + own.runs, found.failed + own.failed
        found.differences += (f"with the configuration {name}, {each}" for each in own.differences)
        found.changes = list(dict.fromkeys(found.changes + own.changes))
    if selector := export.portfolio and export.portfolio.selector:
        for place, tested in enumerate(export.members):
            if moved := [
                each.name for each in tested.runs if selector.member_for(each.features) != place
            ]:
                found.differences.append(
                    f"the selector no longer picks member {tested.name} for {listed(moved)}"
                )
    return found


def _replay(export: Export, target: Target, instances: list[Instance], runner: Runner) -> Replay:
    replayer, objective = replayer_of(target), objective_of(settings_of_export(export))
    target, changes = replayer.refreshed()
    found = Replay(changes=changes)
    jobs: list[Job] = []
    expected: list[_Expected] = []
    for tested, instance in zip(export.instances, instances, strict=True):
        if not _is_comparable(tested, instance, found):
            continue
        best_known = tested.best_known(instance.data.sign)
        instance = replace(instance, name=tested.name, best_known=best_known)
        job = Job(target, export.parameters, instance, export.budget, 0, purpose="replay")
        jobs += [objective.request(replace(job, seed=seed)) for seed in tested.seeds]
        answers = tested.answers or [None] * len(tested.seeds)
        expected += map(_Expected, tested.costs, tested.evaluations, answers)
    found.runs = len(jobs)

    runs = _run_again(export, jobs, expected, objective, runner, found)
    measure = objective.measure([InstanceRecord.of(instance) for instance in instances])
    examples: dict[str, list[str]] = {}
    late = 0
    for job, run, then in zip(jobs, runs, expected, strict=True):
        if then.cost is None and export.own:
            found.failed += 1
        elif example := _contrast(job, run, then, None if found.speed else measure):
            examples.setdefault(job.instance.name, []).append(f"seed {job.seed} gives {example}")
            late += run.timed_out and not job.budget
    if not examples:
        return found
    for name, own in examples.items():
        found.differences.append(f"result differs in {len(own)} of the runs on {name}: {own[0]}")
    if late:
        found.changes.append(f"the time-out stopped {late} of those, so they depend on the clock")
    if not found.changes:
        found.changes.append(replayer.suspicion(export, instances[0]))
    for library, version in library_versions().items():
        if export.versions.get(library, version) != version:
            found.changes.append(f"{library} is {version}, not {export.versions[library]}")
    return found


def _is_comparable(tested: TestedInstance, instance: Instance, found: Replay) -> bool:
    """Say whether an instance may give the tested costs, and note how it differs."""
    if instance.fingerprint == tested.fingerprint:
        return True
    if instance.is_code:
        found.changes.append(f"code or data of the objective {tested.name} differs")
        return True
    found.differences.append(
        f"data differs: {instance.path or instance.name} is not the {tested.name} that "
        f"was tested (fingerprint {instance.fingerprint}, not {tested.fingerprint})"
    )
    return False


def _run_again(
    export: Export,
    jobs: list[Job],
    expected: list[_Expected],
    objective: Objective,
    runner: Runner,
    found: Replay,
) -> list[Run]:
    """Return the jobs' runs. Where a clock took their times, check the export's speed-up too."""
    timing = export.timing
    if not (timing and export.own and jobs):
        return [run for _, run in runner.stream(jobs)]
    if not timing.is_by_our_clock:
        ran = list(runner.stream(jobs))
        pairs = zip(ran, expected, strict=True)
        is_same = all(then.cost in (None, run.cost) for (_, run), then in pairs)
        if is_same or is_counted_work(ran, runner):
            return [run for _, run in ran]
    runs, holds, found.speed = check_speed(export, timing, jobs, objective, runner)
    if not holds:
        found.differences.append(found.speed)
    return runs


def _contrast(job: Job, run: Run, then: _Expected, measure: Measure | None) -> str:
    """Say how a run differs from the test's, if it does. Without a measure, only answers count."""
    cost = measure.result(run) if measure else None
    if measure and (cost, run.evaluations) != (then.cost, then.evaluations):
        now = run.failure or cost
        if not job.budget:
            return f"{now}, not {then.cost}"
        return (
            f"{now} after {run.evaluations} evaluations, not {then.cost} after {then.evaluations}"
        )
    answers = Answers(job.target.traits.answer_tolerance)
    if then.answer is None or not run.has_finished or answers.agree(then.answer, run.answer):
        return ""
    return f"the answer {spelled(run.answer)}, not {spelled(then.answer)}"
