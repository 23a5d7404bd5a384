"""Gathers what an own solver reports on its way: pairs of the effort so far and a cost."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

Point = tuple[float, float]
_LONGEST_LINE = 2**16


class Progress:
    """Keeps each cost that is the lowest or the highest so far, since either may be the best."""

    def __init__(self) -> None:
        self.points: list[Point] = []
        self._lowest, self._highest = math.inf, -math.inf

    def add(self, effort: float, cost: float) -> None:
        is_record = cost < self._lowest or cost > self._highest
        if is_record and math.isfinite(cost) and 0 <= effort < math.inf:
            self.points.append((effort, cost))
            self._lowest, self._highest = min(cost, self._lowest), max(cost, self._highest)


class PrintedProgress(Progress):
    """Finds the points in a stream, by a pattern with the groups `effort` and `cost`."""

    def __init__(self, pattern: str) -> None:
        super().__init__()
        self._pattern = re.compile(pattern)
        self._rest = b""

    def read(self, chunk: bytes) -> None:
        """Read the lines that a chunk completes. An unfinished one may end in half a number."""
        *lines, rest = re.split(rb"[\r\n]", self._rest + chunk)
        self._rest = rest[:_LONGEST_LINE]
        for line in lines:
            for match in self._pattern.finditer(line.decode(errors="replace")):
                try:
                    self.add(float(match["effort"]), float(match["cost"]))
                except (TypeError, ValueError):  # Such as a table's heading.
                    continue


def returned_progress(given: Any) -> list[Point] | None:
    """Read the progress that a function returns, or return None if `given` is no such thing.

    It may be pairs of an effort and a cost, a dictionary by effort, or the cost after each step.
    """
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        return None
    try:
        items = given.items() if hasattr(given, "items") else given  # A pandas Series too.
        points = [_point(step, item) for step, item in enumerate(items, 1)]
    except (TypeError, ValueError, OverflowError):
        return None
    progress = Progress()
    for point in sorted(point for point in points if not math.isnan(sum(point))):
        progress.add(*point)
    return progress.points


def _point(step: int, item: Any) -> Point:
    if isinstance(item, Mapping):
        item = item.get("effort"), item.get("cost")
    is_pair = isinstance(item, Iterable) and getattr(item, "ndim", 1) > 0
    effort, cost = item if is_pair else (step, item)
    return float(effort), float(cost)
