import threading
import time
from dataclasses import replace

import numpy as np
import pytest

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.compiling import compiled
from swarmtune.algorithms.core.problem import BestKnown
from swarmtune.algorithms.core.run import Halt, Run
from swarmtune.algorithms.running import run_solver
from swarmtune.algorithms.solvers import SOLVERS
from swarmtune.algorithms.solvers.coalition.wsar import _superpose
from swarmtune.algorithms.solvers.parts.trajectory import _limit
from tests.samples import sample
from tests.support import function, random_instance

INSTANCES = [function("rastrigin_d6"), random_instance(60, 30), sample("flowshop", 25)]


def made(name, instance, **parameters):
    solver = SOLVERS[name](SOLVERS[name].configure(parameters), instance)
    return solver, Run(instance.objective(), Budget(100), 0, Halt(), ())


@compiled
def prepare(solver):
    solver.prepare()


@pytest.mark.parametrize("instance", INSTANCES, ids=lambda each: each.encoding)
def test_any_number_of_threads_gives_the_same_run(instance):
    def run(threads, **options):
        budget = Budget(40_000)
        result = run_solver(SOLVERS["pwsar"], instance, budget=budget, threads=threads, **options)
        return replace(result, cpu_seconds=0)

    whole = run(1)
    target = BestKnown(whole.trace[-2][1], True, 0)
    stopped = run(1, best_known=target)
    assert stopped.evaluations < whole.evaluations
    for threads in (2, 3, 8):
        assert run(threads) == whole
        assert run(threads, best_known=target) == stopped


def test_members_run_on_several_threads_and_all_their_time_counts(monkeypatch):
    """Each reading of a thread's clock moves that clock on by a second."""
    clocks = {}

    def thread_time():
        clocks[threading.get_ident()] = clocks.get(threading.get_ident(), 0) + 1
        return clocks[threading.get_ident()]

    monkeypatch.setattr(time, "thread_time", thread_time)
    result = run_solver(SOLVERS["pwsar"], INSTANCES[2], budget=Budget(iterations=7), threads=2)
    helper, driver = sorted(clocks.values())
    assert result.cpu_seconds == (driver - 1) + helper / 2 == 2 * 7 + 1 + 7


def test_the_defaults_are_the_middles_of_table_3_1():
    ranges = SOLVERS["pwsar"].configure()
    for name, own, theirs in [
        ("annealing", "temperature", "temperature"),
        ("annealing", "decay", "decay"),
        ("threshold_accepting", "threshold", "threshold"),
        ("great_deluge", "level", "level"),
        ("great_deluge", "decay", "level_decay"),
        ("greedy_search", "patience", "patience"),
    ]:
        middle = (ranges[f"{theirs}_low"] + ranges[f"{theirs}_high"]) / 2
        assert SOLVERS[name].configure()[own] == pytest.approx(middle)
    assert (ranges["temperature_low"], ranges["threshold_high"]) == (500, 10)


def test_the_acceptance_rules():
    def limits(name, count=1, **parameters):
        solver, run = made(name, INSTANCES[0], **parameters)
        prepare(solver)
        search = solver.search
        search.scale = 3.0
        return np.array([_limit(search, run, search.first_level, 200, 180) for _ in range(count)])

    assert limits("greedy_search") == 200
    assert limits("threshold_accepting") == 206
    assert limits("threshold_accepting", relative_level=0.5) == 201.5
    assert limits("great_deluge") == 180 * 1.85
    accepted = (limits("annealing", 5000, temperature=0.1) > 230).mean()
    assert accepted == pytest.approx(np.exp(-30 / 200 / 0.1), abs=0.02)


def test_a_superposition_favours_the_better_agents():
    swarm, run = made("wsar", function("sphere_d20000"), agents=2, selectivity=1)
    swarm.rows[1] = 1
    _superpose(swarm, run, swarm.attractive, np.array([0, 1]))
    # The second, of weight 1/2, is a candidate half the time, and then wins a third.
    assert swarm.attractive.mean() == pytest.approx(1 / 6, abs=0.01)
