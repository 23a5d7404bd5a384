"""The four solvers are the thesis's."""

import numpy as np
import pytest

from swarmtune.algorithms.core.bits import empty_bits, unpack
from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.decoders import decode_binary
from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.running import run_solver
from swarmtune.algorithms.solvers import SOLVERS
from tests.support import random_instance


def test_positions_are_decoded_by_equation_4_3():
    solution = empty_bits(6)
    decode_binary(np.array([-5.45, -0.99, 1.8, 3.01, 0.72, -2.0]), solution)
    assert unpack(solution) == [0, 2, 3]


def test_the_defaults_are_those_of_sections_5_1_and_5_2():
    continuous = {"cognitive": 2, "social": 2, "position_limit": 10, "velocity_limit": 4}
    continuous |= {"inertia_low": 0.5, "inertia_high": 1}
    discrete = {"inertia": 0.9, "cognitive": 0.5, "social": 0.5}
    off = {"swarm_ratio": 1, "open_share": 0.5, "restart_after": 0, "exchange_share": 0}
    for name, published in (("cpso", continuous), ("dpso", discrete)):
        for solver, iterations in ((SOLVERS[name], 1000), (SOLVERS[f"{name}_ls"], 250)):
            assert solver.configure().items() >= (published | off).items()
            assert solver.default_budget == Budget(iterations=iterations)


@pytest.mark.parametrize("name", ["cpso", "dpso"])
def test_an_iteration_evaluates_each_particle_once(name):
    result = run_solver(SOLVERS[name], random_instance(30, 10), budget=Budget(iterations=7))
    assert result.evaluations == 30 * 8


@pytest.mark.parametrize("name", ["cpso_ls", "dpso_ls"])
def test_the_local_search_tries_at_least_n_flips(name):
    result = run_solver(SOLVERS[name], random_instance(30, 10), budget=Budget(iterations=7))
    assert result.evaluations >= 30 + 7 * (30 + 1 + 30)


def test_a_swarm_past_the_limit_is_refused():
    with pytest.raises(InputError, match="the limit"):
        run_solver(SOLVERS["cpso"], random_instance(300, 2), {"swarm_ratio": 1000})
