"""The shipped set-ups for CP-SAT, SCIP, CaDiCaL and the gap, against the solvers themselves."""

import itertools
import json
import math
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import pytest

from benchmarks.generated import write_instances
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.scenario.inputs.overrides import overridden
from swarmtune.tuning.scenario.inputs.study_file import make_scenarios, read_settings
from swarmtune.tuning.shipped import exact
from tests.support import write

pytestmark = pytest.mark.long

INSTALLED = {
    "cpsat": find_spec("ortools"),
    "scip": find_spec("pyscipopt"),
    "highs": find_spec("highspy"),
    "cadical": shutil.which("cadical"),
}
needs = {
    name: pytest.mark.skipif(not found, reason=f"needs {name}: see docs/shipped.md")
    for name, found in INSTALLED.items()
}
BRIEF = "--max-runs", 10, "--test-runs", 6, "--workers", 1
SHOP = """
import random
from ortools.sat.python import cp_model

def build(size=6):
    luck, model = random.Random(1), cp_model.CpModel()
    size = int(size)
    makespan, machines = model.new_int_var(0, 9999, ""), [[] for _ in range(size)]
    for _ in range(size):
        end = 0
        for machine in luck.sample(machines, size):
            start, length = model.new_int_var(0, 9999, ""), luck.randint(1, 99)
            model.add(start >= end)
            machine.append(model.new_fixed_size_interval_var(start, length, ""))
            end = start + length
        model.add(makespan >= end)
    for machine in machines:
        model.add_no_overlap(machine)
    model.minimize(makespan)
    return model
"""
# OR-Tools and highspy each bring a HiGHS of their own, so no process can import both.
BARE_CPSAT = """
import json, sys, shop
from ortools.sat import sat_parameters_pb2
from ortools.sat.python import cp_model

shop.build().export_to_file("shop.pb")
shop.build().export_to_file("shop.pb.txt")
runs = []
for text in json.load(sys.stdin):
    solver = cp_model.CpSolver()
    assert solver.parameters.parse_text_format(text + "random_seed: 5")
    solver.solve(shop.build())
    runs.append([solver.deterministic_time, solver.objective_value])
defaults = {
    field.name: field.enum_type.values_by_number[field.default_value].name
    if field.enum_type else field.default_value
    for field in sat_parameters_pb2.SatParameters.DESCRIPTOR.fields
    if field.has_default_value
}
print(json.dumps([runs, defaults]))
"""
# The optimum is -7, with x = 2 and y = 1.
MPS = """NAME tiny
ROWS
 N cost
 L room
COLUMNS
 M1 'MARKER' 'INTORG'
 x cost -2 room 3
 y cost -3 room 5
 M2 'MARKER' 'INTEND'
RHS
 R room 11
BOUNDS
 UP B x 9
 UP B y 9
ENDATA
"""


def scenario_on(name, *items, assignments=()):
    settings, document = read_settings(name)
    settings = overridden(settings, None, assignments)
    (scenario,) = make_scenarios(settings, Finder([]), document, [*map(str, items)])
    assert scenario.baseline == "its defaults"
    return scenario


def samples(scenario, count):
    return [scenario.default, *itertools.islice(scenario.space.samples(), count)]


def searched_defaults(scenario):
    return {name: scenario.defaults[name] for name in scenario.space.distributions}


def run_of(scenario, values, pool=None, instance=0, seed=5):
    return replace(scenario.job(values, scenario.instances[instance], 0), seed=seed).execute(pool)


@pytest.fixture
def pool():
    from swarmtune.tuning.processes.worker_pool import WorkerPool

    pool = WorkerPool()
    yield pool
    pool.close()


