"""The trial run, which finds a broken or a changed set-up before a study builds on it."""

import itertools
import math
import os
from dataclasses import replace
from typing import NamedTuple

from swarmtune.algorithms.errors import RunError, log
from swarmtune.tuning.execution.runner import Runner, RunStore
from swarmtune.tuning.execution.task import OUT_OF_TIME, Task
from swarmtune.tuning.ledger.records import Files, Run
from swarmtune.tuning.lifecycle.editions import Editions
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.seeds import seed_in
from swarmtune.tuning.targets.target import Job, Target
from swarmtune.tuning.text.formatting import listed

_MOST_CRASHES, _MOST_TRIES = 4, 12  # A slow run says less about the set-up than a crash does.
_FAR_BEYOND = 10.5  # Times the cutoff. A solver may print its own penalty of ten.
_GOLDEN = (5**0.5 - 1) / 2  # Its multiples spread evenly over a list, however few they are.
_OTHER_SEEDS = 2  # That must change nothing, for a solver to count as deterministic.
_STARTING_SECONDS = 1  # What a solver's own clock may leave out.


class Tried(NamedTuple):
    """A scenario with what its trial run has shown."""

    scenario: Scenario
    job: Job | None = None  # A built-in solver needs no trial run.
    is_traced: bool = True  # Whether the system told which files that run opened.


def try_out(
    scenarios: list[Scenario],
    runner: Runner,
    ledger: RunStore,
    editions: Editions,
    deadline: float = math.inf,
) -> list[Tried]:
    """Make a run of each own solver, and find the edition to which its runs will belong."""

    def task(scenario: Scenario) -> Task[Tried]:
        if not scenario.runs_users_code:
            return Tried(replace(scenario, target=(yield from editions.chosen(scenario))))
        scenario, job, run = yield from _read(scenario, deadline)
        scenario = replace(scenario, target=(yield from editions.chosen(scenario, job, run)))
        is_traced, stored = (run.files or Files()).are_traced, replace(job, target=scenario.target)
        editions.see(stored, run)
        if not run.failure:
            ledger.commit(run.model_copy(update={"key": stored.key}))
        return Tried(scenario, job, is_traced)

    # A built-in solver's runs depend on their keys alone, so only a comparison repeats them.
    chosen = {
        scenario.target.name: scenario
        for scenario in scenarios
        if scenario.runs_users_code or scenario.as_rival
    }
    found = runner.drive([task(scenario) for scenario in chosen.values()]) if chosen else []
    named, tried = dict(zip(chosen, found, strict=True)), []
    for scenario in scenarios:
        each = named.get(scenario.target.name, Tried(scenario))
        own = each.scenario if scenario.fallback else replace(scenario, target=each.scenario.target)
        tried.append(each._replace(scenario=own))
    return tried


def _read(scenario: Scenario, deadline: float) -> Task[tuple[Scenario, Job, Run]]:
    """Return the scenario as it is, or else its fallback, with its trial run."""
    fallback, failure = scenario.fallback, ""
    try:
        job, run = yield from _try_out(scenario, deadline)
        if not (fallback and fallback.misfits and fallback.misfits(run)):
            return replace(scenario, target=job.target), job, run
    except RunError as error:
        if not fallback:
            raise
        failure = str(error)
    assert fallback
    try:
        job, run = yield from _try_out(fallback.scenario, deadline)
    except RunError as error:
        is_same = failure.partition("\n")[0] in ("", str(error).partition("\n")[0])
        raise error if is_same else RunError(f"{failure}\nIn its other form, {error}") from None
    log.warning(fallback.explanation)
    return replace(fallback.scenario, target=job.target), job, run


def _try_out(scenario: Scenario, deadline: float) -> Task[tuple[Job, Run]]:
    """Return the trial run and its job, whose target has all that was found out."""
    target = scenario.target
    before = target.data_stamps()
    job, run = yield from _first_finished(
        replace(scenario, target=target.ignoring(before)), deadline
    )
    if _counts_in_another_unit(job, run) and (unlimited := target.unlimited()):
        log.warning(
            f"{target.name} reported {run.reported:g} with a cutoff of {run.cap:g}, so that is "
            "taken for work in another unit. Every run gets the whole timeout as its {cutoff}."
        )
        return (yield from _try_out(replace(scenario, target=unlimited), deadline))
    between = target.data_stamps()
    if written := [name for name in before if between.get(name) != before[name]]:
        yield [replace(job, purpose="check")]  # Once may have been the user.
        after = target.data_stamps()
        written = [name for name in written if after.get(name) != between.get(name)]
    if written:
        log.warning(f"{target.name} writes {listed(written)} in each run, so that is not watched")
    job = replace(job, target=target.ignoring(written))
    if not run.failure:
        job = replace(job, target=(yield from _with_unit(job, run)))
        job = replace(job, target=(yield from _with_scratch_file(scenario, job, run)))
    if scenario.may_be_deterministic and not (run.failure or job.timed):
        job = replace(job, target=(yield from _with_determinism(job, run)))
    return job, run


