"""The solvers, by name."""

from algorithms.core.solver import Solver
from algorithms.errors import InputError, unknown
from algorithms.solvers.cpso import Cpso
from algorithms.solvers.cpso_ls import CpsoLs
from algorithms.solvers.dpso import Dpso
from algorithms.solvers.dpso_ls import DpsoLs

SOLVERS: dict[str, type[Solver]] = {solver.name: solver for solver in (Cpso, Dpso, CpsoLs, DpsoLs)}


def find_solver(name: str) -> type[Solver]:
    if name.lower() not in SOLVERS:
        raise InputError(unknown("solver", name, SOLVERS))
    return SOLVERS[name.lower()]
