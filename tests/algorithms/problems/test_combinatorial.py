"""The knapsacks and the ordering problems, against enumeration, HiGHS and published solutions."""

import csv
import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, milp

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.compiling import compiled
from swarmtune.algorithms.core.decoders import sort_by
from swarmtune.algorithms.core.generator import Generator
from swarmtune.algorithms.core.orders import move_block
from swarmtune.algorithms.problems import read_instances
from swarmtune.algorithms.problems.flowshop.instance import FlowShop
from swarmtune.algorithms.running import run_solver
from swarmtune.algorithms.solvers import SOLVERS
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.instances.public.catalogue import catalogue
from tests.samples import SAMPLES, sample
from tests.support import function


@compiled
def own_move(objective, row):
    return objective.own_move(row)


@compiled
def cost_of(objective, row):
    return objective.cost_of(row, np.inf)


def solve(instance, evaluations=20_000, **parameters):
    return run_solver(SOLVERS["pwsar"], instance, parameters, budget=Budget(evaluations))


@pytest.mark.parametrize("problem", SAMPLES)
@given(size=st.integers(1, 40), seed=st.integers(0, 999))
def test_any_point_decodes_to_a_feasible_solution_of_the_stated_cost(problem, size, seed):
    instance = sample(problem, size, seed)
    result = run_solver(SOLVERS["de"], instance, budget=Budget(3), seed=seed)
    assert math.isfinite(result.cost)
    assert instance.plain_cost(result.solution) == pytest.approx(result.cost)


def every_solution(instance):
    elements = range(instance.size)
    subsets = [list(each) for count in range(7) for each in itertools.combinations(elements, count)]
    if instance.problem == "flowshop":
        return map(list, itertools.permutations(elements))
    if instance.problem == "orienteering":
        orders = (order for each in subsets for order in itertools.permutations(each))
        return ([0, *(2 + element for element in order), 1] for order in orders)
    return subsets


@pytest.mark.parametrize("problem", ["knapsack", "sukp", "flowshop", "orienteering"])
@pytest.mark.parametrize("seed", range(3))
def test_the_coalition_finds_the_enumerated_optimum(problem, seed):
    instance = sample(problem, 6, seed)
    values = list(map(instance.plain_cost, every_solution(instance)))
    assert solve(instance).cost == (min if problem == "flowshop" else max)(values)
    assert problem == "flowshop" or -math.inf in values


def test_the_plain_checkers_refuse_what_is_infeasible():
    project, routing = sample("rcpsp", 9), sample("ovrptw", 9)
    begins, routes = solve(project).solution, solve(routing).solution
    assert project.plain_cost([0] * 9) == project.plain_cost([-1, *begins[1:]]) == math.inf
    unordered = type(project)(
        project.durations, project.demands, project.capacities, project.arcs[:0]
    )
    assert unordered.plain_cost([0] * 9) == math.inf
    everyone = [customer for route in routes for customer in route]
    for wrong in ([everyone], routes[1:], [*routes, everyone[:1]]):
        assert routing.plain_cost(wrong) == math.inf
    late = routing.stops.copy()
    late[everyone[0], 3:5] = 0
    assert type(routing)(late, routing.vehicles, routing.capacity).plain_cost(routes) == math.inf


def test_the_papers_example_of_a_makespan():
    by_machine = [
        [5, 7, 4, 3, 6],
        [6, 5, 7, 6, 7],
        [7, 8, 3, 8, 5],
        [8, 6, 5, 5, 8],
        [4, 4, 8, 7, 3],
    ]
    shop, order = FlowShop(np.array(by_machine).T.copy()), [2, 4, 1, 0, 3]
    assert shop.plain_cost(order) == cost_of(shop.objective(), np.array(order, float)) == 58


