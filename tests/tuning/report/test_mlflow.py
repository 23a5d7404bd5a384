import contextlib
import http.client
import json
import re
import signal
import sqlite3
import urllib.request
from pathlib import Path

import psutil
import pytest
from playwright.sync_api import expect

from swarmtune.tuning.report.tracking import tracker
from swarmtune.tuning.report.tracking.messages import Timing
from swarmtune.tuning.report.tracking.store import Store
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


@pytest.fixture
def tiny():
    """For where only the store matters."""
    return write(
        "small.toml", SMALL_STUDY.replace("max_runs = 100", "max_runs = 9\nablation = false")
    )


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


def assert_only_the_link_lets_in(link, server):
    address, token = re.match(r"(.*)/\?token=(.{32})#", link).groups()
    port = int(address.rpartition(":")[2])
    cookie = {"Cookie": f"swarmtune-{port}={token}"}

    def status(path, headers, body=None):
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port)) as connection:
            headers = {"Content-Type": "application/json", **headers}
            connection.request("POST" if body else "GET", path, body, headers)
            return connection.getresponse().status

    api = "/api/2.0/mlflow/experiments"
    strangers = [{}, {"Cookie": f"swarmtune-{port}=wrong"}, {"Authorization": "Bearer \xe9"}]
    for headers in [*strangers, cookie | {"Origin": "http://127.0.0.1:1"}]:
        assert status(f"{api}/delete", headers, '{"experiment_id": "1"}') == 401
        for path in ("/", "/health", "/?token=", f"/?token={token[:-1]}"):
            assert status(path, headers) == 401
    for headers in (cookie, {"Authorization": f"Bearer {token}"}):
        assert status(f"{api}/get?experiment_id=1", headers) == 200
    processes = [ours := psutil.Process(server.pid), *ours.children(recursive=True)]
    assert not any(token in word for each in processes for word in each.cmdline())
    sockets = [socket for each in processes for socket in each.net_connections("all")]
    assert [each.laddr for each in sockets if each.status == "LISTEN"] == [("127.0.0.1", port)]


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
        assert_only_the_link_lets_in(link, server)
        beside = swarmtune("study", study, "--seed", 1, "--workers", 8, "--json")
        assert "warning" not in beside.err
        assert len(with_role(tracked()[1], "tuned")) == 2
    finally:
        server.send_signal(signal.SIGINT)
        finish(server, 130)


def test_a_bare_mlflow_ui_shows_the_runs(swarmtune, tiny):
    swarmtune("study", tiny)
    with mlflow_server(free_port(), "ui") as address:
        url = f"{address}/api/2.0/mlflow/experiments/get-by-name?experiment_name=small"
        with urllib.request.urlopen(url) as answer:
            assert json.load(answer)["experiment"]["name"] == "small"


def test_a_store_of_the_users_own_is_left_alone(swarmtune, tiny):
    own = write("mlflow.db", "mine")
    assert "would open another store" in swarmtune("study", tiny).out
    assert own.read_text() == "mine"


@pytest.mark.parametrize("place", ["away/mlflow.db", "other/mlflow.db", "mlflow.db"])
def test_a_link_of_the_users_own_is_left_alone(place):
    write("other/mlflow.db", ""), write("other/mlflow.lock", "")
    Path("mlflow.db").symlink_to(place)
    assert not Store.of(Path("mlruns")).link_from_here()
    assert Path("mlflow.db").readlink() == Path(place)


def test_a_link_in_the_output_folder_is_left_alone(swarmtune, tiny, monkeypatch):
    monkeypatch.setattr(tracker, "TIMING", Timing(pauses=[0]))
    Path("mlflow.db").symlink_to("away/mlflow.db")
    assert "a link to away/mlflow.db" in swarmtune("study", tiny, "--output", ".").err
    assert Path("mlflow.db").readlink() == Path("away/mlflow.db")


def test_another_output_folder_leaves_nothing_here_and_the_hint_names_it(swarmtune, tiny):
    Path("here").mkdir()
    with contextlib.chdir("here"):
        said = swarmtune("study", ".." / tiny, "--output", "../there").out
        swarmtune("report", "../there/studies/small")
        assert not list(Path().iterdir())
    assert "another store" in said
    assert " ui --output ../there\n" in said


def test_a_locked_store_stops_no_study_and_catches_up(swarmtune, tiny, monkeypatch):
    swarmtune("study", tiny, "--seed", 1)
    with contextlib.closing(sqlite3.connect("mlruns/mlflow.db")) as holder:
        holder.execute("BEGIN EXCLUSIVE")
        with monkeypatch.context() as patch:
            patch.setattr(tracker, "TIMING", Timing(patience=0.1))  # MLflow would wait 20 s.
            assert "Nothing is lost" in swarmtune("study", tiny).err
    swarmtune("report", "small")
    assert len(with_role(tracked()[1], "tuned")) == 2


def test_artifacts_that_cannot_be_written_cost_no_figure(swarmtune, tiny, monkeypatch):
    monkeypatch.setattr(tracker, "TIMING", Timing(pauses=[0]))
    obstacle = write("mlruns/artifacts", "")
    finished = swarmtune("study", tiny, "--json")
    assert "the run 'dpso tuned (" in finished.err
    assert_tracked_once(finished.json)
    obstacle.unlink()
    swarmtune("report", "small")
    assert list(obstacle.rglob("dpso.json"))


def test_control_characters_of_a_solver_reach_neither_mlflow_nor_the_terminal(swarmtune):
    write("solver.sh", r"[ $1 -lt 50 ] && echo $1 || { printf 'a\000b\033[2J' >&2; exit 1; }")
    solver = '[solver.mine]\ncommand = "sh solver.sh {x}"\n'
    space = "[parameters.mine]\nx = { low = 0, high = 99, default = 90 }"
    finished = swarmtune("study", write("own.toml", "max_runs = 30\n" + solver + space))
    assert "a?b?[2J" in finished.err
    assert not {"\0", "\x1b"} & set(finished.out + finished.err)
    failures = {run.data.tags.get("failure") for run in tracked()[1]}
    assert failures == {None, "exit status 1: a?b?[2J"}


def test_hundreds_of_instances_fit_into_a_run(swarmtune):
    for seed in range(300):
        write(f"set/M*({seed})", orlib_text(random_instance(12, 3, seed)))
    words = "--solver", "dpso", "--max-runs", 9, "--test-runs", 1, "--evaluations", 30
    assert "warning" not in swarmtune("study", "--instances", "set", *words).err
    (tuned,) = with_role(tracked()[1], "tuned")
    assert sum(key.startswith("arpe/") for key in tuned.data.metrics) == 300


@pytest.mark.parametrize(
    ("address", "message"),
    [
        ("file:./mlruns", "folder store"),
        ("C:/runs", "folder store"),
        ("azureml://127.0.0.1/mine", "Install the plug-in for azureml"),
        ("databricks", "set MLFLOW_EXPERIMENT_NAME to one such as /Users/"),
    ],
)
def test_an_address_that_cannot_work_is_refused_before_any_run(
    swarmtune, study, monkeypatch, address, message
):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", address)
    monkeypatch.setattr("swarmtune.tuning.lifecycle.attempt.Tracker", None)  # Nothing may connect.
    assert message in swarmtune("study", study, status=2).err
    assert not Path("mlruns").exists()
