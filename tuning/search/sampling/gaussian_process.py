"""A regression of noisy scores on the genes of configurations."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.linalg.lapack import dpotri
from scipy.optimize import minimize

from swarmtune.algorithms.core.structure import RealRows, Reals
from swarmtune.tuning.space.cube import Cube

# Takes rows of genes for each of several functions, and gives their values there.
Functions = Callable[[RealRows], RealRows]

_WAVES = np.arange(1, 5)
_JITTER = 1e-6
_FREQUENCIES = 128
_FEW = 10  # Parameters. Beyond so many, each is less likely to matter.
_TIE = 0.3  # A parameter's length scale falls with this power of its curve's variance.
_STEPS = 10


class Observations(NamedTuple):
    genes: RealRows
    scores: Reals
    noises: Reals  # The variance of each score, as a multiple of one run's.
    overlaps: RealRows  # How much luck two trials share: by their pairs, and by their instances.
    guides: int = 0  # So many of the last ones are an earlier study's.


class _Inputs(NamedTuple):
    points: RealRows
    curves: RealRows  # The basis of every parameter's curve.
    trends: RealRows  # The squared distances from the middle and from the defaults.


class _Settings(NamedTuple):
    curves: Reals  # The deviation of each basis function's weight.
    lengths: Reals  # For each axis.
    joint: float  # The variance of the interactions.
    noise: float  # That of one run.
    lucks: Reals
    trends: Reals
    kinship: float  # The correlation of an earlier study's scores with this one's.


class GaussianProcess:
    """The score is one smooth curve for each parameter, plus a Matérn 5/2 term for interactions.

    The curves let every trial inform every parameter, which matters when a trial is three runs.
    Their sizes have a prior with a long tail, since few parameters matter much, and it is those
    that interact. Beneath lie two shallow bowls: around the defaults, which are often good, and
    around the middle, or a parameter that seems not to matter would drift to an untried end.

    An earlier study's scores follow a second such function, whose correlation with this one is
    fitted like the other settings (Bonilla and others, 2008).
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
            (0.2, 1.5),  # Of the kinship's negative logarithm.
        ]
        self._medians, self._spreads = np.array(priors).T
        self._surprises = np.zeros(len(priors))  # The settings, in deviations of their priors.

    def fit(self, seen: Observations, with_settings: bool) -> None:
        """They take a few steps toward the most probable ones, from where the last fit ended."""
        self._seen, self._inputs = seen, self._inputs_of(seen.genes)
        if with_settings:
            self._surprises = minimize(
                self._loss,
                self._surprises,
                jac=True,
                method="L-BFGS-B",
                bounds=[(-4, 4)] * len(self._surprises),
                options={"maxiter": _STEPS},
            ).x
        self._settings = settings = self._settings_at(self._surprises)
        self._factor = self._factorise(settings)[0]
        self._weights = self._solve(seen.scores - self._inputs.trends @ settings.trends)

    @property
    def importances(self) -> Reals:
        """Orders the parameters by the sizes of their curves."""
        return self._surprises[: self._cube.size]

    @property
    def evidence(self) -> float:
        """The log probability of the scores, up to a constant."""
        scores = self._seen.scores - self._inputs.trends @ self._settings.trends
        return float(-scores @ self._weights / 2 - np.log(np.diag(self._factor)).sum())

    def mean(self) -> Functions:
        """Up to a constant, as are the draws."""
        return self._corrected(self._weights[:, None], 0, lambda points: 0)

    def rises(self, genes: RealRows) -> tuple[Reals, Reals]:
        """How far each row lies above the first, and the deviation of that."""
        inputs, (means,) = self._inputs_of(genes), self.mean()(genes[None])
        own = self._kernel(inputs, inputs)
        shared = self._kernel(inputs, self._inputs) * self._loadings
        known = solve_triangular(self._factor, (shared - shared[0]).T, lower=True)
        variances = own[0, 0] + np.diag(own) - 2 * own[0] - (known**2).sum(axis=0)
        return means - means[0], np.sqrt(variances.clip(0))

    def draws(self, count: int, boldness: float, generator: np.random.Generator) -> Functions:
        """Plausible functions, `boldness` times as far from the mean as the posterior's.

        Each is a draw from the prior, corrected by its own errors (Wilson and others, 2020).
        """
        settings, inputs = self._settings, self._inputs

        def normal(rows: int) -> RealRows:
            return boldness * generator.standard_normal((rows, count))

        # Student's t is the spectrum of the Matérn kernel.
        frequencies = generator.standard_normal((len(settings.lengths), _FREQUENCIES))
        frequencies *= np.sqrt(5 / generator.chisquare(5, _FREQUENCIES)) / settings.lengths[:, None]
        waves = normal(2 * _FREQUENCIES) * (settings.joint / _FREQUENCIES) ** 0.5
        curves = normal(len(settings.curves)) * settings.curves[:, None]
        errors = cholesky(self._errors(settings) + self._unshared(), lower=True)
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
        """The prior's `curves` and `joint` term, plus the kernel with these `weights`."""
        settings, seen = self._settings, self._inputs
        weights = weights * self._loadings[:, None]
        learned = curves + settings.curves[:, None] ** 2 * (seen.curves.T @ weights)

        def values(genes: RealRows) -> RealRows:
            inputs = self._inputs_of(genes.reshape(-1, self._cube.size))
            distance = _distances(inputs.points / settings.lengths, seen.points / settings.lengths)
            matern = settings.joint * _polynomial(distance) * np.exp(-distance)
            total = _each(matern, weights) + _each(inputs.curves, learned) + joint(inputs.points)
            return (total + inputs.trends @ settings.trends).reshape(genes.shape[:2])

        return values

    def _kernel(self, first: _Inputs, second: _Inputs) -> RealRows:
        settings = self._settings
        distance = _distances(first.points / settings.lengths, second.points / settings.lengths)
        curves = first.curves * settings.curves**2 @ second.curves.T
        return settings.joint * _polynomial(distance) * np.exp(-distance) + curves

    @property
    def _is_guide(self) -> Reals:
        return np.repeat(
            [0.0, 1.0], [len(self._seen.scores) - self._seen.guides, self._seen.guides]
        )

    @property
    def _loadings(self) -> Reals:
        """How much of this study's function each score holds."""
        return self._settings.kinship**self._is_guide

    def _unshared(self) -> RealRows | float:
        """The covariance of the rest of the earlier study's function."""
        if not self._seen.guides:
            return 0.0
        among = np.outer(self._is_guide, self._is_guide)
        return (1 - self._settings.kinship**2) * among * self._kernel(self._inputs, self._inputs)

    def _across(self) -> NDArray[np.bool_]:
        """Which pairs of scores are of different studies."""
        return self._is_guide[:, None] != self._is_guide

    def _solve(self, values: RealRows) -> RealRows:
        return cho_solve((self._factor, True), values, check_finite=False)

    def _inputs_of(self, genes: RealRows) -> _Inputs:
        """An inactive parameter adds nothing to its curve."""
        cube, is_number = self._cube, self._is_number
        points, is_active = cube.embed(genes), ~np.isnan(genes)[:, cube.owners]
        angles = (np.pi * points[:, is_number, None] * _WAVES).astype(np.float32)
        cosines = np.cos(angles) / _WAVES**1.5 * is_active[:, is_number, None]
        choices = 2 * points[:, ~is_number] - 1 / cube.choices[cube.owners[~is_number]]
        curves = np.hstack([cosines.reshape(len(points), -1), choices])
        from_middle = ((points[:, is_number] - 0.5) ** 2).sum(axis=1)
        from_default = (is_active * (points - self._default) ** 2) @ np.where(is_number, 1, 0.5)
        trends = np.column_stack([from_middle, from_default]) * self._with_bowls
        return _Inputs(points, curves, trends)

    def _settings_at(self, surprises: Reals) -> _Settings:
        size, factors = self._cube.size, np.exp(surprises * self._spreads)
        curves, (length, joint, noise), lucks, trends, (distance,) = np.split(
            self._medians * factors, [size, size + 3, size + 5, size + 7]
        )
        deviations, lengths = np.sqrt(curves[self._curve_owners]), length * factors[:size] ** -_TIE
        lengths, kinship = lengths[self._cube.owners], np.exp(-distance)
        return _Settings(deviations, lengths, joint, noise, lucks, trends, kinship)

    def _errors(self, settings: _Settings) -> RealRows:
        noises = np.diag(settings.noise * self._seen.noises + _JITTER)
        if (
            self._seen.guides
        ):  # Their ranks were among other runs, so they have a level of their own.
            noises += np.outer(self._is_guide, self._is_guide)
        return noises + np.tensordot(settings.lucks, self._seen.overlaps, 1)

    def _factorise(self, settings: _Settings) -> tuple[RealRows, RealRows, RealRows]:
        """The covariance's Cholesky factor, and two parts of its Matérn term."""
        points = self._inputs.points / settings.lengths
        curves, distance = self._inputs.curves * settings.curves, _distances(points, points)
        decay = settings.joint * np.exp(-distance)
        signal = _polynomial(distance) * decay + curves @ curves.T
        if self._seen.guides:
            signal[self._across()] *= settings.kinship
        covariance = 1 + signal + self._errors(settings)
        return cholesky(covariance, lower=True, check_finite=False), distance, decay

    def _loss(self, surprises: Reals) -> tuple[float, Reals]:
        """The negative log posterior and its gradient (Rasmussen and Williams, equation 5.9)."""
        seen, inputs, settings = self._seen, self._inputs, self._settings_at(surprises)
        factor, distance, decay = self._factorise(settings)
        scores = seen.scores - inputs.trends @ settings.trends
        weights = cho_solve((factor, True), scores, check_finite=False)
        inverse = dpotri(factor, lower=True)[0]
        slope = (inverse + np.tril(inverse, -1).T - np.outer(weights, weights)) / 2

        scaled, curves = inputs.points / settings.lengths, inputs.curves * settings.curves
        by_noise = settings.noise * np.diag(slope) @ seen.noises
        by_lucks, by_kinship = settings.lucks * np.tensordot(seen.overlaps, slope), 0.0
        if seen.guides:
            slope[across := self._across()] *= settings.kinship
            signal = _polynomial(distance) * decay + curves @ curves.T
            by_kinship = np.log(settings.kinship) * slope[across] @ signal[across]
        decay *= slope
        pull = 5 / 3 * (1 + distance) * decay
        by_axis = 2 * (pull.sum(axis=1) @ scaled**2 - (scaled * (pull @ scaled)).sum(axis=0))
        by_curve = np.bincount(self._curve_owners, (curves * (slope @ curves)).sum(axis=0))
        gradient = [
            *by_curve - _TIE * np.bincount(self._cube.owners, by_axis),
            by_axis.sum(),
            np.vdot(_polynomial(distance), decay),
            by_noise,
            *by_lucks,
            *-settings.trends * (weights @ inputs.trends),
            by_kinship,
        ]
        loss = (scores @ weights + surprises @ surprises) / 2 + np.log(np.diag(factor)).sum()
        return loss, gradient * self._spreads + surprises


def _each(basis: RealRows, weights: RealRows) -> Reals:
    """Each column of weights is a function's, which has its own share of the basis's rows."""
    return (basis.reshape(weights.shape[1], -1, len(weights)) @ weights.T[:, :, None]).ravel()


def _distances(first: RealRows, second: RealRows) -> RealRows:
    """Times the root of 5."""
    squares = (first**2).sum(axis=1)[:, None] + (second**2).sum(axis=1) - 2 * first @ second.T
    return np.sqrt(5 * squares.clip(0))


def _polynomial(distance: RealRows) -> RealRows:
    return 1 + distance * (1 + distance / 3)


def _fourier(points: RealRows, frequencies: RealRows) -> RealRows:
    angles = (points @ frequencies).astype(np.float32)
    return np.hstack([np.cos(angles), np.sin(angles)])
