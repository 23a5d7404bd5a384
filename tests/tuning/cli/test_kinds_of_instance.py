"""Whole studies with `groups`, `features` and a `portfolio`, and all that follows from them."""

import json
import re
import tomllib
from pathlib import Path

import pytest

from swarmtune import InputError, load, open_study, tune
from tests.support import tracked, with_role, write

SOLVER = """
import random

def size_of(path):
    return int(open(path).read())

def solve(parameters, instance, seed):
    best, weight = (0.1, 20) if size_of(instance) < 50 else (0.9, 60)
    return 100 + weight * (parameters["x"] - best) ** 2 + random.Random(seed).gauss(0, 0.2)

def describe(path):
    return {"size": size_of(path), "odd": size_of(path) % 2}
"""
STUDY = """
max_runs = 160
test_runs = 2
{}

[solver.mine]
function = "solver.py:solve"
reuse_process = true
options_file = "options.txt"

[parameters.mine]
x = {{ low = 0.0, high = 1.0, default = 0.3 }}
"""
SMALL, LARGE = pytest.approx(0.1, abs=0.12), pytest.approx(0.9, abs=0.12)
BOTH = 'instances = ["small", "large"]\n'
GROUPS = 'groups = { small = ["small"], large = ["large"] }\n'


@pytest.fixture(autouse=True)
def _files(_in_a_scratch_folder):
    write("solver.py", SOLVER)
    for size in range(10, 34):
        write(f"small/s{size}.txt", str(size))
        write(f"large/l{size}.txt", str(10 * size))
    write("new/small.txt", "5")
    write("new/large.txt", "999")


def study(swarmtune, keys, *words, **more):
    return swarmtune("study", write("kinds.toml", STUDY.format(keys)), *words, **more)


def export_in(done):
    return Path(re.search(r"Export: +(.*)", done.out)[1])


def assert_resumes_and_replays(swarmtune, export):
    """Check that the study again makes the same file, and that a replay runs each member."""
    before = export.read_text()
    assert "of them from the ledger" in swarmtune("study", "kinds.toml").err
    assert export.read_text() == before
    swarmtune("replay", export, "--yes")
    edited = json.loads(before)
    edited["portfolio"]["members"][-1]["parameters"]["x"] = 0.123
    path = write(export.with_name("edited.json"), json.dumps(edited))
    shown = swarmtune("replay", path, "--yes", status=1)
    assert "0.123" in shown.err
    assert "with the configuration" in shown.out


@pytest.mark.long
def test_the_notice_gives_groups_that_get_their_own_parameters(swarmtune):
    out = study(swarmtune, BOTH).out
    assert "worse on the instances in the folder small" in out
    lines = "\n".join(each for each in out.splitlines() if each.lstrip().startswith("groups."))
    assert tomllib.loads(lines) == {"groups": {"part": ["small"], "rest": ["large"]}}

    done = study(swarmtune, GROUPS)
    assert "For small, use its own parameters" in done.out
    export = export_in(done)
    loaded = load(export)
    assert loaded.parameters_for(group="small") == {"x": SMALL}
    assert loaded.parameters_for(group="large") == {"x": LARGE}
    options = swarmtune("options", export, "--group", "small").out
    assert options == export.with_name("mine-small-options.txt").read_text()
    assert "did you mean 'small'" in swarmtune("options", export, "--group", "smal", status=2).err
    assert_resumes_and_replays(swarmtune, export)

    words = "retest", "kinds.toml"
    assert "name theirs" in swarmtune(*words, "--instances", "new", status=2).err
    again = swarmtune(*words, "--group", "small", "new/small.txt", "--test-runs", 3, "--json")
    members = again.json["solvers"][0]["portfolio"]["members"]
    assert {each["name"]: each["evidence"]["scope"] for each in members} == {
        "small": "9 unseen instances",
        "large": "8 unseen instances",
    }
    rows = with_role(tracked()[1], "own winner")
    assert ("small", "true", "1") in {
        tuple(each.data.tags[key] for key in ("group", "exported", "retest")) for each in rows
    }
    runs = open_study("kinds").runs
    assert "mine-small" in set(runs.solver)
    assert not runs.duplicated(["instance", "seed", "x"]).any()


