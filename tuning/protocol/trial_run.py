"""The trial run, which finds a broken or a changed set-up before a study builds on it."""

import itertools
import math
import time
from dataclasses import replace

from swarmtune.algorithms.errors import RunError, log
from swarmtune.tuning.execution.runner import Runner, RunStore
from swarmtune.tuning.execution.task import OUT_OF_TIME, Task
from swarmtune.tuning.protocol.plan import Plan
from swarmtune.tuning.protocol.seeds import seed_in
from swarmtune.tuning.store.records import Run
from swarmtune.tuning.targets.target import Job, Target
from swarmtune.tuning.text.formatting import listed

_MOST_CRASHES, _MOST_TRIES = 4, 12  # A slow run says less about the set-up than a crash does.
_FAR_BEYOND = 10.5  # Times the cutoff. A solver may print its own penalty of ten.
_GOLDEN = (5**0.5 - 1) / 2  # Its multiples spread evenly over a list, however few they are.


def try_out(
    plans: list[Plan], runner: Runner, ledger: RunStore, end: float = math.inf
) -> list[Plan]:
    """The plans no longer watch a file that turns out to be written by the solver.

    It may take half the time until the command's `end`.
    """
    deadline = (time.monotonic() + end) / 2
    own = {plan.target.name: plan for plan in plans if plan.runs_users_code}
    tried = runner.drive([_read(plan, ledger, deadline) for plan in own.values()]) if own else []
    named = {plan.target.name: plan for plan in tried}
    found = [named.get(plan.target.name, plan) for plan in plans]
    return [
        each if plan.fallback else replace(plan, target=each.target)
        for plan, each in zip(plans, found, strict=True)
    ]


def _read(plan: Plan, ledger: RunStore, deadline: float) -> Task[Plan]:
    """The plan as it is, or else its fallback."""
    fallback, failure = plan.fallback, ""
    try:
        target, run = yield from _try_out(plan, ledger, deadline)
        if not (fallback and fallback.misfits and fallback.misfits(run)):
            return replace(plan, target=target)
    except RunError as error:
        if not fallback:
            raise
        failure = str(error)
    assert fallback
    try:
        target, _ = yield from _try_out(fallback.plan, ledger, deadline)
    except RunError as error:
        is_same = failure.partition("\n")[0] in ("", str(error).partition("\n")[0])
        raise error if is_same else RunError(f"{failure}\nIn its other form, {error}") from None
    log.warning(fallback.explanation)
    return replace(fallback.plan, target=target)


def _try_out(plan: Plan, ledger: RunStore, deadline: float) -> Task[tuple[Target, Run]]:
    target = plan.target
    before = target.data_stamps()
    job, run = yield from _first_finished(replace(plan, target=target.ignoring(before)), deadline)
    if _counts_in_another_unit(job, run) and (unlimited := target.unlimited()):
        log.warning(
            f"{target.name} reported {run.reported:g} with a cutoff of {run.cap:g}, so that is "
            "taken for work in another unit. Every run gets the whole timeout as its {cutoff}."
        )
        return (yield from _try_out(replace(plan, target=unlimited), ledger, deadline))
    between = target.data_stamps()
    if written := [name for name in before if between.get(name) != before[name]]:
        yield [job]  # Once may have been the user.
        after = target.data_stamps()
        written = [name for name in written if after.get(name) != between.get(name)]
    if written:
        log.warning(f"{target.name} writes {listed(written)} in each run, so that is not watched")
    job = replace(job, target=target.ignoring(written))
    if not run.failure:
        _compare(job, run.model_copy(update={"key": job.key}), ledger)
    return job.target, run


def _counts_in_another_unit(job: Job, run: Run) -> bool:
    """It reported far more than its cutoff, though by our clock it was nowhere near."""
    if not (run.timed_out and run.cap and run.reported and job.target.unlimited()):
        return False
    return run.reported > _FAR_BEYOND * run.cap and run.cpu_seconds < run.cap / 2


def _first_finished(plan: Plan, deadline: float) -> Task[tuple[Job, Run]]:
    """A run may be unlucky, so others follow in which all is different, until one finishes."""
    failed: list[Run] = []
    for index, values in enumerate(itertools.chain([plan.default], plan.space.samples())):
        cases = plan.training or plan.unseen
        case = cases[int(index * _GOLDEN % 1 * len(cases))]
        job = plan.job(values, case, seed_in("ablation", "trial run", index))
        (run,) = yield [job := replace(job, deadline=deadline)]
        if run.failure == OUT_OF_TIME:
            raise RunError(
                f"max_time is too short: starting up and a trial run of {plan.target.name} take "
                "over half of it, and a study needs dozens of runs."
                + (f"\n{_complaint(plan, failed[0])}" if failed else "")
            )
        if not run.failure or _counts_in_another_unit(job, run):
            break
        if run.is_rejected:  # The set-up works, though most configurations may be infeasible.
            log.warning(f"{_complaint(plan, run)}\nThat is a bad run, and the study goes on.")
            return job, run
        failed.append(run)
        if len(failed) == _MOST_TRIES or sum(not run.timed_out for run in failed) == _MOST_CRASHES:
            raise RunError(
                f"{_complaint(plan, failed[0])}\n"
                f"So did {len(failed) - 1} more, with other values and seeds."
            )
    if failed:
        log.warning(f"{_complaint(plan, failed[0])}\nAnother run finished, so the study goes on.")
    return job, run


def _complaint(plan: Plan, run: Run) -> str:
    return f"the trial run of {plan.target.name} failed: {run.failure}\n{run.details or ''}".strip()


def _compare(job: Job, run: Run, ledger: RunStore) -> None:
    """No digest sees all that a solver reads, but its cost may."""
    if not (earlier := ledger.find(job.key)) or earlier.failure:
        ledger.commit(run)
        return
    now, then = (each.answer if job.timed else job.case.shown(each.cost) for each in (run, earlier))
    if now != then and not run.timed_out:
        log.warning(
            f"the trial run of {job.target.name} gave {now}, where the same "
            f"run once gave {then}. Unless its runs depend on the clock, "
            "something that it reads has changed, and the ledger's runs are out of date: list that "
            "under `files`, or give the study another name."
        )
