"""A study as rows of MLflow's run table."""

import json
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from statistics import fmean
from typing import Any

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.comparison.front import PointOutcome
from swarmtune.tuning.comparison.outcome import (
    Outcome,
    SearchOutcome,
    TestedSide,
    distinct_sides,
    of_searches,
)
from swarmtune.tuning.comparison.portfolio import PortfolioOutcome
from swarmtune.tuning.comparison.verdict import Verdict
from swarmtune.tuning.instances.public.published import published
from swarmtune.tuning.ledger.files import safe_name
from swarmtune.tuning.ledger.records import Arm, MemberSearch, SearchRecord, StudyRecord, Trial
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.objectives import objective_of
from swarmtune.tuning.objectives.measure import Summary, mean_metrics, overall
from swarmtune.tuning.objectives.presentation import Figures, Presentation, fields_of
from swarmtune.tuning.report.fidelity import on_fidelity
from swarmtune.tuning.report.front import Point
from swarmtune.tuning.report.progress import Standing
from swarmtune.tuning.report.tracking.messages import Heading, Row
from swarmtune.tuning.report.wording import sentence
from swarmtune.tuning.text.fingerprints import fingerprint
from swarmtune.tuning.text.formatting import counted, spelled

_OURS = re.compile(
    r"metric_.*|final_(arpe|(log|scaled)_error)|(test_|training_|unseen_)?"
    r"(arpe|hit_rate|cpu_seconds|runs|cost|failures|capped"
    r"|time_outs|(log|scaled)_error|penalised_time|p_value|speed_up(_low|_high)?)"
)
_safe = cache(safe_name)

TrialStates = dict[tuple[str, int], tuple[int, str]]  # By a search's label and a trial's number.


def heading(study: StudyRecord) -> Heading:
    objective = objective_of(study.settings)
    measure = objective.measure(study.instances)
    if not study.comparisons:  # Its scales are yet to be measured, and they name the measure.
        measure = objective.measure(study.instances, dict.fromkeys(measure.unscaled, 1.0))
    presentation = objective.presentation(measure)
    unseen = sum(each.unseen for each in study.instances)
    description = (
        f"This study has {counted(len(study.instances), 'instance')}, {unseen:,} of them unseen, "
        f"and goes by `{measure.key}`. {presentation.explanation} Trust the runs that have "
        f"`test_{measure.key}`: they were tested on fresh seeds. A trial's figures come from a few "
        "runs on some instances, so the best of them are mostly luck."
    )
    return Heading(study.name, study.fingerprint, presentation.tracked_columns, description)


def progress_row(standing: Standing) -> Row:
    """Return the row that shows how far a solver has come. Its metrics' steps count its runs."""
    metrics = {"progress": round(100 * standing.share), "trials": standing.trials}
    return Row(
        key=f"{standing.solver}/progress",
        name=f"{standing.solver} progress",
        tags={"solver": standing.solver, "role": "progress", "stage": standing.stage},
        parameters={},
        metrics=metrics | _known(standing.lead),
        revision=standing.runs,
        status="RUNNING",
    )


def state_of(trial: Trial) -> tuple[int, str]:
    """Return what a trial's row changes with, while its study runs."""
    return len(trial.runs), trial.outcome


def final_rows(outcomes: Sequence[Outcome], known: TrialStates) -> Iterator[Row]:
    """Yield a finished study's rows without their files, except those of `known` trials."""
    for side in distinct_sides(outcomes):
        yield _test_row(side, [])
    # The rows of a version 1 ledger's search stay as its release wrote them.
    current = [each for each in of_searches(outcomes) if not each.search.needs_proof]
    yield from _ended_progress_rows(current)
    for outcome in of_searches(outcomes):
        solver, label = outcome.target.name, outcome.label
        is_provisional = outcome.measure.is_provisional
        yield from _published_rows(outcome)
        for trial in outcome.search.trials:
            # The price of a failed run may follow from the whole study's runs.
            settled = is_provisional or any(run.has_failed for run in trial.runs)
            marks = [] if outcome.search.needs_proof else _marks(trial, outcome.search)
            if settled or marks or known.get((label, trial.number)) != state_of(trial):
                yield trial_row(solver, label, trial, outcome.presentation, settled, marks)
        for search in _member_searches(outcome):
            for trial in search.trials:
                settled = is_provisional or any(run.has_failed for run in trial.runs)
                if settled or known.get((search.label, trial.number)) != state_of(trial):
                    yield trial_row(solver, search.label, trial, outcome.presentation, settled)
        for rung in outcome.search.rungs:
            for trial in rung.trials:
                if is_provisional or known.get((rung.label, trial.number)) != state_of(trial):
                    row = trial_row(
                        solver, rung.label, trial, outcome.cheap_presentation, is_provisional
                    )
                    yield as_cheap(row)


