"""Tuning for the whole curve, and the test's runs in IOHprofiler's format."""

import base64
import json
import math
import re
from statistics import fmean

import pytest
from hypothesis import given
from hypothesis import strategies as st

import swarmtune as api
from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.running import run_solver
from swarmtune.algorithms.solvers import SOLVERS
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.processes.supervision.progress import PrintedProgress, returned_progress
from swarmtune.tuning.targets.traces import steps_to, trace_of
from tests.support import tracked, with_role, write
from tests.tuning.api.functions import descend, keep_quiet

HASTE = {"haste": {"low": 0.0, "high": 1.0, "default": 0.0}}
BRIEFLY = {"max_runs": 80, "test_runs": 8, "workers": 1}
PROGRAM = """
import random, sys
haste, generator = float(sys.argv[1]), random.Random(sys.argv[2])
print("time profit")
for step in range(0, 101):
    profit = 300 - haste - 100 * (1 - haste * 0.9) * (1 - step / 100) + generator.random()
    print(step / 50, profit)
"""
STUDY = r"""
tune_for = "anytime"
max_runs = 60
test_runs = 8

[solver.climb]
command = ["{python}", "-S", "climb.py", "{haste}", "{seed}"]
progress_pattern = '^(?P<effort>\S+) (?P<cost>\S+)$'
horizon = 2
maximise = true

[parameters.climb]
haste = { low = 0.0, high = 1.0, default = 0.0 }
"""


def profiles(report):
    from iohinspector import DataManager

    manager = DataManager()
    manager.add_folder(str(report.with_name("iohprofiler")))
    return manager


def test_a_function_is_tuned_for_its_curve_and_not_for_its_end():
    final, anytime = (
        api.tune(descend, HASTE, tune_for=aim, horizon=100, name=aim, **BRIEFLY)
        for aim in ("cost", "anytime")
    )
    assert final.parameters == {"haste": 0}
    assert anytime.verdict == "better"
    assert anytime.parameters["haste"] > 0.9
    assert "At the end of a run" in str(anytime)
    plots = map(base64.b64decode, re.findall(r'base64,([^"]+)', anytime.report.read_text()))
    assert any(b"Anytime scaled error, tuned" in plot for plot in plots)
    for run in anytime.runs.itertuples():
        costs = descend({"haste": run.haste}, None, run.seed)["progress"]
        assert run.cost == pytest.approx(fmean(costs[4::5]))
        assert run.final_cost == costs[-1]
    anytime.replay()
    assert profiles(final.report).overview["evals"].to_list() == [100] * 16


def test_silence_does_not_pay():
    tuned = api.tune(keep_quiet, HASTE, tune_for="anytime", horizon=100, **BRIEFLY)
    assert tuned.parameters["haste"] <= 0.5
    quiet = tuned.runs.query("haste > 0.5")
    assert set(quiet.failure) == {"its progress has no cost by an effort of 5, 1/20 of the whole"}


def test_a_horizon_in_another_unit_is_pointed_out():
    tuned = api.tune(descend, HASTE, tune_for="anytime", horizon=1e5, **BRIEFLY)
    assert "Is the horizon too large?" in tuned.report.read_text()


def test_a_program_prints_its_progress(swarmtune):
    write("climb.py", PROGRAM)
    finished = swarmtune("study", write("study.toml", STUDY), "--json")
    (found,) = finished.json["solvers"]
    assert found["verdict"] == "better"
    assert found["default"]["cost"] == pytest.approx(253, abs=0.5)
    assert found["tuned"]["cost"] > 290
    assert "same cost" in swarmtune("replay", finished.export, "--yes").out
    manager = profiles(finished.export)
    assert {each.function.maximization for each in manager.data_sets} == {True}
    assert set(manager.overview["evals"]) == {2000}
    assert manager.overview["best_y"].min() > 299


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("horizon = 2", "", "with a progress_pattern, give a horizon too"),
        ("horizon = 2", "horizon = 0", "horizon"),
        ("progress_pattern", "#", "with a horizon, give a progress_pattern too"),
        ("?P<effort>", "", "needs two named groups"),
        ("(?P<cost>", "((", "not a regular expression"),
    ],
)
def test_a_bad_set_up_is_refused(swarmtune, old, new, complaint):
    write("climb.py", PROGRAM)
    refusal = swarmtune("study", write("study.toml", STUDY.replace(old, new)), status=2).err
    assert complaint in " ".join(refusal.split())
    assert "study.toml" in refusal


def test_a_solver_that_reports_nothing_is_refused():
    with pytest.raises(api.InputError, match="must report its progress"):
        api.tune(descend, HASTE, tune_for="anytime")
    with pytest.raises(api.RunError, match="its progress has no cost"):
        api.tune(lambda *run: 1.0, HASTE, tune_for="anytime", horizon=5)


