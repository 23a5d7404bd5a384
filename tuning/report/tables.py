"""The tables of a study's report."""

from collections.abc import Sequence

import numpy as np

from algorithms.core.parameters import spell
from tuning.analysis.figures import MISSING, counted, duration, number, p_value, probability, share
from tuning.analysis.front import Point
from tuning.analysis.metrics import Summary, grouped
from tuning.analysis.outcome import Outcome, contenders
from tuning.analysis.statistics import friedman, holm, paired_t, wilcoxon
from tuning.analysis.verdict import paired_errors
from tuning.data.published import Published, published
from tuning.report.formats import Table

_OTHERS = ("hit rate", "CPU time")


def _figures(summary: Summary | Published | None, error: str = "score") -> list[str]:
    if summary is None:
        return [MISSING] * 3
    return [number(getattr(summary, error)), share(summary.hit_rate), duration(summary.cpu_seconds)]


def per_instance(outcome: Outcome) -> Table:
    """The main table."""
    record, yardstick = outcome.record, outcome.yardstick
    instances = sorted(outcome.study.instances, key=lambda each: each.unseen)
    arms = {"default": record.default.runs, "tuned": record.tuned.runs}
    columns: dict[str, Sequence[Summary | Published | None]] = {}
    for role, runs in arms.items():
        summaries = yardstick.by_instance(runs)
        columns[role] = [summaries[each.fingerprint] for each in instances]
    if any(printed := [published(record.solver, each.known_as) for each in instances]):
        columns["published"] = printed
    before, after = map(grouped, arms.values())
    differences = [
        np.diff(paired_errors(before[key], after[key], yardstick), axis=0)[0]
        for key in (each.fingerprint for each in instances)
    ]
    tests = [
        holm([paired_t(own).p_value for own in differences]),
        holm([wilcoxon(own) for own in differences]),
    ]
    rows = []
    for position, each in enumerate(instances):
        by_role = [_figures(column[position], "arpe") for column in columns.values()]
        figures = [cell for same in zip(*by_role, strict=True) for cell in same]
        verdicts = [probability(test[position]) for test in tests]
        rows.append([each.name, "unseen" if each.unseen else "training", *figures, *verdicts])
    error = "mean error" if outcome.study.logarithmic else "ARPE"
    headings = [f"{figure}, {role}" for figure in (error, *_OTHERS) for role in columns]
    return Table(
        f"{record.label} at {record.budget}, {counted(len(differences[0]), 'seed')} an instance",
        ["instance", "set", *headings, "p, paired t", "p, Wilcoxon"],
        rows,
        numbers_from=2,
    )


def changes(outcome: Outcome) -> Table:
    rows = [
        [name, outcome.kind(name), spell(old), spell(new)]
        for name, (old, new) in outcome.changes.items()
    ]
    return Table("Parameters that changed", ["parameter", "kind", "default", "tuned"], rows, 2)


def ablation(outcome: Outcome) -> Table | None:
    if not (found := outcome.record.ablation):
        return None
    arms = {"The defaults": found.path[0]}
    if len({outcome.kind(name) for name in found.order}) > 1:
        arms["Only the published parameters tuned"] = found.published_only
        arms["Only the extensions tuned"] = found.extensions_only
    arms["All tuned"] = found.path[-1]
    rows = []
    for name, arm in arms.items():
        summary = outcome.yardstick.summary(arm.runs)
        rows.append([name, *_figures(summary), number(summary.evaluations)])
    runs = len(found.path[0].runs)
    title = f"Where the gain comes from: {runs} fresh runs each, on the {outcome.study.scope}"
    return Table(title, ["", outcome.study.measure, *_OTHERS, "evaluations"], rows)


def front(points: Sequence[Point]) -> Table:
    rows = [
        [
            point.outcome.export_name,
            "tuned" if point.outcome.verdict.word == "better" else "default",
            "yes" if point.on_front else "no",
            str(point.outcome.record.budget.evaluations),
            *_figures(point.summary),
            number(point.summary.evaluations),
        ]
        for point in points
    ]
    headings = [
        "export",
        "values",
        "front",
        "budget",
        points[0].outcome.study.measure,
        *_OTHERS,
        "evaluations",
    ]
    return Table("Error against effort", headings, rows, numbers_from=3)


def ranks(outcomes: Sequence[Outcome]) -> Table:
    study, yardstick, arms = outcomes[0].study, outcomes[0].yardstick, contenders(outcomes)
    summaries = [yardstick.by_instance(arm.runs) for arm in arms.values()]
    (by_error, p_error), (by_time, p_time) = (
        friedman(
            np.array(
                [
                    [getattr(own[each.fingerprint], name) for own in summaries]
                    for each in study.judged
                ],
                float,
            )
        )
        for name in ("score", "cpu_seconds")
    )
    rows = [
        [name, f"{error:.2f}", f"{time:.2f}", *_figures(yardstick.summary(arm.runs, study.judged))]
        for error, time, (name, arm) in sorted(
            zip(by_error, by_time, arms.items(), strict=True), key=lambda entry: entry[:2]
        )
    ]
    tests = f": {p_value(p_error)} by {study.measure}, {p_value(p_time)} by CPU time"
    return Table(
        f"Friedman ranks on the {study.scope}{tests if study.judged[1:] else ''}",
        ["configuration", f"rank by {study.measure}", "rank by CPU time", study.measure, *_OTHERS],
        rows,
    )
