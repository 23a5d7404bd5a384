"""Which trials a sampler learns from. With all, each proposal would be dearer than the last."""

import numpy as np
from scipy import sparse

from swarmtune.algorithms.core.structure import Integers, RealRows
from swarmtune.tuning.objectives.scoring.history import Scores
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.search.sampling.gaussian_process import Observations


def remembered(runs: Integers, most: int) -> Integers:
    """Pick the first trials, which map the whole space, and of the rest those with most runs."""
    first, later = np.split(np.flatnonzero(runs), [most // 4])
    later = later[np.argsort(runs[later], kind="stable")]
    return np.concatenate([first, later[most // 4 - most :]])


def observations(scores: Scores, vectors: RealRows, scenario: Scenario) -> Observations:
    """Return the remembered configurations' scores. A vector of NaN lies outside the ranges."""
    owners = scores.configurations
    runs = np.bincount(owners, minlength=len(vectors))
    runs = np.where(np.isnan(vectors).all(axis=1), 0, runs)
    kept = remembered(runs, scenario.params.sampler.remembered_trials)
    shares = scores.weights / np.bincount(owners, scores.weights)[owners]

    def overlap(groups: Integers) -> RealRows:
        table = sparse.csr_array((shares, (owners, groups)))[kept]
        return (table @ table.T).toarray()

    noises = np.bincount(owners, shares**2)[kept].astype(float)
    overlaps = np.array([overlap(scores.pairs), overlap(scores.instances)])
    earlier = scenario.source.trials if scenario.source else None
    if not earlier:
        return Observations(vectors[kept], scores.means()[kept], noises, overlaps)
    count = len(earlier.runs)
    return Observations(
        np.vstack([vectors[kept], earlier.vectors]),
        np.append(scores.means()[kept], earlier.scores),
        np.append(noises, 1 / earlier.runs),
        np.pad(overlaps, [(0, 0), (0, count), (0, count)]),
        count,
    )
