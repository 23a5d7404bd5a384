"""Tests a finished study's candidates again, with more seeds or further instances.

The study's record is revised in place, so no older result can be retested, or pass for the latest.
"""

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from swarmtune.algorithms import limits
from swarmtune.algorithms.errors import InputError, log, unknown
from swarmtune.tuning.comparison.outcome import SearchOutcome, of_searches, outcomes_of
from swarmtune.tuning.comparison.portfolio_tests import retested
from swarmtune.tuning.comparison.retest import Retest, doubled_seeds, fewest_pairs, pairs_so_far
from swarmtune.tuning.execution.evaluator import Evaluator
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.instances.features.sources import FeatureSource, check_present, stored_source
from swarmtune.tuning.instances.finding import named_apart
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.instances.own.opaque import Given
from swarmtune.tuning.ledger.contents import Place, read_ledger
from swarmtune.tuning.ledger.records import ComparisonRecord, InstanceRecord, StudyRecord
from swarmtune.tuning.lifecycle.attempt import Attempt, RunOptions
from swarmtune.tuning.lifecycle.restoring import AtHand, refuse_changes, restored_scenario
from swarmtune.tuning.lifecycle.results import Results, keep_export
from swarmtune.tuning.lifecycle.running import rebuild
from swarmtune.tuning.report.announcing import announce_retest
from swarmtune.tuning.report.exports import export_of
from swarmtune.tuning.scenario.built_in import built_in_scenarios
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.settings import Settings
from swarmtune.tuning.scenario.splitting import without_copies
from swarmtune.tuning.targets.built_in import BuiltIn
from swarmtune.tuning.targets.target import Target
from swarmtune.tuning.text.console import errors
from swarmtune.tuning.text.formatting import counted, joined, listed


@dataclass(frozen=True)
class Request:
    """What a user asks of a retest.

    Args:
        solvers: The names of those to retest. By default, those whose verdict is unclear.
        test_runs: The seeds on each instance, with those that it has had.
        instances: Finds further instances, as a given target needs them.
        features: Gives their features, where the study had the user's own.
    """

    solvers: Sequence[str] = ()
    test_runs: int | None = None
    instances: Callable[[Target], list[Instance]] | None = None
    features: FeatureSource | None = None


class _Plan(NamedTuple):
    outcome: SearchOutcome
    scenario: Scenario
    new_pairs: int


def run_retest(place: Place, request: Request, at_hand: AtHand, options: RunOptions) -> Results:
    """Retest the finished attempt that `place` names. After an interruption it resumes."""
    assert place.attempt
    name = read_ledger(place.folder).study(place.attempt).name
    with contextlib.ExitStack() as stack:
        attempt = Attempt(Settings(name=name), options, stack, place.folder)
        ledger = attempt.ledger
        study = ledger.study(place.attempt)  # Another retest may have ended before the lock.
        outcomes = of_searches(outcomes_of(study))
        if not outcomes:
            raise InputError(
                f"{name} is a comparison, and has no candidate to retest. Run `compare` again, "
                "with more test_runs or other instances"
            )
        is_pending = bool(study.retests) and not ledger.is_published(study)
        if not is_pending:
            outcomes = _chosen(outcomes, request)
        scenarios = []
        for outcome in outcomes:
            scenarios.append(restored_scenario(outcome, ledger, at_hand))
            at_hand = replace(at_hand, instances=scenarios[-1].instances)
        if is_pending:
            errors.print("The last retest has its runs, but was interrupted. This is its result.")
            return replace(rebuild(ledger, study.fingerprint, options.output), scenarios=scenarios)

        added = []
        if request.instances:
            added = _new_among(request.instances(scenarios[0].target), scenarios[0], study)
            added = _placed(added, scenarios[0], study, request.features)
        plans = [
            _plan(outcome, scenario, added, request)
            for outcome, scenario in zip(outcomes, scenarios, strict=True)
        ]
        if any(plan.new_pairs for plan in plans):
            study.instances += _records_of(added, scenarios[0].target)
            return _carry_out(attempt, study, [plan for plan in plans if plan.new_pairs])
        _check_was_done(plans[0], request)
        errors.print("An earlier retest has made these runs. This is the latest result.")
        return replace(rebuild(ledger, study.fingerprint, options.output), scenarios=scenarios)