@needs["cpsat"]
def test_cpsat_has_our_defaults_and_makes_the_same_run_from_its_file(pool):
    write("shop.py", SHOP)
    built = scenario_on("cpsat", "shop.py:build", 6, 7)
    tried = samples(built, 12)
    texts = [*map(built.target.options, tried)]
    done = subprocess.run(
        [sys.executable, "-c", BARE_CPSAT], input=json.dumps(texts), capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    bare, defaults = json.loads(done.stdout)
    assert searched_defaults(built).items() <= defaults.items()
    assert len({answer for _, answer in bare}) == 1 < len({time for time, _ in bare})
    for values, text, expected in zip(tried, texts, bare, strict=True):
        assert set(re.findall(r"(?m)^(\w+):", text)) == {"num_workers", *built.changed(values)}
        run = run_of(built, values, pool)
        assert [run.cost, run.answer] == expected
    files = scenario_on("cpsat", "shop.pb", "shop.pb.txt", write("tiny.mps", MPS))
    found = {
        each.name: run_of(files, files.default, pool, at) for at, each in enumerate(files.instances)
    }
    assert found.pop("tiny.mps").answer == -7
    assert [[run.cost, run.answer] for run in found.values()] == [bare[0]] * 2


@needs["cpsat"]
def test_a_single_built_model_is_tuned_on_permuted_copies_and_replays(swarmtune):
    write("shop.py", SHOP)
    done = swarmtune("study", "cpsat", "--instances", "shop.py:build", *BRIEF)
    assert "The verdict speaks for that model alone" in done.out
    (export,) = Path("mlruns").glob("studies/cpsat/*/cpsat.json")
    (tested,) = json.loads(export.read_text())["instances"]
    assert len(set(tested["costs"])) > len(set(tested["answers"])) == 1
    assert "It also loads shop.py:build" in swarmtune("replay", export, "--yes").err


@needs["cpsat"]
def test_models_that_do_not_finish_are_pointed_to_the_gap(swarmtune):
    write("shop.py", SHOP)
    words = "--instances", "shop.py:build", 13, *BRIEF
    error = swarmtune("study", "cpsat", *words, "--timeout", 0.002, status=1).err
    assert "swarmtune study cpsat-gap" in error
    done = swarmtune("study", "cpsat-gap", *words, "--set", "time_limit=0.01", "--json")
    assert 0 < done.json["solvers"][0]["default"]["optimality_gap"] < 100
    options = Path(done.json["solvers"][0]["options"]).read_text()
    assert "max_deterministic_time: 0.01" in options
    swarmtune("replay", done.export, "--yes")


def scip_work(model):
    return model.getNNodes(), model.getNLPIterations(), model.getObjVal()


@needs["scip"]
def test_scip_has_our_defaults_and_makes_the_same_run_from_its_file():
    from pyscipopt import Model

    from swarmtune.tuning.shipped import scip

    (file,) = map(str, write_instances("highs", Path("models"), 10, 1))
    scenario, emphases = scenario_on("scip", file), ("heuristics", "presolving", "separating")
    ours = {
        name: each for name, each in searched_defaults(scenario).items() if name not in emphases
    }
    assert ours.items() <= Model().getParams().items()
    works = []
    for values in samples(scenario, 25):
        text, bare = scenario.target.options(values), Model()
        assert len(text.splitlines()) == 1 + len(scenario.changed(values))
        bare.hideOutput()
        bare.readParams(str(write("scip.set", f"{text}randomization/randomseedshift = 5\n")))
        bare.readProblem(file)
        bare.optimize()
        works.append(scip_work(scip.solved(exact.Run(values, file, 5, math.inf, False))))
        assert works[-1] == scip_work(bare)
    assert len(set(works)) > 5
    assert [optimum for *_, optimum in works] == pytest.approx([works[0][2]] * len(works))


@pytest.mark.parametrize(
    "name", [pytest.param(each, marks=needs[each]) for each in ("highs", "scip")]
)
def test_a_permuted_model_has_its_optimum_and_a_short_limit_leaves_a_gap(name, pool):
    small, large = (write_instances("highs", Path(f"m{size}"), size, 1)[0] for size in (10, 150))
    alone, among = scenario_on(name, small), scenario_on(name, small, write("tiny.mps", MPS))
    assert (alone.target.traits.is_permuted, among.target.traits.is_permuted) == (True, False)
    place = [each.name for each in among.instances].index(small.name)
    optimum = run_of(among, among.default, pool, place).answer
    permuted = [run_of(alone, alone.default, pool, seed=seed).answer for seed in (1, 2)]
    assert permuted == pytest.approx([optimum] * 2, rel=1e-4)
    for file, limit, is_solved in ((small, 600, True), (large, 0.001, False)):
        scenario = scenario_on(f"{name}-gap", file, assignments=[f"time_limit={limit}"])
        run = run_of(scenario, scenario.default, pool)
        assert (run.has_finished, run.cost == 0, run.metrics["solved"]) == (
            True,
            is_solved,
            is_solved,
        )


@pytest.mark.parametrize(
    ("primal", "dual", "gap"),
    [
        (100, 80, 20),
        (80, 100, 20),
        (-80, -100, 20),
        (5, -5, 100),
        (5, 1e-13, 100),
        (5, math.inf, 100),
        (None, 3, 200),
    ],
)
def test_the_gap_is_bounded_and_no_solution_is_the_worst(primal, dual, gap):
    ending = exact.Ending(False, 1.0, primal, dual)
    assert exact.gap(lambda run: ending, {"time_limit": 1}, "", 0)["cost"] == gap


def cadical_work(*words):
    done = subprocess.run([each for each in words if each != "-q"], capture_output=True, text=True)
    assert done.returncode in (10, 20), (words, done.stderr)
    return done.returncode, re.findall(r"(?m)^c (?:conflicts|propagations): +(\d+)", done.stdout)


@needs["cadical"]
def test_cadical_has_our_defaults_and_makes_the_same_run_from_its_file():
    files = write_instances("clasp", Path("formulas"), 150, 2)
    scenario = scenario_on("cadical", *files)
    described = subprocess.run(["cadical", "--help"], capture_output=True, text=True).stdout
    theirs = dict(re.findall(r"(?m)^  --(\w+)=.*\[(\S+)\]$", described))
    for name, default in searched_defaults(scenario).items():
        assert json.loads(theirs[name]) == default, name
    instance, works = scenario.instances[0], []
    for values in samples(scenario, 40):
        options = scenario.target.options(values).split()
        assert len(options) == len(scenario.changed(values))
        works.append(cadical_work(*scenario.target.call(values, instance.data, 5).split()))
        assert works[-1] == cadical_work("cadical", "--seed=5", *options, instance.path)
    assert len({answer for answer, _ in works}) == 1 < len({tuple(work) for _, work in works})


@needs["cpsat"]
@pytest.mark.parametrize("name", ["jobs.txt", "jobs.dat"])
def test_files_of_data_are_pointed_to_a_function_that_builds_the_model(swarmtune, name):
    write(name, "2 2\n0 5 1 3\n1 2 0 4\n")
    error = swarmtune("study", "cpsat", "--instances", name, *BRIEF, status=2).err
    assert name in error
    assert "FILE.py:FUNCTION" in error
