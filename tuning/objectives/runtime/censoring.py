"""Estimates what runs would have taken, had no cap or cutoff ended them."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr

from swarmtune.algorithms.core.structure import Integers, Reals

_ROUNDS = 25
_FAR = 2.5  # Standard deviations. One awful run must not move its instance's level.
_LEAST_NOISE = 0.02
_USUAL_NOISE, _USUAL_SPREAD = 0.5, 1.0  # They weigh as much as two observations each.


def imputed(
    logarithms: Reals, is_bound: NDArray[np.bool_], instances: Integers, configurations: Integers
) -> tuple[Reals, Reals]:
    """Return each run's log time, or its mean above the bound, and its instance's level.

    A Tobit regression, fitted by EM: a log time is its instance's level, plus its configuration's
    effect, plus normal noise. The effects are shrunk toward 0.
    """
    instances = np.unique(instances, return_inverse=True)[1]
    configurations = np.unique(configurations, return_inverse=True)[1]
    on_instance, of_configuration = np.bincount(instances), np.bincount(configurations)
    filled, effects = logarithms.copy(), np.zeros(len(of_configuration))
    levels = np.bincount(instances, filled) / on_instance
    noise, spread, variances = _USUAL_NOISE, _USUAL_SPREAD, np.zeros(len(logarithms))

    def residuals() -> Reals:
        left = filled - levels[instances] - effects[configurations]
        return np.clip(left, -_FAR * (noise + spread), _FAR * (noise + spread))

    for _ in range(_ROUNDS):
        shrinking = (noise / spread) ** 2
        pull = np.bincount(configurations, residuals()) - shrinking * effects
        effects += pull / (of_configuration + shrinking)
        levels += np.bincount(instances, residuals()) / on_instance + effects.mean()
        effects -= effects.mean()
        uncertainty = noise**2 / (of_configuration + shrinking)
        squares = residuals() ** 2 + variances + uncertainty[configurations]
        noise = max(_deviation(squares, _USUAL_NOISE), _LEAST_NOISE)
        spread = _deviation(effects**2 + uncertainty, _USUAL_SPREAD)
        expected = (levels[instances] + effects[configurations])[is_bound]
        distance = (logarithms[is_bound] - expected) / noise
        mills = np.exp(-(distance**2) / 2 - log_ndtr(-distance)) / np.sqrt(2 * np.pi)
        filled[is_bound] = expected + noise * mills
        variances[is_bound] = noise**2 * np.clip(1 + distance * mills - mills**2, 0, 1)
    return filled, levels[instances]


def _deviation(squares: Reals, usual: float) -> float:
    return float(np.sqrt((squares.sum() + 2 * usual**2) / (len(squares) + 2)))
