"""One thread for BLAS: the workers have the cores, and the sampler's sums keep their order."""

from contextlib import AbstractContextManager
from typing import Any

from swarmtune.tuning.text.libraries import environment_kept

with environment_kept():
    from threadpoolctl import threadpool_limits


def one_blas_thread() -> AbstractContextManager[Any]:
    """Limit BLAS to one thread, for the length of a `with` block."""
    return threadpool_limits(1)
