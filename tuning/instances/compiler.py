"""What the built-in solvers need of numba."""

import numba

from swarmtune.algorithms.errors import InputError


def require_compiler() -> None:
    """Kernels call each other by address, so they cannot run as Python. A user's function can."""
    if vars(numba.config)["DISABLE_JIT"]:
        raise InputError(
            "NUMBA_DISABLE_JIT is set, but the built-in solvers run only as compiled code; "
            "unset it, or set it to 0"
        )
