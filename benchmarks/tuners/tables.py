"""A scenario's figures. Intervals resample the studies; for defaults and reference, the rounds."""

from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from benchmarks.common import show
from benchmarks.intervals import interval, resampled_means, with_interval
from benchmarks.tuners.results import Round, Study
from benchmarks.tuners.studies import OURS
from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.core.structure import RealRows, Reals
from swarmtune.tuning.text.formatting import duration, number


class Estimate(NamedTuple):
    value: float
    resampled: Reals

    def __str__(self) -> str:
        return with_interval(*self)

    def minus(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value - other.value, self.resampled - other.resampled)

    def over(self, other: "Estimate") -> "Estimate":
        """Infinite where the other is not above 0."""
        above, below = (np.append(each.value, each.resampled) for each in (self, other))
        ratios = np.divide(above, below, out=np.full(len(above), np.inf), where=below > 0)
        return Estimate(ratios[0], ratios[1:])


def cross_validated(costs: RealRows) -> Reals:
    """For each round, a row, the cost there of the column that is best in the other rounds."""
    chosen = (costs.sum(axis=0) - costs).argmin(axis=1)
    return costs[np.arange(len(costs)), chosen]


def show_tables(
    title: str, default: Values, studies: Mapping[str, Sequence[Study]], rounds: Sequence[Round]
) -> None:
    """`studies` has each tuner's. One with a single study gets no intervals, and no verdict."""
    generator = np.random.default_rng(0)

    def costs_of(configurations: Sequence[Values]) -> RealRows:
        return np.array([[one.of(each).cost for each in configurations] for one in rounds])

    def mean(sample: Reals) -> Estimate:
        return Estimate(float(sample.mean()), resampled_means(sample, generator))

    everyone = costs_of([default, *(each.winner for own in studies.values() for each in own)])
    # What a round adds to all costs alike cancels in any comparison.
    levels = np.median(everyone, axis=1)
    steady = everyone - (levels - levels.mean())[:, None]
    baseline, reference = mean(steady[:, 0]), mean(cross_validated(steady))
    figures = {
        tuner: mean(costs_of([each.winner for each in own]).mean(axis=0))
        for tuner, own in studies.items()
    }
    repeated = {tuner: figures[tuner] for tuner, own in studies.items() if len(own) > 1}
    show(
        f"{title}: defaults {number(baseline.value)}, reference {number(reference.value)}",
        [
            "tuner",
            "against the defaults (%)",
            "regret",
            "behind ours by",
            "our regret / theirs",
            "significantly ahead",
        ],
        [
            [
                *(tuner, str(_change(figure, baseline)), str(figure.minus(reference))),
                *_beside(figure, repeated.get(OURS) if tuner != OURS else None, reference),
            ]
            for tuner, figure in repeated.items()
        ],
    )
    show(
        "A study's means",
        ["tuner", "studies", "figure", "failed test runs", "runs", "solver time", "other time"],
        [
            [tuner, str(len(own)), number(figures[tuner].value), *_means(own, rounds)]
            for tuner, own in studies.items()
        ],
    )


def _change(figure: Estimate, baseline: Estimate) -> Estimate:
    value, resampled = figure.minus(baseline).over(baseline)
    return Estimate(100 * value, 100 * resampled)


def _beside(theirs: Estimate, ours: Estimate | None, reference: Estimate) -> list[str]:
    if ours is None:
        return ["", "", ""]
    behind = theirs.minus(ours)
    low, high = interval(behind.resampled)
    ahead = "ours" if low > 0 else "theirs" if high < 0 else "neither"
    return [str(behind), str(ours.minus(reference).over(theirs.minus(reference))), ahead]


def _means(studies: Sequence[Study], rounds: Sequence[Round]) -> list[str]:
    return [
        number(fmean(sum(one.of(each.winner).failures for one in rounds) for each in studies)),
        number(fmean(each.runs for each in studies)),
        duration(fmean(each.solver_time for each in studies)),
        duration(fmean(each.seconds - each.solver_time for each in studies)),
    ]
