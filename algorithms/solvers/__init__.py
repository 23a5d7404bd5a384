"""The solvers, by name."""

from algorithms.core.solver import Solver
from algorithms.errors import InputError, unknown
from algorithms.solvers.apsovi import Apsovi
from algorithms.solvers.bpso import Bpso
from algorithms.solvers.cpso import Cpso
from algorithms.solvers.cpso_ls import CpsoLs
from algorithms.solvers.de import DifferentialEvolution
from algorithms.solvers.dpatpso import Dpatpso
from algorithms.solvers.dpso import Dpso
from algorithms.solvers.dpso_ls import DpsoLs
from algorithms.solvers.flip_search import FlipSearch
from algorithms.solvers.members import (
    Annealing,
    GreatDeluge,
    GreedySearch,
    RandomSearch,
    ThresholdAccepting,
)
from algorithms.solvers.pso import Pso
from algorithms.solvers.psofap import Psofap
from algorithms.solvers.pwsar import Pwsar
from algorithms.solvers.stpso import Stpso
from algorithms.solvers.tabu import Tabu
from algorithms.solvers.wsar import Wsar

_BINARY = Cpso, Dpso, CpsoLs, DpsoLs, Bpso, FlipSearch, Tabu
_REAL = Pso, Dpatpso, Apsovi, Psofap, Stpso, DifferentialEvolution
_ANY = RandomSearch, GreedySearch, ThresholdAccepting, GreatDeluge, Annealing, Wsar, Pwsar
SOLVERS: dict[str, type[Solver]] = {solver.name: solver for solver in (*_BINARY, *_REAL, *_ANY)}


def find_solver(name: str) -> type[Solver]:
    if name.lower() not in SOLVERS:
        raise InputError(unknown("solver", name, SOLVERS))
    return SOLVERS[name.lower()]
