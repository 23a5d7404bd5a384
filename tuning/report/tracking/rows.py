"""A study as rows of MLflow's run table."""

import math
import re
from collections.abc import Iterator, Sequence
from functools import cache, partial
from pathlib import Path
from statistics import fmean

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.comparison.outcome import Outcome, longest
from swarmtune.tuning.instances.public.published import published
from swarmtune.tuning.ledger.files import safe_name
from swarmtune.tuning.ledger.records import Arm, Run, StudyRecord, Trial
from swarmtune.tuning.objectives.measure import Measure, Summary, mean_metrics, overall
from swarmtune.tuning.objectives.scales import measure_in
from swarmtune.tuning.report.tracking.messages import Heading, Row
from swarmtune.tuning.report.tracking.tracker import Draft
from swarmtune.tuning.text.fingerprints import fingerprint
from swarmtune.tuning.text.formatting import spelled

_FIGURES = ("arpe", "hit_rate", "cpu_seconds", "runs")
_OURS = re.compile(
    r"metric_.*|final_(arpe|(log|scaled)_error)|(test_|training_|unseen_)?"
    r"(arpe|hit_rate|cpu_seconds|runs|cost|failures|capped"
    r"|time_outs|(log|scaled)_error|penalised_time|p_value|speed_up(_low|_high)?)"
)
_safe = cache(safe_name)


def heading(study: StudyRecord) -> Heading:
    measure = measure_in(study, study.instances)
    metrics = [f"test_{measure.sorted_by}", measure.sorted_by, "hit_rate", "cpu_seconds", "runs"]
    if measure.is_timed:
        metrics[2:3] = ["speed_up", "time_outs", "capped"]
    return Heading(study.name, study.fingerprint, metrics + ["cost"] * measure.shows_costs)


def settles(measure: Measure) -> bool:
    """Errors from the best cost seen are provisional until the study ends."""
    instances = measure.instances.values()
    return not measure.is_timed and any(each.unit or not each.best_known for each in instances)


def trial_draft(solver: str, label: str, trial: Trial, measure: Measure, settled: bool) -> Draft:
    """Of the trial as it is now."""
    kept = trial.model_copy(update={"runs": [*trial.runs]})
    return Draft(
        f"{label}/trial/{trial.number}",
        partial(_trial_row, solver, label, kept, measure, settled),
        state=(len(trial.runs), trial.outcome, settled),
    )


def final_drafts(outcomes: Sequence[Outcome]) -> Iterator[Draft]:
    if not outcomes[0].study.rival:
        return (draft for outcome in outcomes for draft in _of_solver(outcome))
    first = _test_row(longest(outcomes), "default", longest(outcomes).record.default, [])
    return iter([Draft.of(first), *(tuned_draft(each, []) for each in outcomes)])


def _of_solver(outcome: Outcome) -> Iterator[Draft]:
    record, measure = outcome.record, outcome.measure
    yield Draft.of(_test_row(outcome, "default", record.default, []))
    yield tuned_draft(outcome, [])
    yield from map(Draft.of, _published_rows(outcome))
    settled = settles(measure)
    for trial in record.trials:
        # Without a cutoff, a failure's penalty follows the longest run of the whole study.
        is_penalised = measure.is_timed and any(run.failure for run in trial.runs)
        yield trial_draft(record.solver, record.label, trial, measure, settled or is_penalised)


def tuned_draft(outcome: Outcome, artifacts: list[Path]) -> Draft:
    return Draft.of(_test_row(outcome, "tuned", outcome.record.tuned, artifacts))


def _trial_row(solver: str, label: str, trial: Trial, measure: Measure, settled: bool) -> Row:
    parts = measure.by_instance(trial.runs)
    metrics = _overall(overall(parts.values()), measure) | _per_instance(parts, measure)
    if measure.is_timed:
        metrics["capped"] = sum(run.capped for run in trial.runs)
    is_decided = trial.outcome in ("finalist", "flagged")
    tags = {"solver": solver, "role": "trial", "trial": str(trial.number), "outcome": trial.outcome}
    if failure := next((run.failure for run in trial.runs if run.failure), None):
        tags["failure"] = failure[:4000]
    return Row(
        key=_key(f"{label}/trial/{trial.number}", trial),
        name=f"{label} trial {trial.number} ({len(trial.runs)} runs, {trial.outcome})",
        tags=tags | _basis(measure),
        parameters=_texts(trial.parameters),
        metrics=metrics | _further(trial.runs),
        revision=len(trial.runs) + _finished(trial.runs) + is_decided + settled,
        failed=trial.outcome == "failed",
    )


