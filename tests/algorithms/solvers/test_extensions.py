"""Islands, and local searches inside the real-valued populations."""

import numpy as np
import pytest
from scipy.optimize import minimize

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.problem import BestKnown, Encoding
from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.running import run_solver
from swarmtune.algorithms.solvers import SOLVERS
from tests.support import function, random_instance

WITH_ISLANDS = [name for name, solver in SOLVERS.items() if "islands" in solver.parameters]
POLISHED = [name for name, solver in SOLVERS.items() if "polish" in solver.parameters]


def run(name, parameters, instance=None, **terms):
    is_binary = SOLVERS[name].encoding == Encoding.BINARY
    instance = instance or (random_instance(40, 50) if is_binary else function("rastrigin_d6"))
    return run_solver(SOLVERS[name], instance, parameters, **{"budget": Budget(20_001)} | terms)


def outcome(result):
    return result.cost, result.solution, result.evaluations, result.trace


def test_every_swarm_and_evolution_has_them():
    assert {"cpso", "dpso_ls", "bpso", "pso", "stpso", "de", "lshade"} <= set(WITH_ISLANDS)
    assert {"pso", "psofap", "de", "lshade"} <= set(POLISHED)


@pytest.mark.parametrize("name", WITH_ISLANDS)
def test_islands_give_the_same_run_on_any_number_of_threads(name):
    parameters = {"islands": 3, "migration_interval": 4}
    alone, *shared = (run(name, parameters, threads=threads) for threads in (1, 2, 5))
    assert all(outcome(each) == outcome(alone) for each in shared)
    assert alone.evaluations == 20_001
    assert outcome(alone) != outcome(run(name, {}))


@pytest.mark.parametrize("name", ["dpso", "pso", "de"])
def test_islands_keep_every_kind_of_limit(name):
    parameters = {"islands": 4, "migration_interval": 7}
    for evaluations in (1, 3, 5, 399, 1234):
        assert run(name, parameters, budget=Budget(evaluations)).evaluations == evaluations
    one, four = (run(name, each, budget=Budget(iterations=10)) for each in ({}, parameters))
    assert four.evaluations == 4 * one.evaluations
    assert run(name, parameters, budget=Budget(seconds=0.01), threads=2).cpu_seconds >= 0.01
    goal = BestKnown(one.cost * 1.2, True, 0)
    stopped = run(name, parameters, best_known=goal)
    assert stopped.cost <= goal.value
    assert stopped.evaluations == stopped.evaluations_to_best_known < 20_001


@pytest.mark.parametrize(("name", "size"), [("pso", "swarm_size"), ("de", "population_size")])
def test_migrants_help_small_populations_on_a_bowl(name, size):
    def median(interval):
        parameters = {"islands": 8, "migration_interval": interval, size: 6}
        terms = {"instance": function("sphere_d10"), "budget": Budget(30_000)}
        return np.median([run(name, parameters, seed=seed, **terms).cost for seed in range(15)])

    assert median(1) < median(100_000) / 2


def test_islands_that_would_not_fit_in_memory_are_refused():
    with pytest.raises(InputError, match="islands"):
        run("de", {"islands": 256, "population_size": 100_000}, function("sphere_d30"))


@pytest.mark.parametrize("name", POLISHED)
@pytest.mark.parametrize("polish", ["nelder_mead", "solis_wets"])
def test_polishing_finds_the_bottom_of_a_bowl_that_the_population_has_not(name, polish):
    terms = {"instance": function("sphere_d5"), "budget": Budget(1500)}
    polished = run(name, {"polish": polish, "polish_share": 0.8, "polish_length": 200}, **terms)
    assert polished.cost < min(1e-6, run(name, {}, **terms).cost / 100)
    assert polished.evaluations == 1500


def test_nelder_mead_follows_a_valley_as_well_as_scipys():
    valley, given = function("rosenbrock_d4"), {"polish": "nelder_mead", "polish_share": 1}
    given |= {"population_size": 4, "polish_length": 1000}
    ours = [run("de", given, valley, budget=Budget(2500), seed=seed).cost for seed in range(9)]
    objective, options = valley.objective(), {"adaptive": True, "maxfev": 2500, "fatol": 0}
    starts = np.random.default_rng(0).uniform(objective.low, objective.high, (9, 4))
    theirs = [
        minimize(valley.plain_cost, start, method="Nelder-Mead", options=options).fun
        for start in starts
    ]
    assert np.median(ours) <= max(np.median(theirs), 1e-8)


def test_an_extension_that_is_not_named_is_in_no_configuration():
    evolution = SOLVERS["de"]
    assert not evolution.configure().keys() & {"islands", "polish", "decoder"}
    assert evolution.configure({"islands": "2"}) == evolution.configure() | {"islands": 2}
    assert outcome(run("de", {"islands": 1, "polish": "none"})) == outcome(run("de", {}))
