"""A run's limits in time."""

from typing import NamedTuple


class Limits(NamedTuple):
    cap: float | None
    cutoff: float | None
    interrupts: bool = True


def with_grace(timeout: float) -> float:
    """For a solver that keeps its time limit itself, and must then still say what it found."""
    return timeout + max(1, timeout / 10)
