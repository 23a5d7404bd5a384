"""Cheap runs, as users ask for them in `tune` and in a study file."""

import json
import random
import signal
from pathlib import Path

import pytest

from swarmtune import InputError, compare, open_study, tune
from tests.support import SMALL_STUDY, start, tracked, wait_until, with_role, write

pytestmark = pytest.mark.long

SPACE = {"x": {"low": 0.0, "high": 1.0, "default": 0.95}}
STUDY = """
instances = ["large*.txt"]
max_runs = 200
test_runs = 8
fidelity = { steps = [2, 40], instances = "small*.txt" }
[solver.mine]
command = "sh solver.sh {instance} {seed} {x} {steps}"
ignore_files = ["calls"]
[parameters.mine]
x = { low = 0, high = 99, default = 90 }
"""
SOLVER = """echo "$*" >> calls
if [ -n "$DOOMED" ] && [ $(wc -l < calls) -ge 30 ]; then exec sleep 600; fi
echo $(( ($3 - 30) * ($3 - 30) + $2 % 7 + 400 / $4 + $(cat $1) ))
"""


def solve(parameters, instance, seed):
    error = 20 * (parameters["x"] - 0.3) ** 2 + random.Random(f"{parameters} {seed}").random()
    return 100 + error + 3000 / parameters["iterations"]


@pytest.fixture
def study():
    write("solver.sh", SOLVER)
    for number in (1, 2):
        write(f"small{number}.txt", str(number))
        write(f"large{number}.txt", str(100 * number))
    return write("mine.toml", STUDY)


def test_the_search_is_mostly_cheap_and_all_that_follows_it_is_full():
    result = tune(solve, SPACE, fidelity={"iterations": [300, 6000]}, max_runs=300)
    assert result.recommendation == "proved better"
    assert result.parameters == {"x": pytest.approx(0.3, abs=0.1), "iterations": 6000}
    assert result.defaults == {"x": 0.95, "iterations": 6000}
    assert json.loads(result.export.read_text())["parameters"] == result.parameters
    runs = result.runs
    cheap = runs[runs.iterations == 300]
    assert (set(cheap.solver), set(cheap.stage)) == ({"solve-cheap1"}, {"search"})
    assert 180 < len(cheap) < len(runs[runs.stage != "test"]) <= 300
    for text in (str(result), result.report.read_text()):
        assert f"made {len(cheap)} cheap runs with iterations=300, each in" in text
        assert "They were a good guide" in text
    assert result.optuna_study.best_params["iterations"] == 6000

    rows = tracked()[1]
    assert {each.data.params["iterations"] for each in with_role(rows, "trial")} == {"6000"}
    assert len(with_role(rows, "cheap trial")) == cheap.trial.nunique()
    assert with_role(rows, "tuned")[0].data.metrics["cheap1_correlation"] > 0.5
    assert {each.info.status for each in rows} == {"FINISHED"}

    result.replay()
    assert result.retest().parameters == result.parameters
    assert open_study("solve").runs.iterations.value_counts()[300] == len(cheap)
    assert set(compare((solve, result.defaults), result, test_runs=8).runs.iterations) == {6000}


def test_the_value_replaces_a_range_and_reaches_an_objective_through_its_trial():
    def objective(trial):
        x, iterations = trial.suggest_float("x", 0, 1), trial.suggest_int("iterations", 100, 9000)
        return solve({"x": x, "iterations": iterations}, None, random.random())

    result = tune(objective, fidelity={"iterations": [300, 6000]}, n_trials=20)
    assert {300, 6000} <= set(result.runs.iterations) <= {300, 1300, 6000}
    with pytest.raises(InputError, match=r"must ask its trial for iterations, with a range .* 50"):
        tune(objective, fidelity={"iterations": [50, 6000]})


def test_a_parameter_that_the_solver_never_reads_is_pointed_out():
    def deaf(parameters, instance, seed):
        return parameters["x"] + random.Random(seed).random()

    result = tune(deaf, SPACE, fidelity={"iteratons": [300, 6000]}, max_runs=200, test_runs=8)
    assert "check that the solver reads iteratons" in str(result)


def test_small_instances_serve_a_program_and_are_never_tested(swarmtune, study):
    done = swarmtune("study", study, "--json")
    (found,) = done.json["solvers"]
    assert found["parameters"] == {"x": pytest.approx(30, abs=4), "steps": 40}
    assert [(each["values"], each["misleads"]) for each in found["fidelity"]] == [
        ({"steps": 2}, False)
    ]
    calls = [line.split() for line in Path("calls").read_text().splitlines()]
    assert {(Path(call[0]).name[:5], call[3]) for call in calls} == {
        ("small", "2"),
        ("large", "40"),
    }
    assert set(open_study("mine").runs.query("steps == 2").instance) == {"small1", "small2"}
    swarmtune("replay", done.export, "--yes")
    again = swarmtune("retest", study, "--instances", "small1.txt", status=2)
    assert "a search has trained there" in again.err


def test_an_interrupted_cheap_search_can_be_finished_or_resumed(swarmtune, study):
    process = start("study", study, "--workers", 1, DOOMED="yes")
    wait_until(lambda: Path("calls").exists() and Path("calls").read_text().count("\n") >= 30)
    process.send_signal(signal.SIGINT)
    process.communicate()
    assert set(open_study("mine").runs.steps) == {2}

    (finished,) = swarmtune("study", study, "--finish", "--json").json["solvers"]
    assert (finished["verdict"], finished["parameters"]["steps"]) == ("better", 40)
    assert finished["fidelity"][0]["runs"] < 30
    resumed = swarmtune("study", study, "--json")
    whole = swarmtune("study", study, "--json", "--output", "whole")
    assert resumed.export.read_bytes() == whole.export.read_bytes()


def test_a_built_in_solver_takes_evaluations(swarmtune):
    study = write("small.toml", SMALL_STUDY.replace("evaluations", "# evaluations"))
    done = swarmtune("study", study, "--fidelity", "evaluations=2n,30n", "--json")
    assert json.loads(done.export.read_text())["evaluations"] == "30n"
    runs = open_study(done.export.parent).runs
    assert runs[runs.solver == "dpso-cheap1"].evaluations.max() < runs.evaluations.max() / 5
    assert "not inertia" in swarmtune("study", study, "--fidelity", "inertia=0,1", status=2).err


@pytest.mark.parametrize(
    ("old", "new", "words", "complaint"),
    [
        ("[2, 40]", "40", (), "line 5: fidelity: steps needs its cheap value and then its full"),
        ("[2, 40]", "[2, 90, 40]", (), "give steps in order"),
        ("[2, 40]", "[2, 2]", (), "of steps are the same"),
        ("[2, 40]", "[2, 40], size = [1, 2, 3]", (), "as many values for each of steps, size"),
        ('"small*.txt"', '["small*.txt", "large*.txt"]', (), "instances of the study itself"),
        ("steps = [", "stpes = [", (), "steps"),
        ("", "", ("--set", "steps=3"), "has its values from fidelity"),
        ("", "", ("--fidelity", "steps=300,6,000"), "write --fidelity as in"),
        ("", "", ("--trade-off", "cpu_seconds"), "trade_off or fidelity, and not both"),
    ],
)
def test_a_mistake_is_named_before_any_run(swarmtune, study, old, new, words, complaint):
    write(study, STUDY.replace(old, new))
    assert complaint in swarmtune("study", study, *words, status=2).err
    assert not Path("calls").exists()
