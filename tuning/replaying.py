"""Runs an export's test runs again, and says what differs."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from algorithms.errors import InputError
from algorithms.problems.own import OwnProblem
from tuning.data.case import Case
from tuning.data.files import instance_name
from tuning.data.finding import Finder
from tuning.execution.job import AnySolver, Job, code_of
from tuning.execution.runner import Runner
from tuning.plan import library_versions
from tuning.store.export import Export, TestedInstance


@dataclass
class Replay:
    runs: int = 0
    differences: list[str] = field(default_factory=list)
    changes: list[str] = field(default_factory=list)  # Might explain a difference; harmless alone.


def replay(
    export: Export,
    solver: AnySolver,
    cases: list[Case],
    runner: Runner,
    changes: Sequence[str] = (),
) -> Replay:
    """`cases` are the export's instances as they are now, and `changes` those of a user's code."""
    outcome = Replay(changes=list(changes))
    jobs: list[Job] = []
    expected: list[tuple[float | None, int]] = []
    for tested, case in zip(export.instances, cases, strict=True):
        if case.fingerprint != tested.fingerprint and isinstance(case.instance, OwnProblem):
            outcome.changes.append(f"code or data of the objective {tested.name} differs")
        elif case.fingerprint != tested.fingerprint:
            outcome.differences.append(
                f"data differs: {case.path or case.name} is not the {tested.name} that was tested "
                f"(fingerprint {case.fingerprint}, not {tested.fingerprint})"
            )
            continue
        case = replace(case, name=tested.name, best_known=tested.best_known(case.instance.sign))
        jobs += [Job(solver, export.parameters, case, export.budget, seed) for seed in tested.seeds]
        expected += zip(tested.costs, tested.evaluations, strict=True)

    examples: dict[str, str] = {}
    counts: Counter[str] = Counter()
    for (job, run), (cost, evaluations) in zip(runner.stream(jobs), expected, strict=True):
        if (job.case.shown(run.cost), run.evaluations) != (cost, evaluations):
            counts[job.case.name] += 1
            now, then = run.failure or job.case.shown(run.cost), cost
            example = f"{now} after {run.evaluations} evaluations, not {then} after {evaluations}"
            example = f"{now}, not {then}" if export.own else example
            examples.setdefault(job.case.name, f"seed {job.seed} gives {example}")
    outcome.runs = len(jobs)
    outcome.differences += [
        f"result differs in {count} of the runs on {name}: {examples[name]}"
        for name, count in counts.items()
    ]
    code = code_of(solver, cases[0].instance)
    if code != export.solver_code and not export.own:
        outcome.changes.append(f"solver code differs: {code}, not {export.solver_code}")
    if counts and export.own and not outcome.changes:
        outcome.changes.append(
            "has the solver or the export changed, or do runs depend on more than their seed?"
        )
    elif counts and not outcome.changes:
        outcome.changes.append(
            "the solver's code and these data are the same: was the export edited?"
        )
    for library, version in library_versions().items():
        if counts and export.versions.get(library, version) != version:
            outcome.changes.append(f"{library} is {version}, not {export.versions[library]}")
    return outcome


def locate(tested: TestedInstance, finder: Finder) -> Case:
    """The tested instance if any file of its name holds it, else the first such file."""
    # Instances of one name were told apart by their folder or their fingerprint.
    name = tested.name.removesuffix(f" {tested.fingerprint[:6]}").rpartition("/")[2]
    name = name.partition("#")[0]  # One of several in a file.
    names = [name, tested.known_as] if tested.known_as else [name]
    paths = [path for each in names for found in finder.files_named(each) for path in found]
    paths += [path for path in Path().iterdir() if instance_name(path) == name and path.is_file()]
    cases, complaint = [], None
    sources: list[Path | str] = [*paths, names[-1]]
    for source in sources:
        try:
            cases += finder.read(source) if isinstance(source, Path) else finder.named(source)
        except InputError as error:
            complaint = complaint or error
        for case in cases:
            if case.fingerprint == tested.fingerprint:
                return case
    if cases:
        return cases[0]
    if complaint and (paths or tested.known_as):
        raise complaint
    raise InputError(f"cannot find the instance {tested.name}; name its folder with --data-dir")
