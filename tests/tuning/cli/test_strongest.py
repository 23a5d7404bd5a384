"""`strongest`, and the extensions that a study must name."""

import json

import pytest

import swarmtune as api
from swarmtune.algorithms.problems import PROBLEMS
from swarmtune.tuning.api.configuration import export_path, strongest_for
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.scenario.inputs.exported import read_export
from swarmtune.tuning.scenario.inputs.study_file import make_scenarios, read_settings
from tests.samples import SAMPLES, sample_with_text
from tests.support import orlib_text, random_instance, write

pytestmark = pytest.mark.long


@pytest.mark.parametrize("problem", SAMPLES)
def test_it_solves_a_file_of_any_problem(swarmtune, problem):
    instance, text = sample_with_text(problem, 12)
    path = write("mine.txt", text)
    run = swarmtune("solve", "strongest", path, "--evaluations", 3000, "--json").json
    assert run["cost"] == pytest.approx(instance.plain_cost(run["solution"]))
    name = strongest_for(problem)[0]
    assert (
        swarmtune("solve", name, path, "--evaluations", 3000, "--json").json["solution"]
        == run["solution"]
    )
    assert name in swarmtune("solve", "Strongest", path, "--time-limit", 0.01).out
    assert name in swarmtune("list").out


def test_each_instance_gets_its_own_problems_solver(swarmtune):
    names = "towns1", "ta001", "rastrigin_d3"
    runs = swarmtune("solve", "strongest", *names, "--json").lines
    assert [run["hit"] for run in runs] == [True] * 3
    assert api.load("strongest").solve("ta001").solution == runs[1]["solution"]
    refusal = swarmtune("solve", "strongest", "ta001", "--set", "leavers=2", status=2).err
    assert "parameter" in refusal


def test_it_is_a_contender(swarmtune):
    options = "--evaluations", 20_000, "--test-runs", 10, "--json"
    found = swarmtune("compare", "random_search", "strongest", "--instances", "ta011", *options)
    (contender,) = found.json["contenders"]
    assert (contender["name"], contender["verdict"]) == ("iterated_greedy:flowshop", "better")
    write("mine.txt", orlib_text(random_instance(9, 9)))  # It has no best-known value to time.
    assert (
        "9,000 evaluations (1000 times the instance's size)"
        in swarmtune("compare", "dpso", "strongest", "--instances", "mine.txt").err
    )
    assert "depends on the instances" in swarmtune("compare", "de", "strongest", status=2).err


def test_an_objective_of_ones_own_is_told_what_to_use():
    objective = api.Objective(lambda point: point[0], encoding="real", size=2, bounds=(-1, 1))
    with pytest.raises(api.InputError, match="such as lshade"):
        api.load("strongest").solve(objective)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_it_comes_from_a_shipped_study_and_replays(swarmtune, data, problem):
    path = export_path(strongest_for(problem)[0])
    export = read_export(path)
    settings, document = read_settings(export.study)
    (scenario,) = make_scenarios(settings, Finder([data]), document)
    tested = {each.fingerprint for each in export.instances if each.unseen}
    assert tested and tested == {instance.fingerprint for instance in scenario.unseen}
    assert (export.budget, export.instances[0].problem) == (scenario.budget, problem)
    content = json.loads(path.read_text())
    content["instances"] = [
        each | {key: each[key][:1] for key in ("seeds", "costs", "evaluations")}
        for each in content["instances"][:: len(export.instances) // 4]
    ]
    part = write("part.json", json.dumps(content))
    assert "as in the test" in swarmtune("replay", part, "--data-dir", data).out


def test_a_study_searches_the_extensions_that_it_names():
    terms = {"instances": ["sphere_d4", "ackley_d4"], "evaluations": 600, "max_runs": 90}
    named = {"islands": (1, 3), "polish": {}, "polish_share": 0.5}
    tuned = api.tune("de", named, test_runs=6, **terms)
    assert set(tuned.trials.islands) == {1, 2, 3}
    assert set(tuned.trials.polish) == {"none", "nelder_mead", "solis_wets"}
    assert "migration_interval" not in tuned.candidate
    tuned.replay()
    plain = api.tune("de", name="plain", warm_start="de", test_runs=6, **terms)
    assert not plain.candidate.keys() & named.keys()
