"""The plots of a study's report."""

import itertools
import textwrap
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter
from scipy.special import ndtr

from swarmtune.tuning.judging import curves
from swarmtune.tuning.judging.front import Point
from swarmtune.tuning.judging.measure import Measure
from swarmtune.tuning.judging.outcome import Outcome, contenders, differences
from swarmtune.tuning.store.records import Ablation, Run
from swarmtune.tuning.text.formatting import number, spelled
from swarmtune.tuning.views.report.drawing import (
    BLUE,
    GREY,
    ORANGE,
    Plot,
    drawing,
    fit_scale,
    plain_ticks,
)
from swarmtune.tuning.views.report.importance import importances

_MOST_BARS = 15
_KINDS = {"published": BLUE, "extension": ORANGE}


def _tested(outcome: Outcome) -> Iterator[tuple[str, str, list[Run]]]:
    yield "default", GREY, outcome.question.sides.before
    yield "tuned", BLUE, outcome.question.sides.after


def convergence(outcome: Outcome) -> Plot:
    budget = outcome.record.budget
    most = max(budget.evaluations_for(each.size) / each.size for each in outcome.judged)
    efforts = np.geomspace(min(1, most / 20), most, 100)
    plot = Plot("Convergence", f"Mean over the test's runs on the {outcome.scope}.")
    with drawing(plot) as axes:
        errors: list[float] = []
        for role, colour, runs in _tested(outcome):
            errors += list(curve := curves.convergence(runs, outcome.measure, efforts))
            axes.plot(efforts, curve, color=colour, label=role, linewidth=2)
        axes.set(xscale="log", xlabel="evaluations, in multiples of n")
        plain_ticks(axes, "x")
        _score_axis(axes, outcome.measure, errors)
        axes.legend()
    return plot


def time_to_target(outcome: Outcome) -> Plot:
    judged = outcome.judged
    targets = {"the defaults' median": (":", curves.median_costs(outcome.record.default.runs))}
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
    """For a target that tells nothing of its way to a result."""
    measure = outcome.measure
    sides = [runs for *_, runs in _tested(outcome)]
    default, tuned = (
        np.array([measure.score(run.instance, run.cost) for run in runs]) for runs in sides
    )
    failed = np.array([any(run.failure for run in pair) for pair in zip(*sides, strict=True)])
    plot = Plot(
        "The test",
        f"Each dot is a seed on one of the {outcome.scope}. Below the line, tuned did better.",
    )
    with drawing(plot) as axes:
        ends = [np.min([default, tuned]), np.max([default, tuned])]
        axes.plot(ends, ends, color=GREY, linewidth=1)
        axes.scatter(default[~failed], tuned[~failed], 18, BLUE, alpha=0.6, linewidths=0)
        if failed.any():
            label = "a run failed, and counts as this bad"
            axes.scatter(default[failed], tuned[failed], 24, ORANGE, marker="x", label=label)
            axes.legend(loc="lower left", bbox_to_anchor=(0, 1))
        axes.set(xlabel=f"{measure.run_label}, default", ylabel=f"{measure.run_label}, tuned")
    return plot


def search_progress(outcome: Outcome) -> Plot:
    trials, winner = outcome.record.trials, outcome.record.winner
    errors = np.array([summary.score for summary in outcome.trials], float)
    if outcome.measure.is_timed:  # A mean would make a capped candidate look quick.
        errors = np.array([100 * ndtr(trial.score) if trial.runs else np.nan for trial in trials])
    runs = np.array([len(trial.runs) for trial in trials])
    finalists = [finalist.trial for finalist in outcome.record.finalists]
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
        if outcome.measure.is_timed:
            axes.set(ylabel="rank among all runs, in % (0 is the fastest)")
        else:
            _score_axis(axes, outcome.measure, errors)
        axes.legend(ncols=3, loc="lower left", bbox_to_anchor=(0, 1))
    return plot


def importance(outcome: Outcome) -> Plot | None:
    if not (weights := dict(itertools.islice(importances(outcome.record).items(), _MOST_BARS))):
        return None
    plot = Plot(
        "Parameter importance",
        "How much the best trials differ from the others in the leading parameters (PED-ANOVA). "
        "A rough guide; the ablation is a measurement.",
    )
    with drawing(plot) as axes:
        axes.barh(*zip(*weights.items(), strict=True), color=_colours(outcome, list(weights)))
        axes.invert_yaxis()
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        _explain_kinds(axes, outcome)
    return plot


