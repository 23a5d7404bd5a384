"""Which trials a sampler learns from. With all, each proposal would be dearer than the last."""

import numpy as np
from scipy import sparse

from swarmtune.algorithms.core.structure import Integers, RealRows
from swarmtune.tuning.objectives.scoring.history import Scores
from swarmtune.tuning.scenario.source_study import Legacy
from swarmtune.tuning.search.sampling.gaussian_process import Observations

_REMEMBERED = 320


def remembered(runs: Integers, most: int = _REMEMBERED) -> Integers:
    """The first trials, which map the whole space, and of the others those with the most runs."""
    first, later = np.split(np.flatnonzero(runs), [most // 4])
    later = later[np.argsort(runs[later], kind="stable")]
    return np.concatenate([first, later[most // 4 - most :]])


def observations(scores: Scores, genes: RealRows, legacy: Legacy | None) -> Observations:
    """Of the remembered configurations. One without genes lies outside the ranges."""
    owners = scores.configurations
    runs = np.bincount(owners, minlength=len(genes))
    kept = remembered(np.where(np.isnan(genes).all(axis=1), 0, runs))
    shares = scores.weights / np.bincount(owners, scores.weights)[owners]

    def overlap(groups: Integers) -> RealRows:
        table = sparse.csr_array((shares, (owners, groups)))[kept]
        return (table @ table.T).toarray()

    noises = np.bincount(owners, shares**2 * scores.noises)[kept].astype(float)
    overlaps = np.array([overlap(scores.pairs), overlap(scores.instances)])
    if not (legacy and (guides := legacy.guides)):
        return Observations(genes[kept], scores.means()[kept], noises, overlaps)
    count = len(guides.runs)
    return Observations(
        np.vstack([genes[kept], guides.genes]),
        np.append(scores.means()[kept], guides.scores),
        np.append(noises, 1 / guides.runs),
        np.pad(overlaps, [(0, 0), (0, count), (0, count)]),
        count,
    )
