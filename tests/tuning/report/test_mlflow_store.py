"""The databases: ours, which one process may open again and again, and those of others."""

import contextlib
import gzip
import shutil
import sqlite3
import tarfile
from pathlib import Path

import mlflow
import pytest
from alembic.runtime.migration import HeadMaintainer

from swarmtune.algorithms.folders import cache_folder
from swarmtune.tuning.report.tracking import database, tracker
from swarmtune.tuning.report.tracking.launcher import ask, take_process
from swarmtune.tuning.report.tracking.messages import ListRequest, Timing, TrackingError
from swarmtune.tuning.report.tracking.store import Store
from tests.support import ROOT, SMALL_STUDY, assert_tracked_once, query, tracked, write

RUNS = "SELECT run_uuid FROM runs ORDER BY 1"


def older(path):
    """The store of the study `kept`, as release 0.2 writes it with MLflow 3.14."""
    fixtures = ROOT / "tests/fixtures"
    ledger = gzip.decompress((fixtures / "format1/ledger.log.gz").read_bytes())
    write("mlruns/studies/kept/ledger.log", ledger)
    return write(path, gzip.decompress((fixtures / "mlflow314/mlflow.db.gz").read_bytes()))


def schema(path):
    return query(path, "SELECT sql FROM sqlite_master"), query(
        path, "SELECT * FROM alembic_version"
    )


def studies(store):
    *_, status = ask(take_process(), ListRequest(store, None, 10))
    if status.failure:
        raise TrackingError(status.failure)
    return [name for name, _ in status.experiments]


def test_the_store_of_an_earlier_release_gets_no_second_row_and_keeps_its_keys(swarmtune):
    with tarfile.open(ROOT / "tests/fixtures/stores1/mlruns.tar.xz") as archive:
        archive.extractall(filter="data")

    def keys():
        return [
            query("mlruns/mlflow.db", f"SELECT run_uuid, key FROM {table} ORDER BY 1, 2")
            for table in ("tags", "params", "latest_metrics")
        ]

    before = keys()
    for study in ("cost", "time", "comparison"):
        swarmtune("report", study)
    for old, new in zip(before, keys(), strict=True):
        assert set(old) <= set(new)
        assert {run for run, _ in old} == {run for run, _ in new}


def test_a_teams_older_database_is_left_as_it_is(swarmtune, monkeypatch):
    path = older("team.db")
    before = path.read_bytes()
    monkeypatch.setattr(tracker, "TIMING", Timing(pauses=[0]))
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{path.absolute()}")
    for words in (["report", "kept"], ["ui"]):
        assert 'mlflow db upgrade "$MLFLOW_TRACKING_URI"' in swarmtune(*words, status=1).err
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        ("UPDATE experiments SET artifact_location = '/mlruns/0'", "mlflow db upgrade sqlite:///"),
        ("UPDATE runs SET experiment_id = 0 WHERE rowid = 1", "mlflow db upgrade sqlite:///"),
        ("UPDATE alembic_version SET version_num = 'next'", "pip install --upgrade mlflow"),
        ("UPDATE alembic_version SET version_num = '451aebb31d03'", "cannot migrate it .* Move it"),
    ],
    ids=["made by MLflow", "with the user's runs", "newer", "half migrated"],
)
def test_a_database_in_the_output_folder_that_we_cannot_migrate_stays(change, advice):
    query(path := older("mlflow.db"), change)
    before = schema(path)
    with pytest.raises(TrackingError, match=advice):
        studies(Store(Path.cwd(), None))
    assert schema(path) == before


def test_our_older_database_is_migrated_whole_or_not_at_all(swarmtune, monkeypatch):
    path, store = older("mlruns/mlflow.db"), Store(Path("mlruns").absolute(), None)
    before, runs = schema(path), query(path, RUNS)
    record_step = HeadMaintainer.update_to_step

    def interrupted(maintainer, step):
        record_step(maintainer, step)
        maintainer.context.connection.connection.commit()
        raise SystemExit

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(HeadMaintainer, "update_to_step", interrupted)
        database.prepare(store)
    assert schema(path) == before

    assert "is migrated to MLflow" in swarmtune("report", "kept").err
    assert sorted((run.info.run_id,) for run in tracked()[1]) == runs
    assert query(path, "PRAGMA journal_mode") == [("wal",)]


def test_a_new_database_is_whole_and_counts_as_ours():
    ours, given = Store(Path("ours").absolute(), None), Store(Path.cwd(), "sqlite:///new/given.db")
    assert studies(ours) == studies(given) == []
    names = "SELECT name FROM sqlite_master ORDER BY name"
    assert query(ours.database, names) == query("new/given.db", names)
    with contextlib.closing(sqlite3.connect(ours.database)) as connection:
        assert database._is_ours(connection)


@pytest.mark.parametrize("kept_bytes", [0, 1000])
def test_a_new_database_owes_nothing_to_a_creation_that_was_killed(monkeypatch, kept_bytes):
    database._blank_database()
    whole = next(cache_folder().glob(f"mlflow/*-{mlflow.__version__}.gz"))
    kept = write(f"cache/mlflow/{whole.name}", whole.read_bytes()[:kept_bytes])
    monkeypatch.setenv("SWARMTUNE_CACHE", "cache")
    write(".mlflow.db.draft", "half")
    database._blank_database.cache_clear()
    database.prepare(store := Store(Path.cwd(), None))
    assert studies(store) == []
    assert gzip.decompress(kept.read_bytes()).startswith(b"SQLite")


def test_a_creation_that_failed_can_be_tried_again():
    store, obstacle = Store(Path.cwd(), None), Path(".mlflow.db.draft")
    obstacle.mkdir()
    with pytest.raises(TrackingError, match="draft"):
        studies(store)
    obstacle.rmdir()
    assert studies(store) == []


def test_a_study_is_found_behind_a_thousand_newer_experiments():
    query(
        older("mlflow.db"),
        "WITH RECURSIVE numbers(n) AS (SELECT 1 UNION SELECT n + 1 FROM numbers WHERE n < 1001) "
        "INSERT INTO experiments (name, lifecycle_stage, creation_time) "
        "SELECT n, 'active', 1000000000000000 + n FROM numbers",
    )
    assert studies(Store(Path.cwd(), None)) == ["kept"]


def test_a_study_is_tracked_after_its_output_folder_was_deleted(swarmtune):
    study = write("small.toml", SMALL_STUDY)
    swarmtune("study", study)
    shutil.rmtree("mlruns")
    again = swarmtune("study", study, "--json")
    assert "warning" not in again.err
    assert query("mlruns/mlflow.db", "SELECT 1 FROM experiments WHERE name = 'small'")
    assert_tracked_once(again.json)
