"""Tabu search over flips and exchanges, which restarts from a part of its best solution."""

import numpy as np

from swarmtune.algorithms.core.bits import ONE, count_set, flip, is_set, lowest_set
from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.compiling import compiled, inlined
from swarmtune.algorithms.core.generator import below, chance, uniform
from swarmtune.algorithms.core.parameters import parameter
from swarmtune.algorithms.core.problem import Instance
from swarmtune.algorithms.core.run import Run, evaluate, finished, spend
from swarmtune.algorithms.core.solver import Solver
from swarmtune.algorithms.core.structure import Integers, Reals, operation
from swarmtune.algorithms.core.structured_moves import Exchanges
from swarmtune.algorithms.solvers.parts.neighbourhood import NOTHING
from swarmtune.algorithms.solvers.parts.restarts import Restarts, draw_start, stagnant

_DECAY_INTERVAL = 100
_ROUNDING = 1e-11


class ExchangeTabu(Solver):
    """An iteration makes one move. Each flip and exchange that it weighs is one evaluation."""

    name = "exchange_tabu"
    summary = "Tabu search with exchanges, which may pass through infeasible solutions."
    default_budget = Budget("100000n")
    study_budget = Budget("10000n")
    defaults = {"open_share": 0.02, "restart_after": 500.0}
    unused = ("decoder",)

    leavers: int = parameter(
        3,
        "Exchanges are weighed for this many chosen elements, those that are missed the least.",
        valid=(0, 10**6),
        search=(1, 16),
        log=True,
    )
    absence: int = parameter(
        3,
        "An element that leaves stays out for this many iterations, up to twice as many.",
        valid=(0, 10_000),
        search=(1, 20),
        log=True,
    )
    presence: int = parameter(
        1, "One that enters stays in for up to this many.", valid=(0, 10_000), search=(0, 6)
    )
    restarts: Restarts
    kept_share: float = parameter(
        0.8,
        "A restart also keeps a random share of the best solution, up to this.",
        valid=(0, 1),
        search=(0, 1),
    )
    penalty_growth: float = parameter(
        0.05,
        "Facility location: in each iteration that a customer has no open link, its penalty grows "
        "by this share of what one would cost.",
        valid=(0, 10),
        search=(0.005, 0.5),
        log=True,
    )
    penalty_decay: float = parameter(
        0.3,
        f"This share of that growth is forgotten every {_DECAY_INTERVAL} iterations.",
        valid=(0, 1),
        search=(0.03, 1),
        log=True,
    )

    exchanges: Exchanges
    flip_scores: Reals
    scores: Reals
    barred: Reals  # Infinite for an element that cannot enter.
    free_from: Integers

    def allocate(self, instance: Instance) -> None:
        self.exchanges = instance.exchanges(self.objective_for(instance))
        self.flip_scores, self.scores, self.barred = np.zeros((3, instance.size))
        self.free_from = np.zeros(instance.size, np.int64)

    @operation
    def start(self, run: Run) -> None:
        solution, share = self.exchanges.solution, self.kept_share * uniform(run.generator)
        draw_start(self.restarts, run, solution)
        for index in range(run.size):
            if is_set(run.best, index) and is_set(solution, index) != chance(run.generator, share):
                flip(solution, index)
        if count_set(solution) == 0:
            flip(solution, below(run.generator, run.size))
        for index in range(run.size):
            self.exchanges.chosen[index], self.free_from[index] = is_set(solution, index), 0
        self.exchanges.begin()
        evaluate(run, solution, -np.inf)

    @operation
    def iterate(self, run: Run) -> None:
        for index in _best_move(self, run):
            if index != NOTHING:
                _flip(self, run, index)
        decay = 0.0 if run.iterations % _DECAY_INTERVAL else self.penalty_decay
        cost = self.exchanges.settle(self.penalty_growth, decay)
        if cost < run.best_cost:
            evaluate(run, self.exchanges.solution, -np.inf)
        else:
            spend(run, 1)
        is_record = cost + _ROUNDING * abs(cost) < self.restarts.record
        if stagnant(self.restarts, run, cost if is_record else np.inf):
            self.start(run)


@inlined
def _best_move(search: ExchangeTabu, run: Run) -> tuple[int, int]:
    """Up to two elements to flip."""
    exchanges, flips, barred = search.exchanges, search.flip_scores, search.barred
    chosen, free_from, now = exchanges.chosen, search.free_from, run.iterations
    exchanges.weigh_flips(flips)
    spend(run, run.size - 1)  # The move that is made is the last.
    for index in range(run.size):
        barred[index] = np.inf if (free_from[index] > now) | (chosen[index] > 0) else 0.0
    entering, least = _least(flips, barred, np.inf)
    move = entering, NOTHING
    for rank in range(search.leavers + 1):
        leaving = _least_missed(search, now)
        if leaving != NOTHING and flips[leaving] < least:
            move, least = (leaving, NOTHING), flips[leaving]
        if leaving == NOTHING or rank == search.leavers or finished(run):
            break
        flips[leaving] = np.nan  # So that the next comes up.
        exchanges.weigh_exchanges(leaving, search.scores)
        spend(run, run.size - count_set(exchanges.solution))
        entering, least = _least(search.scores, barred, least)
        move = move if entering == NOTHING else (entering, leaving)
    return (below(run.generator, run.size), NOTHING) if move[0] == NOTHING else move


@compiled
def _least(scores: Reals, barred: Reals, bound: float) -> tuple[int, float]:
    """The least score below the bound. Mostly there is none, which a vector loop can tell."""
    found, is_any = NOTHING, False
    for index in range(len(scores)):
        is_any |= scores[index] + barred[index] < bound
    for index in range(len(scores) if is_any else 0):
        if scores[index] + barred[index] < bound:
            found, bound = index, scores[index]
    return found, bound


@inlined
def _least_missed(search: ExchangeTabu, now: int) -> int:
    found, least = NOTHING, np.inf
    for position, word in enumerate(search.exchanges.solution):
        while word:
            index, word = 64 * position + lowest_set(word), word & (word - ONE)
            if search.flip_scores[index] <= least and search.free_from[index] <= now:
                found, least = index, search.flip_scores[index]
    return found


@compiled
def _flip(search: ExchangeTabu, run: Run, index: int) -> None:
    exchanges = search.exchanges
    flip(exchanges.solution, index)
    exchanges.chosen[index] ^= 1
    exchanges.follow(index)
    least, spread = (
        (0, search.presence) if exchanges.chosen[index] else (search.absence, search.absence)
    )
    search.free_from[index] = run.iterations + 1 + least + below(run.generator, spread + 1)
