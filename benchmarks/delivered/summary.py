"""The printed tables. Intervals are 95 % bootstrap intervals over the studies' seeds."""

import itertools
from collections.abc import Callable, Container, Mapping, Sequence
from statistics import fmean

import numpy as np

from benchmarks.common import show
from benchmarks.delivered.studies import DEFAULT, EVERYTHING, PEERS, Study, Terms
from benchmarks.intervals import interval, resampled_means
from benchmarks.tuners.tables import Estimate
from swarmtune.tuning.text.formatting import share

Scored = Mapping[Terms, Mapping[str, Study[float]]]  # By tuner.

_LOSS = -0.1  # An export with a lower share of the gain is clearly worse than the defaults.
_MANY = 30  # Instances.


def show_cells(found: Scored, tuners: Sequence[str]) -> None:
    """Show a row for each table, number of instances and budget."""
    exports, stages = [], []
    for (table, instances, runs), group in itertools.groupby(found, lambda terms: terms[:3]):
        cell = {terms: found[terms] for terms in group}
        place = [table, str(instances), f"{runs:,}"]
        exports.append([*place, *(_written(mean_of(cell, tuner)) for tuner in tuners)])
        ours = [each[DEFAULT] for each in cell.values()]
        budgets = [each.budget for own in cell.values() for each in own.values() if each.budget]
        stages.append(
            [
                *place,
                f"{fmean(each.runs for each in ours):,.0f}",
                f"{fmean(budgets):,.0f}" if budgets else "",
                _written(mean_of(cell, DEFAULT, lambda study: study.results["unsimplified"])),
                _written(mean_of(cell, DEFAULT, lambda study: study.results["candidate"])),
                share(fmean(each.verdict == "better" for each in ours)),
                share(fmean(map(_is_loss, ours))),
            ]
        )
    headings = ["table", "instances", "max_runs"]
    show("The export's share of the gain", [*headings, *tuners], exports)
    headings += ["runs in all", "a peer's runs", "before simplifying", "candidate"]
    show("Our stages", [*headings, "`better`", "exports a loss"], stages)


def show_totals(found: Scored, tuners: Sequence[str], aslib: Container[str]) -> None:
    """Show a row for each tuner over all the tables, and one for each table."""
    many = {terms: own for terms, own in found.items() if terms.instances >= _MANY}
    choices = {terms: own for terms, own in found.items() if terms.table in aslib}
    best = best_peer(many, tuners)
    rows = [
        [
            tuner,
            _written(mean_of(many, tuner)),
            _written(regret_ratio(many, tuner, best)),
            _written(_ratio(mean_of(choices, tuner), mean_of(choices, EVERYTHING))),
            _written(mean_of(found, tuner, lambda study: 100 * _is_loss(study)), digits=1),
        ]
        for tuner in tuners
    ]
    headings = [
        "tuner",
        f"share of the gain, from {_MANY} instances",
        f"regret / that of {best or 'the best peer'}, from {_MANY} instances",
        f"on ASlib, share / that of {EVERYTHING}",
        "exports a loss (%)",
    ]
    show("Over all the tables", headings, rows)

    rows = []
    for table, group in itertools.groupby(many, lambda terms: terms.table):
        own = {terms: many[terms] for terms in group}
        best = best_peer(own, tuners)
        if best:
            shares = [_written(mean_of(own, tuner)) for tuner in (DEFAULT, best)]
            rows.append([table, best, *shares, _written(regret_ratio(own, DEFAULT, best))])
    if rows:
        headings = ["table", "best peer", "our share", "its share", "our regret / its"]
        show(f"Each table, from {_MANY} instances", headings, rows)


def mean_of(
    found: Scored,
    tuner: str,
    figure: Callable[[Study[float]], float] = lambda study: study.exported,
) -> Estimate | None:
    """Return the mean of a figure, in which each table weighs the same, or None if one lacks it.

    A table's studies with one seed share instances, so they are resampled together. Every call
    draws the same seeds, so that a ratio of two means is paired.
    """
    if not found or any(tuner not in studies for studies in found.values()):
        return None
    figures: dict[str, dict[int, list[float]]] = {}
    for terms, studies in found.items():
        by_seed = figures.setdefault(terms.table, {})
        by_seed.setdefault(terms.seed, []).append(figure(studies[tuner]))
    generator = np.random.default_rng(0)
    samples = [list(map(fmean, by_seed.values())) for by_seed in figures.values()]
    resampled = np.mean([resampled_means(sample, generator) for sample in samples], axis=0)
    return Estimate(fmean(map(fmean, samples)), resampled)


def best_peer(found: Scored, tuners: Sequence[str]) -> str | None:
    means = {tuner: mean_of(found, tuner) for tuner in tuners if tuner in PEERS}
    shares = {tuner: mean.value for tuner, mean in means.items() if mean is not None}
    return max(shares, key=shares.__getitem__, default=None)


def regret_ratio(found: Scored, tuner: str, peer: str | None) -> Estimate | None:
    if peer is None:
        return None
    return _ratio(mean_of(found, tuner, _regret), mean_of(found, peer, _regret))


def _regret(study: Study[float]) -> float:
    return 1 - study.exported


def _is_loss(study: Study[float]) -> bool:
    return study.exported < _LOSS


def _ratio(above: Estimate | None, below: Estimate | None) -> Estimate | None:
    if above is None or below is None:
        return None
    return above.over(below)


def _written(estimate: Estimate | None, digits: int = 2) -> str:
    if estimate is None:
        return ""
    low, high = interval(estimate.resampled)
    return f"{estimate.value:.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"
