"""Fronts of users' own solvers, from `tune` and from a study file."""

import json
import random
from pathlib import Path

import pytest

from swarmtune import InputError, compare, load, open_study, tune
from tests.support import orlib_text, random_instance, tracked, with_role, write

pytestmark = pytest.mark.long

SPACE = {
    "effort": {"low": 1.0, "high": 100.0, "log": True, "default": 10.0},
    "x": {"low": 0.0, "high": 1.0, "default": 0.9},
}
STUDY = """
instances = [1, 2, 3]
max_runs = 100
trade_off = "size"
[solver.mine]
command = "sh solver.sh {instance} {seed} {size}"
cost_pattern = "cost (\\\\d+)"
metric_patterns = { size = "size (\\\\d+)" }
maximise = true
[parameters.mine]
size = { values = [1, 2, 3, 4, 5], default = 4 }
"""
SOLVER = "echo cost $((100 + 9 * $3 - 30 * ($3 == 4) + $2 % 3)) size $((10 * $3))"


def true_cost(parameters):
    return 10 + 10 / parameters["effort"] ** 0.5 + 20 * (parameters["x"] - 0.3) ** 2


def solve(parameters, instance, seed):
    luck = random.Random(f"{parameters} {seed}")
    work = parameters["effort"] * luck.uniform(0.9, 1.1)
    return {"cost": true_cost(parameters) + luck.gauss(0, 0.2), "work": work}


def test_every_point_is_measured_afresh_and_is_in_every_view():
    result = tune(solve, SPACE, list(range(9)), trade_off="work", max_runs=300)
    front, runs = result.front, result.runs
    assert len(front) > 5
    assert front.work.is_monotonic_increasing
    assert front.cost.is_monotonic_decreasing
    assert (front.effort.min() < 2, front.effort.max() > 50, front.defaults.any()) == (1, 1, 0)
    assert (front.x - 0.3).abs().max() < 0.15
    assert front.cost_low.le(true_cost(front)).mean() > 0.7
    assert front.cost_high.ge(true_cost(front)).mean() > 0.7
    searched = set(runs[~runs.configuration.str.startswith("point")].seed)
    rows = {each.info.run_name.split()[0]: each for each in with_role(tracked()[1], "point")}
    for point in front.itertuples():
        name = Path(point.export).stem
        own = runs[runs.configuration == f"point {name.rpartition('-')[2]}"]
        assert (point.cost, point.work) == pytest.approx((own.cost.mean(), own.work.mean()))
        assert own.unseen.all()
        assert searched.isdisjoint(own.seed)
        assert load(point.export).parameters == {"effort": point.effort, "x": point.x}
        assert rows[name].data.tags["front"] == "true"
        assert rows[name].data.metrics["front/work_high"] == point.work_high
    assert rows["solve-point-0"].data.tags["defaults"] == "true"
    assert "Pareto front" in result.report.read_text()
    assert f"has {len(front)} points" in str(result)

    result.replay(front.export[0])
    assert open_study("solve").front.equals(front)
    assert result.retest(instances=[20, 21]).front.cost.equals(front.cost)
    assert compare((solve, result.defaults), result, instances=[30]).verdicts


def test_cpu_time_is_measured_again_even_for_a_deterministic_solver():
    def busy(parameters, instance, seed):
        return 1 / len([str(each) for each in range(parameters["steps"])])

    steps = {"steps": {"values": [1000, 30_000, 300_000], "default": 1000}}
    front = tune(busy, steps, deterministic=True, trade_off="cpu_seconds", max_runs=40).front
    assert list(front.steps) == [1000, 30_000, 300_000]
    assert list(front.defaults) == [True, False, False]
    assert (front.cpu_seconds_low < front.cpu_seconds_high).all()
    assert front.cost_low.equals(front.cost_high)


def test_the_front_keeps_the_limits():
    limit = "mean(cost) <= 14"
    front = tune(solve, SPACE, trade_off="work", constraints=limit, max_runs=200).front
    assert 12.5 < true_cost(front).max() < 14


def test_a_sample_of_many_instances_is_drawn_at_random_and_its_interval_says_so():
    def sized(parameters, instance, seed):
        return {"cost": instance * (1 + 1 / parameters["n"]), "work": parameters["n"]}

    terms = {"trade_off": "work", "max_runs": 40, "defaults": {"n": 1}}
    result = tune(sized, {"n": [1, 2, 3]}, [100], unseen=range(1, 41), **terms)
    assert "on 12 of the 40 unseen instances" in str(result)
    assert result.front.cost_low[0] < 2 * 20.5 < result.front.cost_high[0]


@pytest.mark.parametrize(
    ("best", "limits", "front"), [(1, [], [1]), (5, [], [1, 3, 5]), (1, ["max(work) <= 0"], [])]
)
def test_a_point_without_its_output_on_some_instance_is_left_off(best, limits, front):
    def patchy(parameters, instance, seed):
        n = parameters["n"]
        if n == 2 and instance == 3:
            raise RuntimeError("too large")
        lacks_work = n == 4 and instance == 2
        return {"cost": 10 + abs(n - best)} | ({} if lacks_work else {"work": n * instance**3})

    terms = {"trade_off": "work", "max_runs": 40, "constraints": limits, "defaults": {"n": 1}}
    result = tune(patchy, {"n": [1, 2, 3, 4, 5]}, [1, 2, 3], unseen=[], **terms)
    assert list(result.front.n) == front
    assert list(result.front.work) == [12 * n for n in front]


def test_a_program_that_maximises_gives_points_that_replay_and_compare(swarmtune):
    write("solver.sh", SOLVER)
    done = swarmtune("study", write("mine.toml", STUDY), "--json")
    front = done.json["solvers"][0]["front"]
    assert [(each["parameters"]["size"], each["size"]) for each in front] == [
        (size, 10 * size) for size in (1, 2, 3, 5)
    ]
    assert all(each["cost_low"] <= each["cost"] <= each["cost_high"] for each in front)
    assert list(open_study("mine").front.parameter_size) == [1, 2, 3, 5]
    export = Path(front[0]["export"])
    stored = export.read_bytes()
    assert json.loads(stored)["recommendation"] == "trade-off"
    swarmtune("replay", export, "--yes")
    compared = swarmtune("compare", export, front[1]["export"], "--yes", "--json")
    assert compared.json["contenders"][0]["verdict"] == "better"
    again = swarmtune("study", "mine.toml")
    assert "defaults, dominated" in again.out
    assert export.read_bytes() == stored


def test_a_built_in_solver_has_its_front_in_python_too():
    terms = {"evaluations": 500, "max_runs": 50, "test_runs": 6, "ablation": False}
    result = tune(
        "dpso",
        instances=[write("sites.txt", orlib_text(random_instance(30, 30)))],
        trade_off="evaluations",
        **terms,
    )
    front = result.front
    assert front.scaled_error.is_monotonic_decreasing
    assert [load(each).budget.evaluations for each in front.export] == list(front.budget)
    assert result.export.name == "dpso.json"


def test_mistakes_are_named():
    with pytest.raises(InputError, match=r"'wrok'.*work"):
        tune(solve, SPACE, trade_off="wrok")
    with pytest.raises(InputError, match="needs the default sampler"):
        tune(solve, SPACE, trade_off="work", sampler="tpe")
    with pytest.raises(InputError, match='is for tune_for = "cost"'):
        tune(solve, SPACE, trade_off="work", tune_for="time")
    with pytest.raises(InputError, match="this study has no front"):
        _ = tune(solve, SPACE, max_runs=10, test_runs=6).front
