"""The tables and the plot of a trade-off."""

from collections.abc import Callable, Sequence

import numpy as np

from swarmtune.tuning.report.front import Estimate, Point, scope_of
from swarmtune.tuning.report.page.drawing import (
    BLUE,
    GREY,
    ORANGE,
    Plot,
    drawing,
    fit_scale,
    plain_ticks,
)
from swarmtune.tuning.report.page.formats import Table
from swarmtune.tuning.text.formatting import MISSING, amount, counted, number, spelled

_WIDE = 10  # An output that spans so large a factor gets a log scale.


def figures_table(points: Sequence[Point]) -> Table:
    """Return each point's means, with the reach of their intervals."""
    first, rows = points[0].outcome, []
    has_failures = any(point.outcome.exported.failures for point in points)
    for point in points:
        outcome, summary = point.outcome, point.outcome.exported
        row = {"export": outcome.export_name, "": _remark(point)}
        if outcome.record.budget:
            row["budget"] = str(outcome.record.budget.evaluations)
        row[str(outcome.study.trade_off)] = _cell(point.output, number)
        row[outcome.presentation.name] = _cell(point.score, number)
        if outcome.measure.shows_costs:
            row["mean cost"] = _cell(point.cost, amount)
        if has_failures:
            row["failed runs"] = str(summary.failures)
        rows.append(row)
    runs = counted(min(point.outcome.exported.runs for point in points), "fresh run")
    title = f"The front: means of {runs} on {scope_of(first)}, with 95 % intervals"
    return Table(title, list(rows[0]), [list(row.values()) for row in rows], numbers_from=2)


def parameters_table(points: Sequence[Point]) -> Table | None:
    """Return the values of the parameters in which the points differ, if they do."""
    values = [point.outcome.recommended.parameters for point in points]
    names = dict.fromkeys(name for own in values for name in own)
    varied = [name for name in names if len({own.get(name) for own in values}) > 1]
    rows = [
        [point.outcome.export_name, *(spelled(own.get(name)) for name in varied)]
        for point, own in zip(points, values, strict=True)
    ]
    return Table("Their parameters", ["export", *varied], rows) if varied else None


def plot(points: Sequence[Point]) -> Plot:
    first = points[0].outcome
    name, by_cost = str(first.study.trade_off), _costs_follow_scores(points)
    heights = {each.outcome.label: each.cost if by_cost else each.score for each in points}
    found = Plot("Pareto front", "Each point is an export. The bars are its 95 % intervals.")
    with drawing(found) as axes:

        def draw(own: list[Point], label: str, **style: object) -> None:
            if own:
                across = np.array([each.output for each in own]).T
                up = np.array([heights[each.outcome.label] for each in own]).T
                reach = [np.nan_to_num(np.abs(each[1:] - each[0])) for each in (up, across)]
                axes.errorbar(across[0], up[0], *reach, label=label, elinewidth=0.6, **style)

        front = [each for each in points if each.on_front]
        others = [each for each in points if not (each.on_front or each.is_default)]
        draw(others, "off the front", fmt="x", color=GREY)
        draw(front, "front", fmt="o-", color=BLUE, markersize=4, drawstyle="steps-post")
        if first.record.budget:  # Each step of a ladder has tested the defaults with its budget.
            usual = [each.outcome.summaries[0] for each in points]
            efforts, scores = ([getattr(each, key) for each in usual] for key in (name, "score"))
            axes.plot(efforts, scores, "D:", color=ORANGE, label="defaults")
        else:
            defaults = [each for each in points if each.is_default]
            draw(defaults, "defaults", fmt="D", color=ORANGE, zorder=3)
        outputs = [each.output.mean for each in points]
        if np.nanmax(outputs) > _WIDE * np.nanmin(outputs) > 0:
            axes.set(xscale="log")
            plain_ticks(axes, "x")
        axes.set(xlabel=name, ylabel="mean cost" if by_cost else first.presentation.name)
        if not (by_cost or first.measure.is_logarithmic):
            fit_scale(axes, "y", (each.score.mean for each in points))
        axes.legend(ncols=3, loc="lower left", bbox_to_anchor=(0, 1))
    return found


def _costs_follow_scores(points: Sequence[Point]) -> bool:
    """Say whether a plot of the mean costs, which users know, shows the same front."""
    first = points[0].outcome
    sign = first.study.instances[0].sign
    costs = [sign * each.cost.mean for each in points if each.on_front]
    is_own = first.measure.shows_costs and not first.record.budget
    return is_own and costs == sorted(costs, reverse=True)


def _remark(point: Point) -> str:
    remarks = ["defaults"] if point.is_default else []
    if not point.keeps_limits:
        remarks.append("may break a limit")
    elif np.isnan(point.output.mean):
        remarks.append("output unknown")
    elif not point.on_front:
        remarks.append("dominated")
    return ", ".join(remarks)


def _cell(estimate: Estimate, text: Callable[[float], str]) -> str:
    if np.isnan(estimate.mean):
        return MISSING
    if not estimate.high > estimate.low:
        return text(estimate.mean)
    # The ends get the digits that their distance deserves.
    digits = max(1 - int(np.floor(np.log10(estimate.high - estimate.low))), 0)
    mean, low, high = (f"{each:,.{digits}f}" for each in estimate)
    return f"{mean} ({low} to {high})"