def as_cheap(row: Row) -> Row:
    """Mark a trial's row as one of cheap runs, whose figures compare only with their like."""
    return row._replace(tags=row.tags | {"role": "cheap trial"})


def point_rows(
    points: Mapping[str, Sequence[Point]], files: Callable[[SearchOutcome], list[Path]]
) -> Iterator[Row]:
    """Yield a row for each point that one search has given. A ladder's steps have their own."""
    for solver, own in points.items():
        for point in (each for each in own if isinstance(each.outcome, PointOutcome)):
            outcome, side = point.outcome, point.outcome.record.challenger
            metrics = _overall(outcome.exported, outcome.presentation, without="capped")
            metrics |= _further(side.runs, outcome.presentation)
            tags = {"solver": solver, "role": side.role, "instances": outcome.scope}
            tags["front"] = spelled(point.on_front)
            remark = "on the front" if point.on_front else "off the front"
            if point.is_default:
                tags["defaults"], remark = "true", f"the defaults, {remark}"
            yield Row(
                key=_key(f"{outcome.label}/{outcome.record.definition}", side),
                name=f"{outcome.label} ({remark})",
                tags=tags | outcome.presentation.tracked_tags,
                parameters=_texts(side.parameters),
                metrics=metrics
                | {f"front/{_safe(key)}": each for key, each in _known(point.figures).items()},
                revision=_finished(side.runs),
                artifacts=[str(path) for path in files(outcome)],
            )


def portfolio_rows(portfolio: PortfolioOutcome) -> Iterator[Row]:
    """Yield rows for each group's two winners, or for the selector or the parallel portfolio."""
    first = portfolio.first
    # A retest of any may change what is exported.
    revision = sum(_finished(side.runs) for each in portfolio.tests.values() for side in each.sides)

    def row_of(outcome: Outcome, role: str, is_exported: bool, group: str = "") -> Row:
        side, row = outcome.record.challenger, challenger_row(outcome, [])
        tags = row.tags | {"role": role, "exported": spelled(is_exported)}
        metrics, parameters, texts = row.metrics, row.parameters, row.texts
        if group:  # Its figures are of other instances than the other tested rows'.
            tags["group"] = group
            metrics = {key: metrics[key] for key in metrics if key != f"test_{first.measure.key}"}
        else:
            members = [each.parameters for each in side.members]
            parameters = {
                f"{number}/{name}": text
                for number, member in enumerate(members, 1)
                for name, text in _texts(member).items()
            }
            texts = {"parameters.json": json.dumps(members, indent=2) + "\n"}
        return row._replace(
            key=f"{first.label}/{role}/{group}/{row.key}",
            name=f"{' '.join(filter(None, [first.label, group, role]))} ({outcome.conclusion})",
            tags=tags,
            metrics=metrics,
            parameters=parameters,
            texts=texts,
            revision=revision,
        )

    if portfolio.outcome:
        role = "selector" if portfolio.record.selector else "portfolio"
        yield row_of(portfolio.outcome, role, portfolio.is_taken)
    for group in portfolio.groups:
        for role, outcome in (("common winner", group.common), ("own winner", group.own)):
            if outcome:
                is_exported = group.recommended is outcome.record.challenger
                yield row_of(outcome, role, is_exported, group.name)


def _member_searches(outcome: SearchOutcome) -> list[MemberSearch]:
    portfolio = outcome.study.portfolio_after(outcome.record)
    return portfolio.searches if portfolio else []


