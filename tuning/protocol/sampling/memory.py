"""Which trials a sampler learns from. With all, each proposal would be dearer than the last."""

import numpy as np

from swarmtune.algorithms.core.structure import Integers

_REMEMBERED = 320


def remembered(runs: Integers) -> Integers:
    """The first trials, which map the whole space, and of the others those with the most runs."""
    first, later = np.split(np.flatnonzero(runs), [_REMEMBERED // 4])
    later = later[np.argsort(runs[later], kind="stable")]
    return np.concatenate([first, later[_REMEMBERED // 4 - _REMEMBERED :]])