@pytest.mark.long
def test_a_selector_is_exported_as_data_and_picks_for_a_new_file(swarmtune):
    done = study(swarmtune, BOTH + 'features = "solver.py:describe"')
    export = export_in(done)
    assert "if size <= " in done.out
    assert "Which instances get which configuration" in export.with_name("report.html").read_text()
    assert load(export).parameters_for(features={"size": 7}) == {"x": SMALL}
    picked = load(export).parameters_for(instance="new/large.txt", features="solver.py:describe")
    assert picked == {"x": LARGE}
    assert "the selector" in swarmtune("list", "results").out
    with pytest.raises(InputError, match="lacks the feature 'size'"):
        load(export).parameters_for(features={"odd": 1})
    words = "options", export, "new/large.txt", "--json"
    assert "from solver.py:describe" in swarmtune(*words, status=2).err  # It runs no stored code.
    assert swarmtune(*words, "--features", "solver.py:describe").json == {"x": LARGE}
    assert_resumes_and_replays(swarmtune, export)

    words = "retest", "kinds.toml", "--instances", "new", "--features", "solver.py:describe"
    assert "is better than the best single configuration on the 18" in swarmtune(*words).out
    (row,) = with_role(tracked()[1], "selector")
    assert (row.data.tags["exported"], len(row.data.params)) == ("true", 2)

    edited = json.loads(export.read_text())
    edited["portfolio"]["selector"]["trees"][0]["thresholds"][0] = 200
    moved = write(export.with_name("moved.json"), json.dumps(edited))
    assert "the selector no longer picks" in swarmtune("replay", moved, "--yes", status=1).out
    edited["portfolio"]["selector"]["trees"][0]["below"][0] = 0
    error = swarmtune("options", write("loop.json", json.dumps(edited)), status=2).err
    assert "must lead to later nodes" in error


@pytest.mark.long
def test_a_parallel_portfolio_has_a_member_for_each_kind(swarmtune):
    export = export_in(study(swarmtune, BOTH + "portfolio = 2"))
    members = load(export).portfolio
    assert min(each["x"] for each in members) < 0.25 < 0.6 < max(each["x"] for each in members)
    assert swarmtune("options", export, "--member", 2, "--json").json == members[1]
    assert_resumes_and_replays(swarmtune, export)
    assert " 2 seeds of the best single" in swarmtune("retest", "kinds.toml").out
    assert [each.data.tags["retest"] for each in with_role(tracked()[1], "portfolio")] == ["1"]


@pytest.mark.long
def test_from_python_instances_may_be_any_objects():
    def bowl(parameters, instance, seed):
        return 100 + 30 * (parameters["x"] - (0.1 if instance["n"] < 50 else 0.9)) ** 2

    small, large = ([{"n": n, "tags": {n}} for n in own] for own in (range(24), range(100, 124)))
    space, keys = {"x": (0.0, 1.0)}, {"max_runs": 200, "reuse_process": True, "deterministic": True}
    result = tune(bowl, space, groups={"small": small, "large": iter(large)}, **keys)
    assert [result.parameters_for(group=each)["x"] for each in ("small", "large")] == [SMALL, LARGE]
    assert "For small, use its own parameters" in result._repr_html_()
    result.replay()
    assert "on the 9 unseen" in str(result.retest(groups={"small": [{"n": 30, "tags": {0}}]}))
    result = tune(bowl, space, small + large, features=lambda each: {"n": each["n"]}, **keys)
    assert result.parameters_for(instance={"n": 3, "tags": {0}}) == {"x": SMALL}
    assert result.parameters_for(features={"n": 500}) == {"x": LARGE}


@pytest.mark.long
def test_solve_runs_a_built_in_solver_with_a_groups_parameters(swarmtune):
    groups = "--group", "a", "ta001", "ta002", "--group", "b", "ta011", "ta012"
    brief = "--max-runs", 20, "--test-runs", 2, "--evaluations", 200, "--json"
    export = swarmtune("study", "--solver", "annealing", *groups, *brief).export
    edited = json.loads(export.read_text())
    edited["portfolio"]["members"][1]["parameters"] = edited["parameters"] | {"patience": 1}
    words = "solve", write("b.json", json.dumps(edited)), "ta013", "--json"
    expected = swarmtune(*words, "--set", "patience=1")
    assert "only the best single one runs" in expected.err
    cost = swarmtune(*words, "--group", "b").json["cost"]
    assert expected.json["cost"] == cost != swarmtune(*words).json["cost"]


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        (BOTH + GROUPS, "line 5: give groups in place of instances"),
        ('groups = { all = ["small"] }', "give two groups or more"),
        (
            'groups = { a = ["small"], b = ["small/s10.txt", "large"] }',
            "in both the groups a and b",
        ),
        ('groups = { a = ["small"], b = ["large/l10.txt"] }', "the group b has no "),
        ('groups = { a = ["small"], b = [] }', "the group b has no instances"),
        (GROUPS + 'unseen = ["new"]', "must be in a group as well"),
        (GROUPS + "portfolio = 2", "groups and portfolio do not go together"),
        (BOTH + 'portfolio = 2\nconstraints = ["failures == 0"]', "do not go together"),
        (BOTH + "portfolio = 1", "portfolio: should be greater than or equal to 2"),
        (BOTH + 'features = "auto"\nunseen = []', "features need unseen instances"),
        (BOTH + "features = true", 'features is "auto", a CSV file'),
        (BOTH + 'features = "auto"', "is none of those"),
    ],
)
def test_what_cannot_be_done_is_refused_before_any_run(swarmtune, keys, complaint):
    assert complaint in study(swarmtune, keys, status=2).err
    assert not Path("mlruns").exists()