def _ended_progress_rows(outcomes: Sequence[SearchOutcome]) -> Iterator[Row]:
    for solver in dict.fromkeys(each.target.name for each in outcomes):
        own = [each for each in outcomes if each.target.name == solver]
        cheap = [trial for each in own for rung in each.search.rungs for trial in rung.trials]
        further = [
            trial for each in own for part in _member_searches(each) for trial in part.trials
        ]
        keys = {run.key for each in own for run in each.runs}
        keys |= {run.key for trial in cheap for run in trial.runs}
        trials = len(cheap + further) + sum(len(each.search.trials) for each in own)
        yield progress_row(Standing(solver, "done", 1, len(keys), trials, {}))._replace(
            status="FINISHED"
        )


def _marks(trial: Trial, search: SearchRecord) -> list[str]:
    """List the tags that mark a finished search's winner, its defaults and its finalists."""
    applying = {
        "winner": trial.number == search.winner,
        "defaults": trial.number == 0,
        "finalist": any(finalist.trial == trial.number for finalist in search.finalists),
    }
    return [tag for tag, applies in applying.items() if applies]


def challenger_row(outcome: Outcome, artifacts: list[Path]) -> Row:
    return _test_row(TestedSide(outcome.record.challenger, outcome), artifacts)


def trial_row(
    solver: str,
    label: str,
    trial: Trial,
    presentation: Presentation[Any],
    settled: bool,
    marks: Sequence[str] = (),
) -> Row:
    """Return a trial's row. It is `settled` if the study's end may have changed its figures."""
    parts = presentation.measure.by_instance(trial.runs)
    metrics = _overall(overall(parts.values()), presentation, without="failures")
    metrics |= _per_instance(parts, presentation)
    is_decided = trial.outcome in ("finalist", "flagged")
    tags = {"solver": solver, "role": "trial", "trial": str(trial.number), "outcome": trial.outcome}
    tags |= dict.fromkeys(marks, "true")
    title = " ".join([label, *marks[:1], f"trial {trial.number}"])
    if failure := next((run.failure for run in trial.runs if run.has_failed), None):
        tags["failure"] = failure[:4000]
    return Row(
        key=_key(f"{label}/trial/{trial.number}", trial),
        name=f"{title} ({counted(len(trial.runs), 'run')}, {trial.outcome})",
        tags=tags | presentation.tracked_tags,
        parameters=_texts(trial.parameters),
        metrics=metrics | _further(trial.runs, presentation),
        revision=len(trial.runs) + _finished(trial.runs) + is_decided + settled + bool(marks),
        status="FAILED" if trial.outcome == "failed" and not trial.is_pruned else "FINISHED",
    )


def _test_row(tested: TestedSide, artifacts: list[Path]) -> Row:
    (side, outcome), position = tested, tested.position
    record, presentation = outcome.record, outcome.presentation
    metrics = _overall(outcome.summaries[position], presentation, without="capped")
    # Only tested rows have this column, so sorting by it puts no lucky trial on top.
    if (name := outcome.measure.key) in metrics:
        metrics[f"test_{name}"] = metrics[name]
    metrics |= _further(
        (outcome.paired.baseline, outcome.paired.challenger)[position], presentation
    )
    for kind, paired in outcome.by_set.items():
        summary = outcome.summaries_of(paired)[position]
        figures = _known(presentation.scores(summary) | presentation.tracked(summary))
        metrics |= {f"{kind}_{name}": figure for name, figure in figures.items()}
    metrics |= _per_instance(outcome.measure.by_instance(outcome.tested[position]), presentation)
    tags = {"solver": side.target.name, "role": side.role, "instances": outcome.scope}
    if checks := outcome.checks_of(side):
        tags["keeps_limits"] = spelled(checks.are_kept)
        known = (each for each in checks if math.isfinite(each.statistic))
        metrics |= {
            f"limit/{_safe(each.constraint.statistic_name)}": each.statistic for each in known
        }
    name, parameters = side.name, _texts(side.parameters)
    if side is record.challenger:
        tags |= {"verdict": outcome.verdict.word, "mlflow.note.content": sentence(outcome)}
        metrics |= _of_verdict(outcome.verdict)
        for search in of_searches([outcome]):
            if not search.search.needs_proof:  # Or its row stays as its release wrote it.
                tags["recommendation"] = search.recommendation.word
            tags["mlflow.note.content"] = "\n".join([sentence(search), *on_fidelity(search)])
            for number, rung in enumerate(search.search.rungs, 1):
                if rung.agreement:
                    metrics[f"cheap{number}_correlation"] = rung.agreement.correlation
        name += f" ({outcome.conclusion})"
        if record.retests:
            tags["retest"] = str(record.retests)
            name += f", retest {record.retests}"
    if record.budget:
        parameters["budget"] = str(record.budget)
    return Row(
        # Stores hold these keys, in which every baseline is "default" and every challenger "tuned".
        key=_key(f"{record.label}/{('default', 'tuned')[position]}/{record.definition}", side),
        name=name,
        tags=tags | presentation.tracked_tags,
        parameters=parameters,
        metrics=metrics,
        # It rises when a failure passes on a later try.
        revision=_finished([*record.baseline.runs, *record.challenger.runs]),
        artifacts=[str(path) for path in artifacts],
        texts={"parameters.json": json.dumps(side.parameters, indent=2) + "\n"},
    )


