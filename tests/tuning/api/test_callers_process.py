"""`tune` is a guest in the user's process."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT, query, write

pytestmark = pytest.mark.long

SCRIPT = """
import logging, os, sys, threading, time
import alembic, optuna

def state():
    names = "", "optuna", "mlflow", "alembic", "sqlalchemy.engine"
    loggers = map(logging.getLogger, names)
    return dict(os.environ), [(each.level, each.propagate, each.handlers[:]) for each in loggers]

def mlflows_variables():
    return {name: value for name, value in os.environ.copy().items() if "MLFLOW" in name}

def watch():
    while True:
        seen.append(mlflows_variables())
        time.sleep(0.05)

before, seen = state(), [mlflows_variables()]
threading.Thread(target=watch, daemon=True).start()
import tuning
tuning.tune(lambda values, *_: values["x"], {"x": (1, 9)}, [1], max_runs=9, output="../results")
assert state() == before
assert all(each == seen[0] for each in seen)
assert "mlflow" not in sys.modules
optuna.create_study(study_name="my_own")
"""
PLUG_IN = """
import os

def store(store_uri, artifact_uri):
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore
    print("Signing in...")
    assert os.environ["MLFLOW_DISABLE_TELEMETRY"] == "true"
    return SqlAlchemyStore("sqlite:///../cloud.db", "../bucket")
"""


def test_a_study_tracked_through_a_plug_in_leaves_the_process_and_its_folder_alone():
    write("site/cloud.py", PLUG_IN)
    write("site/cloud-1.dist-info/METADATA", "Name: cloud\nVersion: 1\n")
    write("site/cloud-1.dist-info/entry_points.txt", "[mlflow.tracking_store]\narn = cloud:store\n")
    Path("here").mkdir()
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join([str(ROOT), str(Path("site").absolute())]),
        "MLFLOW_TRACKING_URI": "arn:aws:sagemaker:nowhere:0:mlflow-tracking-server/mine",
        "MLFLOW_EXPERIMENT_NAME": "chosen",
        "MLFLOW_DISABLE_TELEMETRY": "false",
        "DO_NOT_TRACK": "true",  # So that nothing is sent if this test fails.
    }
    environment = {name: value for name, value in environment.items() if "KMP_" not in name}
    command = [sys.executable, "-c", SCRIPT]
    done = subprocess.run(command, cwd="here", env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "MLflow" not in done.stderr
    assert done.stderr.count("A new study created") == done.stderr.count("my_own") == 1
    tested = "SELECT experiments.name FROM runs JOIN experiments USING (experiment_id) WHERE "
    assert query("cloud.db", tested + "runs.name LIKE '%tuned%'") == [("chosen",)]
    assert list(Path("bucket").rglob("report.html"))
    assert not list(Path("here").iterdir())