def _carry_out(attempt: Attempt, study: StudyRecord, plans: list[_Plan]) -> Results:
    for plan in plans:
        announce_retest(plan.scenario, plan.outcome.record.retests + 1, plan.new_pairs)
    checks = [attempt.editions.changes_to(each.outcome.record, each.scenario) for each in plans]
    for changes in attempt.checker.drive(checks):
        refuse_changes(changes)
    scenarios = [each.scenario for each in attempt.try_out([plan.scenario for plan in plans])]
    attempt.reopen(study, scenarios)
    expected = {plan.scenario.label: 2 * plan.new_pairs for plan in plans}
    runner, evaluators = attempt.runner(lambda runs: expected[runs.scenario.label])
    before = [export_of(plan.outcome) for plan in plans]  # A portfolio is revised in place.
    records = runner.drive(list(map(_retested, evaluators, plans)))
    for plan, export in zip(plans, before, strict=True):
        keep_export(plan.outcome, export, attempt.ledger.folder / study.fingerprint)
    revised = {record.label: record for record in records}
    study.comparisons = [revised.get(each.label, each) for each in study.comparisons]
    attempt.record()
    return attempt.end()


def _retested(evaluator: Evaluator, plan: _Plan) -> Task[ComparisonRecord]:
    outcome = plan.outcome
    record = yield from Retest(evaluator, outcome.record, outcome.search).run()
    if portfolio := outcome.study.portfolio_after(outcome.record):
        yield from retested(evaluator, plan.scenario, portfolio, outcome.search)
    return record


def _chosen(outcomes: list[SearchOutcome], request: Request) -> list[SearchOutcome]:
    """Return the outcomes to retest. A trade-off has several for each solver."""
    names = list(dict.fromkeys(each.target.name for each in outcomes))
    wanted = [name if name in names else name.lower() for name in request.solvers]
    strangers = [name for name in wanted if name not in names]
    if strangers:
        raise InputError(unknown("solver", strangers[0], names, f"the study has {joined(names)}"))
    if request.instances and not outcomes[0].study.judged[0].unseen:
        return outcomes  # Its first unseen instances give all its verdicts from now on.
    named = [each for each in outcomes if each.target.name in (wanted or names)]
    tuned = [each for each in named if each.changes]
    if not tuned:
        raise InputError(
            "there is nothing to retest, since the search found no other candidate than the "
            "defaults. Give the study more runs, or wider ranges"
        )
    if wanted:
        return tuned
    unclear = [each for each in tuned if each.verdict.word == "no clear difference"]
    # Where a retest has settled the unclear ones, the same command again must not turn to others.
    again = [each for each in tuned if each.record.retests]
    return unclear or again or tuned


def _new_among(given: list[Instance], scenario: Scenario, study: StudyRecord) -> list[Instance]:
    """Return those of some further instances whose content is new to the study."""
    if study.instances[0].given == Given():
        raise InputError(f"{scenario.target.name} takes no instances; give it more seeds")
    given = named_apart(scenario.instances + given)[len(scenario.instances) :]
    added = without_copies(given, scenario.training, scenario.unseen)
    met = study.trained_on.among(added)
    if met:
        names = listed([each.name for each in added if each.fingerprint in met])
        log.warning(f"not unseen, and left out, since a search has trained there: {names}")
    added = [each for each in added if each.fingerprint not in met]
    added_before = {each.fingerprint for each in study.instances if each.is_added}
    if not (added or added_before.intersection(each.fingerprint for each in given)):
        raise InputError("none of these instances is new to the study, so nothing was run")
    return added