@pytest.mark.parametrize(
    ("solver", "instances"), [("dpso", ["towns1", "towns2"]), ("de", ["sphere_d4", "ackley_d4"])]
)
def test_a_built_in_solvers_anytime_cost_is_the_mean_of_its_curve(swarmtune, solver, instances):
    options = "--evaluations", 2010, "--max-runs", 80, "--test-runs", 8, "--tune-for", "anytime"
    finished = swarmtune("study", "--solver", solver, "--instances", *instances, *options, "--json")
    export, (found,) = json.loads(finished.export.read_text()), finished.json["solvers"]
    tested = export["instances"][0]
    (instance,) = Finder().find(tested["name"])
    known, everywhere = instance.best_known, range(1, 2011)
    for seed, cost in zip(tested["seeds"], tested["costs"], strict=True):
        terms = {"budget": Budget(2010), "best_known": known, "checkpoints": everywhere}
        run = run_solver(SOLVERS[solver], instance.data, export["parameters"], seed=seed, **terms)
        ends = (math.ceil(100.5 * step) for step in range(1, 21))
        costs = [min(cost for spent, cost in run.trace if spent <= end) for end in ends]
        if solver == "de":
            orders = fmean(math.log10(max(each, 1e-8)) for each in costs)
            assert math.log10(cost) == pytest.approx(orders)
        else:
            assert cost == pytest.approx(fmean(costs))
    figure = "log_error" if solver == "de" else "arpe"
    assert found["default"][f"final_{figure}"] < found["default"][figure]
    (row,) = with_role(tracked()[1], "default")
    assert row.data.metrics[f"final_{figure}"] == found["default"][f"final_{figure}"]
    assert "same cost" in swarmtune("replay", finished.export).out
    compared = swarmtune("compare", solver, finished.export, "--test-runs", 8).out
    assert "anytime" in compared


def test_iohinspector_finds_every_test_run_with_its_curve(swarmtune):
    names = "towns1", "towns2", "cap71_thesis"
    options = "--evaluations", "30n", "--max-runs", 60, "--test-runs", 6, "--json"
    finished = swarmtune("study", "--solver", "dpso", "tabu", "--instances", *names, *options)
    manager, runs = profiles(finished.export), api.open_study("custom").runs
    data = manager.load(monotonic=False, include_meta_data=True)
    tested = runs[runs.configuration.isin(["default", "tuned"])]
    assert len(manager.overview) == len(tested) == data["data_id"].n_unique()
    for (solver, role, instance), own in tested.groupby(["solver", "configuration", "instance"]):
        rows = data.filter(algorithm_name=f"{solver}-{role}", function_name=instance)
        curves = rows.sort("run_id", "evaluations").partition_by("run_id")
        assert [curve["raw_y"][-1] for curve in curves] == own.cost.tolist()
        assert [curve["evaluations"][-1] for curve in curves] == own.evaluations.tolist()
        assert all(curve["raw_y"].is_sorted(descending=True) for curve in curves)


def test_a_comparison_has_profiles_whatever_its_names(swarmtune):
    options = "--instances", "sphere_d3", "--evaluations", 500, "--test-runs", 4, "--name", "two"
    swarmtune("compare", "pso:lpso", "de", "mutation=0.5", *options)
    study = api.open_study("two")
    overview = profiles(study.report).overview
    assert set(overview["algorithm_name"]) == {"pso:lpso", "de mutation=0.5"}
    assert set(overview["dimension"]) == {3}


@given(st.lists(st.tuples(st.floats(0, 120), st.integers(-50, 50))), st.sampled_from([1, -1]))
def test_a_trace_is_exact_at_each_step(points, sign):
    trace = trace_of(returned_progress(points), sign, 100)
    for step in steps_to(100):
        best = min((sign * cost for effort, cost in points if effort <= step), default=None)
        assert min((cost for effort, cost in trace if effort <= step), default=None) == best


def test_progress_is_read_in_the_usual_forms():
    import numpy as np
    import pandas as pd

    pairs = [(1, 9.0), (2, 7.0), (4, 3.0)]
    history = [9, 7, math.nan, 3, 3]
    tables = [{"effort": effort, "cost": cost} for effort, cost in pairs]
    forms = pairs[::-1], dict(pairs), np.array(pairs), history, np.array(history), tables
    for form in (*forms, pd.Series(dict(pairs))):
        assert returned_progress(form) == pairs
    for other in (0.5, "12", None, [(1, 2, 3)], [None], np.float64(1), np.array(1.0)):
        assert returned_progress(other) is None


def test_a_line_that_arrives_in_pieces_counts_once_it_is_whole():
    progress = PrintedProgress(r"(?P<effort>\S+) (?P<cost>\S+)")
    for chunk in (b"time cost\n1 90", b"0\r2 inf\n3 8", b"00\r\n4 7"):
        progress.read(chunk)
    assert progress.points == [(1, 900), (3, 800)]
