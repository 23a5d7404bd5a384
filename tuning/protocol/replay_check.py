"""Runs an export's test runs again, and says what differs."""

from collections import Counter
from dataclasses import dataclass, field, replace

from swarmtune.tuning.execution.runner import Runner
from swarmtune.tuning.instances.case import Case
from swarmtune.tuning.protocol.plan import library_versions
from swarmtune.tuning.store.export import Export
from swarmtune.tuning.targets.target import Job, Target


@dataclass
class Replay:
    runs: int = 0
    failed: int = 0  # Of them, in the test. That may have been chance, so they are not compared.
    differences: list[str] = field(default_factory=list)
    changes: list[str] = field(default_factory=list)  # Might explain a difference; harmless alone.


def replay(export: Export, target: Target, cases: list[Case], runner: Runner) -> Replay:
    """`cases` are the export's instances as they are now."""
    target, changes = target.refreshed()
    outcome = Replay(changes=changes)
    jobs: list[Job] = []
    expected: list[tuple[float | None, int]] = []
    for tested, case in zip(export.instances, cases, strict=True):
        if case.fingerprint != tested.fingerprint and case.is_code:
            outcome.changes.append(f"code or data of the objective {tested.name} differs")
        elif case.fingerprint != tested.fingerprint:
            outcome.differences.append(
                f"data differs: {case.path or case.name} is not the {tested.name} that was tested "
                f"(fingerprint {case.fingerprint}, not {tested.fingerprint})"
            )
            continue
        case = replace(case, name=tested.name, best_known=tested.best_known(case.instance.sign))
        jobs += [Job(target, export.parameters, case, export.budget, seed) for seed in tested.seeds]
        expected += zip(tested.costs, tested.evaluations, strict=True)

    examples: dict[str, str] = {}
    counts: Counter[str] = Counter()
    late = 0
    for (job, run), (cost, evaluations) in zip(runner.stream(jobs), expected, strict=True):
        if cost is None and export.own:
            outcome.failed += 1
        elif (job.case.shown(run.cost), run.evaluations) != (cost, evaluations):
            counts[job.case.name] += 1
            late += run.timed_out
            now, then = run.failure or job.case.shown(run.cost), cost
            example = f"{now} after {run.evaluations} evaluations, not {then} after {evaluations}"
            example = example if export.budget else f"{now}, not {then}"
            examples.setdefault(job.case.name, f"seed {job.seed} gives {example}")
    outcome.runs = len(jobs)
    outcome.differences += [
        f"result differs in {count} of the runs on {name}: {examples[name]}"
        for name, count in counts.items()
    ]
    if late:
        outcome.changes.append(f"the time-out stopped {late} of those, so they depend on the clock")
    if counts and not outcome.changes:
        outcome.changes.append(target.suspicion(export, cases[0]))
    for library, version in library_versions().items():
        if counts and export.versions.get(library, version) != version:
            outcome.changes.append(f"{library} is {version}, not {export.versions[library]}")
    return outcome
