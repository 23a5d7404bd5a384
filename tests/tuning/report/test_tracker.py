"""What gets written to MLflow, and how often."""

import contextlib
import csv
import errno
import json
import re
import socket
import sys
from pathlib import Path
from statistics import fmean

import psutil
import pytest

from benchmarks.capping import TRAPS, scenario_of
from swarmtune.tuning.execution.time_budget import Command, TimeBudget
from swarmtune.tuning.ledger.copies import Journal, entries_in
from swarmtune.tuning.ledger.records import Trial
from swarmtune.tuning.report.tracking import launcher, tracker
from swarmtune.tuning.report.tracking.backlog import Backlog
from swarmtune.tuning.report.tracking.messages import Heading, Phase, Row, Timing
from swarmtune.tuning.report.tracking.store import Store
from swarmtune.tuning.report.tracking.tracker import Tracker
from tests.support import SMALL_STUDY, query, tracked, wait_until, with_role, write

DATABASE = Path("mlruns/mlflow.db")
ROW = Row("key", "first", {"role": "trial"}, {"x": "1"}, {"arpe": 2.0, "runs": 3}, revision=3)
RACING = ROW._replace(tags={"role": "trial", "outcome": "survived"})


@contextlib.contextmanager
def new_tracker():
    DATABASE.parent.mkdir(exist_ok=True)
    store, journal = Store(DATABASE.parent.absolute(), None), Journal(Path("interim.log"))
    writer = Tracker(store, Heading("study", "study", ["arpe"]), journal)
    yield writer
    writer.finish()
    journal.remove()


def shown_after(row):
    with new_tracker() as writer:
        writer.add([row])
    assert writer.failure is None
    (run,) = tracked()[1]
    return run.info.run_name, run.info.status, run.data.metrics["arpe"]


def logged():
    return query(DATABASE, "SELECT key, value FROM metrics ORDER BY 1, 2")


def test_only_a_finalist_is_written_twice(swarmtune, monkeypatch):
    monkeypatch.setattr(tracker, "TIMING", Timing(hold=9999))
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


def test_a_row_that_is_held_appears_before_the_end(monkeypatch):
    monkeypatch.setattr(tracker, "TIMING", Timing(hold=0.2))
    with new_tracker() as writer:
        writer.add([RACING._replace(metrics={"arpe": 2.0})])
        wait_until(lambda: DATABASE.exists() and logged())
    assert logged() == [("arpe", 2.0)]


def test_a_row_that_is_held_comes_once_and_as_it_last_was():
    with contextlib.closing(Journal(Path("interim.log"))) as journal:
        for arpe in (9.0, 8.0, 2.0):
            journal.write({"row": json.dumps(RACING._replace(metrics={"arpe": arpe}))})
        with journal.path.open("rb") as file:
            backlog = Backlog(file, hold_seconds=9999)
            assert backlog.pop() is None
            journal.write({"phase": Phase.REPORTING})
            assert backlog.pop().metrics == {"arpe": 2.0}
            assert backlog.pop() is None


def test_an_entry_is_followed_only_once_it_is_whole():
    with contextlib.closing(Journal(Path("whole.log"))) as journal:
        journal.write({"first": "1", "second": "2"})
    text = journal.path.read_bytes()
    with write("growing.log", text[:-4]).open("rb") as file:
        assert [key for _, key, _ in entries_in(file)] == ["first"]
        write("growing.log", text)
        assert [key for _, key, _ in entries_in(file)] == ["second"]


def test_a_row_that_the_journal_refuses_is_reported(monkeypatch):
    def refuse(journal, entries):
        raise OSError(errno.ENOSPC, "No room")

    with new_tracker() as writer, monkeypatch.context() as patch:
        patch.setattr(Journal, "write", refuse)
        writer.add([ROW])
    assert "No room" in writer.failure


def test_the_deadline_ends_the_wait_for_a_server_that_hangs():
    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        contextlib.closing(Journal(Path("interim.log"))) as journal,
    ):
        store = Store(Path.cwd(), f"http://127.0.0.1:{server.getsockname()[1]}")
        writer = Tracker(store, Heading("study", "study", ["arpe"]), journal)
        with server.accept()[0]:
            writer.finish(deadline=0)
            assert "max_time" in writer.failure
            assert writer._process.wait(60) != 0


def test_max_time_leaves_mlflow_the_time_for_its_rows():
    scenario = scenario_of(TRAPS[0], 0, max_time=100)

    def deadline(stage, trials, **seconds):
        budget = TimeBudget(scenario, Command(started=0, **seconds), now=0)
        default = Trial(number=0, parameters=scenario.default)
        budget.follow([default] * trials, default, has_tail=False)
        return budget.deadline(stage)

    assert deadline("search", 50, row_seconds=1) == deadline("search", 50) > 0
    assert deadline("search", 100, row_seconds=1) == 0
    assert deadline("test", 100, row_seconds=1) == deadline("test", 100)
    revised = deadline("ablation", 100, revision_seconds=0.1)
    assert revised == pytest.approx(deadline("ablation", 100) - 10)


@pytest.mark.skipif(sys.platform != "linux", reason="reads the process's memory maps")
def test_the_sync_process_does_without_the_numerical_libraries():
    launcher.end_idle_processes()
    with new_tracker() as writer:
        writer.add([ROW])
    assert logged()
    loaded = [each.path for each in psutil.Process(writer._process.pid).memory_maps()]
    assert not [path for path in loaded if re.search("numpy|pandas|polars|pyarrow|scipy", path)]


def test_a_revision_adds_what_has_changed_and_an_older_one_nothing():
    assert shown_after(ROW._replace(status="FAILED")) == ("first", "FAILED", 2)
    second = ROW._replace(name="second", metrics={"arpe": 1.0, "runs": 3}, revision=5)
    assert shown_after(second) == shown_after(ROW) == ("second", "FINISHED", 1)
    settled = second._replace(metrics={"arpe": 0.5, "runs": 3}, revision=6)
    for row in (settled, second, settled):
        assert shown_after(row) == ("second", "FINISHED", 0.5)
    assert logged() == [("arpe", 0.5), ("arpe", 1), ("arpe", 2), ("runs", 3)]
