"""A study's outcome as an export."""

import math

from swarmtune.tuning.comparison.outcome import Outcome
from swarmtune.tuning.ledger.export import Evidence, Export, Goal, TestedInstance, Timing
from swarmtune.tuning.ledger.exposure import Exposure
from swarmtune.tuning.ledger.records import InstanceRecord, Run
from swarmtune.tuning.objectives.measure import grouped


def export_of(outcome: Outcome) -> Export:
    study, record, verdict = outcome.study, outcome.record, outcome.verdict
    runs = grouped(outcome.recommended.runs)
    listed = Exposure.of(each for each in study.instances if each.fingerprint in runs)
    return Export(
        format_version=1,
        study=study.name,
        solver=record.solver,
        own=outcome.target.description,
        parameters=outcome.recommended.parameters,
        evaluations=record.budget.evaluations,
        verdict=verdict.word,
        evidence=Evidence(
            scope=outcome.scope,
            measure=verdict.measure,
            difference=verdict.difference,
            interval=list(verdict.interval) if verdict.is_bounded else None,
            p_value=verdict.p_value,
            default_arpe=outcome.default.arpe,
            candidate_arpe=outcome.tuned.arpe,
        ),
        timing=timing_of(outcome),
        anytime=study.is_anytime,
        candidate=record.tuned.parameters,
        solver_code=record.code,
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
        trained_on=sorted(set(study.exposure.marks) - set(listed.marks)),
    )


def timing_of(outcome: Outcome) -> Timing | None:
    if not (penalty := outcome.study.penalty):
        return None
    record, found = outcome.record, outcome.verdict.speed_up
    is_bounded = found and found.interval and math.isfinite(found.interval[1])
    return Timing(
        penalty=penalty,
        is_by_our_clock=not record.budget and all(run.reported is None for run in record.runs),
        baseline=record.default.parameters,
        speed_up=found.ratio if found else None,
        interval=list(found.interval or ()) if found and is_bounded else None,
    )


def _answers(runs: list[Run]) -> list[float | str | None] | None:
    answers = [run.answer for run in runs]
    return answers if any(each is not None for each in answers) else None


def _goal(instance: InstanceRecord) -> Goal | None:
    if not (known := instance.best_known):
        return None
    return Goal(
        value=instance.sign * known.value + 0.0, proven=known.proven, tolerance=known.tolerance
    )
