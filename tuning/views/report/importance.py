"""PED-ANOVA (Watanabe et al., 2023), with the same figures as `optuna.importance`.

That module imports scikit-learn and pandas, which takes longer than all the rest of a report.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from optuna.distributions import CategoricalDistribution, IntDistribution
from scipy.special import ndtr

from swarmtune.algorithms.core.structure import Reals
from swarmtune.tuning.store.records import SolverRecord
from swarmtune.tuning.views.report.optuna_view import coordinates, domains_of

_FEWEST_TRIALS = 20
_BEST_SHARE = 0.25
_CELLS = 50
_NARROWEST = 0.5 / 1.64  # Nine tenths of such a kernel lie within its cell.


def importances(record: SolverRecord) -> dict[str, float]:
    """The most important first; nothing if there is too little to go by."""
    domains = domains_of(record)
    trials = [
        (trial.score, point)
        for trial in record.trials
        if trial.outcome != "failed"
        and (point := coordinates(trial, domains)).keys() == domains.keys() & trial.parameters
    ]
    if len(domains) < 2 or len(trials) < _FEWEST_TRIALS:
        return {}
    limit = sorted(score for score, _ in trials)[math.ceil(_BEST_SHARE * len(trials)) - 1]
    best, weights = [point for score, point in trials if score <= limit], {}
    for name, domain in domains.items():
        if active := sum(name in point for _, point in trials):
            values = np.array([point[name] for point in best if name in point])
            is_telling = active > 1 and len(values) and not domain.single()
            weights[name] = (
                len(values) ** 2 / active * _unevenness(values, domain) if is_telling else 0
            )
    total = sum(weights.values())
    ordered = sorted(weights, key=lambda name: -weights[name])
    return {name: weights[name] / total if total else 1 / len(weights) for name in ordered}


def _unevenness(values: Reals, domain: Any) -> float:
    """Pearson's divergence from the whole domain: the search has already narrowed what matters."""
    is_choice = isinstance(domain, CategoricalDistribution)
    size = len(domain.choices) if is_choice else _cells_in(domain)
    cells, counts = np.unique(
        values if is_choice else _cell_of(values, domain, size), return_counts=True
    )
    kernels = _choice_kernels(cells, size) if is_choice else _normal_kernels(cells, counts, size)
    weights = np.append(counts, 1)  # The last kernel is the prior.
    shares = weights @ (kernels / kernels.sum(axis=1, keepdims=True)) / weights.sum()
    return float(np.mean((size * shares - 1) ** 2))


def _cells_in(domain: Any) -> int:
    width = domain.high - domain.low
    if isinstance(domain, IntDistribution) and domain.log:
        return min(math.ceil(math.log2(width + 1)) + 1, _CELLS)
    return min(round(width / domain.step) + 1, _CELLS) if domain.step else _CELLS


def _cell_of(values: Reals, domain: Any, size: int) -> Reals:
    points = np.array([domain.low, domain.high, *values], float)
    low, high, *rest = np.log(points) if domain.log else points
    return np.clip(np.ceil((rest - low) / ((high - low) / (size - 1)) - 0.5), 0, size - 1)


def _choice_kernels(cells: Reals, size: int) -> Reals:
    return (np.append(cells, -1)[:, None] == np.arange(size)) + 1 / (len(cells) + 1)


def _normal_kernels(cells: Reals, counts: NDArray[np.intp], size: int) -> Reals:
    """As wide as Scott's rule has them."""
    total, below = counts.sum(), np.cumsum(counts)
    deviation = math.sqrt((cells - cells @ counts / total) ** 2 @ counts / max(total - 1, 1))
    lower = cells[np.searchsorted(below, total // 4)]
    upper = cells[min(np.searchsorted(below, total * 3 // 4, "right"), len(cells) - 1)]
    width = max(1.059 * min((upper - lower) / 1.34, deviation) * total**-0.2, _NARROWEST)
    centres, widths = np.append(cells, (size - 1) / 2), np.append([width] * len(cells), size)
    return np.diff(ndtr((np.arange(size + 1) - 0.5 - centres[:, None]) / widths[:, None]))
