"""The trade-off between error and effort: which tested configurations nothing else beats."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from swarmtune.tuning.comparison.outcome import SearchOutcome
from swarmtune.tuning.objectives.measure import Summary


@dataclass(frozen=True)
class Point:
    """What one step of the ladder of budgets exports, as the test measured it."""

    outcome: SearchOutcome
    summary: Summary
    effort: float
    on_front: bool


def trade_off(outcomes: Sequence[SearchOutcome], solver: str) -> list[Point]:
    """List a solver's steps, the least effort first, if the study asked for a trade-off."""
    effort = outcomes[0].study.trade_off
    if not effort:
        return []
    steps = [each for each in outcomes if each.target.name == solver and not each.exported.failures]
    steps.sort(key=lambda step: (getattr(step.exported, effort), step.exported.score))
    points, lowest = [], math.inf
    for step in steps:
        summary = step.exported
        assert summary.score is not None
        points.append(Point(step, summary, getattr(summary, effort), summary.score < lowest))
        lowest = min(lowest, summary.score)
    return points
