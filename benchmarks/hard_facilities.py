"""Instances of UflLib's hard families, made from their published descriptions.

The first five are Kochetov and Ivanenko's (2005), where only some links exist.
"""

import itertools
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from swarmtune.algorithms.problems.facility_location.instance import FacilityLocation

Links = NDArray[np.bool_]  # [facility, customer]
_SIZE, _LINKS, _MISSING = 100, 10, 30_000.0


def linked(links: Links, generator: Generator) -> FacilityLocation:
    costs = np.where(links, generator.integers(0, 5, links.shape), _MISSING)
    return FacilityLocation(np.full(len(links), 3000.0), costs)


def gap_b(generator: Generator) -> FacilityLocation:
    """Each facility has ten customers."""
    while True:
        links = generator.permuted(np.tile(np.arange(_SIZE) < _LINKS, (_SIZE, 1)), axis=1)
        if links.any(axis=0).all():
            return linked(links, generator)


def gap_c(generator: Generator) -> FacilityLocation:
    """Each customer has ten facilities too. A band is shuffled by exchanges that keep that so."""
    links = np.subtract.outer(range(_SIZE), range(_SIZE)) % _SIZE < _LINKS
    for rows, columns in generator.integers(_SIZE, size=(300_000, 2, 2)):
        if (links[np.ix_(rows, columns)] == np.eye(2, dtype=bool)).all():
            links[np.ix_(rows, columns)] ^= True
    return linked(links, generator)


def chess(generator: Generator) -> FacilityLocation:
    """A king's moves on a torus of 12 x 12."""
    near = (np.subtract.outer(range(12), range(12)) + 1) % 12 < 3
    return linked(np.kron(near, near).astype(bool), generator)


def plane(order: int, generator: Generator) -> FacilityLocation:
    """The lines and points of the projective plane of this prime order."""
    triples = itertools.product(range(order), repeat=3)
    points = np.array([each for each in triples if next(filter(None, each), 0) == 1])
    return linked(points @ points.T % order == 0, generator)


def koerkel_ghosh(size: int, fixed: int, generator: Generator) -> FacilityLocation:
    costs = generator.integers(1000, 2001, (size, size)).astype(float)
    return FacilityLocation(generator.integers(fixed, 2 * fixed + 1, size).astype(float), costs)


FAMILIES: dict[str, Callable[[Generator], FacilityLocation]] = {
    "gap B": gap_b,
    "gap C": gap_c,
    "chess": chess,
    "plane of order 11": partial(plane, 11),
    "plane of order 17": partial(plane, 17),
    **{
        f"Körkel-Ghosh {size} {kind}": partial(koerkel_ghosh, size, fixed)
        for size in (250, 750)
        for kind, fixed in zip("ABC", (100, 1000, 10_000), strict=True)
    },
}
