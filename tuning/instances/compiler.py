"""What the built-in solvers need of numba."""

from swarmtune.algorithms.errors import InputError


def require_compiler() -> None:
    """Refuse to go on if numba is switched off: kernels call each other by their addresses."""
    import numba  # It is slow to import, and only built-in solvers need it.

    if vars(numba.config)["DISABLE_JIT"]:
        raise InputError(
            "NUMBA_DISABLE_JIT is set, but the built-in solvers run only as compiled code; "
            "unset it, or set it to 0"
        )
