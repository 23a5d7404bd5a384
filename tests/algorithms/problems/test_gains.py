import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from swarmtune.algorithms.core.bits import pack
from swarmtune.algorithms.core.compiling import compiled
from swarmtune.algorithms.core.objective import AFRESH
from swarmtune.algorithms.running import run_solver
from swarmtune.algorithms.solvers import SOLVERS
from swarmtune.tuning.instances.finding import Finder
from tests.support import random_instance


@compiled
def flip_gains(objective, solution, flipped, gains):
    objective.flip_gains(solution, flipped, gains)


@given(st.integers(1, 9), st.integers(1, 9), st.lists(st.integers(0, 8), max_size=30))
def test_the_kept_gains_are_the_differences_of_plain_costs(facilities, customers, flips):
    instance = random_instance(facilities, customers)
    objective, gains, chosen = instance.objective_with_gains(), np.zeros(facilities), set()
    for flipped in [AFRESH, *(each % facilities for each in flips)]:
        chosen ^= {flipped} - {AFRESH}
        flip_gains(objective, pack(chosen, facilities), flipped, gains)
        cost = instance.plain_cost(list(chosen))
        plain = [cost - instance.plain_cost(list(chosen ^ {each})) for each in range(facilities)]
        assert gains == pytest.approx(plain, abs=1e-9)


def test_tabu_hits_every_or_library_optimum(data):
    for instance in Finder([data]).find("orlib"):
        for seed in range(3):
            run = run_solver(
                SOLVERS["tabu"], instance.data, seed=seed, best_known=instance.best_known
            )
            assert instance.best_known.is_hit(instance.data.plain_cost(run.solution))
