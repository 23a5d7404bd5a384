"""A study's outcome as an export."""

from swarmtune.tuning.judging.measure import grouped
from swarmtune.tuning.judging.outcome import Outcome
from swarmtune.tuning.store.export import Evidence, Export, Goal, TestedInstance
from swarmtune.tuning.store.records import InstanceRecord


def export_of(outcome: Outcome) -> Export:
    study, record, verdict = outcome.study, outcome.record, outcome.verdict
    runs = grouped(outcome.recommended.runs)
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
        candidate=record.tuned.parameters,
        solver_code=record.code,
        versions=study.versions,
        instances=[
            TestedInstance(
                **each.model_dump(exclude={"size", "logarithmic", "sign", "best_known", "unit"}),
                target=_goal(each),
                seeds=[run.seed for run in runs[each.fingerprint]],
                costs=[each.shown(run.cost) for run in runs[each.fingerprint]],
                evaluations=[run.evaluations for run in runs[each.fingerprint]],
            )
            for each in study.instances
            if each.fingerprint in runs
        ],
    )


def _goal(instance: InstanceRecord) -> Goal | None:
    if not (known := instance.best_known):
        return None
    return Goal(
        value=instance.sign * known.value + 0.0, proven=known.proven, tolerance=known.tolerance
    )
