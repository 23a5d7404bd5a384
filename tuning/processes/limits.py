"""A run's limits in time."""

from typing import NamedTuple

THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


class Limits(NamedTuple):
    cap: float | None
    cutoff: float | None
    interrupts: bool = True


def with_grace(timeout: float) -> float:
    """For a solver that keeps its time limit itself, and must then still say what it found."""
    return timeout + max(1, timeout / 10)
