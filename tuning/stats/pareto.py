"""Pareto fronts of points that are rows of objectives, in which lower is better."""

import numpy as np

from swarmtune.algorithms.core.structure import RealRows


def non_dominated(points: RealRows) -> list[int]:
    """Return the rows that no other beats, by their first objective. Of equal ones, the first."""
    order = np.lexsort(points.T[::-1])
    seconds = points[order, 1]
    lowest_before = np.minimum.accumulate(np.append(np.inf, seconds))[:-1]
    return order[seconds < lowest_before].tolist()


def hypervolume(points: RealRows, reference: float) -> float:
    """Return the area that the points dominate, up to this value of both objectives."""
    firsts, seconds = np.minimum(points[non_dominated(points)], reference).T
    return float(np.diff(firsts, append=reference) @ (reference - seconds))
