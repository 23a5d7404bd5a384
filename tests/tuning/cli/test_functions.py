"""Functions go through every command as facility location does."""

import csv
import json
import math
from pathlib import Path
from statistics import fmean

import pytest

from swarmtune.algorithms.core.problem import Encoding
from swarmtune.algorithms.problems import PROBLEMS
from swarmtune.algorithms.solvers import SOLVERS
from swarmtune.tuning.api.configuration import shipped_configurations, strongest_for
from tests.support import finish, function, start, tracked, with_role

pytestmark = pytest.mark.long

BRIEFLY = "--max-runs", 80, "--test-runs", 8, "--evaluations", "300n", "--json"
REAL = [name for name, solver in SOLVERS.items() if solver.encoding in (Encoding.REAL, None)]
ON_BITS = [name for name, solver in SOLVERS.items() if solver.encoding != Encoding.PERMUTATION]
LONG = {strongest_for(problem)[0] for problem in PROBLEMS}  # test_strongest.py replays a part.


def test_solve_gives_the_point(swarmtune):
    run = swarmtune("solve", "pso:lpso-tvac", "sphere_d5", "--json").json
    assert run["hit"]
    assert 0 < run["cost"] <= 1e-8
    assert run["cost"] == pytest.approx(function("sphere_d5").plain_cost(run["solution"]))
    assert "mean error" in swarmtune("solve", "de", "rastrigin_d3").out
    assert "try pso" in swarmtune("solve", "dpso", "sphere_d5", status=2).err
    assert "one problem" in swarmtune("study", "--instances", "sphere_d5", "towns1", status=2).err


def test_a_study_of_functions_is_judged_by_orders_of_magnitude(swarmtune):
    names = "rosenbrock_d8", "ackley_d8", "sphere_d8", "griewank_d8", "schwefel_d8", "rastrigin_d8"
    finished = swarmtune("study", "--solver", "de", "stpso", "--instances", *names, *BRIEFLY)
    evolution, report = finished.json["solvers"][0], Path(finished.json["report"])
    tested = json.loads(finished.export.read_text())["instances"]
    unseen = [each["name"] for each in tested if each["unseen"]]
    assert len(unseen) == 2
    with report.with_name("runs.csv").open() as file:
        errors = [
            float(row["error"])
            for row in csv.DictReader(file)
            if (row["solver"], row["configuration"]) == ("de", "default")
            and row["instance"] in unseen
        ]
    orders = fmean(math.log10(max(error / 1e-8, 1)) for error in errors)
    assert evolution["default"]["log_error"] == pytest.approx(orders)
    assert evolution["default"]["arpe"] == pytest.approx(fmean(errors))
    assert evolution["verdict"] == "better"
    assert json.loads(finished.export.read_text())["evidence"]["measure"] == "log_error"
    assert "ARPE" not in report.read_text()
    assert all("test_log_error" in run.data.metrics for run in with_role(tracked()[1], "tuned"))
    for solver in finished.json["solvers"]:
        finish(start("replay", solver["export"], NUMBA_CPU_NAME="generic"))


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(each, marks=[pytest.mark.slow] * (each in LONG))
        for each in shipped_configurations()
    ],
)
def test_a_shipped_configuration_replays(swarmtune, data, name):
    assert "as in the test" in swarmtune("replay", name, "--data-dir", data).out
    instance = "cap71_thesis" if name.partition(":")[0] in ON_BITS else "ta001"
    swarmtune("solve", name, instance, "--evaluations", 500)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "instance"),
    [(name, "towns1") for name in ON_BITS] + [(name, "ackley_d6") for name in REAL],
)
def test_every_pair_is_tuned_and_replays_on_a_generic_processor(swarmtune, name, instance):
    export = swarmtune("study", "--solver", name, "--instances", instance, *BRIEFLY).export
    assert "same cost" in finish(start("replay", export, NUMBA_CPU_NAME="generic")).out
