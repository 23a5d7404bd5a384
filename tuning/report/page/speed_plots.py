"""The plots of a test that is about time."""

import numpy as np

from swarmtune.tuning.comparison.outcome import Outcome
from swarmtune.tuning.report.page.drawing import BLUE, GREY, ORANGE, Plot, drawing, plain_ticks


def cactus(outcome: Outcome) -> Plot:
    sides = outcome.paired
    plot = Plot(
        "Cactus plot",
        f"How many of the test's {len(sides.challenger):,} runs on the {outcome.scope} were solved "
        "within each time. Lower and further right is better.",
    )
    with drawing(plot) as axes:
        for role, colour, runs in zip(
            [side.short_name for side in outcome.sides],
            (GREY, BLUE),
            (sides.baseline, sides.challenger),
            strict=True,
        ):
            times = sorted(run.cost or 0 for run in runs if run.has_finished)
            label, marker = f"{role}: {len(times):,} solved", "." if len(runs) <= 100 else ""
            axes.plot(range(1, len(times) + 1), times, marker=marker, color=colour, label=label)
        cutoffs = {run.cap for run in sides.baseline + sides.challenger if run.timed_out}
        if len(cutoffs) == 1 and not any(run.is_counted for run in outcome.runs):
            for cutoff in filter(None, cutoffs):
                axes.axhline(cutoff, color=ORANGE, linestyle=":", label="cutoff")
        axes.set(xlabel="runs solved", ylabel=outcome.presentation.run_label, yscale="log")
        axes.set(xlim=(0, 1.02 * len(sides.challenger)))
        axes.xaxis.get_major_locator().set_params(integer=True)
        plain_ticks(axes, "y")
        axes.legend(ncols=3, loc="lower left", bbox_to_anchor=(0, 1))
    return plot


def scatter_by_instance(outcome: Outcome) -> Plot:
    measure, (old, new) = outcome.measure, [side.short_name for side in outcome.sides]
    default, tuned = (measure.by_instance(runs) for runs in outcome.tested)
    points = np.array([[default[key].score, tuned[key].score] for key in default], float)
    points = np.maximum(points, points[points > 0].min(initial=1) / 2)  # A clock may read 0.
    is_unseen = np.array([measure.instances[key].unseen for key in default])
    has_failed = np.array([bool(default[key].failures or tuned[key].failures) for key in default])
    plot = Plot("By instance", f"Each dot is an instance. Below the solid line, {new} is faster.")
    with drawing(plot) as axes:
        ends = np.array([points.min() / 1.5, points.max() * 1.5])
        axes.plot(ends, ends, color=GREY, linewidth=1)
        axes.plot(ends, ends / 2, ":", color=GREY, linewidth=1, label="twice as fast")
        for label, chosen, colour in (("training", ~is_unseen, GREY), ("unseen", is_unseen, BLUE)):
            if chosen.any():
                label = "" if outcome.study.is_untrained else label
                axes.scatter(*points[chosen].T, 22, colour, alpha=0.8, linewidths=0, label=label)
        if has_failed.any():
            ring = {"facecolors": "none", "edgecolors": ORANGE, "label": "with a penalty"}
            axes.scatter(*points[has_failed].T, 70, **ring)
        axes.set(xscale="log", yscale="log", xlim=ends, ylim=ends)
        name = outcome.presentation.name_with_unit
        axes.set(xlabel=f"{name}, {old}", ylabel=f"{name}, {new}")
        plain_ticks(axes, "x")
        plain_ticks(axes, "y")
        axes.legend(
            ncols=4,
            loc="lower left",
            bbox_to_anchor=(-0.05, 1),
            columnspacing=0.8,
            handletextpad=0.3,
        )
    return plot
