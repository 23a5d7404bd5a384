import csv
import gzip
import shutil
import sqlite3
from pathlib import Path

import numpy as np
import pytest

from swarmtune import InputError, open_study, tune
from swarmtune.tuning.processes.template.returned import metrics_in, number_in
from tests import own_solvers
from tests.support import ROOT, finish, start, tracked, wait_until, with_role, write

pytestmark = pytest.mark.long

SPACE = {
    "x": {"low": 0.0, "high": 1.0, "default": 0.0},
    "seed": {"values": ["a", "b"], "default": "a"},
    "depth": {"low": 1, "high": 9, "when": "seed == 'b'"},
}
WAITING = """import os, time
def solve(values, instance, seed):
    with open("calls", "a") as calls:
        calls.write(".")
    while os.path.getsize("calls") > 70 and not os.path.exists("go"):
        time.sleep(0.02)
    return instance + values["x"]
"""


def solve(values, instance, seed):
    cost = instance + (values["x"] - 0.7) ** 2
    return {"cost": np.array([cost]), "twice": 2 * values["x"], "runs": 7, "=odd": np.nan}


def released(name, folder):
    packed = (ROOT / f"tests/fixtures/format1/{name}.gz").read_bytes()
    return write(f"{folder}/{name}", gzip.decompress(packed)).parent


def test_the_frames_have_every_run_with_its_parameters_and_further_numbers():
    result = tune(solve, SPACE, [1, 2, 3], max_runs=80)
    runs, trials = result.runs, result.trials
    assert np.allclose(runs.cost, runs.instance.astype(int) + (runs.x - 0.7) ** 2)
    assert (runs.twice == 2 * runs.x).all() and "=odd" not in runs
    assert (runs.depth.isna() == (runs.parameter_seed == "a")).all()
    assert (runs.seed.dtype, runs.depth.dtype) == ("int64", "Int64")
    assert set(runs.instance[runs.unseen]) == {"3"}
    assert list(trials.runs) == list(runs.groupby("trial").size())
    assert (trials.metric_runs == 7).all() and trials.winner.sum() == 1
    assert set(runs.x[runs.configuration == "tuned"]) == {result.candidate["x"]}
    for source in ("solve", "mlruns", result.report, result.report.parents[1]):
        assert open_study(source).runs.equals(runs)
    assert open_study("solve").verdicts == {"solve": "better"}

    with result.report.with_name("runs.csv").open() as file:
        assert [float(row["twice"]) for row in csv.DictReader(file)] == list(runs.twice)
    (tuned,) = with_role(tracked()[1], "tuned")
    assert tuned.data.metrics["twice"] == pytest.approx(2 * result.candidate["x"])
    assert tuned.data.metrics["metric_runs"] == pytest.approx(7) != tuned.data.metrics["runs"]
    assert ">twice</td>" in result.report.read_text()


def test_a_running_study_opens_and_is_not_disturbed(swarmtune):
    write("solver.py", WAITING)
    text = "instances = [1, 2, 3]\nmax_runs = 100\n[solver.own]\nfunction = 'solver.py:solve'\n"
    write("live.toml", f"{text}[parameters.own]\nx = [0.0, 1.0]")
    process = start("study", "live.toml", "--workers", 1)
    try:
        wait_until(lambda: Path("calls").exists() and Path("calls").stat().st_size > 70, process)
        study = open_study("live")
        wait_until(lambda: len(study.runs) == 69 and len(study.trials) > 8, process)
        early = study.runs
        assert np.allclose(early.cost, early.instance.astype(int) + early.x)
        assert not study.verdicts and "69 runs so far" in repr(study)
        assert "unfinished  69 runs so far" in swarmtune("list", "results").out
    finally:
        write("go", "")
        finish(process)
    assert study.verdicts == {"own": "better"}
    numbered = early.dropna(subset="trial")[["trial", "seed", "x"]]
    assert len(numbered.merge(study.runs)) == len(numbered) > 20
    assert "better" in swarmtune("list", "results").out


def test_a_released_ledger_opens_from_either_copy_and_stays_as_it_is():
    lengths = set()
    for name in ("ledger.db", "ledger.log"):
        folder = released(name, f"{name}-copy")
        lengths.add(len(open_study(folder).runs))
        assert [each.name for each in folder.iterdir()] == [name]
    assert len(lengths) == 1 and min(lengths) > 20


def test_what_cannot_be_opened_is_named(swarmtune):
    assert "has no studies" in swarmtune("list", "results").out
    folder = released("ledger.db", "mlruns/studies/kept")
    with pytest.raises(InputError, match="did you mean 'kept'"):
        open_study("kep")
    with pytest.raises(InputError, match="no attempt 0123"):
        open_study(f"{folder}/0123")
    with pytest.raises(InputError, match="name or folder"):
        open_study(3)
    newer = shutil.copytree(folder, "mlruns/studies/newer")
    sqlite3.connect(f"{newer}/ledger.db").execute("PRAGMA user_version = 9").connection.close()
    done = swarmtune("list", "results")
    assert "kept" in done.out and "format version 9" in done.err


@pytest.mark.parametrize(
    ("given", "number"),
    [
        (np.array([[2]]), 2),
        ((2.0,), 2),
        (np.ones(2), None),
        (np.array([True]), None),
        (["2"], None),
    ],
)
def test_one_number_in_an_array_is_a_number(given, number):
    assert number_in(given) == number


def test_only_numbers_are_kept_beside_the_cost():
    given = {"a": True, 2: np.int8(3), "tour": [1, 2], "gap": None, "far": np.inf}
    assert metrics_in(given) == ({"a": 1, "2": 3}, ["tour"])
    assert 'no number under "cost"' in own_solvers.function("return {'loss': 1}").failure


def test_a_program_has_patterns_for_further_numbers():
    patterns = "metric_patterns = { nodes = 'nodes (\\S+)', gap = 'gap (\\S+)', x = 'x(.)' }"
    run = own_solvers.program("print('nodes 3\\nnodes 12\\ngap none\\n5')", patterns)
    assert (run.cost, run.metrics) == (5, {"nodes": 12})
    with pytest.raises(InputError, match=r"line 4: .*one group"):
        own_solvers.program("", "metric_patterns = { nodes = 'nodes' }")


def test_a_timed_function_gives_further_numbers_too():
    write("solver.py", "def solve(*run):\n    return {'time': 3, 'cost': 9, 'nodes': 4}")
    run = own_solvers.run(
        own_solvers.scenario_of("function = 'solver.py:solve'", top="tune_for='time'")
    )
    assert (run.cost, run.answer, run.metrics) == (3, 9, {"nodes": 4})


def test_what_a_function_logs_to_mlflow_becomes_its_numbers():
    body = "from mlflow import log_metric, log_metrics, log_param\n"
    body += "log_metric('a', 1, step=0); log_metrics({'a': 2, 'b': 3}); log_param('c', 4)"
    assert own_solvers.function(body + "\nreturn 5").metrics == {"a": 2, "b": 3}
    assert not list(Path().glob("ml*"))


def test_a_forked_function_leaves_no_stray_run_either():
    import threading

    import mlflow

    lock = threading.Lock()

    def locked(values, instance, seed):
        with lock:
            mlflow.log_metric("seen", values["x"])
        return values["x"]

    runs = tune(locked, {"x": (0.0, 1.0)}, max_runs=10, output="out").runs
    assert (runs.seen == runs.x).all()
    assert not list(Path().glob("ml*"))
