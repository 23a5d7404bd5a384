"""The other problems go through every command, in their own direction."""

import csv
import json
from pathlib import Path
from statistics import fmean

import pytest

import tuning
from swarmtune.algorithms.core.problem import Encoding
from swarmtune.algorithms.solvers import SOLVERS
from tests.samples import SAMPLES, sample_with_text
from tests.support import finish, start, write

BRIEFLY = "--max-runs", 100, "--test-runs", 10, "--evaluations", "4n", "--json"


def written(problem, size=40):
    instance, text = sample_with_text(problem, size)
    return instance, write(f"{problem}.txt", text)


@pytest.mark.parametrize("problem", SAMPLES)
def test_solve_gives_the_solution_in_the_problems_own_terms(swarmtune, problem):
    instance, path = written(problem)
    run = swarmtune("solve", "pwsar", path, "--evaluations", 3000, "--json").json
    assert run["cost"] == pytest.approx(instance.plain_cost(run["solution"]))
    assert run["cost"] > 0
    assert f"{run['cost']:.12g}" in swarmtune("solve", "pwsar", path, "--evaluations", 3000).out


@pytest.mark.parametrize("problem", ["knapsack", "sukp", "orienteering"])
def test_more_is_better_from_the_solver_to_the_verdict(swarmtune, problem):
    _, path = written(problem, 40 if problem == "orienteering" else 150)
    first = swarmtune("solve", "greedy_search", path, "--evaluations", 1, "--json").json["cost"]
    reached = tuning.load("pwsar").solve(path).cost
    assert first < reached
    write(f"{problem}.bub", f"{reached + 1:g}")
    run = swarmtune("solve", "greedy_search", path, "--evaluations", 1, "--json").json
    assert (run["best_known"], run["hit"]) == (reached + 1, False)

    # Against a default of 40 particles that have hardly moved, tuning has much to gain.
    finished = swarmtune(
        "study",
        "--solver",
        "psofap",
        "--instances",
        path,
        *BRIEFLY,
        "--test-runs",
        40,
        "--evaluations",
        "20n",
    )
    (solver,), report = finished.json["solvers"], Path(finished.json["report"])
    with report.with_name("runs.csv").open() as file:
        rows = list(csv.DictReader(file))
    default, tuned = (
        fmean(float(row["cost"]) for row in rows if row["configuration"] == role)
        for role in ("default", "tuned")
    )
    assert solver["verdict"] == "better"
    assert 0 < default < tuned
    assert solver["tuned"]["arpe"] == pytest.approx(100 * (1 - tuned / (reached + 1)))
    (tested,) = json.loads(finished.export.read_text())["instances"]
    assert (tested["target"]["value"], fmean(tested["costs"])) == (reached + 1, tuned)
    swarmtune("replay", finished.export)

    Path(f"{problem}.bub").unlink()
    write(f"{problem}.opt", f"{first - 1:g}")
    wrong = swarmtune("solve", "greedy_search", path, status=1).err
    assert f"better than the proven optimum of {first - 1:g}" in wrong


def test_a_flow_shop_is_there_by_name_without_any_data(swarmtune):
    run = swarmtune("solve", "annealing", "ta001", "--json").json
    assert (run["best_known"], sorted(run["solution"])) == (1278, list(range(20)))


@pytest.mark.slow
@pytest.mark.parametrize("problem", SAMPLES)
@pytest.mark.parametrize("name", SOLVERS)
def test_every_pair_is_tuned_and_replays_on_a_generic_processor(swarmtune, name, problem):
    instance, path = written(problem, 20)
    words = "study", "--solver", name, "--instances", path, *BRIEFLY
    if (encoding := SOLVERS[name].encoding) not in (None, Encoding.REAL, instance.encoding):
        assert f"solves {encoding} problems" in swarmtune(*words, status=2).err
    else:
        export = swarmtune(*words).export
        assert "same cost" in finish(start("replay", export, NUMBA_CPU_NAME="generic")).out
