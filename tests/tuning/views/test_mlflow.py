import contextlib
import json
import signal
import sqlite3
import urllib.request
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.servers import free_port, mlflow_server
from tests.support import (
    SMALL_STUDY,
    assert_tracked_once,
    finish,
    orlib_text,
    query,
    random_instance,
    start,
    tracked,
    wait_until,
    with_role,
    write,
)


@pytest.fixture
def study():
    return write("small.toml", SMALL_STUDY)


def test_every_trial_is_a_run_beside_default_tuned_and_published(swarmtune, study):
    finished = swarmtune("study", study, "--json")
    assert_tracked_once(finished.json)
    client, runs = tracked()
    for trial in with_role(runs, "trial"):
        assert {"arpe", "hit_rate", "cpu_seconds", "runs"} <= set(trial.data.metrics)
        assert "test_arpe" not in trial.data.metrics
        assert f"({trial.data.metrics['runs']:.0f} runs" in trial.info.run_name
        assert trial.data.tags["solver"] == "dpso"
        assert "inertia" in trial.data.params
    (tuned,), (published,) = with_role(runs, "tuned"), with_role(runs, "published")
    assert tuned.data.metrics["arpe/towns2"] == finished.json["solvers"][0]["tuned"]["arpe"]
    assert published.data.metrics["cpu_seconds/cap71_thesis"] == 0.0641
    artifact = client.download_artifacts(tuned.info.run_id, "dpso.json", str(Path.cwd()))
    assert Path(artifact).read_bytes() == finished.export.read_bytes()


def test_trials_are_there_while_the_study_runs(study):
    process = start("study", study, "--max-runs", 500_000)
    database = Path("mlruns/mlflow.db")
    finished = "SELECT 1 FROM runs WHERE status = 'FINISHED'"
    wait_until(lambda: database.exists() and len(query(database, finished)) > 5, process)
    process.send_signal(signal.SIGINT)
    assert "run the same command again" in finish(process, 130).err


def test_the_link_opens_on_the_run_table(swarmtune, study, page):
    swarmtune("study", study)
    server = start("ui", "--port", free_port(), PYTHONUNBUFFERED="1")
    try:
        name, link = server.stdout.readline().split()
        assert name == "small:"
        page.goto(link)
        first = page.locator(".ag-row[row-index='0']")
        expect(first.get_by_text("dpso tuned (better)")).to_be_visible(timeout=90_000)
        for column in ("test_arpe", "arpe", "hit_rate", "cpu_seconds", "runs", "role"):
            expect(page.locator(".ag-header").get_by_text(column, exact=True)).to_be_visible()
        assert page.refused == []
        beside = swarmtune("study", study, "--seed", 1, "--workers", 8, "--json")
        assert "warning" not in beside.err
        assert len(with_role(tracked()[1], "tuned")) == 2
    finally:
        server.send_signal(signal.SIGINT)
        finish(server, 130)


def test_a_bare_mlflow_ui_shows_the_runs(swarmtune, study):
    swarmtune("study", study)
    with mlflow_server(free_port(), "ui") as address:
        url = f"{address}/api/2.0/mlflow/experiments/get-by-name?experiment_name=small"
        with urllib.request.urlopen(url) as answer:
            assert json.load(answer)["experiment"]["name"] == "small"


def test_a_store_of_the_users_own_is_left_alone(swarmtune, study):
    own = write("mlflow.db", "mine")
    assert "would open another store" in swarmtune("study", study).out
    assert own.read_text() == "mine"


def test_a_server_that_is_away_catches_up_later(swarmtune, study, monkeypatch):
    port = free_port()
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://me:secret@127.0.0.1:{port}")
    away = swarmtune("study", study, "--json")
    assert "Nothing is lost" in away.err
    assert "secret" not in away.err
    monkeypatch.delenv("MLFLOW_TRACKING_URI")
    with mlflow_server(port, "server", "--backend-store-uri", "sqlite:///server.db") as address:
        monkeypatch.setenv("MLFLOW_TRACKING_URI", address)
        swarmtune("report", "small")
        assert_tracked_once(away.json, uri=address)
        client, runs = tracked(uri=address)
        artifacts = client.list_artifacts(with_role(runs, "tuned")[0].info.run_id)
        assert "dpso.json" in [artifact.path for artifact in artifacts]
        assert address in swarmtune("ui").out
    assert not Path("mlruns/mlflow.db").exists()


def test_a_locked_store_stops_no_study_and_catches_up(swarmtune, study):
    swarmtune("study", study, "--seed", 1, "--output", "other")
    with (
        contextlib.closing(sqlite3.connect("other/mlflow.db")) as source,
        contextlib.closing(sqlite3.connect("locked.db")) as holder,
    ):
        source.backup(holder)
        holder.execute("BEGIN EXCLUSIVE")
        # MLflow waits 20 s for a lock, and tries twice.
        result = finish(start("study", study, "--json", MLFLOW_TRACKING_URI="sqlite:///locked.db"))
    assert "Nothing is lost" in result.err
    finish(start("report", "small", MLFLOW_TRACKING_URI="sqlite:///locked.db"))
    assert len(with_role(tracked(uri=f"sqlite:///{Path.cwd()}/locked.db")[1], "tuned")) == 2


def test_hundreds_of_instances_fit_into_a_run(swarmtune):
    for seed in range(300):
        write(f"set/M*({seed})", orlib_text(random_instance(12, 3, seed)))
    words = "--solver", "dpso", "--max-runs", 9, "--test-runs", 1, "--evaluations", 30
    assert "warning" not in swarmtune("study", "--instances", "set", *words).err
    (tuned,) = with_role(tracked()[1], "tuned")
    assert sum(key.startswith("arpe/") for key in tuned.data.metrics) == 300


def test_a_folder_address_is_refused_before_any_run(swarmtune, study, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "file:./mlruns")
    assert "folder store" in swarmtune("study", study, status=2).err
    assert not Path("mlruns").exists()
