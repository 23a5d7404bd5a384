"""The quick ways to weigh moves agree with each problem's plain evaluator."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from swarmtune.algorithms.core.bits import flip
from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.compiling import compiled
from swarmtune.algorithms.core.generator import Generator
from swarmtune.algorithms.problems.facility_location.instance import FacilityLocation
from swarmtune.algorithms.problems.flowshop.instance import FlowShop
from swarmtune.algorithms.problems.knapsack import Knapsack
from swarmtune.algorithms.running import run_solver
from swarmtune.algorithms.solvers import SOLVERS
from tests.samples import sample
from tests.support import enumerated_optimum, random_instance

SEEDS = st.integers(0, 10**6)


@compiled
def best_insertion(insertions, row, length, first, count, generator):
    return insertions.move(row, length, first, count, generator)


@compiled
def walk(exchanges, flips):
    exchanges.begin()
    for index in flips:
        flip(exchanges.solution, index)
        exchanges.chosen[index] ^= 1
        exchanges.follow(index)
    return exchanges.settle(0.0, 0.0)


@compiled
def weigh(exchanges, leaving, flips, swaps):
    exchanges.weigh_flips(flips)
    exchanges.weigh_exchanges(leaving, swaps)


@compiled
def build(justification, row, direction, without_delay):
    return justification.build(row, direction, without_delay)


@given(jobs=st.integers(1, 22), machines=st.integers(1, 6), seed=SEEDS)
@settings(max_examples=60)
def test_the_best_insertion_is_the_best_of_all_that_are_tried(jobs, machines, seed):
    generator = np.random.default_rng(seed)
    shop = FlowShop(generator.integers(0, 99, (jobs, machines)))
    length = generator.integers(1, jobs + 1)
    first, count = generator.integers(length), generator.integers(1, min(length, 16) + 1)
    order = generator.permutation(jobs).tolist()

    def makespan(part):
        return FlowShop(shop.times[part]).plain_cost(list(range(length)))

    least = min(
        makespan([*rest[:place], job, *rest[place:]])
        for job in (order[(first + step) % length] for step in range(count))
        for rest in [[each for each in order[:length] if each != job]]
        for place in range(length)
    )
    row, insertions = np.array(order, float), shop.insertions(shop.objective())
    assert best_insertion(insertions, row, length, first, count, Generator(seed)) == least
    assert makespan(row[:length].astype(int)) == least
    assert (sorted(row), row[length:].tolist()) == (sorted(order), order[length:])


def test_times_beyond_32_bits_are_weighed_exactly():
    shop = sample("flowshop", 7)
    small, huge = (
        run_solver(SOLVERS["iterated_greedy"], each, budget=Budget(20_000))
        for each in (shop, FlowShop(shop.times * 10**8))
    )
    assert huge.cost == small.cost * 10**8


@given(facilities=st.integers(3, 70), seed=SEEDS)
@settings(max_examples=40)
def test_a_facility_moves_score_is_its_change_of_cost(facilities, seed):
    """Fixed costs this high make a link of every facility."""
    generator, usual = np.random.default_rng(seed), random_instance(facilities, 9, seed)
    instance = FacilityLocation(usual.fixed_costs + 100, usual.service_costs)
    exchanges = instance.exchanges(instance.objective())
    steps = np.r_[0, 1, generator.integers(2, facilities, 30)]
    cost, chosen = walk(exchanges, steps), set(np.flatnonzero(exchanges.chosen))
    assert cost == pytest.approx(instance.plain_cost(list(chosen)))
    flips, swaps = np.zeros((2, facilities))
    weigh(exchanges, 0, flips, swaps)
    for index in range(facilities):
        assert cost + flips[index] == pytest.approx(instance.plain_cost(list(chosen ^ {index})))
        if index not in chosen:
            swapped = instance.plain_cost(list(chosen ^ {0, index}))
            assert cost + swaps[index] == pytest.approx(swapped)


@given(items=st.integers(2, 70), seed=SEEDS)
@settings(max_examples=40)
def test_a_knapsack_moves_score_is_its_change_of_load(items, seed):
    generator, sack = np.random.default_rng(seed), sample("sukp", items, seed)
    exchanges = replace(sack, capacity=0.5).exchanges(sack.objective())
    walk(exchanges, np.r_[0, generator.integers(1, items, 30)])
    chosen, (flips, swaps) = set(np.flatnonzero(exchanges.chosen)), np.zeros((2, items))
    exchanges.wanted, exchanges.rate = -1.0, 0.0
    weigh(exchanges, 0, flips, swaps)

    def load(choice):
        return sack.weights[sack.relation[list(choice)].any(axis=0)].sum()

    assert exchanges.load == load(chosen)
    for index in range(items):
        assert flips[index] == load(chosen ^ {index}) - load(chosen)
        assert index in chosen or swaps[index] == load(chosen ^ {0, index}) - load(chosen)


@pytest.mark.parametrize("problem", ["knapsack", "sukp", "gaps", "negative"])
def test_exchange_tabu_finds_enumerated_optima(problem):
    for seed in range(10):
        generator, usual = np.random.default_rng(seed), random_instance(10, 14, seed)
        missing = generator.random((10, 14)) < 0.7
        instance = (
            FacilityLocation(usual.fixed_costs, np.where(missing, 1e7, usual.service_costs))
            if problem == "gaps"
            else FacilityLocation(usual.fixed_costs - 70, usual.service_costs - 50)
            if problem == "negative"
            else sample(problem, 10, seed)
        )
        found = run_solver(SOLVERS["exchange_tabu"], instance, budget=Budget(200_000), seed=seed)
        assert found.cost == pytest.approx(enumerated_optimum(instance))


@pytest.mark.parametrize("room", [0.01, 0.5])
def test_exchange_tabu_beats_the_greedy_choice_among_thousands_of_items(room):
    profits, weights = np.random.default_rng(5).integers(1, 1001, (2, 5000)) * 1.0
    sack, order = Knapsack(profits, weights, room * weights.sum()), np.argsort(weights / profits)
    greedy = profits[order][weights[order].cumsum() <= sack.capacity].sum()
    found = run_solver(SOLVERS["exchange_tabu"], sack, budget=Budget("1000n"), seed=0)
    assert sack.plain_cost(found.solution) == found.cost > greedy


@given(jobs=st.integers(1, 30), without_delay=st.booleans(), seed=SEEDS)
@settings(max_examples=40)
def test_justifying_keeps_a_schedule_feasible_and_never_longer(jobs, without_delay, seed):
    project = sample("rcpsp", jobs, seed)
    justification = project.justification(project.objective())
    row = np.random.default_rng(seed).permutation(jobs) * 1.0
    spans = [build(justification, row, 0, without_delay)]
    assert project.plain_cost(justification.point.astype(int).tolist()) == spans[0]
    spans += [build(justification, row, direction, False) for direction in (1, 0)]
    assert project.plain_cost(justification.point.astype(int).tolist()) == spans[2]
    assert spans == sorted(spans, reverse=True)
