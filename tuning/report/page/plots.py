"""The plots of a study's report."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter
from scipy.special import ndtr

from swarmtune.tuning.comparison.outcome import Outcome, SearchOutcome, distinct_sides, runs_by_side
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.report import curves
from swarmtune.tuning.report.page.drawing import (
    BLUE,
    GREY,
    ORANGE,
    Plot,
    drawing,
    fit_scale,
    plain_ticks,
)


def _tested(outcome: Outcome) -> Iterator[tuple[str, str, list[Run]]]:
    yield outcome.sides[0].short_name, GREY, outcome.paired.baseline
    yield outcome.sides[1].short_name, BLUE, outcome.paired.challenger


def convergence(outcome: Outcome) -> Plot:
    budget, horizon = outcome.record.budget, outcome.target.traits.horizon
    most = horizon or max(
        budget.evaluations_for(each.size) / each.size for each in outcome.paired.instances
    )
    efforts = np.geomspace(most / 100 if horizon else min(1, most / 20), most, 100)
    plot = Plot("Convergence", f"Mean over the test's runs on the {outcome.scope}.")
    with drawing(plot) as axes:
        errors: list[float] = []
        for role, colour, runs in _tested(outcome):
            errors += list(curve := curves.convergence(runs, outcome.measure, efforts))
            axes.plot(efforts, curve, color=colour, label=role, linewidth=2)
        axes.set(xscale="log", xlabel="effort" if horizon else "evaluations, in multiples of n")
        plain_ticks(axes, "x")
        _score_axis(axes, outcome, errors)
        axes.set(ylabel=outcome.measure.name)
        axes.legend()
    return plot


def time_to_target(outcome: Outcome) -> Plot:
    judged, baseline = outcome.paired.instances, outcome.record.baseline
    median = "the defaults' median" if baseline.role == "default" else "the first's median"
    targets = {median: (":", curves.median_costs(baseline.runs))}
    known = {each.fingerprint: each.best_known for each in judged if each.best_known}
    if len(known) == len(judged):
        targets["best known"] = "-", {key: own.value + own.tolerance for key, own in known.items()}
    plot = Plot("Time to target", "Share of the same runs that have reached a target cost.")
    with drawing(plot) as axes:
        for role, colour, runs in _tested(outcome):
            longest = max(run.cpu_seconds for run in runs)
            for name, (style, costs) in targets.items():
                times = np.sort([curves.seconds_to(run, costs[run.instance]) for run in runs])
                reached = np.flatnonzero(times < np.inf)
                seconds = np.array([*times[reached[:1]], *times[reached], longest])
                shares = np.array([*reached[:1], *reached + 1, len(reached)]) / len(runs)
                label = f"{role}, to {name}"
                axes.step(1000 * seconds, shares, style, where="post", color=colour, label=label)
        axes.set(xscale="log", xlabel="CPU time (ms)", ylim=(-0.02, 1.02))
        plain_ticks(axes, "x")
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.legend(ncols=2, loc="lower left", bbox_to_anchor=(-0.05, 1), fontsize=8)
    return plot


def pairs(outcome: Outcome) -> Plot:
    """Plot each pair's two scores, for a target that tells nothing of its way to a result."""
    measure = outcome.measure
    sides = [runs for *_, runs in _tested(outcome)]
    default, tuned = (
        np.array([measure.score(run.instance, run.cost) for run in runs]) for runs in sides
    )
    failed = np.array([any(run.has_failed for run in pair) for pair in zip(*sides, strict=True)])
    plot = Plot(
        "The test",
        f"Each dot is a seed on one of the {outcome.scope}. "
        f"Below the line, {outcome.sides[1].short_name} did better.",
    )
    with drawing(plot) as axes:
        ends = [np.min([default, tuned]), np.max([default, tuned])]
        axes.plot(ends, ends, color=GREY, linewidth=1)
        axes.scatter(default[~failed], tuned[~failed], 18, BLUE, alpha=0.6, linewidths=0)
        if failed.any():
            label = "a run failed, and counts as this bad"
            axes.scatter(default[failed], tuned[failed], 24, ORANGE, marker="x", label=label)
            axes.legend(loc="lower left", bbox_to_anchor=(0, 1))
        labels = [f"{outcome.presentation.run_label}, {side.short_name}" for side in outcome.sides]
        axes.set(xlabel=labels[0], ylabel=labels[1])
    return plot