@given(st.integers(2, 9), st.integers(0, 999))
def test_taillards_move_takes_the_best_other_place(jobs, seed):
    shop = sample("flowshop", jobs, seed)
    objective, row = shop.objective(), np.random.default_rng(seed).permutation(jobs).astype(float)
    objective.generator = Generator(seed)
    for _ in range(3):
        before = row.astype(int).tolist()
        cost_of(objective, row)
        cost, after = own_move(objective, row), row.astype(int).tolist()
        assert cost == shop.plain_cost(after)

        def best_for(job, before=before):
            rest = [other for other in before if other != job]
            orders = ([*rest[:place], job, *rest[place:]] for place in range(jobs))
            return min(shop.plain_cost(order) for order in orders if order != before)

        moved = [
            job
            for job in before
            if [x for x in before if x != job] == [x for x in after if x != job]
        ]
        assert after != before
        assert cost in map(best_for, moved)


@given(st.integers(1, 25), st.integers(0, 999))
def test_a_justified_order_has_the_makespan_that_the_move_reports(jobs, seed):
    project = sample("rcpsp", jobs, seed)
    objective, row = project.objective(), np.arange(jobs, dtype=float)
    objective.generator = Generator(seed)
    for _ in range(3):
        assert own_move(objective, row) == cost_of(objective, row) >= project.lower_bound
        assert project.plain_cost(objective.solution()) == objective.makespan


@given(st.lists(st.integers(0, 9), min_size=1, max_size=40), st.data())
def test_sorting_and_moving_blocks(keys, data):
    order, spare = np.zeros((2, len(keys)), np.int64)
    sort_by(np.array(keys, float), order, spare)
    assert order.tolist() == np.argsort(keys, kind="stable").tolist()
    length = data.draw(st.integers(1, len(keys)))
    source, target = (data.draw(st.integers(0, len(keys) - length)) for _ in range(2))
    expected = order.tolist()
    block, expected[source : source + length] = expected[source : source + length], []
    move_block(order, source, target, length)
    assert order.tolist() == expected[:target] + block + expected[target:]


def test_highs_proves_the_knapsack_optima(data):
    for instance in Finder([data]).find("knapsack"):
        sack = instance.data
        load, exact = LinearConstraint(sack.weights, ub=sack.capacity), {"mip_rel_gap": 0}
        best = milp(
            -sack.profits, constraints=load, integrality=1, bounds=Bounds(0, 1), options=exact
        )
        assert instance.best_known.value == pytest.approx(best.fun)


@pytest.mark.parametrize("file", ["sukp/best_solutions.csv", "orienteering/best_routes.csv"])
def test_the_certified_solutions_have_the_listed_values(data, file):
    finder = Finder([data])
    with (data / file).open() as opened:
        _, *rows = csv.reader(opened)
    assert len(rows) >= 30
    for name, *_, solution in rows:
        (instance,) = finder.find(name)
        value = instance.data.plain_cost(list(map(int, solution.split())))
        assert value == -instance.best_known.value


def test_the_generated_flow_shops_are_taillards_files(data):
    files = [
        each for path in (data / "flowshop").glob("tai*") for each in read_instances(path).values()
    ]
    generated = [function(entry.name) for entry in catalogue().sets["taillard"]]
    assert len(generated) == 120
    assert {each.fingerprint for each in generated} == {each.fingerprint for each in files}


@pytest.mark.long
def test_the_critical_paths_are_psplibs(data):
    with (data / "rcpsp/bounds.csv").open() as file:
        bounds = {row["instance"]: row for row in csv.DictReader(file)}
    instances = Finder([data]).find_all(["j30", "j60", "j120"])
    assert len(instances) == 1560
    for instance in instances:
        assert instance.data.lower_bound == int(bounds[instance.name]["critical_path"])
        assert instance.best_known.value == int(bounds[instance.name]["upper_bound"])


@pytest.mark.parametrize("name", ["car1", "j301_1", "C101", "sukp_85_100_0.10_0.75", "set_64_1_15"])
def test_a_public_instance_is_solved_feasibly(data, name):
    (instance,) = Finder([data]).find(name)
    result = solve(instance.data, 3000, own_share=0.5)
    assert instance.data.plain_cost(result.solution) == pytest.approx(result.cost)
    assert not instance.best_known or not instance.best_known.is_beaten(
        instance.data.sign * result.cost
    )
