"""A solver's results for given parameters and seed never change. Never regenerate the fixture."""

import json

import pytest

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.running import run_solver
from swarmtune.algorithms.solvers import SOLVERS
from tests.support import ROOT, function

RESULTS = (ROOT / "tests/fixtures/solvers1/results.jsonl").read_text()
RUNS = [json.loads(line) for line in RESULTS.splitlines()]


@pytest.mark.parametrize("solver", dict.fromkeys(run["solver"] for run in RUNS))
def test_a_solver_gives_its_released_results(solver):
    for run in (run for run in RUNS if run["solver"] == solver):
        arguments = SOLVERS[solver], function(run["instance"]), run["parameters"]
        result = run_solver(*arguments, budget=Budget(3000), seed=run["seed"])
        assert (result.cost, result.trace[-1][0]) == (run["cost"], run["last_improved"]), run