def search_progress(outcome: SearchOutcome) -> Plot:
    trials, winner = outcome.search.trials, outcome.search.winner
    errors = np.array([summary.score for summary in outcome.trials], float)
    by_rank = any(summary.capped for summary in outcome.trials)
    if by_rank:  # A mean would make a capped candidate look quick.
        errors = np.array([100 * ndtr(trial.score) if trial.runs else np.nan for trial in trials])
    runs = np.array([len(trial.runs) for trial in trials])
    finalists = [finalist.trial for finalist in outcome.search.finalists]
    reach = max(4, len(trials) // 20)
    plot = Plot(
        "The search",
        "Each dot is a trial, larger with more runs. Small dots are mostly luck: they ran on few "
        "seeds and instances.",
    )
    with drawing(plot) as axes:
        sizes = 5 + 60 * np.sqrt(runs / runs.max()) - 50 * np.sqrt(runs.min() / runs.max())
        axes.scatter(range(len(trials)), errors, sizes, GREY, alpha=0.5, linewidths=0)
        trend = [np.nanmean(errors[max(0, at - reach) : at + reach]) for at in range(len(trials))]
        axes.plot(trend, color="black", linewidth=1, label="moving mean")
        axes.scatter(finalists, errors[finalists], 28, BLUE, label="finalist")
        axes.scatter([winner], errors[[winner]], 130, ORANGE, marker="*", label="winner", zorder=3)
        axes.set(xlabel="trial")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        if by_rank:
            axes.set(ylabel="rank among all runs, in % (0 is the fastest)")
        else:
            _score_axis(axes, outcome, errors)
        axes.legend(ncols=3, loc="lower left", bbox_to_anchor=(0, 1))
    return plot


def boxes(outcomes: Sequence[Outcome]) -> Iterator[Plot]:
    measure, arms = outcomes[0].measure, runs_by_side(outcomes)
    label = outcomes[0].presentation.run_label
    colours = [(GREY, BLUE)[each.position] for each in distinct_sides(outcomes)]
    runs = [[run for run in own if not run.has_failed] for own in arms.values()]
    figures = {
        label: [[measure.score(run.instance, run.cost) for run in own] for own in runs],
        "CPU time (ms)": [[1000 * run.cpu_seconds for run in own] for own in runs],
    }
    for name, samples in figures.items():
        plot = Plot(f"{name}, in single runs", "Boxes span the quartiles; diamonds are the means.")
        with drawing(plot, max(2.4, 0.3 * len(arms) + 0.8)) as axes:
            drawn = axes.boxplot(
                samples,
                tick_labels=list(arms),
                orientation="horizontal",
                patch_artist=True,
                showmeans=True,
                meanprops={"marker": "D", "markerfacecolor": ORANGE, "markeredgewidth": 0},
                medianprops={"color": "black"},
                flierprops={"markersize": 2.5, "markeredgewidth": 0.5},
            )
            for box, colour in zip(drawn["boxes"], colours, strict=True):
                box.set_facecolor(colour)
            axes.invert_yaxis()
            if not (measure.is_logarithmic and name == label):
                fit_scale(axes, "x", (value for sample in samples for value in sample))
        yield plot


def _score_axis(axes: Axes, outcome: Outcome, scores: Iterable[float | None]) -> None:
    axes.set(ylabel=outcome.presentation.name_with_unit)
    if not outcome.measure.is_logarithmic:
        fit_scale(axes, "y", scores)
