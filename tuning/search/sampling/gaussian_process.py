"""A regression of noisy scores on configurations, as vectors in the unit cube."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.linalg.lapack import dpotri
from scipy.optimize import minimize

from swarmtune.algorithms.core.structure import RealRows, Reals
from swarmtune.tuning.space.cube import Cube

# Takes rows of vectors for each of several functions, and gives their values there.
Functions = Callable[[RealRows], RealRows]

_WAVES = np.arange(1, 5)
_JITTER = 1e-6
_FREQUENCIES = 128
_FEW = 10  # Parameters. Beyond so many, each is less likely to matter.
_TIE = 0.3  # A parameter's length scale falls with this power of its curve's variance.
_STEPS = 10


class Observations(NamedTuple):
    vectors: RealRows
    scores: Reals
    noises: Reals  # The variance of each score, as a multiple of one run's.
    overlaps: RealRows  # How far two trials share their pairs, and their instances.
    source_trials: int = 0  # So many of the last ones are an earlier study's.


class _Inputs(NamedTuple):
    points: RealRows
    curves: RealRows  # The basis of every parameter's curve.
    trends: RealRows  # The squared distances from the middle and from the defaults.


class _Hyperparameters(NamedTuple):
    curves: Reals  # The deviation of each basis function's weight.
    lengths: Reals  # For each axis.
    joint: float  # The variance of the interactions.
    noise: float  # That of one run.
    blocks: Reals  # The variances of the effects of a pair and of an instance.
    trends: Reals
    correlation: float  # The correlation of an earlier study's scores with this one's.


class GaussianProcess:
    """The score is one smooth curve for each parameter, plus a Matérn 5/2 term for interactions.

    The curves let every trial inform every parameter, which matters when a trial is three runs.
    Their sizes have a prior with a long tail, since few parameters matter much, and it is those
    that interact. Beneath lie two shallow bowls: around the defaults, which are often good, and
    around the middle, or a parameter that seems not to matter would drift to an untried end.

    An earlier study's scores follow a second such function, whose correlation with this one is
    fitted like the other hyperparameters (Bonilla and others, 2008).
    """

    def __init__(self, cube: Cube, default: Reals, with_bowls: bool = True) -> None:
        self._with_bowls = with_bowls
        self._cube, size, share = cube, cube.size, min(1, _FEW / cube.size)
        self._is_number = cube.choices[cube.owners] == 0
        numbers, choices = cube.owners[self._is_number], cube.owners[~self._is_number]
        self._curve_owners = np.concatenate([np.repeat(numbers, len(_WAVES)), choices])
        self._default = cube.embed(default[None])[0]
        priors = [  # Log-normal: the median, and the logarithm's deviation.
            *[(0.025 * share, 2.0)] * size,
            (0.35 * size**0.5, 0.5),
            (0.2, 1.0),
            (0.3, 1.0),
            *[(0.02, 1.5)] * 2,
            (0.25 * share, 0.7),
            (0.03, 0.7),
            (0.2, 1.5),  # Of the correlation's negative logarithm.
        ]
        self._medians, self._spreads = np.array(priors).T
        self._standardised = np.zeros(len(priors))  # In deviations of their priors.

    def fit(self, seen: Observations, refits: bool) -> None:
        """Condition on the scores. If it `refits`, the hyperparameters first take a few steps."""
        self._seen, self._inputs = seen, self._inputs_of(seen.vectors)
        if refits:
            self._standardised = minimize(
                self._loss,
                self._standardised,
                jac=True,
                method="L-BFGS-B",
                bounds=[(-4, 4)] * len(self._standardised),
                options={"maxiter": _STEPS},
            ).x
        self._hyper = hyper = self._hyper_at(self._standardised)
        self._factor = self._factorise(hyper)[0]
        self._weights = self._solve(seen.scores - self._inputs.trends @ hyper.trends)

    @property
    def importances(self) -> Reals:
        """Return figures that order the parameters by the sizes of their curves."""
        return self._standardised[: self._cube.size]

    @property
    def evidence(self) -> float:
        """Return the log probability of the scores, up to a constant."""
        scores = self._seen.scores - self._inputs.trends @ self._hyper.trends
        return float(-scores @ self._weights / 2 - np.log(np.diag(self._factor)).sum())

    def mean(self) -> Functions:
        """Return the posterior mean. Like the draws, it is known only up to a constant."""
        return self._corrected(self._weights[:, None], 0, lambda points: 0)

    def rises(self, vectors: RealRows) -> tuple[Reals, Reals]:
        """Return how far each row lies above the first, and the standard deviation of that."""
        inputs, (means,) = self._inputs_of(vectors), self.mean()(vectors[None])
        own = self._kernel(inputs, inputs)
        shared = self._kernel(inputs, self._inputs) * self._loadings
        known = solve_triangular(self._factor, (shared - shared[0]).T, lower=True)
        variances = own[0, 0] + np.diag(own) - 2 * own[0] - (known**2).sum(axis=0)
        return means - means[0], np.sqrt(variances.clip(0))

    def draws(self, count: int, generator: np.random.Generator) -> Functions:
        """Draw functions from the posterior.

        Each is a draw from the prior, corrected by its own errors (Wilson and others, 2020).
        """
        hyper, inputs = self._hyper, self._inputs

        def normal(rows: int) -> RealRows:
            return generator.standard_normal((rows, count))

        # Student's t is the spectrum of the Matérn kernel.
        frequencies = generator.standard_normal((len(hyper.lengths), _FREQUENCIES))
        frequencies *= np.sqrt(5 / generator.chisquare(5, _FREQUENCIES)) / hyper.lengths[:, None]
        waves = normal(2 * _FREQUENCIES) * (hyper.joint / _FREQUENCIES) ** 0.5
        curves = normal(len(hyper.curves)) * hyper.curves[:, None]
        errors = cholesky(self._errors(hyper) + self._unshared(), lower=True)
        errors = errors @ normal(len(inputs.points))
        drawn = _fourier(inputs.points, frequencies) @ waves + inputs.curves @ curves
        drawn = normal(1) + drawn * self._loadings[:, None]
        weights = self._weights[:, None] - self._solve(drawn + errors)
        return self._corrected(
            weights, curves, lambda points: _each(_fourier(points, frequencies), waves)
        )

    def _corrected(
        self,
        weights: RealRows,
        curves: RealRows | float,
        joint: Callable[[RealRows], RealRows | float],
    ) -> Functions:
        """Return the prior's `curves` and `joint` term, plus the kernel with these `weights`."""
        hyper, seen = self._hyper, self._inputs
        weights = weights * self._loadings[:, None]
        learned = curves + hyper.curves[:, None] ** 2 * (seen.curves.T @ weights)

        def values(vectors: RealRows) -> RealRows:
            inputs = self._inputs_of(vectors.reshape(-1, self._cube.size))
            distance = _distances(inputs.points / hyper.lengths, seen.points / hyper.lengths)
            matern = hyper.joint * _polynomial(distance) * np.exp(-distance)
            total = _each(matern, weights) + _each(inputs.curves, learned) + joint(inputs.points)
            return (total + inputs.trends @ hyper.trends).reshape(vectors.shape[:2])

        return values

    def _kernel(self, first: _Inputs, second: _Inputs) -> RealRows:
        hyper = self._hyper
        distance = _distances(first.points / hyper.lengths, second.points / hyper.lengths)
        curves = first.curves * hyper.curves**2 @ second.curves.T
        return hyper.joint * _polynomial(distance) * np.exp(-distance) + curves

    @property
    def _is_source(self) -> Reals:
        return np.repeat(
            [0.0, 1.0],
            [len(self._seen.scores) - self._seen.source_trials, self._seen.source_trials],
        )

    @property
    def _loadings(self) -> Reals:
        """Return how much of this study's function each score holds."""
        return self._hyper.correlation**self._is_source

    def _unshared(self) -> RealRows | float:
        """Return the covariance of the rest of the earlier study's function."""
        if not self._seen.source_trials:
            return 0.0
        among = np.outer(self._is_source, self._is_source)
        return (1 - self._hyper.correlation**2) * among * self._kernel(self._inputs, self._inputs)

    def _across(self) -> NDArray[np.bool_]:
        """Mark the pairs of scores that are of different studies."""
        return self._is_source[:, None] != self._is_source

    def _solve(self, values: RealRows) -> RealRows:
        return cho_solve((self._factor, True), values, check_finite=False)

    def _inputs_of(self, vectors: RealRows) -> _Inputs:
        """Return the model's inputs. An inactive parameter adds nothing to its curve."""
        cube, is_number = self._cube, self._is_number
        points, is_active = cube.embed(vectors), ~np.isnan(vectors)[:, cube.owners]
        angles = (np.pi * points[:, is_number, None] * _WAVES).astype(np.float32)
        cosines = np.cos(angles) / _WAVES**1.5 * is_active[:, is_number, None]
        choices = 2 * points[:, ~is_number] - 1 / cube.choices[cube.owners[~is_number]]
        curves = np.hstack([cosines.reshape(len(points), -1), choices])
        from_middle = ((points[:, is_number] - 0.5) ** 2).sum(axis=1)
        from_default = (is_active * (points - self._default) ** 2) @ np.where(is_number, 1, 0.5)
        trends = np.column_stack([from_middle, from_default]) * self._with_bowls
        return _Inputs(points, curves, trends)

    def _hyper_at(self, standardised: Reals) -> _Hyperparameters:
        size, factors = self._cube.size, np.exp(standardised * self._spreads)
        curves, (length, joint, noise), blocks, trends, (distance,) = np.split(
            self._medians * factors, [size, size + 3, size + 5, size + 7]
        )
        deviations, lengths = np.sqrt(curves[self._curve_owners]), length * factors[:size] ** -_TIE
        lengths, correlation = lengths[self._cube.owners], np.exp(-distance)
        return _Hyperparameters(deviations, lengths, joint, noise, blocks, trends, correlation)

    def _errors(self, hyper: _Hyperparameters) -> RealRows:
        noises = np.diag(hyper.noise * self._seen.noises + _JITTER)
        if self._seen.source_trials:
            # Their ranks were among other runs, so they have a level of their own.
            noises += np.outer(self._is_source, self._is_source)
        return noises + np.tensordot(hyper.blocks, self._seen.overlaps, 1)

    def _factorise(self, hyper: _Hyperparameters) -> tuple[RealRows, RealRows, RealRows]:
        """Return the covariance's Cholesky factor, and two parts of its Matérn term."""
        points = self._inputs.points / hyper.lengths
        curves, distance = self._inputs.curves * hyper.curves, _distances(points, points)
        decay = hyper.joint * np.exp(-distance)
        signal = _polynomial(distance) * decay + curves @ curves.T
        if self._seen.source_trials:
            signal[self._across()] *= hyper.correlation
        covariance = 1 + signal + self._errors(hyper)
        return cholesky(covariance, lower=True, check_finite=False), distance, decay

    def _loss(self, standardised: Reals) -> tuple[float, Reals]:
        """Return the negative log posterior and its gradient (Rasmussen and Williams, 5.9)."""
        seen, inputs, hyper = self._seen, self._inputs, self._hyper_at(standardised)
        factor, distance, decay = self._factorise(hyper)
        scores = seen.scores - inputs.trends @ hyper.trends
        weights = cho_solve((factor, True), scores, check_finite=False)
        inverse = dpotri(factor, lower=True)[0]
        slope = (inverse + np.tril(inverse, -1).T - np.outer(weights, weights)) / 2

        scaled, curves = inputs.points / hyper.lengths, inputs.curves * hyper.curves
        by_noise = hyper.noise * np.diag(slope) @ seen.noises
        by_blocks, by_correlation = hyper.blocks * np.tensordot(seen.overlaps, slope), 0.0
        if seen.source_trials:
            across = self._across()
            slope[across] *= hyper.correlation
            signal = _polynomial(distance) * decay + curves @ curves.T
            by_correlation = np.log(hyper.correlation) * slope[across] @ signal[across]
        decay *= slope
        pull = 5 / 3 * (1 + distance) * decay
        by_axis = 2 * (pull.sum(axis=1) @ scaled**2 - (scaled * (pull @ scaled)).sum(axis=0))
        by_curve = np.bincount(self._curve_owners, (curves * (slope @ curves)).sum(axis=0))
        gradient = [
            *by_curve - _TIE * np.bincount(self._cube.owners, by_axis),
            by_axis.sum(),
            np.vdot(_polynomial(distance), decay),
            by_noise,
            *by_blocks,
            *-hyper.trends * (weights @ inputs.trends),
            by_correlation,
        ]
        loss = (scores @ weights + standardised @ standardised) / 2 + np.log(np.diag(factor)).sum()
        return loss, gradient * self._spreads + standardised


def _each(basis: RealRows, weights: RealRows) -> Reals:
    """Evaluate each column of weights on its own share of the basis's rows."""
    return (basis.reshape(weights.shape[1], -1, len(weights)) @ weights.T[:, :, None]).ravel()


def _distances(first: RealRows, second: RealRows) -> RealRows:
    """Return the distances times the root of 5, as the Matérn 5/2 kernel takes them."""
    squares = (first**2).sum(axis=1)[:, None] + (second**2).sum(axis=1) - 2 * first @ second.T
    return np.sqrt(5 * squares.clip(0))


def _polynomial(distance: RealRows) -> RealRows:
    return 1 + distance * (1 + distance / 3)


def _fourier(points: RealRows, frequencies: RealRows) -> RealRows:
    angles = (points @ frequencies).astype(np.float32)
    return np.hstack([np.cos(angles), np.sin(angles)])
