"""Models how the rate of rare losses depends on a configuration's parameters."""

import numpy as np
from scipy.special import gammaln, logsumexp, softmax

from swarmtune.algorithms.core.structure import RealRows, Reals

# The prior's deviation of a logarithm's slope, where one parameter matters and where all do.
_ALONE, _TOGETHER = 5.0, 2.0
_SHAPE = 0.2  # Of the gamma prior on either side of a cliff: so low that a side may be safe.
_STEPS = 30

Models = tuple[RealRows, Reals]  # Each one's rates, and its log evidence.


def rates(points: RealRows, events: Reals, runs: Reals, prior_of_even: float) -> Reals:
    """Return the events per run at each point of the unit cube.

    Poisson regressions are averaged by their evidence: on no parameter, on all, and on each alone,
    as a curve and as a cliff. `prior_of_even` is the probability that no parameter matters.
    """
    centred = points.T - 0.5
    curves = np.stack([centred, 2 * centred**2], axis=1)
    kinds = [
        _curves(np.empty((1, 0, len(points))), events, runs),
        _curves(_TOGETHER * curves.reshape(1, -1, len(points)), events, runs),
        _curves(_ALONE * curves, events, runs),
        _cliffs(points.T, events, runs),
    ]
    shares = [prior_of_even, *[(1 - prior_of_even) / 3] * 3]
    odds = [np.log(share / len(own)) + own for share, (_, own) in zip(shares, kinds, strict=True)]
    return softmax(np.concatenate(odds)) @ np.vstack([fits for fits, _ in kinds])


def uphill(points: RealRows, events: Reals, runs: Reals) -> Reals:
    """Return how far each point lies, from 0 to 1, along the direction in which the rate rises.

    As a further axis for `rates`, it lets a cliff lie across several parameters.
    """
    (fitted,), _ = _curves(_ALONE * (points.T - 0.5)[None], events, runs)
    heights = np.log(fitted) - np.log(fitted.min())
    return heights / (heights.max() or 1)


def _cliffs(places: RealRows, events: Reals, runs: Reals) -> Models:
    """Fit each row of places with one rate on each side of an edge, wherever that may lie."""
    order, overall = np.argsort(places), events.sum() / runs.sum()
    widths = np.diff(np.take_along_axis(places, order, 1), prepend=0, append=1).clip(1e-12)
    below = np.pad(np.cumsum([events[order], runs[order]], axis=2), ((0, 0), (0, 0), (1, 0)))
    found, exposure = np.stack([below, (below[..., -1:] - below).clip(0)], axis=1)
    shape, scale = _SHAPE + found, _SHAPE + overall * exposure  # Of each side's gamma posterior.
    sides = gammaln(shape) - shape * np.log(scale) - gammaln(_SHAPE) + _SHAPE * np.log(_SHAPE)
    evidence = np.log(widths) + sides.sum(axis=0)
    lower, upper = softmax(evidence, axis=1) * overall * shape / scale
    in_order = np.cumsum(upper, axis=1)[:, :-1] + np.cumsum(lower[:, ::-1], axis=1)[:, -2::-1]
    fitted = np.empty(places.shape)
    np.put_along_axis(fitted, order, in_order, 1)
    return fitted, logsumexp(evidence, axis=1)


def _curves(features: RealRows, events: Reals, runs: Reals) -> Models:
    """Return the most probable rates under standard normal priors, and Laplace's log evidence.

    The features' axes are the model, the feature and the point.
    """
    centred = features - (features @ runs)[..., None] / runs.sum()
    features = np.concatenate([np.full((len(features), 1, len(runs)), 3.0), centred], axis=1)
    overall, weights = events.sum() / runs.sum(), np.zeros((*features.shape[:2], 1))
    for _ in range(_STEPS):
        expected = runs * overall * np.exp(weights.mT @ features)
        curvature = (features * expected) @ features.mT + np.eye(features.shape[1])
        step = np.linalg.solve(curvature, features @ (events - expected).mT - weights)
        largest = np.abs(step.mT @ features).max(axis=2, keepdims=True)
        weights += step / np.maximum(largest / 2, 1)  # Newton's steps overshoot on an exponential.
        if largest.max() < 0.01:
            break
    logarithms = (weights.mT @ features)[:, 0]
    fitted = overall * np.exp(logarithms)
    fit = logarithms @ events - fitted @ runs - (weights**2).sum(axis=(1, 2)) / 2
    return fitted, fit - np.linalg.slogdet(curvature)[1] / 2