def ablation(outcome: Outcome, found: Ablation) -> Plot:
    measure = outcome.measure
    steps = []  # A step has several changes where one alone is forbidden, or brings others.
    for before, after in itertools.pairwise(arm.parameters for arm in found.path):
        changed = differences(before, after)
        names = [name for name in dict.fromkeys([*found.order, *after]) if name in changed]
        steps.append({name: after[name] for name in names if name in after})
    by_effort = outcome.verdict.measure == "evaluations"
    plot = Plot(
        "Ablation",
        "From the defaults at the top, each step adds one change to those above it. Means of "
        f"{len(found.path[0].runs)} fresh runs, with their standard errors.",
    )
    with drawing(plot) as axes:
        means, spreads = [], []
        for arm in found.path:
            runs = outcome.question.sides.counted(arm.runs)
            own = [
                run.effort if by_effort else measure.score(run.instance, run.cost) for run in runs
            ]
            summary = measure.summary(runs)
            means.append((summary.evaluations if by_effort else summary.score) or 0.0)
            spreads.append(np.std(own, ddof=1) / np.sqrt(len(own)))
        texts = (", ".join(f"{name} = {spelled(step[name])}" for name in step) for step in steps)
        labels = [
            "defaults",
            *(textwrap.shorten(f"+ {text}", 45, placeholder=" …") for text in texts),
        ]
        colours = [GREY, *_colours(outcome, [next(iter(step), "") for step in steps])]
        bars = axes.barh(
            range(len(labels)),
            means,
            xerr=spreads,
            color=colours,
            tick_label=labels,
            error_kw={"linewidth": 0.8},
        )
        axes.bar_label(bars, [number(mean) for mean in means], padding=3)
        axes.xaxis.set_major_locator(MaxNLocator(3))
        axes.margins(x=0.15)
        axes.invert_yaxis()
        axes.set(xlabel="evaluations" if by_effort else measure.name)
        _explain_kinds(axes, outcome)
    return plot


def front(points: Sequence[Point]) -> Plot:
    effort = points[0].outcome.study.trade_off or ""
    unit, label = (1000, "CPU time (ms)") if effort == "cpu_seconds" else (1, "evaluations used")
    plot = Plot("Pareto front", "Each point is an export, as tested on fresh seeds.")
    with drawing(plot) as axes:
        series = (
            ("defaults", "s:", GREY, [point.outcome.default for point in points]),
            ("front", "o-", BLUE, [point.summary for point in points if point.on_front]),
            ("dominated", "x", ORANGE, [point.summary for point in points if not point.on_front]),
        )
        for name, style, colour, summaries in series:
            if tested := [each for each in summaries if each.score is not None]:
                efforts = [unit * getattr(each, effort) for each in tested]
                axes.plot(efforts, [each.score for each in tested], style, color=colour, label=name)
        axes.set(xscale="log", xlabel=label)
        plain_ticks(axes, "x")
        scores = (each.score for *_, summaries in series for each in summaries)
        _score_axis(axes, points[0].outcome.measure, scores)
        axes.legend()
    return plot


def boxes(outcomes: Sequence[Outcome]) -> Iterator[Plot]:
    measure, arms = outcomes[0].measure, contenders(outcomes)
    runs = [[run for run in own if not run.failure] for own in arms.values()]
    figures = {
        measure.run_label: [[measure.score(run.instance, run.cost) for run in own] for own in runs],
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
            for position, box in enumerate(drawn["boxes"]):
                box.set_facecolor(BLUE if position % 2 else GREY)
            axes.invert_yaxis()
            if not (measure.is_logarithmic and name == measure.run_label):
                fit_scale(axes, "x", (value for sample in samples for value in sample))
        yield plot


def _score_axis(axes: Axes, measure: Measure, scores: Iterable[float | None]) -> None:
    axes.set(ylabel=measure.name)
    if not measure.is_logarithmic:
        fit_scale(axes, "y", scores)


def _colours(outcome: Outcome, names: list[str]) -> list[str]:
    return [_KINDS[outcome.kind(name)] for name in names]


def _explain_kinds(axes: Axes, outcome: Outcome) -> None:
    if outcome.target.is_published:
        handles = [Patch(color=colour, label=kind) for kind, colour in _KINDS.items()]
        axes.legend(handles=handles, ncols=2, loc="lower left", bbox_to_anchor=(0, 1))
    axes.grid(False, axis="y")
