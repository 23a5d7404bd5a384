"""The real-valued solvers follow their papers' equations."""

import math
from statistics import median

import numpy as np
import pytest
from scipy.optimize import differential_evolution

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.compiling import compiled
from swarmtune.algorithms.core.run import Halt, Run
from swarmtune.algorithms.running import run_solver
from swarmtune.algorithms.solvers import SOLVERS
from tests.support import function
from tuning import load

SPHERE = function("sphere_d10")


@compiled
def step(solver, run):
    if run.evaluations:
        solver.iterate(run)
        run.iterations += 1
    else:
        solver.start(run)


def states(source, instance=SPHERE, iterations=100, **parameters):
    """The solver after its start, and then after each iteration."""
    kind = SOLVERS[load(source).solver]
    solver = kind(kind.configure(load(source).parameters | parameters), instance)
    run = Run(instance.objective(), Budget(iterations=iterations), 0, Halt(), ())
    for _ in range(iterations + 1):
        step(solver, run)
        yield solver


@pytest.mark.parametrize(
    ("source", "coefficients"),
    [
        ("pso", (0.729, 1.49, 1.49)),
        ("pso:spso", (0.729, 1.49, 1.49)),
        ("pso:lpso", (0.775, 2, 2)),
        ("pso:eker", (0.775, 2, 2)),
        ("pso:lpso-tvac", (0.775, 2, 1)),
        ("pso:nwapso", (0.2 - 0.5 * 0.25**1.2, 2, 2)),
        ("pso:iwpso", (0.9 * 0.975**25, 2, 2)),
    ],
)
def test_the_coefficients_after_a_quarter_of_the_budget(source, coefficients):
    seen = [(each.momentum, each.personal_pull, each.social_pull) for each in states(source)]
    assert seen[26] == pytest.approx(coefficients)


def test_a_move_keeps_within_what_equations_1_and_2_allow():
    iterations = states("pso", velocity_limit=0.001, boundary="clamp")
    swarm = next(iterations)
    swarm.top_speed = math.inf
    position, velocity = swarm.positions.copy(), swarm.velocities.copy()
    pull = 1.49 * (swarm.global_best - position)  # Each personal best is still the position.
    next(iterations)
    shares = ((swarm.velocities - 0.729 * velocity) / np.where(pull == 0, np.nan, pull)).ravel()
    shares = shares[~np.isnan(shares)]
    assert 0 <= shares.min() < 0.05 < 0.95 < shares.max() <= 1
    assert swarm.positions == pytest.approx(np.clip(position + swarm.velocities, -100, 100))


@pytest.mark.parametrize(
    ("source", "ideal"),
    [
        ("dpatpso", lambda spent: 200 * 0.1 * (1 - spent / 0.8)),
        ("apsovi", lambda spent: 200 * 0.1 * (1 + math.cos(math.pi * spent / 0.95)) / 2),
    ],
)
def test_the_adaptive_swarms_hold_their_ideal_speed(source, ideal):
    speeds = [
        np.abs(each.velocities).mean()
        for each in states(source, iterations=2000, first_speed=0.1, cognitive=1.8, social=1.8)
    ]
    for iteration in (400, 800, 1200):
        near = np.mean(speeds[iteration - 40 : iteration + 40])
        assert near == pytest.approx(ideal(iteration / 2000), rel=0.3)


def test_psofap_moves_each_particles_coefficients_within_their_ranges():
    seen = np.array([each.coefficients.copy() for each in states("psofap")][1:])
    assert (np.abs(seen).max(axis=(0, 1)) <= [1, 2, 2]).all()
    assert (seen[0].std(axis=0) > 0.4).all()
    assert 0 < np.abs(np.diff(seen, axis=0)).max() <= 0.01 * 2 * 4 * 1.02  # Equation 13


def test_the_halves_of_stpso_do_what_their_names_say():
    def run(source, **parameters):
        solver, given = SOLVERS[load(source).solver], load(source).parameters | parameters
        return run_solver(solver, SPHERE, given, budget=Budget(iterations=50))

    assert run("stpso:ds-pso").evaluations == 40 * 51 < run("stpso:is-pso").evaluations
    assert run("stpso:is-pso", local_search=False).trace == run("pso:iwpso").trace
    assert run("stpso:ds-pso").trace != run("pso:iwpso").trace


@pytest.mark.parametrize("strategy", ["best1bin", "rand1bin"])
def test_de_converges_as_scipys_does(strategy):
    given = {"strategy": strategy, "population_size": 50, "mutation": 0.8, "crossover": 0.5}
    options = {"mutation": 0.8, "recombination": 0.5, "popsize": 5, "maxiter": 150, "tol": 0}
    options |= {"init": "random", "updating": "deferred", "vectorized": True, "polish": False}
    ours = median(
        run_solver(SOLVERS["de"], SPHERE, given, budget=Budget(iterations=150), seed=seed).cost
        for seed in range(15)
    )
    bounds = [(-100, 100)] * 10
    theirs = median(
        differential_evolution(
            lambda points: (points**2).sum(axis=0), bounds, strategy=strategy, rng=seed, **options
        ).fun
        for seed in range(15)
    )
    assert 1 / 2.5 < ours / theirs < 2.5


def test_a_search_may_leave_the_starting_range_of_cec_2005_f7(data):
    instance = function("cec2005_f7_d10", data)
    for name in ("pso", "de"):
        result = run_solver(SOLVERS[name], instance, budget=Budget(30_000))
        assert max(result.solution) < 0
        assert result.cost < -175
