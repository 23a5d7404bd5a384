"""What a test has shown of the constraints, in words and as data."""

import math
from collections.abc import Iterator

from swarmtune.tuning.comparison.constraints import Check, Checks
from swarmtune.tuning.comparison.outcome import Outcome
from swarmtune.tuning.ledger.export import TestedConstraint
from swarmtune.tuning.ledger.records import Side
from swarmtune.tuning.objectives.constraints import FAILURES
from swarmtune.tuning.stats.resampling import missed_rate
from swarmtune.tuning.text.formatting import counted, rough


def on_constraints(outcome: Outcome) -> Iterator[str]:
    """Yield a sentence for each constraint, and then for which instances those speak."""
    evidence, (baseline, challenger) = outcome.evidence, outcome.sides
    for old, new in zip(*evidence.checks, strict=True):
        parts = [_clause(challenger, new), _clause(baseline, old)]
        if challenger.role == "tuned" and not outcome.changes:
            del parts[0]
        is_derived = new.constraint.factor and math.isfinite(new.bound)
        bound = f", which comes to {_figure(new, new.bound)}" if is_derived else ""
        yield f"For {new.constraint.text}{bound}, {'; '.join(parts)}."
    count = len({run.instance for run in challenger.runs})
    if evidence.checks[1] and count > 1:
        others = ", as a sample of others" if evidence.samples_instances else ""
        yield f"The limits were tested on {count:,} instances{others}."


def tested_constraints(checks: Checks) -> list[TestedConstraint]:
    return [
        TestedConstraint(
            text=each.constraint.text,
            statistic=each.statistic if math.isfinite(each.statistic) else None,
            bound=each.bound if math.isfinite(each.bound) else None,
            is_kept=each.is_kept,
            is_proved=each.is_proved,
        )
        for each in checks
    ]


def _clause(side: Side, check: Check) -> str:
    constraint = check.constraint
    subject = {"default": "the defaults", "tuned": "the candidate"}.get(side.role, side.label)
    keeps, breaks = ("keep", "break") if side.role == "default" else ("keeps", "breaks")
    if math.isnan(check.statistic):
        return f"{subject} had no run that finished"
    if math.isinf(check.statistic) and constraint.quantile in (None, 0, 1):
        return f"{subject} {breaks} it, since a run that finished gave no {constraint.output}"
    figure, runs = _figure(check, check.statistic), counted(check.runs, "run")
    if constraint.binds_every_run and check.beyond:
        worst = "" if constraint.output == FAILURES else f", at worst with {figure}"
        return f"{subject} {breaks} it in {check.beyond:,} of {runs}{worst}"
    if constraint.factor and side.role in ("default", "baseline"):  # It sets the bound itself.
        return f"{subject} {keeps if check.is_kept else breaks} it at {figure}"
    if constraint.factor and check.is_kept and not (check.is_proved or check.beyond):
        return f"{subject} {keeps} it at {figure}: not proved, but no run speaks against it"
    if check.is_kept and not (check.is_proved or check.beyond):
        missed = f"{100 * missed_rate(check.runs):.2g} %"
        return f"{subject} {keeps} it in each of {runs}, which could miss a rate of {missed}"
    if check.is_proved:
        return f"{subject} {keeps if check.is_kept else breaks} it at {figure}, which is proved"
    sure = f"{math.floor(100 * check.confidence)} % sure"
    if check.is_kept:
        return f"{subject} likely {keeps} it at {figure}, {sure}"
    if constraint.is_beyond(check.statistic, check.bound):
        return f"{subject} likely {breaks} it at {figure}"
    return f"{subject} may break it, since {figure} is only {sure} to be within"


def _figure(check: Check, value: float) -> str:
    return f"{100 * value:.3g} %" if check.constraint.output == FAILURES else rough(value, 4)
