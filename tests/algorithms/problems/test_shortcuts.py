"""No shortcut in the evaluation changes a result."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from swarmtune.algorithms.core.bits import Bits, is_set, pack
from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.compiling import compiled
from swarmtune.algorithms.core.objective import BinaryObjective
from swarmtune.algorithms.core.problem import Encoding
from swarmtune.algorithms.core.structure import RealRows, Reals, operation
from swarmtune.algorithms.problems.facility_location.instance import FacilityLocation
from swarmtune.algorithms.running import run_solver
from swarmtune.algorithms.solvers import SOLVERS
from swarmtune.tuning.instances.public.bundled import BUNDLED


class Textbook(BinaryObjective):
    fixed_costs: Reals
    service_costs: RealRows

    @operation
    def cost(self, solution: Bits, bound: float) -> float:
        total = 0.0
        for facility in range(self.size):
            total += self.fixed_costs[facility] * is_set(solution, facility)
        for customer in range(self.service_costs.shape[1]):
            nearest = np.inf
            for facility in range(self.size):
                if is_set(solution, facility):
                    nearest = min(nearest, self.service_costs[facility, customer])
            total += nearest
        return total


class WithoutShortcuts(FacilityLocation):
    def objective(self):
        fixed, service = self.numbers()
        return Textbook(size=self.size, fixed_costs=fixed, service_costs=service)


ON_BITS = {name: each for name, each in SOLVERS.items() if each.encoding != Encoding.PERMUTATION}


@compiled
def cost_of(objective, solution, bound):
    return objective.cost(solution, bound)


@pytest.mark.parametrize("solver", ON_BITS.values(), ids=ON_BITS)
@pytest.mark.parametrize("extended", [False, True])
def test_a_run_is_the_same_with_the_textbook_loop(solver, extended):
    instance = BUNDLED["towns1"]()  # Whole numbers, so the order of a sum does not matter.
    extensions = {"open_share": 0.1, "restart_after": 20, "exchange_share": 0.5, "mutation": 0.3}
    given = {name: value for name, value in extensions.items() if name in solver.parameters}
    quick, plain = (
        run_solver(solver, each, given if extended else {}, budget=Budget(12_000), seed=3)
        for each in (instance, WithoutShortcuts(*instance.numbers()))
    )
    assert (quick.cost, quick.solution, quick.trace) == (plain.cost, plain.solution, plain.trace)


@given(
    facilities=st.integers(1, 140),
    customers=st.integers(1, 140),
    kind=st.sampled_from(["real", "ties", "gaps", "negative", "tiny", "huge"]),
    seed=st.integers(0, 10**6),
)
def test_the_cost_is_exact_or_truly_above_the_bound(facilities, customers, kind, seed):
    generator = np.random.default_rng(seed)
    costs = generator.random((facilities, customers + 1))
    costs = {
        "real": costs * 1000,
        "ties": (costs * 3).round(),
        "gaps": np.where(costs > 0.2, 1e9, costs),
        "negative": costs - 0.5,
        "tiny": costs * 1e-30,
        "huge": 1e15 + costs * 1e3,
    }[kind]
    instance = FacilityLocation(costs[:, 0].copy(), costs[:, 1:].copy())
    shared = instance.objective()
    for share in generator.random(6):
        chosen = np.flatnonzero(generator.random(facilities) < share**2).tolist()
        solution = pack(chosen, facilities)
        exact = cost_of(instance.objective(), solution, np.inf)
        rounding = 1e-12 * np.abs(costs).max() * customers
        assert exact == pytest.approx(instance.plain_cost(chosen), abs=rounding)
        for bound in (-np.inf, exact - abs(exact) / 10, np.nextafter(exact, -np.inf)):
            assert cost_of(shared, solution, bound) > bound or not chosen
        for objective in (shared, instance.objective()):
            assert cost_of(objective, solution, exact) == exact


def test_the_memo_never_answers_for_another_solution():
    """There are more solutions than slots, so they must collide."""
    instance = FacilityLocation(2.0 ** np.arange(15), np.zeros((15, 1)))
    objective = instance.objective()
    for number in [*range(1, 2**15), *range(1, 2**15, 7)]:
        assert cost_of(objective, np.array([number], np.uint64), np.inf) == number
