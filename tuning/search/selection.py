"""Learns a selector, or picks a parallel portfolio, from candidates' scores on some instances."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from swarmtune.algorithms.core.structure import RealRows, Reals
from swarmtune.tuning.ledger.selector import Selector, Tree
from swarmtune.tuning.params import PortfolioParams

_FOLDS = 5
_FEWEST_IN_LEAF = 2  # Of a small tree.

Described = Sequence[Mapping[str, float]]  # Each instance's features.


def greedy_portfolio(scores: RealRows, size: int) -> list[int]:
    """Return up to so many columns, each the one that adds most to the best of those before it.

    `scores` has a row for each (instance, seed) pair.
    """
    members, best = list[int](), np.full(len(scores), np.inf)
    while len(members) < size:
        means = np.minimum(scores, best[:, None]).mean(axis=0)
        if means.min() >= best.mean():
            break
        members.append(int(means.argmin()))
        best = np.minimum(best, scores[:, members[-1]])
    return members


def learned_selector(
    features: Described, scores: RealRows, params: PortfolioParams
) -> tuple[list[int], Selector] | None:
    """Return a few of the candidates, and the plainest selector among them that does nearly best.

    `scores` has a row for each instance, and a column for each candidate. There is no selector if
    none beats the first column in cross-validation.
    """
    from sklearn.model_selection import KFold, cross_val_predict  # Slow to import.

    if len(scores) < _FOLDS or scores.shape[1] < 2:
        return None
    ranked = _RankedFeatures(features)
    # The root keeps a few time-outs from deciding every split.
    regrets = (scores - scores.min(axis=1, keepdims=True)) ** params.regret_power
    regrets -= regrets.mean(axis=1, keepdims=True)
    regrets /= np.abs(regrets).max() or 1.0
    models = [*map(_small_tree, range(2, params.readable_leaves + 1)), _forest(params)]
    folds, options = KFold(_FOLDS, shuffle=True, random_state=0), []
    for model in models:
        predicted = cross_val_predict(model, ranked.ranks, regrets, cv=folds)
        options += [(gain, members, model) for gain, members in _growing(predicted, scores)]
    best = max(gain for gain, _, _ in options)
    if best <= 0:
        return None
    _, members, model = next(each for each in options if each[0] >= params.readable_share * best)
    selector = restricted(ranked.selector(model.fit(ranked.ranks, regrets)), members)
    outline = Selector(trees=[outline_of(selector, features, params)])
    is_same = all(outline.member_for(each) == selector.member_for(each) for each in features)
    return members, outline if is_same else selector


def _growing(predicted: RealRows, scores: RealRows) -> Iterator[tuple[float, list[int]]]:
    """Yield the best pair of members, and then ever one more, with their gain over the first."""
    rows, columns = np.arange(len(scores)), range(scores.shape[1])

    def gain_of(members: list[int]) -> float:
        chosen = np.array(members)[predicted[:, members].argmin(axis=1)]
        return float((scores[:, 0] - scores[rows, chosen]).mean())

    larger = [list(pair) for pair in itertools.combinations(columns, 2)]
    while larger:
        members = max(larger, key=gain_of)
        yield gain_of(members), members
        larger = [sorted([*members, other]) for other in columns if other not in members]


def outline_of(selector: Selector, features: Described, params: PortfolioParams) -> Tree:
    """Return a tree that people can read: the selector's only one, or one that imitates it."""
    if len(selector.trees) == 1:
        return selector.trees[0]
    (members,), ranked = selector.widths, _RankedFeatures(features)
    passed_over = 1 - np.eye(members)[[selector.member_for(each) for each in features]]
    imitation = _small_tree(params.readable_leaves).fit(ranked.ranks, passed_over)
    return ranked.selector(imitation).trees[0]


def restricted(selector: Selector, members: Sequence[int]) -> Selector:
    """Return a selector among only these of its members."""
    trees = [
        tree.model_copy(update={"regrets": np.array(tree.regrets)[:, members].tolist()})
        for tree in selector.trees
    ]
    return Selector(trees=trees)


def _small_tree(leaves: int) -> Any:
    from sklearn.tree import DecisionTreeRegressor

    return DecisionTreeRegressor(
        max_leaf_nodes=leaves, min_samples_leaf=_FEWEST_IN_LEAF, random_state=0
    )


def _forest(params: PortfolioParams) -> Any:
    from sklearn.ensemble import ExtraTreesRegressor

    return ExtraTreesRegressor(
        params.trees, max_features=1 / 3, max_leaf_nodes=params.leaves, random_state=0
    )


class _RankedFeatures:
    """Trees are grown on ranks, since extra trees would waste their random cuts on a long tail."""

    def __init__(self, features: Described) -> None:
        self._names = list(features[0])
        columns = [[each[name] for each in features] for name in self._names]
        distinct = [np.unique(column, return_inverse=True) for column in columns]
        self._values = [values for values, _ in distinct]
        self.ranks = np.array([ranks for _, ranks in distinct], float).T

    def selector(self, model: Any) -> Selector:
        """Return a fitted tree or forest as plain data, with thresholds on the features' values."""
        fitted = getattr(model, "estimators_", [model])
        return Selector(trees=[self._tree(each.tree_) for each in fitted])

    def _tree(self, tree: Any) -> Tree:
        is_branch = tree.children_left >= 0
        branches, leaves = np.flatnonzero(is_branch), np.flatnonzero(~is_branch)
        numbers = np.argsort(np.append(branches, leaves))
        columns, cuts = tree.feature[branches], tree.threshold[branches]
        return Tree(
            features=[self._names[column] for column in columns],
            thresholds=[
                _between(self._values[column], int(cut))
                for column, cut in zip(columns, cuts, strict=True)
            ],
            below=numbers[tree.children_left[branches]].tolist(),
            above=numbers[tree.children_right[branches]].tolist(),
            regrets=tree.value[leaves, :, 0].round(4).tolist(),
        )


def _between(values: Reals, rank: int) -> float:
    """Return the roundest number that lies well between the value of this rank and the next."""
    low, high = float(values[rank]), float(values[rank + 1])
    middle, reach = low / 2 + high / 2, high / 4 - low / 4
    for digits in range(1, 17):
        rounded = float(f"{middle:.{digits}g}")
        if math.isclose(rounded, middle, rel_tol=0, abs_tol=reach) and low <= rounded < high:
            return rounded
    return low
