"""A search's outcome as an export."""

from typing import Any

from swarmtune.tuning.comparison.outcome import Outcome, SearchOutcome
from swarmtune.tuning.comparison.portfolio import PortfolioOutcome, portfolio_of
from swarmtune.tuning.ledger.export import (
    Export,
    Goal,
    Member,
    MemberRuns,
    Portfolio,
    TestedInstance,
    TestResult,
)
from swarmtune.tuning.ledger.records import Arm, InstanceRecord
from swarmtune.tuning.ledger.run import Run, Status, by_instance
from swarmtune.tuning.ledger.trained_on import TrainedOn
from swarmtune.tuning.report.constraints import tested_constraints


def export_of(outcome: SearchOutcome) -> Export:
    study, record, verdict = outcome.study, outcome.record, outcome.verdict
    runs = _readable(outcome.recommended)
    listed = TrainedOn.of(each for each in study.instances if each.fingerprint in runs)
    export = Export(
        format_version=1,
        study=study.name,
        solver=outcome.target.name,
        own=outcome.target.traits.spec,
        parameters=outcome.recommended.parameters,
        evaluations=record.budget.evaluations,
        verdict=verdict.word,
        evidence=_evidence(outcome),
        constraints=tested_constraints(outcome.checks_of(outcome.recommended)),
        candidate=record.challenger.parameters,
        solver_code=record.challenger.target.code,
        versions=study.versions,
        instances=[
            TestedInstance(
                **each.model_dump(include=set(TestedInstance.model_fields)),
                target=_goal(each),
                **_results(runs[each.fingerprint], outcome),
            )
            for each in study.instances
            if each.fingerprint in runs
        ],
        trained_on=sorted(set(study.trained_on.marks) - set(listed.marks)),
        **outcome.presentation.export_fields(
            record.baseline.parameters, outcome.runs, bool(record.budget), verdict.speed_up
        ),
    )
    if not outcome.search.needs_proof:  # Or it stays as its release wrote it.
        export.recommendation = outcome.recommendation.word
        export.defaults = record.baseline.parameters
    if portfolio := portfolio_of(outcome):
        export.portfolio = _portfolio(portfolio, export.instances)
    return export


def _portfolio(portfolio: PortfolioOutcome, instances: list[TestedInstance]) -> Portfolio:
    first, members = portfolio.first, []
    outcomes = {each.name: each.outcome for each in portfolio.groups}
    selector = portfolio.record.selector if portfolio.is_taken else None
    asked = selector.features if selector else []
    features = {each.fingerprint: each.features.values for each in first.study.instances}
    for name, arm in portfolio.members:
        runs = _readable(arm)
        tested = [
            MemberRuns(
                name=each.name,
                features={key: features[each.fingerprint][key] for key in asked},
                **_results(runs[each.fingerprint], first),
            )
            for each in instances
            if each.fingerprint in runs
        ]
        verdict = _verdict(outcomes.get(name))
        members.append(Member(name=name, parameters=arm.parameters, runs=tested, **verdict))
    return Portfolio(
        kind=portfolio.record.kind,
        features=first.study.settings.get("features"),
        members=members,
        selector=selector,
        **_verdict(portfolio.outcome),
    )


def _readable(arm: Arm) -> dict[str, list[Run]]:
    """Return its runs by instance. A file that cannot be read may well be gone by the replay."""
    return by_instance(run for run in arm.runs if run.status is not Status.UNREADABLE)


def _verdict(outcome: Outcome | None) -> dict[str, Any]:
    return {"verdict": outcome.verdict.word, "evidence": _evidence(outcome)} if outcome else {}


def _evidence(outcome: Outcome) -> TestResult:
    verdict, (default, tuned) = outcome.verdict, outcome.summaries
    return TestResult(
        scope=outcome.scope,
        measure=verdict.measure,
        difference=verdict.difference,
        interval=list(verdict.interval) if verdict.is_bounded else None,
        p_value=verdict.p_value,
        default_arpe=default.arpe,
        candidate_arpe=tuned.arpe,
        retest=outcome.record.retests,
    )


def _results(runs: list[Run], outcome: Outcome) -> dict[str, Any]:
    answers = [run.answer for run in runs]
    return {
        "seeds": [run.seed for run in runs],
        "costs": [outcome.measure.result(run) for run in runs],
        "answers": answers if any(each is not None for each in answers) else None,
        "evaluations": [run.evaluations for run in runs],
    }


def _goal(instance: InstanceRecord) -> Goal | None:
    known = instance.best_known
    if not known:
        return None
    return Goal(
        value=instance.sign * known.value + 0.0, proven=known.proven, tolerance=known.tolerance
    )
