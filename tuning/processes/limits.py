"""A run's limits on its time and its threads."""

from typing import NamedTuple

# The variables that set the number of threads in OpenMP and the BLAS libraries.
THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


class Limits(NamedTuple):
    """The limits of a function's timed run, in seconds."""

    cap: float | None  # The adaptive cap on its CPU time.
    cutoff: float | None  # The study's limit by the clock.
    interrupts: bool = True  # If false, the function is not interrupted at its cap.


def with_grace(timeout: float) -> float:
    """Extend the timeout of a solver that stops itself, so that it can still print its result."""
    return timeout + max(1, timeout / 10)
