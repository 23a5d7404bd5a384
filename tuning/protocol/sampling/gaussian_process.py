"""A regression of noisy scores on points in the unit cube."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.linalg.lapack import dpotri
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from swarmtune.algorithms.core.structure import RealRows, Reals

_WAVES = np.arange(1, 5)
_JITTER = 1e-6

_BOWL = 0.25


@dataclass(frozen=True)
class Observations:
    points: RealRows
    scores: Reals
    runs: Reals
    overlap: RealRows  # How much of their luck two trials share, by running on the same pairs.


class GaussianProcess:
    """The score is one smooth curve for each parameter, plus a Matérn 5/2 term for interactions.

    The curves let every trial inform every parameter, which matters when a trial is three runs.
    """

    def __init__(self, dimensions: int) -> None:
        # Logarithms of: each length scale, each curve's variance, and the variances of the
        # interactions, of one run's noise and of a pair's luck.
        lengths, curves = np.full(dimensions, 0.3 * dimensions**0.5), np.full(dimensions, 0.02)
        self._prior = np.log([*lengths, *curves, 0.2, 0.3, 0.02])
        self._spread = np.array([1.0] * dimensions + [1.5] * dimensions + [1.0, 1.0, 1.5])
        self._settings = self._prior

    def fit(self, seen: Observations) -> None:
        """A few steps toward the most probable settings, from where the last fit ended."""
        self._seen = seen = replace(seen, scores=seen.scores - _prior_mean(seen.points))
        self._settings = minimize(
            self._loss,
            self._settings,
            jac=True,
            method="L-BFGS-B",
            bounds=np.stack([self._prior - 5, self._prior + 4], axis=1),
            options={"maxiter": 6},
        ).x
        self._factor = self._factorise(self._settings)
        self._weights = cho_solve((self._factor, True), seen.scores)

    def mean(self, points: RealRows) -> Reals:
        learned = _covariance(self._settings, points, self._seen.points) @ self._weights
        return _prior_mean(points) + learned

    def draw(self, points: RealRows, count: int, generator: np.random.Generator) -> RealRows:
        """Plausible deviations from the mean at these points, one row for each draw."""
        cross = _covariance(self._settings, self._seen.points, points)
        explained = solve_triangular(self._factor, cross, lower=True)
        left = _covariance(self._settings, points, points) - explained.T @ explained
        factor = cholesky(left + _JITTER * np.eye(len(points)), lower=True)
        return generator.standard_normal((count, len(points))) @ factor.T

    def _factorise(self, settings: Reals) -> RealRows:
        seen, (noise, luck) = self._seen, np.exp(settings[-2:])
        errors = np.diag(noise / seen.runs + _JITTER) + luck * seen.overlap
        return cholesky(_covariance(settings, seen.points, seen.points) + errors, lower=True)

    def _loss(self, settings: Reals) -> tuple[float, Reals]:
        """The negative log posterior and its gradient (Rasmussen and Williams, equation 5.9)."""
        seen, (lengths, curves, (joint, noise, luck)) = self._seen, _unpack(settings)
        factor = self._factorise(settings)
        weights = cho_solve((factor, True), seen.scores)
        inverse = dpotri(factor, lower=True)[0]
        slope = (inverse + np.tril(inverse, -1).T - np.outer(weights, weights)) / 2

        scaled, waves = seen.points / lengths, _waves(seen.points, curves)
        distance = 5**0.5 * cdist(scaled, scaled)
        decay = joint * np.exp(-distance) * slope
        pull = 5 / 3 * (1 + distance) * decay
        gradient = [
            *2 * (pull.sum(axis=1) @ scaled**2 - (scaled * (pull @ scaled)).sum(axis=0)),
            *(waves * (slope @ waves)).sum(axis=0).reshape(len(curves), -1).sum(axis=1),
            ((1 + distance + distance**2 / 3) * decay).sum(),
            noise * (np.diag(slope) / seen.runs).sum(),
            luck * (slope * seen.overlap).sum(),
        ]
        surprise = (settings - self._prior) / self._spread
        loss = (seen.scores @ weights + surprise @ surprise) / 2 + np.log(np.diag(factor)).sum()
        return loss, gradient + surprise / self._spread


def _prior_mean(points: RealRows) -> Reals:
    """A shallow bowl, or a parameter that seems not to matter would drift to an untried end."""
    return _BOWL * ((points - 0.5) ** 2).sum(axis=1)


def _unpack(settings: Reals) -> list[Reals]:
    return np.split(np.exp(settings), [(len(settings) - 3) // 2, -3])


def _waves(points: RealRows, curves: Reals) -> RealRows:
    cosines = np.cos(np.pi * points[:, :, None] * _WAVES) / _WAVES**1.5
    return (cosines * np.sqrt(curves)[:, None]).reshape(len(points), -1)


def _covariance(settings: Reals, first: RealRows, second: RealRows) -> RealRows:
    lengths, curves, (joint, _, _) = _unpack(settings)
    distance = 5**0.5 * cdist(first / lengths, second / lengths)
    matern = (1 + distance + distance**2 / 3) * np.exp(-distance)
    return 1 + joint * matern + _waves(first, curves) @ _waves(second, curves).T
