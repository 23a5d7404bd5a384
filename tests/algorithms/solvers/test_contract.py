"""What every solver promises."""

import itertools
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.problem import BestKnown, Encoding
from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.problems.flowshop.instance import FlowShop
from swarmtune.algorithms.running import run_solver
from swarmtune.algorithms.solvers import SOLVERS
from tests.samples import sample
from tests.support import enumerated_optimum, function, random_instance

pytestmark = pytest.mark.parametrize("solver", SOLVERS.values(), ids=SOLVERS)
IDLE = {"random_search": {"patience"}, "greedy_search": {"patience"}}  # It only ends an iteration.
TESTED_APART = {"decoder"}
MEDIUM, MEDIUM_SHOP = random_instance(70, 90), sample("flowshop", 70)
HARD_SHOP = FlowShop(np.random.default_rng(0).integers(1, 99, (30, 15)))


def medium(solver):
    return MEDIUM_SHOP if solver.encoding == Encoding.PERMUTATION else MEDIUM


def drawn_parameters(solver, seed):
    generator, values = np.random.default_rng(seed), {}
    for name, parameter in solver.parameters.items():
        if name == "decoder":
            values[name] = parameter.choices[seed // 3 % 2]
        elif parameter.choices:
            values[name] = parameter.choices[generator.integers(len(parameter.choices))]
        else:
            low, high = parameter.search or (parameter.valid[0], min(parameter.valid[1], 20))
            spaced = (np.geomspace if parameter.log else np.linspace)(low, high, 9)
            value = generator.choice([*spaced, parameter.default, parameter.default])
            values[name] = round(value) if parameter.is_integer else value
    return values


def instance_for(solver, size, seed):
    """Each encoding that it takes, in turn."""
    if solver.encoding == Encoding.PERMUTATION:
        return sample(["flowshop", "rcpsp", "ovrptw"][seed % 3], size)
    if solver.encoding == Encoding.BINARY or seed % 3 == 0:
        return random_instance(size, 37, seed=size)
    if seed % 3 == 1:
        return function(f"{['schwefel', 'rastrigin'][seed % 2]}_d{size}")
    return sample(["flowshop", "rcpsp"][seed % 2], size)


def outcome(result):
    return result.cost, result.solution, result.evaluations, result.trace


@pytest.mark.parametrize("size", [1, 2, 3, 64, 65, 130])
def test_the_cost_belongs_to_the_solution_whatever_the_parameters(solver, size):
    for seed in range(12):
        instance = instance_for(solver, size, seed)
        parameters = drawn_parameters(solver, seed) if seed else {}
        result = run_solver(solver, instance, parameters, budget=Budget(3000), seed=seed)
        assert result.cost == pytest.approx(
            instance.plain_cost(result.solution), rel=1e-12, abs=1e-9
        )
        assert result.evaluations == 3000
        evaluations, costs = zip(*result.trace, strict=True)
        assert list(costs) == sorted(set(costs), reverse=True)
        assert list(evaluations) == sorted(evaluations)
        assert costs[-1] == result.cost


@pytest.mark.parametrize("evaluations", [1, 2, 69, 70, 71, 1234])
def test_the_budget_is_never_exceeded(solver, evaluations):
    assert run_solver(solver, medium(solver), budget=Budget(evaluations)).evaluations == evaluations


def test_a_run_depends_on_its_seed_alone(solver):
    def run(seed):
        return outcome(run_solver(solver, medium(solver), budget=Budget("20n"), seed=seed))

    alone = [run(seed) for seed in range(6)]
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(run, reversed(range(6)))) == alone[::-1]
    assert len({str(each) for each in alone}) == 6


def test_it_finds_the_enumerated_optimum_and_stops_only_if_that_is_proven(solver):
    if solver.encoding == Encoding.PERMUTATION:
        instance = sample("flowshop", 7)
        optimum = min(instance.plain_cost(list(each)) for each in itertools.permutations(range(7)))
    else:
        instance = random_instance(8, 20)
        optimum = enumerated_optimum(instance)

    def run(seed, proven, stop=True):
        known = BestKnown(optimum, proven, 1e-6)
        budget = Budget(20_000)
        return run_solver(solver, instance, budget=budget, seed=seed, best_known=known, stop=stop)

    seed = min(range(5), key=lambda seed: run(seed, True).cost)
    stopped = run(seed, True)
    assert stopped.cost == pytest.approx(optimum)
    assert stopped.evaluations == stopped.evaluations_to_best_known < 20_000
    for onward in (run(seed, False), run(seed, True, stop=False)):
        assert onward.evaluations == 20_000
        assert onward.evaluations_to_best_known == stopped.evaluations


def test_iterations_and_time_limits_end_a_run(solver):
    few, more = (
        run_solver(solver, medium(solver), budget=Budget(iterations=count)) for count in (2, 9)
    )
    assert few.evaluations < more.evaluations
    assert run_solver(solver, medium(solver), budget=Budget(seconds=0.01)).cpu_seconds >= 0.01


def test_every_parameter_changes_some_run(solver):
    def run(parameters, seed):
        instance = instance_for(solver, 70 if solver.encoding == Encoding.BINARY else 30, seed)
        budget = Budget("300n" if seed < 20 else "1000n")
        if solver.name == "iterated_greedy":  # It needs far more to feel its temperature.
            instance, budget = HARD_SHOP, Budget("100000n")
        return outcome(run_solver(solver, instance, parameters, budget=budget, seed=seed))

    for name in solver.parameters.keys() - IDLE.get(solver.name, set()) - TESTED_APART:
        assert any(
            run(values, seed)
            != run(values | {name: drawn_parameters(solver, seed + 1)[name]}, seed)
            for seed in range(60)
            for values in [drawn_parameters(solver, seed)]
        ), name


def test_bad_parameters_are_refused_by_name(solver):
    for name in solver.parameters:
        for bad in (math.nan, math.inf, -1e30, "many", [1]):
            with pytest.raises(InputError, match=name):
                solver.configure({name: bad})
        with pytest.raises(InputError, match=f"did you mean '{name}'"):
            solver.configure({name + "x": 1})


def test_the_trace_is_exact_at_a_checkpoint(solver):
    instance = function("sphere_d9") if solver.encoding == Encoding.REAL else medium(solver)
    marked = run_solver(solver, instance, budget=Budget(3000), checkpoints=range(1, 3000)).trace
    sparse = run_solver(solver, instance, budget=Budget(3000), checkpoints=[700, 1000, 2222]).trace
    for checkpoint in (700, 1000, 2222):
        dense, thin = ([each for each in own if each[0] <= checkpoint] for own in (marked, sparse))
        assert thin[-1] == dense[-1]


def test_its_declarations_fit_together(solver):
    assert solver.configure(solver.configure()) == solver.tidy(solver.configure())
    for setting in solver.settings.values():
        assert solver.tidy(solver.configure(setting)).items() >= setting.items()
    if solver.encoding in (Encoding.BINARY, Encoding.PERMUTATION):
        with pytest.raises(InputError, match=f"solves {solver.encoding} problems"):
            run_solver(solver, function("sphere_d3"))
