"""What a paper needs of a comparison: its table, and its critical-difference plot."""

from collections.abc import Sequence

import numpy as np

from swarmtune.tuning.comparison.outcome import Outcome, runs_by_side
from swarmtune.tuning.ledger.run import by_instance
from swarmtune.tuning.report.page.drawing import BLUE, GREY, Plot, drawing
from swarmtune.tuning.report.page.formats import Table
from swarmtune.tuning.stats.resampling import LEVEL
from swarmtune.tuning.stats.tests import critical_difference, friedman, holm, wilcoxon
from swarmtune.tuning.text.formatting import counted

_BETTER, _LEVEL, _WORSE = "+", "=", "\N{MINUS SIGN}"
_LONGEST_NAME = 28  # Characters, in the plot.


def paper_table(outcomes: Sequence[Outcome]) -> Table:
    measure, arms = outcomes[0].measure, runs_by_side(outcomes)
    presentation = outcomes[0].presentation
    columns, marks = [*map(by_instance, arms.values())], [{}, *map(_marks, outcomes)]
    rows = [
        [measure.instances[key].name]
        + [
            presentation.paper_cell(runs[key]) + (f" ({own[key]})" if own else "")
            for runs, own in zip(columns, marks, strict=True)
        ]
        for key in columns[0]
    ]
    signs = (_BETTER, _LEVEL, _WORSE)
    counts = [[[own[key] for key in columns[0]].count(each) for each in signs] for own in marks[1:]]
    rows += [
        [
            presentation.name,
            *(presentation.text(measure.summary(runs).score) for runs in arms.values()),
        ],
        ["mean rank", *(f"{rank:.2f}" for rank in _mean_ranks(outcomes).values())],
        [" / ".join(signs), "", *(" / ".join(map(str, each)) for each in counts)],
    ]
    title = (
        f"Mean {presentation.paper_figure} ± standard deviation. "
        f"{_BETTER} and {_WORSE} mark better and worse than {next(iter(arms))} "
        "by Wilcoxon's test at 5 %, with Holm's correction over the instances"
    )
    seeds = max(map(len, columns[0].values()))
    if 2 * len(columns[0]) * 0.5**seeds > LEVEL:
        title += f"; with {counted(seeds, 'seed')} on each, that test can find nothing"
    return Table(title, ["instance", *arms], rows)


def _marks(outcome: Outcome) -> dict[str, str]:
    sides = outcome.paired
    p_values = holm([wilcoxon(own) for own in sides.differences])
    marks = {}
    for each, own, p_value in zip(sides.instances, sides.differences, p_values, strict=True):
        # A rank test may lean one way and the printed means the other.
        is_clear = p_value <= LEVEL and own.mean() * np.median(own) >= 0
        marks[each.fingerprint] = (_BETTER if own.sum() < 0 else _WORSE) if is_clear else _LEVEL
    return marks


def _mean_ranks(outcomes: Sequence[Outcome]) -> dict[str, float]:
    measure, arms = outcomes[0].measure, runs_by_side(outcomes)
    means = [measure.by_instance(runs) for runs in arms.values()]
    scores = np.array([[own[key].score for own in means] for key in means[0]], float)
    return dict(zip(arms, friedman(scores)[0], strict=True))


def critical_difference_plot(outcomes: Sequence[Outcome]) -> Plot | None:
    """Draw Demšar's diagram, with a row for each contender so that long names fit."""
    if (instances := len(by_instance(next(iter(runs_by_side(outcomes).values()))))) < 2:
        return None
    ranked = sorted(_mean_ranks(outcomes).items(), key=lambda each: each[1])
    ranks, count = [rank for _, rank in ranked], len(ranked)
    difference = critical_difference(instances, count)
    plot = Plot(
        "Critical differences",
        f"Mean ranks over {instances:,} instances; 1 is the best. A bar joins those that Nemenyi's "
        f"test at 5 % cannot tell apart: they are within {difference:.2f} of each other. Ranks "
        "overlook how large a difference is, so this can disagree with a verdict.",
    )
    reach = [sum(other - rank < difference for other in ranks) - 1 for rank in ranks]
    groups = [(at, end) for at, end in enumerate(reach) if end > max([at, *reach[:at]])]
    top = -0.6 - 0.45 * len(groups)
    with drawing(plot, 1.1 + 0.24 * (count - top), for_paper=True) as axes:
        axes.vlines(ranks, top, range(count), color=GREY, linewidth=0.9)
        axes.scatter(ranks, range(count), 30, BLUE, zorder=3)
        for at, rank in enumerate(ranks):
            axes.annotate(
                f"{rank:.2f}", (rank, at), (-6, -3), textcoords="offset points", ha="right"
            )
        for row, (first, last) in enumerate(groups):
            ends = ranks[first], ranks[last]
            axes.plot(ends, [top + 0.45 * (row + 1) - 0.15] * 2, color="black", linewidth=3)
        axes.set_yticks(range(count), [_shortened(name) for name, _ in ranked])
        axes.set(xlim=(1 - 0.16 * (count - 1), count + 0.03 * count), ylim=(count - 0.5, top))
        axes.set(xticks=range(1, count + 1), xlabel=f"mean rank (CD = {difference:.2f})")
        axes.grid(False, axis="x")
    return plot


def _shortened(name: str) -> str:
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[1 - half :]}"
