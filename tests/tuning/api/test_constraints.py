"""Constraints, as users give them to `tune`, to a study file and to `compare`."""

import json
import random
import re

import pytest

from swarmtune import InputError, compare, tune
from tests.support import SMALL_STUDY, tracked, with_role, write

pytestmark = pytest.mark.long

STUDY = """
instances = [1, 2, 3]
max_runs = 60
test_runs = 8
constraints = ["max(late) == 0"]
[solver.mine]
command = "sh solver.sh {instance} {seed} {size}"
cost_pattern = "cost (\\\\d+)"
metric_patterns = { late = "late (\\\\d+)" }
[parameters.mine]
size = { values = [1, 2, 3, 4, 5], default = 2 }
"""
SOLVER = "echo cost $((100 - 9 * $3 + $2 % 3)) late $(($3 > 3 ? $3 : 0))"


def space(default):
    return {"size": {"low": 0.0, "high": 1.0, "default": default}}


def solve(parameters, instance, seed):
    luck, size = random.Random(seed), parameters["size"]
    return {"cost": 20 - 10 * size + luck.random(), "memory": 10 + 80 * size + luck.gauss(0, 1)}


def risky(parameters, instance, seed):
    luck = random.Random(seed)
    if parameters["mode"] == "risky" and luck.random() < 0.03:
        raise RuntimeError("infeasible")
    return 100 + luck.random() - 10 * (parameters["mode"] == "risky")


def test_the_export_stays_just_within_a_limit_and_every_view_says_so():
    result = tune(solve, space(0.1), constraints="mean(memory) <= 50", max_runs=150)
    assert result.recommendation == "proved better"
    assert 0.45 < result.parameters["size"] < 0.5
    runs = result.runs
    mean = runs[runs.configuration == "tuned"].memory.mean()
    (stored,) = json.loads(result.export.read_text())["constraints"]
    assert (stored["statistic"], stored["is_proved"]) == (pytest.approx(mean), True)
    assert f"keeps it at {mean:.4g}" in result.report.read_text()
    (row,) = with_role(tracked()[1], "tuned")
    assert row.data.metrics["limit/mean_memory"] == pytest.approx(mean)
    assert row.data.tags["keeps_limits"] == "true"
    result.replay()
    assert result.retest().recommendation == "proved better"


def test_a_configuration_that_keeps_a_limit_beats_cheaper_defaults_that_break_it():
    result = tune(solve, space(0.9), constraints=["mean(memory) <= 0.6 * defaults"], max_runs=150)
    assert result.verdict == "better"
    assert 0.42 < result.parameters["size"] < 0.49


def test_no_failures_keeps_out_a_candidate_that_fails_rarely():
    modes = {"mode": {"values": ["safe", "risky"], "default": "safe"}}
    result = tune(risky, modes, max_runs=60, retries=0, constraints=["failures == 0"])
    assert (result.recommendation, result.parameters) == ("keep the defaults", {"mode": "safe"})
    assert "the candidate breaks it in" in str(result)


def test_a_study_file_and_its_flag_and_a_limit_that_nothing_keeps(swarmtune):
    write("solver.sh", SOLVER)
    done = swarmtune("study", write("mine.toml", STUDY), "--json")
    assert done.json["solvers"][0]["parameters"] == {"size": 3}
    swarmtune("replay", done.export, "--yes")
    words = "compare", done.export, "mine.toml", "size=4", "--yes", "--fail-on-worse"
    assert "Not shown to keep the limits" in swarmtune(*words, status=1).err
    swarmtune("compare", "mine.toml", "size=5", "mine.toml", "size=1", "--fail-on-worse")

    done = swarmtune("study", "mine.toml", "--constraint", "mean(cost) <= 9", "--json", status=3)
    (found,) = done.json["solvers"]
    assert (found["recommendation"], found["parameters"]) == ("nearest miss", {"size": 5})
    assert found["verdict"] != "better"
    swarmtune("replay", done.export, "--yes")


def test_a_mistake_names_its_line_and_a_wrong_output_the_right_ones(swarmtune):
    write("solver.sh", SOLVER)
    wrong = write("mine.toml", STUDY.replace("== 0", "= 0"))
    assert "mine.toml, line 5: in this constraint" in swarmtune("study", wrong, status=2).err
    with pytest.raises(InputError, match="for cost, cpu_seconds and memory"):
        tune(solve, space(0.1), constraints=["max(late) == 0"])
    words = "study", write("small.toml", SMALL_STUDY), "--constraint", "max(memory) <= 9"
    assert "for cost, cpu_seconds and evaluations" in swarmtune(*words, status=2).err


def test_a_runs_memory_is_measured():
    def hungry(parameters, instance, seed):
        return -len(b"x" * (parameters["megabytes"] << 20))

    sides = [(hungry, {"megabytes": each}) for each in (1, 101)]
    limit = "max(memory) <= defaults + 50"
    study = compare(*sides, constraints=[limit], test_runs=6)
    bound, peak = re.search(r"comes to ([\d.]+),.* breaks it at ([\d.]+)", str(study)).groups()
    assert float(peak) - float(bound) == pytest.approx(50, abs=10)


def test_capping_does_not_hide_slower_configurations_that_keep_a_limit():
    def timed(parameters, instance, seed):
        size = parameters["size"]
        return {"time": 100 ** (1 - size) * random.Random(seed).uniform(1, 1.1), "heat": size}

    limit = "max(heat) <= 0.5"
    result = tune(timed, space(0.9), tune_for="time", constraints=[limit], max_runs=120)
    assert 0.4 < result.parameters["size"] <= 0.5
    result.replay()
