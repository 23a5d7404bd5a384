"""The distances between places: exact, or as TSPLIB defines them (Reinelt, 1995)."""

from collections.abc import Callable

import numpy as np

from swarmtune.algorithms.core.structure import RealRows

EXACT, EXPLICIT = "exact", "EXPLICIT"
_PI, _EARTH_RADIUS = 3.141592, 6378.388  # To TSPLIB's digits, on which its optima depend.


def _squares(places: RealRows) -> RealRows:
    east, north = (axis[:, None] - axis for axis in places.T)
    return east * east + north * north


def _geographical(places: RealRows) -> RealRows:
    """The places are latitudes and longitudes, with minutes after the point."""
    degrees = np.trunc(places)
    latitudes, longitudes = (_PI * (degrees + 5 * (places - degrees) / 3) / 180).T
    across = np.cos(longitudes[:, None] - longitudes)
    apart, summed = np.cos(latitudes[:, None] - latitudes), np.cos(latitudes[:, None] + latitudes)
    cosines = np.clip(((1 + across) * apart - (1 - across) * summed) / 2, -1, 1)
    return np.floor(_EARTH_RADIUS * np.arccos(cosines) + 1)


METRICS: dict[str, Callable[[RealRows], RealRows]] = {
    EXACT: lambda places: np.sqrt(_squares(places)),
    "EUC_2D": lambda places: np.floor(np.sqrt(_squares(places)) + 0.5),
    "CEIL_2D": lambda places: np.ceil(np.sqrt(_squares(places))),
    "FLOOR_2D": lambda places: np.floor(np.sqrt(_squares(places))),
    "ATT": lambda places: np.ceil(np.sqrt(_squares(places) / 10)),
    "GEO": _geographical,
    EXPLICIT: np.copy,  # Each place is given by its distances to all.
}


def distances_between(places: RealRows, metric: str = EXACT) -> RealRows:
    return METRICS[metric](places)