def _with_unit(job: Job, run: Run) -> Task[Target]:
    """Find out whether a solver that is told its cutoff and reports its time counts seconds.

    Seconds agree with our clock, and are never the same twice.
    """
    if not job.timed or run.reported is None or run.is_counted or not job.target.keeps_cutoff:
        return job.target
    taken = run.elapsed or run.cpu_seconds
    is_near = run.reported <= 1.2 * max(run.seconds, run.cpu_seconds)
    if is_near and taken <= 1.5 * run.reported + _STARTING_SECONDS:
        (again,) = yield [replace(job, purpose="check")]
        if again.reported != run.reported:
            return job.target
    return job.target.as_found(counts_work=True)


def _with_scratch_file(scenario: Scenario, job: Job, run: Run) -> Task[Target]:
    """Find out whether every run writes and reads one file, whatever its instance and seed.

    Keepers would keep such runs apart too, but only those that share their cache folder.
    """
    if not (run.files and run.files.scratch):
        return job.target
    instance = (
        scenario.instances[-1] if job.instance is scenario.instances[0] else scenario.instances[0]
    )
    values = next(scenario.space.samples()) if scenario.settings.is_searched else job.parameters
    (other,) = yield [
        replace(job, parameters=values, instance=instance, seed=job.seed ^ 1, purpose="check")
    ]
    shared = set(run.files.scratch).intersection((other.files or Files()).scratch)
    if not shared:
        return job.target
    names = sorted(os.path.relpath(each, job.target.folder) for each in shared)
    log.warning(
        f"every run of {job.target.name} writes and reads {listed(names)}, so they go one at a "
        "time. To have them side by side, let each write in a folder of its own, or list a file "
        "that changes no result under ignore_files."
    )
    return job.target.as_found(scratch_file=min(shared))


def _with_determinism(job: Job, run: Run) -> Task[Target]:
    seeds = (job.seed ^ number for number in range(1, 1 + _OTHER_SEEDS))
    others = yield [replace(job, seed=seed, purpose="check") for seed in seeds]
    if any(other.cost != run.cost for other in others):
        return job.target
    log.warning(
        f"{job.target.name} gave the same cost with {1 + _OTHER_SEEDS} seeds, so it is taken to be "
        "deterministic, as SMAC takes it. If it is not, set deterministic = 0."
    )
    return job.target.as_found(deterministic=True)


def _counts_in_another_unit(job: Job, run: Run) -> bool:
    """It reported far more than its cutoff, though by our clock it was nowhere near."""
    if not (run.timed_out and run.cap and run.reported and job.target.unlimited()):
        return False
    return run.reported > _FAR_BEYOND * run.cap and run.cpu_seconds < run.cap / 2


def _first_finished(scenario: Scenario, deadline: float) -> Task[tuple[Job, Run]]:
    """A run may be unlucky, so others follow in which all is different, until one finishes."""
    failed: list[Run] = []
    for index, values in enumerate(itertools.chain([scenario.default], scenario.space.samples())):
        instances = scenario.training or scenario.unseen
        instance = instances[int(index * _GOLDEN % 1 * len(instances))]
        job = scenario.job(values, instance, seed_in("ablation", "trial run", index))
        (run,) = yield [job := replace(job, deadline=deadline, purpose="trial")]
        if run.failure == OUT_OF_TIME:
            raise RunError(
                f"max_time is too short: starting up and a trial run of {scenario.target.name} "
                "take over half of it, and a study needs dozens of runs."
                + (f"\n{_complaint(scenario, failed[0])}" if failed else "")
            )
        if not run.failure or _counts_in_another_unit(job, run):
            break
        if run.is_rejected:  # The set-up works, though most configurations may be infeasible.
            log.warning(f"{_complaint(scenario, run)}\nThat is a bad run, and the study goes on.")
            return job, run
        failed.append(run)
        if len(failed) == _MOST_TRIES or sum(not run.timed_out for run in failed) == _MOST_CRASHES:
            raise RunError(
                f"{_complaint(scenario, failed[0])}\n"
                f"So did {len(failed) - 1} more, with other values and seeds."
            )
    if failed:
        log.warning(
            f"{_complaint(scenario, failed[0])}\nAnother run finished, so the study goes on."
        )
    return job, run


def _complaint(scenario: Scenario, run: Run) -> str:
    name = scenario.target.name
    return f"the trial run of {name} failed: {run.failure}\n{run.details or ''}".strip()
