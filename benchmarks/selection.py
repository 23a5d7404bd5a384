"""How much of the gap to the virtual best solver a selector closes on ASlib's folds, beside asf."""

import csv
import functools
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np

from benchmarks import planted
from benchmarks.common import parser_for, show
from benchmarks.delivered import studies
from benchmarks.delivered.tables import ASLIB, PENALTY, Table, table_named
from benchmarks.portfolios import changed
from swarmtune.algorithms.core.structure import Integers, RealRows, Reals
from swarmtune.tuning.api.selecting import selected
from swarmtune.tuning.instances.instance import Features, Instance
from swarmtune.tuning.params import DEFAULT_PARAMS
from swarmtune.tuning.report.exports import export_of
from swarmtune.tuning.search.selection import learned_selector


class Fold(NamedTuple):
    table: Table
    costs: RealRows  # PAR10, by instance and solver.
    features: RealRows  # A missing one has the median of the other folds.
    seconds: Reals  # That the features take.
    training: Integers
    test: Integers
    number: int

    def described(self, instance: int) -> dict[str, float]:
        return {f"f{at}": value for at, value in enumerate(self.features[instance].tolist())}


class Picks(NamedTuple):
    solvers: list[int]  # For each of the fold's test instances.
    needs_features: bool = True


def _numbers_in(path: Path) -> dict[str, list[float]]:
    with path.open(encoding="utf-8", newline="") as file:
        rows = [row for row in csv.reader(file) if row and not row[0].startswith(("@", "%"))]
    return {row[0]: [np.nan if cell == "?" else float(cell) for cell in row[2:]] for row in rows}


def fold_of(name: str, folder: Path, number: int) -> Fold:
    table, home = table_named(name, folder), folder / "aslib" / name
    folds = _numbers_in(home / "cv.arff")
    names, values = sorted(folds), _numbers_in(home / "feature_values.arff")
    is_test = np.array([folds[each][0] == number for each in names])
    features = np.array([values[each] for each in names])
    usual = np.nan_to_num(np.nanmedian(features[~is_test], axis=0))
    seconds = np.zeros(len(names))
    if (home / "feature_costs.arff").exists():
        taken = _numbers_in(home / "feature_costs.arff")
        seconds = np.nansum([taken[each] for each in names], axis=1)
    costs = np.hstack([table.costs(each) for each in table.measured])
    assert len(costs) == len(names)
    features = np.where(np.isnan(features), usual, features)
    sets = np.flatnonzero(~is_test), np.flatnonzero(is_test)
    return Fold(table, costs, features, seconds, *sets, number)


def single_best(fold: Fold) -> Picks:
    return Picks([int(fold.costs[fold.training].mean(axis=0).argmin())] * len(fold.test), False)


def our_selector(fold: Fold) -> Picks:
    """Learn from every solver's time on every instance of the other folds, as asf does."""
    order = np.argsort(fold.costs[fold.training].mean(axis=0))
    features, scores = [*map(fold.described, fold.training)], fold.costs[fold.training][:, order]
    if not (learned := learned_selector(features, scores, DEFAULT_PARAMS.portfolio)):
        return single_best(fold)
    members, selector = learned
    return Picks([order[members[selector.member_for(fold.described(each))]] for each in fold.test])


def our_study(max_runs: int, fold: Fold) -> Picks:
    """Go by the export of a whole study, which has the other folds' instances and no times."""
    terms = studies.Terms("", len(fold.training), max_runs, fold.number)
    scenario = studies.scenario_of(fold.table, terms, numbers=fold.training.tolist())

    def described(instance: Instance) -> Instance:
        number = int(instance.name)
        return replace(instance, features=Features(fold.described(number), fold.seconds[number]))

    (outcome,) = planted.study([changed(scenario, described, features="a table")])
    export = export_of(outcome)
    chosen = (selected(export, features=fold.described(each)) for each in fold.test)
    has_selector = bool(export.portfolio and export.portfolio.selector)
    return Picks([*map(fold.table.measured.index, chosen)], has_selector)


def asf_selector(kind: str, fold: Fold) -> Picks:
    import pandas
    from asf import selectors

    features, costs = pandas.DataFrame(fold.features), pandas.DataFrame(fold.costs)
    for frame in (features, costs):
        frame.columns, frame.index = frame.columns.astype(str), frame.index.astype(str)
    np.random.seed(0)  # Its forests take no seed of their own.
    selector = getattr(selectors, kind)(budget=fold.table.cutoff)
    selector.fit(features.iloc[fold.training], costs.iloc[fold.training])
    schedules = selector.predict(features.iloc[fold.test])
    return Picks([int(schedules[str(each)][0][0]) for each in fold.test])


METHODS: dict[str, Callable[[Fold], Picks]] = {
    "our selector": our_selector,
    "asf, pairwise": functools.partial(asf_selector, "PairwiseClassifier"),
    "asf, regression": functools.partial(asf_selector, "PerformanceModel"),
    "a study of 1,000 runs": functools.partial(our_study, 1000),
    "a study of 5,000 runs": functools.partial(our_study, 5000),
}


def totals(method: str, name: str, folder: Path, number: int) -> list[float]:
    """Return a fold's summed PAR10 of the single best solver, a method and the virtual best."""
    fold = fold_of(name, folder, number)
    assert fold.table.cutoff
    found = []
    for picks in (single_best(fold), METHODS[method](fold)):
        times = (
            fold.costs[fold.test, picks.solvers] + picks.needs_features * fold.seconds[fold.test]
        )
        found.append(np.where(times < fold.table.cutoff, times, PENALTY * fold.table.cutoff).sum())
    return [*found, fold.costs[fold.test].min(axis=1).sum()]


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("folder", type=Path, help="of the tables")
    parser.add_argument("--tables", nargs="+", choices=ASLIB, default=ASLIB)
    parser.add_argument("--only", default="", help="the methods with this in their name")
    arguments, rows = parser.parse_args(), []
    with ProcessPoolExecutor() as pool:
        for method in (each for each in METHODS if arguments.only in each):
            closed = []
            for name in arguments.tables:
                work = functools.partial(totals, method, name, arguments.folder)
                single, own, best = np.sum(list(pool.map(work, range(1, 11))), axis=0)
                closed.append(100 * (single - own) / (single - best))
            rows.append([method, *(f"{each:.0f}" for each in (*closed, fmean(closed)))])
    show("Percent of the gap that is closed", ["", *arguments.tables, "mean"], rows)


if __name__ == "__main__":
    main()
