"""Tries each user's solver, so that a broken or a changed set-up is found before a study starts."""

import itertools
import math
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from swarmtune.algorithms.errors import InputError, RunError, log, unknown
from swarmtune.tuning.execution.runner import Runner, RunStore
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.ledger.run import Files, Run, Status
from swarmtune.tuning.lifecycle.editions import Editions
from swarmtune.tuning.objectives.constraint_text import constraints_in
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.seeds import seed_in
from swarmtune.tuning.targets.job import Job
from swarmtune.tuning.targets.smoke_test import SmokeTest
from swarmtune.tuning.text.formatting import joined

_GOLDEN = (5**0.5 - 1) / 2  # Its multiples spread evenly over a list, however few they are.
_READING_SECONDS = 5  # A run that lasts so long is ended, and its file taken for readable.


class Tried(NamedTuple):
    """A scenario with what its smoke test has shown."""

    scenario: Scenario
    job: Job | None = None  # That finished. A built-in solver needs no smoke test.
    is_traced: bool = True  # Whether the system told which files that run opened.


def try_out(
    scenarios: list[Scenario],
    runner: Runner,
    ledger: RunStore,
    editions: Editions,
    deadline: float = math.inf,
) -> list[Tried]:
    """Make a run of each user's solver, and find the edition to which its runs will belong."""

    def task(scenario: Scenario) -> Task[Tried]:
        scenario, job, run = yield from _working_reading(scenario, deadline)
        _check_outputs(scenario, run)
        yield from _check_unseen_files(scenario)
        scenario = replace(scenario, target=(yield from editions.chosen(scenario, job, run)))
        is_traced, stored = (run.files or Files()).are_traced, replace(job, target=scenario.target)
        editions.see(stored, run)
        if not run.has_failed:
            ledger.commit(run.model_copy(update={"key": stored.key}))
        return Tried(scenario, job, is_traced)

    # The steps of a trade-off share their target.
    chosen = {each.target.name: each for each in scenarios if each.runs_users_code}
    found = runner.drive([task(scenario) for scenario in chosen.values()]) if chosen else []
    named, tried = dict(zip(chosen, found, strict=True)), []
    for scenario in scenarios:
        if not scenario.runs_users_code:
            instance = scenario.instances[0].fingerprint
            _check_outputs(scenario, Run(key="", instance=instance, seed=0, cost=0, evaluations=1))
        each = named.get(scenario.target.name, Tried(scenario))
        own = each.scenario if scenario.fallback else replace(scenario, target=each.scenario.target)
        tried.append(each._replace(scenario=own))
    return tried


def _check_outputs(scenario: Scenario, run: Run) -> None:
    """Refuse a constraint or a trade-off on an output that a whole run does not have."""
    settings = scenario.settings
    if run.status is not Status.OK or not (settings.constraints or scenario.searches_front):
        return
    outputs = scenario.measure_on(scenario.instances).outputs(run)
    constraints_in(settings.constraints, outputs)
    others = sorted(outputs.keys() - {"cost"})
    if scenario.searches_front and settings.trade_off not in others:
        advice = f"beside its cost, {scenario.title} gives {joined(others)}"
        raise InputError(unknown("output for trade_off", str(settings.trade_off), others, advice))


def _check_unseen_files(scenario: Scenario) -> Task[None]:
    """Refuse unseen files of which none can be read, or the study would fail after its search."""
    if not scenario.target.traits.tells_unreadable:
        return
    causes = []
    for instance in scenario.unseen:
        job = scenario.job(scenario.default, instance, seed_in("ablation", "trial run", 0))
        (run,) = yield [replace(job, purpose="check", deadline=time.monotonic() + _READING_SECONDS)]
        if run.status is not Status.UNREADABLE:
            return
        causes.append(str(run.failure))
    if causes:
        advice = "That leaves no unseen instance for the verdict. Mend or remove what is named."
        raise InputError("\n".join([*causes, advice]))


def _working_reading(scenario: Scenario, deadline: float) -> Task[tuple[Scenario, Job, Run]]:
    """Return the scenario as it is, or else its fallback, with the run that has finished."""
    fallback, failure = scenario.fallback, ""
    try:
        job, run = yield from _smoke_test(scenario, deadline)
        if not (fallback and fallback.misfits and fallback.misfits(run)):
            return replace(scenario, target=job.target), job, run
    except RunError as error:
        if not fallback:
            raise
        failure = str(error)
    assert fallback
    try:
        job, run = yield from _smoke_test(fallback.scenario, deadline)
    except RunError as error:
        if failure.partition("\n")[0] in ("", str(error).partition("\n")[0]):
            raise
        raise RunError(f"{failure}\nIn its other form, {error}") from None
    log.warning(fallback.explanation)
    return replace(fallback.scenario, target=job.target), job, run


def _smoke_test(scenario: Scenario, deadline: float) -> Task[tuple[Job, Run]]:
    def jobs() -> Iterator[Job]:
        instances = scenario.training or scenario.unseen
        for index, values in enumerate(
            itertools.chain([scenario.default], scenario.space.samples())
        ):
            instance = instances[int(index * _GOLDEN % 1 * len(instances))]
            job = scenario.job(values, instance, seed_in("ablation", "trial run", index))
            yield replace(job, deadline=deadline)

    def unlike(job: Job) -> Job:
        first, last = scenario.instances[0], scenario.instances[-1]
        return replace(
            job,
            parameters=next(scenario.space.samples()),
            instance=last if job.instance is first else first,
            seed=job.seed ^ 1,
        )

    return (yield from SmokeTest(jobs, unlike, scenario.may_be_deterministic).run(scenario.target))
