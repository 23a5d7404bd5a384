"""What gets written to MLflow, and how often."""

import csv
from dataclasses import replace
from pathlib import Path
from statistics import fmean

import pytest

from swarmtune.tuning.report.tracking import tracker
from swarmtune.tuning.report.tracking.messages import Heading, Row
from swarmtune.tuning.report.tracking.store import Store
from swarmtune.tuning.report.tracking.tracker import Draft, Tracker
from tests.support import SMALL_STUDY, query, tracked, wait_until, with_role, write

DATABASE = Path("mlruns/mlflow.db")
ROW = Row("key", "first", {"role": "trial"}, {"x": "1"}, {"arpe": 2.0, "runs": 3}, revision=3)


def new_tracker():
    DATABASE.parent.mkdir(exist_ok=True)
    return Tracker(Store(DATABASE.parent.absolute(), None), Heading("study", "study", ["arpe"]))


def shown_after(row):
    new_tracker().finish([Draft.of(row)])
    (run,) = tracked()[1]
    return run.info.run_name, run.info.status, run.data.metrics["arpe"]


def logged():
    return query(DATABASE, "SELECT key, value FROM metrics ORDER BY 1, 2")


def test_only_a_finalist_is_written_twice(swarmtune, monkeypatch):
    monkeypatch.setattr(tracker, "_HOLD_SECONDS", 9999)
    swarmtune("study", write("small.toml", SMALL_STUDY))
    again = "SELECT name FROM runs JOIN metrics USING (run_uuid) WHERE key = 'runs' GROUP BY 1"
    assert all("finalist" in name for (name,) in query(DATABASE, f"{again} HAVING count(*) > 1"))
    before = logged()
    swarmtune("study", "small.toml")
    assert logged() == before


def test_provisional_errors_are_right_in_the_end(swarmtune):
    solver = '[solver.mine]\ncommand = "expr 100 + {x} + {seed} % 50"\n'
    space = "[parameters.mine]\nx = { low = 0, high = 99, default = 90 }"
    result = swarmtune(
        "study", write("own.toml", "max_runs = 40\n" + solver + space), "--json"
    ).json
    with Path(result["report"]).with_name("runs.csv").open() as file:
        runs = list(csv.DictReader(file))
    for trial in with_role(tracked()[1], "trial"):
        name = f"trial {trial.data.tags['trial']}"
        errors = [float(run["error"]) for run in runs if run["configuration"] == name]
        assert trial.data.metrics["arpe"] == pytest.approx(fmean(errors))
        assert "scaled_error" in trial.data.metrics


def test_a_row_that_is_held_appears_before_the_end_as_it_last_was(monkeypatch):
    monkeypatch.setattr(tracker, "_HOLD_SECONDS", 0.2)
    writer = new_tracker()
    with writer._changed:
        for arpe in (9.0, 8.0, 2.0):
            writer.add(Draft.of(replace(ROW, metrics={"arpe": arpe})), hold=True)
    wait_until(lambda: DATABASE.exists() and logged())
    writer.finish([])
    assert logged() == [("arpe", 2.0)]


def test_a_revision_adds_what_has_changed_and_an_older_one_nothing():
    assert shown_after(replace(ROW, failed=True)) == ("first", "FAILED", 2)
    second = replace(ROW, name="second", metrics={"arpe": 1.0, "runs": 3}, revision=5)
    assert shown_after(second) == shown_after(ROW) == ("second", "FINISHED", 1)
    settled = replace(second, metrics={"arpe": 0.5, "runs": 3}, revision=6)
    for row in (settled, second, settled):
        assert shown_after(row) == ("second", "FINISHED", 0.5)
    assert logged() == [("arpe", 0.5), ("arpe", 1), ("arpe", 2), ("runs", 3)]
