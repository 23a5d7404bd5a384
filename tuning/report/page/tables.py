"""The tables of a study's report."""

import itertools
from collections.abc import Sequence

import numpy as np

from swarmtune.tuning.comparison.outcome import Outcome, contenders, differences
from swarmtune.tuning.instances.public.published import Published, published
from swarmtune.tuning.objectives.measure import Measure, Summary, mean_metrics
from swarmtune.tuning.report.front import Point
from swarmtune.tuning.report.page.formats import Table
from swarmtune.tuning.stats.tests import friedman, holm, paired_t, wilcoxon
from swarmtune.tuning.text.formatting import (
    amount,
    counted,
    duration,
    number,
    p_value,
    probability,
    share,
)


def figures(
    measure: Measure, summary: Summary | Published | None, of_one_instance: bool = False
) -> dict[str, str]:
    """Under their headings. Beside costs, hit rates are shown only if there are any."""
    name, figure = measure.by_one_instance if of_one_instance else (measure.name, "score")
    shown = {name: measure.shown(getattr(summary, figure, None))}
    if measure.is_timed:
        runs, failures = getattr(summary, "runs", 0), getattr(summary, "failures", 0)
        shown["solved"] = f"{runs - failures:,} of {runs:,}"
        return shown | {"CPU time": duration(summary.cpu_seconds if summary else None)}
    if measure.is_anytime:
        shown["at the end"] = measure.shown(getattr(summary, "final_score", None))
    if measure.shows_costs:
        shown["mean cost"] = amount(getattr(summary, "cost", None))
    if not measure.shows_costs or any(each.best_known for each in measure.instances.values()):
        shown["hit rate"] = share(summary.hit_rate if summary else None)
    return shown | {"CPU time": duration(summary.cpu_seconds if summary else None)}


def per_instance(outcome: Outcome) -> Table:
    """The main table."""
    record, measure = outcome.record, outcome.measure
    tested = zip(outcome.roles, outcome.tested.values(), strict=True)
    summaries = {role: measure.by_instance(runs) for role, runs in tested}
    keys = list(summaries[outcome.roles[0]])
    instances = [measure.instances[key] for key in keys]
    columns: dict[str, Sequence[Summary | Published | None]] = {
        role: [own[key] for key in keys] for role, own in summaries.items()
    }
    printed = [published(record.solver, each.known_as) for each in instances]
    if any(printed) and not (measure.is_timed or measure.is_anytime or outcome.study.rival):
        columns["published"] = printed
    gaps = [own for sides in outcome.comparisons for own in sides.differences]
    tests = {
        "p, paired t": holm([paired_t(own).p_value for own in gaps]),
        "p, Wilcoxon": holm([wilcoxon(own) for own in gaps]),
    }
    seeds = {len(own) for own in gaps}
    has_failures = any(run.failure for runs in outcome.tested.values() for run in runs)
    rows, has_sets = [], not outcome.study.is_untrained
    for position, each in enumerate(instances):
        row = {"instance": each.name}
        if has_sets:
            row["set"] = "unseen" if each.unseen else "training"
        if len(seeds) > 1:
            row["seeds"] = str(len(gaps[position]))
        by_role = {role: figures(measure, own[position], True) for role, own in columns.items()}
        for figure in by_role[outcome.roles[0]]:
            row |= {f"{figure}, {role}": own[figure] for role, own in by_role.items()}
        for role, own in summaries.items() if has_failures and not measure.is_timed else ():
            row[f"failed, {role}"] = str(own[each.fingerprint].failures)
        rows.append(row | {name: probability(test[position]) for name, test in tests.items()})
    title = f"{record.label} at {record.budget}" if record.budget else record.label
    title += f", {counted(seeds.pop(), 'seed')} an instance" if len(seeds) == 1 else ""
    return Table(title, list(rows[0]), [list(row.values()) for row in rows], 1 + has_sets)


def metrics(outcome: Outcome) -> Table | None:
    sides = outcome.question.sides
    before, after = mean_metrics(sides.before), mean_metrics(sides.after)
    rows = [[name, amount(before.get(name)), amount(after.get(name))] for name in before | after]
    title = f"The solver's further numbers: means on the {outcome.scope}"
    return Table(title, ["", *outcome.roles], rows) if rows else None


def ablation(outcome: Outcome) -> Table | None:
    if not ((found := outcome.record.ablation) and found.path):
        return None
    arms = {"The defaults": found.path[0]}
    for before, after in itertools.pairwise(found.path[:-1]):
        changed = differences(before.parameters, after.parameters)
        arms[f"+ {', '.join(changed)}"] = after
    is_mixed = len({outcome.kind(name) for name in outcome.changes}) > 1
    if is_mixed and found.published_only and found.extensions_only:
        arms["Only the published parameters tuned"] = found.published_only
        arms["Only the extensions tuned"] = found.extensions_only
    arms["All tuned"] = found.path[-1]
    rows = []
    for name, arm in arms.items():
        summary = outcome.measure.summary(outcome.question.sides.counted(arm.runs))
        effort = {"evaluations": number(summary.evaluations)} if outcome.record.budget else {}
        rows.append({"": name} | figures(outcome.measure, summary) | effort)
    runs = len(found.path[0].runs)
    title = f"Where the gain comes from: {runs} fresh runs each, on the {outcome.scope}"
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


def ranks(outcomes: Sequence[Outcome]) -> Table | None:
    measure, arms = outcomes[0].measure, contenders(outcomes)
    summaries = [measure.by_instance(runs) for runs in arms.values()]
    if not (judged := [measure.instances[key] for key in summaries[0]]):
        return None
    (by_error, p_error), (by_time, p_time) = (
        friedman(
            np.array(
                [[getattr(own[each.fingerprint], name) for own in summaries] for each in judged],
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
            *figures(measure, measure.summary(runs)).values(),
        ]
        for error, time, (name, runs) in sorted(
            zip(by_error, by_time, arms.items(), strict=True), key=lambda entry: entry[:2]
        )
    ]
    tests = f": {p_value(p_error)} by {measure.name}, {p_value(p_time)} by CPU time"
    tests *= len(arms) > 2
    return Table(
        f"Friedman ranks on the {outcomes[0].study.scope_of(judged)}{tests if judged[1:] else ''}",
        ["configuration", f"rank by {measure.name}", "rank by CPU time", *figures(measure, None)],
        rows,
    )
