"""A table of a winner's changes with their effects, and a plot for each parameter that matters."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from swarmtune.tuning.comparison.outcome import SearchOutcome
from swarmtune.tuning.ledger.importance import Estimate, Importance, Response
from swarmtune.tuning.report.page.drawing import BLUE, GREY, ORANGE, Plot, drawing, plain_ticks
from swarmtune.tuning.report.page.formats import Table
from swarmtune.tuning.text.formatting import MISSING, listed, rough, spelled

_MOST_PLOTS = 6
_GREEN = "#dff2e5"
_LONGEST_LABEL = 30  # Characters, for all of a parameter's choices.


def figure_name(outcome: SearchOutcome) -> str:
    """Return the name of the figure in which a winner's changes are weighed, with its unit."""
    importance = outcome.search.importance
    if importance and importance.counts_evaluations:
        return "evaluations"
    return outcome.presentation.name_with_unit


def changes(outcome: SearchOutcome) -> Table:
    """Return the table of changed parameters. Those with the largest effect come first."""
    importance, changed, rows = outcome.search.importance, outcome.changes, []
    responses = {each.parameter: each for each in importance.responses} if importance else {}
    for name in dict.fromkeys([*(importance.effects if importance else ()), *changed]):
        row = {"parameter": name}
        if outcome.target.traits.is_published:
            row["kind"] = outcome.kind(name)
        row |= dict(
            zip(
                [side.short_name for side in outcome.sides],
                map(spelled, changed.get(name, ())),
                strict=False,
            )
        )
        if importance:
            effect = _effect(importance.effects.get(name), name in responses)
            if name in importance.needed:
                effect = "keeps a limit"
            row[f"earns, in {figure_name(outcome)}"] = effect
        if importance and outcome.takes_candidate:
            row["about as good"] = _as_good(responses[name]) if name in responses else MISSING
        if name in changed:
            rows.append(row)
    headings = list(rows[0]) if rows else []
    first = 2 if outcome.target.traits.is_published else 1
    return Table("Parameters that changed", headings, [list(row.values()) for row in rows], first)


def responses(outcome: SearchOutcome) -> Iterator[Plot]:
    """Yield the response curves, on one scale so that their heights can be compared."""
    importance = outcome.search.importance
    shown = importance.responses[:_MOST_PLOTS] if importance else []
    if not (importance and shown):
        return
    top, label = _top(importance, shown), f"loss in {figure_name(outcome)}"
    if outcome.presentation.unit and not importance.counts_evaluations:
        label = f"loss ({outcome.presentation.unit})"  # The name as well would not fit.
    for response in shown:
        plot = Plot(response.parameter, "")
        with drawing(plot, height=2.0, width=262) as axes:
            _draw(axes, response, outcome)
            axes.set(ylabel=label, ylim=(-0.15 * top, top))
        yield plot


def _top(importance: Importance, shown: list[Response]) -> float:
    """Return the top of the axis. An awful end of one range must not flatten all else."""
    heights = [max(mean for mean, _, _ in each.losses) for each in shown]
    largest = max((mean for mean, _, _ in importance.effects.values()), default=0)
    return 1.15 * min(max(heights), max(1.5 * largest, 2 * float(np.median(heights)))) or 1.0


def _draw(axes: Any, response: Response, outcome: SearchOutcome) -> None:
    record, name = outcome.record, response.parameter
    means, lows, highs = np.array(response.losses).T
    is_number = response.scale != "choices"
    places: Any = response.values if is_number else range(len(means))

    def place(value: Any) -> Any:
        if is_number:
            return value if places[0] <= value <= places[-1] else None
        return response.values.index(value) if value in response.values else None

    axes.axhline(0, color=GREY, linewidth=0.6)
    if is_number:
        axes.fill_between(places, lows, highs, color=BLUE, alpha=0.18, linewidth=0)
        axes.plot(places, means, color=BLUE)
        axes.set(xscale=response.scale)
        plain_ticks(axes, "x", most=5)
    else:
        axes.errorbar(places, means, np.abs([means - lows, highs - means]), fmt="o", color=BLUE)
        longest = max(_LONGEST_LABEL // len(means), 3)
        texts = [spelled(value) for value in response.values]
        axes.set_xticks(
            places, [text if len(text) <= longest else f"{text[: longest - 1]}…" for text in texts]
        )
        axes.set(xlim=(-0.5, len(means) - 0.5))
        axes.grid(False, axis="x")
    if outcome.takes_candidate:
        spans = (
            [response.as_good]
            if is_number
            else [(place(each) - 0.5, place(each) + 0.5) for each in response.as_good]
        )
        for ends in spans:
            axes.axvspan(*ends, color=_GREEN, linewidth=0, zorder=0)
    default = record.baseline.parameters.get(name)
    if default is not None and place(default) is not None:
        axes.axvline(place(default), color="black", linewidth=0.9, linestyle="--")
    axes.scatter(
        [place(record.challenger.parameters[name])], [0], 110, ORANGE, marker="*", zorder=3
    )


def _effect(estimate: Estimate | None, has_effect: bool) -> str:
    if estimate is None:
        return MISSING
    mean, low, high = map(rough, estimate)
    return f"{mean} ({low} to {high})" if has_effect and estimate[1] > 0 else "not clear"


def _as_good(response: Response) -> str:
    texts = [*map(spelled, response.as_good)]
    return listed(texts) if response.scale == "choices" else " to ".join(dict.fromkeys(texts))