def _of_verdict(verdict: Verdict) -> dict[str, float]:
    metrics = {"p_value": verdict.p_value}
    if found := verdict.speed_up:
        ends = zip(("speed_up_low", "speed_up_high"), found.interval or (), strict=False)
        metrics |= {"speed_up": found.ratio} | {key: end for key, end in ends if end < math.inf}
    return metrics


def _published_rows(outcome: SearchOutcome) -> Iterator[Row]:
    solver, instances = outcome.target.name, outcome.study.instances
    found = {each.name: published(solver, each.known_as) for each in instances}
    printed = {name: figures for name, figures in found.items() if figures}
    if not (printed and outcome.presentation.shows_published):
        return
    names, scope = [each.name for each in outcome.paired.instances], outcome.scope
    if not all(name in printed for name in names):
        names, scope = list(printed), f"{len(printed)} of the {len(found)} instances"
    metrics = {}
    for figure in ("arpe", "hit_rate", "cpu_seconds"):
        metrics[figure] = fmean(getattr(printed[name], figure) for name in names)
        for name, figures in printed.items():
            metrics[f"{figure}/{_safe(name)}"] = getattr(figures, figure)
    note = f"As {printed[names[0]].paper} reports them, with its own budget and on its own machine."
    yield Row(
        key=f"{solver}/published",
        name=f"{solver} published ({scope})",
        tags={
            "solver": solver,
            "role": "published",
            "instances": scope,
            "mlflow.note.content": note,
        },
        parameters=_texts(outcome.record.baseline.parameters),
        metrics=metrics,
    )


def _further(runs: Sequence[Run], presentation: Presentation[Any]) -> dict[str, float]:
    """Return the means of a solver's own numbers. One that has a name of ours gets a prefix."""
    metrics = {}
    for name, mean in mean_metrics(runs).items():
        key = _safe(name)
        is_taken = _OURS.fullmatch(key) or key in presentation.tracked_columns
        metrics[f"metric_{key}" if is_taken else key] = mean
    return metrics


def _finished(runs: Sequence[Run]) -> int:
    return sum(not run.has_failed for run in runs)


def _key(place: str, arm: Arm) -> str:
    """Return a row's key. A search that goes by the clock may put other parameters in a place."""
    return f"{place}/{fingerprint(arm.parameters)[:8]}"


def _known(figures: Figures) -> dict[str, float]:
    return {key: figure for key, figure in figures.items() if figure is not None}


def _overall(summary: Summary, presentation: Presentation[Any], without: str) -> dict[str, float]:
    """Return a whole row's figures. Only a test counts failures, and only a trial capped runs."""
    totals = fields_of(summary, (name for name in presentation.tracked_totals if name != without))
    return _known(presentation.scores(summary) | presentation.tracked(summary) | totals)


def _per_instance(parts: dict[str, Summary], presentation: Presentation[Any]) -> dict[str, float]:
    instances = presentation.measure.instances
    return {
        f"{name}/{_safe(instances[instance].name)}": figure
        for instance, summary in parts.items()
        for name, figure in _known(presentation.tracked(summary)).items()
    }


def _texts(parameters: Values) -> dict[str, str]:
    return {_safe(name): spelled(value) for name, value in parameters.items()}
