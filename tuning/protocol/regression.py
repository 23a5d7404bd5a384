"""How the size of a rare loss, averaged over runs, depends on a configuration's parameters."""

import numpy as np
from scipy.special import gammaln, logsumexp, softmax

from swarmtune.algorithms.core.structure import RealRows, Reals

# The prior's deviation of a logarithm's slope, where one parameter matters and where all do.
_ALONE, _TOGETHER = 5.0, 2.0
_SHAPE = 0.2  # Of the gamma prior on either side of a cliff: so low that a side may be safe.
_STEPS = 30


def rates(points: RealRows, events: Reals, runs: Reals, doubt: float) -> Reals:
    """Events per run at each point of the unit cube.

    Poisson regressions are averaged by their evidence: on no parameter, on all, and on each alone,
    as a curve and as a cliff. `doubt` is the prior probability that no parameter matters.
    """
    centred, axes = points - 0.5, range(points.shape[1])
    curves = np.stack([centred, 2 * centred**2], axis=2)
    kinds = [
        [_curve(np.empty((len(points), 0)), events, runs)],
        [_curve(_TOGETHER * curves.reshape(len(points), -1), events, runs)],
        [_curve(_ALONE * curves[:, axis], events, runs) for axis in axes],
        [_cliff(points[:, axis], events, runs) for axis in axes],
    ]
    shares = [doubt, *[(1 - doubt) / 3] * 3]
    priors = [share / len(kind) for share, kind in zip(shares, kinds, strict=True) for _ in kind]
    fits, evidence = zip(*(model for kind in kinds for model in kind), strict=True)
    return softmax(np.log(priors) + evidence) @ np.array(fits)


def _cliff(places: Reals, events: Reals, runs: Reals) -> tuple[Reals, float]:
    """One rate on each side of an edge, averaged over where that may lie; and the log evidence."""
    order, overall = np.argsort(places), events.sum() / runs.sum()
    widths = np.diff(places[order], prepend=0, append=1).clip(1e-12)
    below = np.pad(np.cumsum([events[order], runs[order]], axis=1), ((0, 0), (1, 0)))
    found, exposure = np.stack([below, (below[:, -1:] - below).clip(0)], axis=1)
    shape, scale = _SHAPE + found, _SHAPE + overall * exposure  # Of each side's gamma posterior.
    sides = gammaln(shape) - shape * np.log(scale) - gammaln(_SHAPE) + _SHAPE * np.log(_SHAPE)
    evidence = np.log(widths) + sides.sum(axis=0)
    lower, upper = softmax(evidence) * overall * shape / scale
    fitted = np.empty(len(places))
    fitted[order] = np.cumsum(upper)[:-1] + np.cumsum(lower[::-1])[::-1][1:]
    return fitted, float(logsumexp(evidence))


def _curve(features: RealRows, events: Reals, runs: Reals) -> tuple[Reals, float]:
    """The most probable rates under standard normal priors, and Laplace's log evidence."""
    features = np.column_stack(
        [np.full(len(features), 3.0), features - runs @ features / runs.sum()]
    )
    overall, weights = events.sum() / runs.sum(), np.zeros(features.shape[1])
    for _ in range(_STEPS):
        expected = runs * overall * np.exp(features @ weights)
        curvature = (features.T * expected) @ features + np.eye(len(weights))
        step = np.linalg.solve(curvature, features.T @ (events - expected) - weights)
        largest = np.abs(features @ step).max()
        weights += step / max(largest / 2, 1)  # Newton's steps overshoot on an exponential.
        if largest < 0.01:
            break
    logarithms = features @ weights
    fitted = overall * np.exp(logarithms)
    fit = events @ logarithms - runs @ fitted - weights @ weights / 2
    return fitted, fit - np.linalg.slogdet(curvature)[1] / 2
