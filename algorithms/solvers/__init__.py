"""The solvers, by name."""

from swarmtune.algorithms.core.solver import Solver
from swarmtune.algorithms.errors import InputError, unknown
from swarmtune.algorithms.solvers.binary_searches.exchange_tabu import ExchangeTabu
from swarmtune.algorithms.solvers.binary_searches.flip_search import FlipSearch
from swarmtune.algorithms.solvers.binary_searches.tabu import Tabu
from swarmtune.algorithms.solvers.binary_swarms.bpso import Bpso
from swarmtune.algorithms.solvers.binary_swarms.cpso import Cpso
from swarmtune.algorithms.solvers.binary_swarms.cpso_ls import CpsoLs
from swarmtune.algorithms.solvers.binary_swarms.dpso import Dpso
from swarmtune.algorithms.solvers.binary_swarms.dpso_ls import DpsoLs
from swarmtune.algorithms.solvers.coalition.members import (
    Annealing,
    GreatDeluge,
    GreedySearch,
    RandomSearch,
    ThresholdAccepting,
)
from swarmtune.algorithms.solvers.coalition.pwsar import Pwsar
from swarmtune.algorithms.solvers.coalition.wsar import Wsar
from swarmtune.algorithms.solvers.evolution.de import DifferentialEvolution
from swarmtune.algorithms.solvers.evolution.lshade import Lshade
from swarmtune.algorithms.solvers.order_searches.genetic import Genetic
from swarmtune.algorithms.solvers.order_searches.iterated_greedy import IteratedGreedy
from swarmtune.algorithms.solvers.real_swarms.apsovi import Apsovi
from swarmtune.algorithms.solvers.real_swarms.dpatpso import Dpatpso
from swarmtune.algorithms.solvers.real_swarms.pso import Pso
from swarmtune.algorithms.solvers.real_swarms.psofap import Psofap
from swarmtune.algorithms.solvers.real_swarms.stpso import Stpso

_BINARY = Cpso, Dpso, CpsoLs, DpsoLs, Bpso, FlipSearch, Tabu, ExchangeTabu
_REAL = Pso, Dpatpso, Apsovi, Psofap, Stpso, DifferentialEvolution, Lshade
_ORDERS = IteratedGreedy, Genetic
_ANY = RandomSearch, GreedySearch, ThresholdAccepting, GreatDeluge, Annealing, Wsar, Pwsar
SOLVERS: dict[str, type[Solver]] = {
    solver.name: solver for solver in (*_BINARY, *_REAL, *_ORDERS, *_ANY)
}


def find_solver(name: str) -> type[Solver]:
    if name.lower() not in SOLVERS:
        raise InputError(unknown("solver", name, SOLVERS))
    return SOLVERS[name.lower()]