def _test_row(outcome: Outcome, role: str, arm: Arm, artifacts: list[Path]) -> Row:
    record, measure = outcome.record, outcome.measure
    summary = outcome.tuned if role == "tuned" else outcome.default
    metrics = _overall(summary, measure)
    if measure.shows_costs or measure.is_timed:
        metrics["failures"] = summary.failures
    metrics |= _further(
        outcome.question.sides.after if role == "tuned" else outcome.question.sides.before
    )
    # Only tested rows have this column, so sorting by it puts no lucky trial on top.
    errors = {"arpe", measure.key} & metrics.keys()
    metrics |= {f"test_{name}": metrics[name] for name in errors}
    for kind, (_, summaries) in outcome.by_set.items():
        metrics |= _metrics(summaries[role], measure, f"{kind}_{{}}")
    tags = {"solver": record.solver, "role": role, "instances": outcome.scope}
    name = f"{record.label} {role}"
    if rival := outcome.study.rival:
        side, tags["role"] = (record, "contender") if role == "tuned" else (rival, "baseline")
        name, tags["solver"] = side.label, side.solver
    if role == "tuned":
        tags |= {"verdict": outcome.verdict.word, "mlflow.note.content": outcome.sentence}
        metrics["p_value"] = outcome.verdict.p_value
        if found := outcome.verdict.speed_up:
            ends = zip(("speed_up_low", "speed_up_high"), found.interval or (), strict=False)
            metrics |= {"speed_up": found.ratio} | {key: end for key, end in ends if end < math.inf}
        name += f" ({outcome.verdict.word})"
    return Row(
        key=_key(f"{record.label}/{role}/{record.definition}", arm),
        name=name,
        tags=tags | _basis(measure),
        parameters=_texts(arm.parameters)
        | ({"budget": str(record.budget)} if record.budget else {}),
        metrics=metrics | _per_instance(measure.by_instance(outcome.tested[role]), measure),
        # It rises when a failure passes on a later try.
        revision=_finished([*record.default.runs, *record.tuned.runs]),
        artifacts=artifacts,
    )


def _published_rows(outcome: Outcome) -> Iterator[Row]:
    study, record = outcome.study, outcome.record
    found = {each.name: published(record.solver, each.known_as) for each in study.instances}
    printed = {name: figures for name, figures in found.items() if figures}
    if not printed or outcome.measure.is_timed or study.is_anytime:
        return
    comparable = all(each.name in printed for each in outcome.judged)
    names = [each.name for each in outcome.judged] if comparable else list(printed)
    scope = outcome.scope if comparable else f"{len(names)} of the {len(found)} instances"
    metrics = {}
    for figure in ("arpe", "hit_rate", "cpu_seconds"):
        metrics[figure] = fmean(getattr(printed[name], figure) for name in names)
        for name, figures in printed.items():
            metrics[f"{figure}/{_safe(name)}"] = getattr(figures, figure)
    paper = printed[names[0]].paper
    note = f"As {paper} reports them, with its own budget and on its own machine."
    yield Row(
        key=f"{record.solver}/published",
        name=f"{record.solver} published ({scope})",
        tags={
            "solver": record.solver,
            "role": "published",
            "instances": scope,
            "mlflow.note.content": note,
        },
        parameters=_texts(record.default.parameters),
        metrics=metrics,
    )


def _further(runs: Sequence[Run]) -> dict[str, float]:
    keys = {name: _safe(name) for run in runs for name in run.metrics or ()}
    return {
        "metric_" * bool(_OURS.fullmatch(keys[name])) + keys[name]: mean
        for name, mean in mean_metrics(runs).items()
    }


def _finished(runs: Sequence[Run]) -> int:
    return sum(not run.failure for run in runs)


def _key(place: str, arm: Arm) -> str:
    """A search that measures time may put other parameters in a place; MLflow's cannot change."""
    return f"{place}/{fingerprint(arm.parameters)[:8]}"


def _metrics(summary: Summary, measure: Measure, pattern: str = "{}") -> dict[str, float]:
    names = (*_FIGURES, "cost") if measure.shows_costs else _FIGURES
    figures = {pattern.format(name): getattr(summary, name) for name in names}
    if measure.is_timed:
        del figures[pattern.format("hit_rate")]
        figures[pattern.format(measure.key)] = summary.score
        figures[pattern.format("time_outs")] = summary.time_outs
    return {key: figure for key, figure in figures.items() if figure is not None}


def _overall(summary: Summary, measure: Measure) -> dict[str, float]:
    error = {} if summary.score is None else {measure.key: summary.score}
    error |= {} if summary.final_score is None else {f"final_{measure.key}": summary.final_score}
    return error | _metrics(summary, measure)


def _per_instance(parts: dict[str, Summary], measure: Measure) -> dict[str, float]:
    metrics: dict[str, float] = {}
    for instance, summary in parts.items():
        metrics |= _metrics(summary, measure, f"{{}}/{_safe(measure.instances[instance].name)}")
    return metrics


def _basis(measure: Measure) -> dict[str, str]:
    known = all(each.best_known for each in measure.instances.values())
    return (
        {}
        if known or measure.is_timed
        else {"arpe_from": "the best cost seen, where none is known"}
    )


def _texts(parameters: Values) -> dict[str, str]:
    return {_safe(name): spelled(value) for name, value in parameters.items()}