def _placed(
    added: list[Instance], scenario: Scenario, study: StudyRecord, source: FeatureSource | None
) -> list[Instance]:
    """Check that further instances are in the study's groups, and give them its features."""
    for instance in added:
        if scenario.groups and not instance.group:
            raise InputError("the study has groups, so name theirs, with --group or groups=")
        if instance.group and instance.group not in scenario.groups:
            known = f"the study has {joined(scenario.groups) or 'none'}"
            raise InputError(unknown("group", instance.group, scenario.groups, known))
    if not (added and (named := study.settings.get("features"))):
        return added
    added = (source or stored_source(named)).described(added)
    check_present(added[0].features.values, [*study.instances[0].features.values], added[0].name)
    return added


def _records_of(added: list[Instance], target: Target) -> list[InstanceRecord]:
    records = (InstanceRecord.to_store(each, True, target.folder) for each in added)
    return [each.model_copy(update={"is_added": True}) for each in records]


def _plan(
    outcome: SearchOutcome, scenario: Scenario, added: list[Instance], request: Request
) -> _Plan:
    pairs, fewest = pairs_so_far(scenario, outcome.record), fewest_pairs(outcome.record.retests + 1)
    portfolio = outcome.study.portfolio_after(outcome.record)
    tests = portfolio.tests if portfolio else []
    if further := [pairs_so_far(scenario.of_group(each.group), each.record) for each in tests]:
        # Some of the portfolio's tests may have gone to a later look.
        most = max(*pairs, *map(max, further))
        pairs = [most] * len(pairs)
    if scenario.is_deterministic:
        seeds = 1
    elif request.test_runs or request.instances or outcome.record.is_replicated:
        seeds = max(request.test_runs or 1, *pairs)
    else:
        seeds = max(doubled_seeds(pairs), math.ceil(fewest / len(pairs)))
    settings = scenario.settings.model_copy(update={"test_runs": seeds})
    scenario = replace(scenario, settings=settings, unseen=scenario.unseen + added)
    _check_can_run(scenario, outcome)
    new_pairs = sum(seeds - each for each in pairs_so_far(scenario, outcome.record))
    if new_pairs and not scenario.is_deterministic and seeds * len(scenario.judged) < fewest:
        log.warning(f"this retest needs {fewest} pairs for a verdict; raise test_runs")
    return _Plan(outcome, scenario, new_pairs)


def _check_was_done(plan: _Plan, request: Request) -> None:
    """Refuse a request for no new run, unless a retest has met it, as when a script runs again."""
    scenario = plan.scenario
    if request.instances:
        return
    if scenario.is_deterministic:
        raise InputError(
            f"{scenario.label} is deterministic and has run on all its instances, so only other "
            "instances can tell more. Give the retest some"
        )
    if plan.outcome.record.is_replicated and not request.test_runs:
        raise InputError(
            f"no seed has changed a result of {scenario.label}, so only other instances can tell "
            "more. Give the retest some"
        )
    if not plan.outcome.record.retests:
        raise InputError(
            f"the test has {counted(scenario.settings.test_runs or 1, 'seed')} on each instance "
            "already. test_runs counts those too, so give more"
        )


def _check_can_run(scenario: Scenario, outcome: SearchOutcome) -> None:
    """Refuse instances that the study would have refused, and a test that is too large."""
    settings, target = scenario.settings, scenario.target
    runs = (settings.test_runs or 1) * len(scenario.judged)
    if runs > limits.RUNS:
        raise InputError(f"the test would take {runs:,} runs; the limit is {limits.RUNS:,}")
    settings.objective.check([target], scenario.instances)
    if isinstance(target, BuiltIn):
        plain = settings.model_copy(update={"solvers": [target.name], "test_runs": None})
        built_in_scenarios(plain, scenario.training, scenario.unseen)
        largest = max(scenario.instances, key=lambda each: each.data.size)
        for side in outcome.sides:
            target.solver.check_fits(side.parameters, largest.data)
