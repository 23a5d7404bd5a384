"""The tables of a study's report."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from swarmtune.tuning.comparison.outcome import (
    Outcome,
    SearchOutcome,
    changes_between,
    runs_by_side,
)
from swarmtune.tuning.instances.public.published import published
from swarmtune.tuning.ledger.records import InstanceRecord
from swarmtune.tuning.objectives.measure import Summary, mean_metrics
from swarmtune.tuning.objectives.presentation import Presentation
from swarmtune.tuning.report.page.formats import Table
from swarmtune.tuning.stats.tests import friedman, holm, paired_t, wilcoxon
from swarmtune.tuning.text.formatting import amount, counted, number, p_value, probability


def figures(
    presentation: Presentation[Any], summary: Summary, has_failures: bool
) -> dict[str, str]:
    """Return a summary's cells under their headings, with its failures if the table has any."""
    cells = presentation.figures(summary)
    if has_failures and presentation.shows_failures:
        cells["failed runs"] = f"{summary.failures:,} of {summary.runs:,}"
    return cells


def per_instance(outcome: Outcome) -> Table:
    """Return the main table: both sides on each instance, with tests of their difference."""
    measure, presentation = outcome.measure, outcome.presentation
    names = [side.short_name for side in outcome.sides]
    summaries = dict(zip(names, map(measure.by_instance, outcome.tested), strict=True))
    instances = [measure.instances[key] for key in summaries[names[0]]]
    columns = summaries | _published(outcome, instances)
    gaps = [own for paired in outcome.by_set.values() for own in paired.differences]
    tests = {
        "p, paired t": holm([paired_t(own).p_value for own in gaps]),
        "p, Wilcoxon": holm([wilcoxon(own) for own in gaps]),
    }
    seeds = {len(own) for own in gaps}
    has_failures = any(run.has_failed for runs in outcome.tested for run in runs)
    rows, has_sets = [], not outcome.study.is_untrained
    for position, each in enumerate(instances):
        row = {"instance": each.name}
        if has_sets:
            row["set"] = "unseen" if each.unseen else "training"
        if len(seeds) > 1:
            row["seeds"] = str(len(gaps[position]))
        cells = {
            name: presentation.figures(own[each.fingerprint], of_one_instance=True)
            for name, own in columns.items()
        }
        for heading in cells[names[0]]:
            row |= {f"{heading}, {name}": own[heading] for name, own in cells.items()}
        if has_failures and presentation.shows_failures:
            for name, own in summaries.items():
                row[f"failed, {name}"] = str(own[each.fingerprint].failures)
        rows.append(row | {name: probability(test[position]) for name, test in tests.items()})
    title = f"{outcome.label} at {outcome.effort}" if outcome.record.budget else outcome.label
    if len(seeds) == 1:
        title += f", {counted(seeds.pop(), 'seed')} an instance"
    return Table(title, list(rows[0]), [list(row.values()) for row in rows], 2 if has_sets else 1)


def _published(outcome: Outcome, instances: list[InstanceRecord]) -> dict[str, dict[str, Summary]]:
    """Return the column of the figures that a paper prints for a tuned solver, if there are any."""
    if not (isinstance(outcome, SearchOutcome) and outcome.presentation.shows_published):
        return {}
    printed = {
        each.fingerprint: published(outcome.target.name, each.known_as) for each in instances
    }
    if not any(printed.values()):
        return {}
    column = dict.fromkeys(printed, Summary())
    for key, own in printed.items():
        if own:
            column[key] = Summary(arpe=own.arpe, hit_rate=own.hit_rate, cpu_seconds=own.cpu_seconds)
    return {"published": column}


def metrics(outcome: Outcome) -> Table | None:
    before, after = mean_metrics(outcome.paired.baseline), mean_metrics(outcome.paired.challenger)
    rows = [[name, amount(before.get(name)), amount(after.get(name))] for name in before | after]
    title = f"The solver's further numbers: means on the {outcome.scope}"
    return Table(title, ["", *(side.short_name for side in outcome.sides)], rows) if rows else None


def ablation(outcome: SearchOutcome) -> Table | None:
    found = outcome.search.ablation
    if not (found and found.path):
        return None
    arms = {"The defaults": found.path[0]}
    for before, after in itertools.pairwise(found.path[:-1]):
        arms[f"+ {', '.join(changes_between(before.parameters, after.parameters))}"] = after
    is_mixed = len({outcome.kind(name) for name in outcome.changes}) > 1
    if is_mixed and found.published_only and found.extensions_only:
        arms["Only the published parameters tuned"] = found.published_only
        arms["Only the extensions tuned"] = found.extensions_only
    arms["All tuned"] = found.path[-1]
    rows = []
    for name, arm in arms.items():
        summary = outcome.measure.summary(outcome.paired.priced(arm.runs))
        effort = {"evaluations": number(summary.evaluations)} if outcome.record.budget else {}
        rows.append({"": name} | outcome.presentation.figures(summary) | effort)
    runs = len(found.path[0].runs)
    title = f"Where the gain comes from: {runs} fresh runs each, on the {outcome.scope}"
    return Table(title, list(rows[0]), [list(row.values()) for row in rows])


def ranks(outcomes: Sequence[Outcome]) -> Table | None:
    """Return the sides' mean ranks over the instances, by the measure and by CPU time."""
    measure, presentation = outcomes[0].measure, outcomes[0].presentation
    sides = runs_by_side(outcomes)
    summaries = [measure.by_instance(runs) for runs in sides.values()]
    judged = [measure.instances[key] for key in summaries[0]]
    if not judged:
        return None

    def ranked(field: str) -> tuple[list[float], float]:
        table = [[getattr(own[each.fingerprint], field) for own in summaries] for each in judged]
        return friedman(np.array(table, float))

    (by_score, p_score), (by_time, p_time) = ranked("score"), ranked("cpu_seconds")
    rows = [
        {
            "configuration": name,
            f"rank by {presentation.name}": f"{score:.2f}",
            "rank by CPU time": f"{time:.2f}",
            **presentation.figures(measure.summary(sides[name])),
        }
        for score, time, name in sorted(
            zip(by_score, by_time, sides, strict=True), key=lambda entry: entry[:2]
        )
    ]
    title = f"Friedman ranks on the {outcomes[0].study.scope_of(judged)}"
    if len(sides) > 2 and len(judged) > 1:
        title += f": {p_value(p_score)} by {presentation.name}, {p_value(p_time)} by CPU time"
    return Table(title, list(rows[0]), [list(row.values()) for row in rows])
