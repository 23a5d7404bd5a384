"""The tables of a study's report."""

from collections.abc import Sequence

import numpy as np

from swarmtune.tuning.instances.published import Published, published
from swarmtune.tuning.judging.front import Point
from swarmtune.tuning.judging.measure import Measure, Summary, grouped
from swarmtune.tuning.judging.outcome import Outcome, contenders
from swarmtune.tuning.judging.statistics import friedman, holm, paired_t, wilcoxon
from swarmtune.tuning.text.formatting import (
    amount,
    counted,
    duration,
    number,
    p_value,
    probability,
    share,
    spelled,
)
from swarmtune.tuning.views.report.formats import Table


def figures(
    measure: Measure, summary: Summary | Published | None, of_one_instance: bool = False
) -> dict[str, str]:
    """Under their headings. Beside costs, hit rates are shown only if there are any."""
    name, figure = measure.by_one_instance if of_one_instance else (measure.name, "score")
    shown = {name: number(getattr(summary, figure, None))}
    if measure.shows_costs:
        shown["mean cost"] = amount(getattr(summary, "cost", None))
    if not measure.shows_costs or any(each.best_known for each in measure.instances.values()):
        shown["hit rate"] = share(summary.hit_rate if summary else None)
    return shown | {"CPU time": duration(summary.cpu_seconds if summary else None)}


def per_instance(outcome: Outcome) -> Table:
    """The main table."""
    record, measure = outcome.record, outcome.measure
    instances = sorted(outcome.study.instances, key=lambda each: each.unseen)
    arms = {"default": record.default.runs, "tuned": record.tuned.runs}
    columns: dict[str, Sequence[Summary | Published | None]] = {}
    for role, runs in arms.items():
        summaries = measure.by_instance(runs)
        columns[role] = [summaries[each.fingerprint] for each in instances]
    if any(printed := [published(record.solver, each.known_as) for each in instances]):
        columns["published"] = printed
    before, after = map(grouped, arms.values())
    differences = [
        measure.differences(before[key], after[key])
        for key in (each.fingerprint for each in instances)
    ]
    tests = [
        holm([paired_t(own).p_value for own in differences]),
        holm([wilcoxon(own) for own in differences]),
    ]
    rows = []
    for position, each in enumerate(instances):
        by_role = [figures(measure, column[position], True).values() for column in columns.values()]
        cells = [cell for same in zip(*by_role, strict=True) for cell in same]
        verdicts = [probability(test[position]) for test in tests]
        rows.append([each.name, "unseen" if each.unseen else "training", *cells, *verdicts])
    headings = [f"{figure}, {role}" for figure in figures(measure, None, True) for role in columns]
    title = f"{record.label} at {record.budget}" if record.budget else record.label
    return Table(
        f"{title}, {counted(len(differences[0]), 'seed')} an instance",
        ["instance", "set", *headings, "p, paired t", "p, Wilcoxon"],
        rows,
        numbers_from=2,
    )


def changes(outcome: Outcome) -> Table:
    kinds = ["kind"] if outcome.target.is_published else []
    rows = [
        [name, *(outcome.kind(name) for _ in kinds), spelled(old), spelled(new)]
        for name, (old, new) in outcome.changes.items()
    ]
    headings = ["parameter", *kinds, "default", "tuned"]
    return Table("Parameters that changed", headings, rows, len(headings) - 2)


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
        summary = outcome.measure.summary(arm.runs)
        effort = {"evaluations": number(summary.evaluations)} if outcome.record.budget else {}
        rows.append({"": name} | figures(outcome.measure, summary) | effort)
    runs = len(found.path[0].runs)
    title = f"Where the gain comes from: {runs} fresh runs each, on the {outcome.study.scope}"
    return Table(title, list(rows[0]), [list(row.values()) for row in rows])


def front(points: Sequence[Point]) -> Table:
    rows = [
        [
            point.outcome.export_name,
            "tuned" if point.outcome.verdict.word == "better" else "default",
            "yes" if point.on_front else "no",
            str(point.outcome.record.budget.evaluations),
            *figures(point.outcome.measure, point.summary).values(),
            number(point.summary.evaluations),
        ]
        for point in points
    ]
    headings = [
        "export",
        "values",
        "front",
        "budget",
        *figures(points[0].outcome.measure, None),
        "evaluations",
    ]
    return Table("Error against effort", headings, rows, numbers_from=3)


def ranks(outcomes: Sequence[Outcome]) -> Table:
    study, measure, arms = outcomes[0].study, outcomes[0].measure, contenders(outcomes)
    summaries = [measure.by_instance(arm.runs) for arm in arms.values()]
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
        [
            name,
            f"{error:.2f}",
            f"{time:.2f}",
            *figures(measure, measure.summary(arm.runs, study.judged)).values(),
        ]
        for error, time, (name, arm) in sorted(
            zip(by_error, by_time, arms.items(), strict=True), key=lambda entry: entry[:2]
        )
    ]
    tests = f": {p_value(p_error)} by {measure.name}, {p_value(p_time)} by CPU time"
    return Table(
        f"Friedman ranks on the {study.scope}{tests if study.judged[1:] else ''}",
        ["configuration", f"rank by {measure.name}", "rank by CPU time", *figures(measure, None)],
        rows,
    )
