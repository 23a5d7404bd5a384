"""A search's outcome as an export."""

from swarmtune.tuning.comparison.outcome import SearchOutcome
from swarmtune.tuning.ledger.export import Export, Goal, TestedInstance, TestResult
from swarmtune.tuning.ledger.records import InstanceRecord
from swarmtune.tuning.ledger.run import Run, Status, by_instance
from swarmtune.tuning.ledger.trained_on import TrainedOn
from swarmtune.tuning.report.constraints import tested_constraints


def export_of(outcome: SearchOutcome) -> Export:
    study, record, verdict = outcome.study, outcome.record, outcome.verdict
    # A replay has no need of a file that cannot be read, and its owner may well delete that.
    read = [run for run in outcome.recommended.runs if run.status is not Status.UNREADABLE]
    runs, (default, tuned) = by_instance(read), outcome.summaries
    listed = TrainedOn.of(each for each in study.instances if each.fingerprint in runs)
    export = Export(
        format_version=1,
        study=study.name,
        solver=outcome.target.name,
        own=outcome.target.traits.spec,
        parameters=outcome.recommended.parameters,
        evaluations=record.budget.evaluations,
        verdict=verdict.word,
        evidence=TestResult(
            scope=outcome.scope,
            measure=verdict.measure,
            difference=verdict.difference,
            interval=list(verdict.interval) if verdict.is_bounded else None,
            p_value=verdict.p_value,
            default_arpe=default.arpe,
            candidate_arpe=tuned.arpe,
            retest=record.retests,
        ),
        constraints=tested_constraints(outcome.checks_of(outcome.recommended)),
        candidate=record.challenger.parameters,
        solver_code=record.challenger.target.code,
        versions=study.versions,
        instances=[
            TestedInstance(
                **each.model_dump(include=set(TestedInstance.model_fields)),
                target=_goal(each),
                seeds=[run.seed for run in runs[each.fingerprint]],
                costs=[outcome.measure.result(run) for run in runs[each.fingerprint]],
                answers=_answers(runs[each.fingerprint]),
                evaluations=[run.evaluations for run in runs[each.fingerprint]],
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
    return export


def _answers(runs: list[Run]) -> list[float | str | None] | None:
    answers = [run.answer for run in runs]
    return answers if any(each is not None for each in answers) else None


def _goal(instance: InstanceRecord) -> Goal | None:
    known = instance.best_known
    if not known:
        return None
    return Goal(
        value=instance.sign * known.value + 0.0, proven=known.proven, tolerance=known.tolerance
    )
