"""A team's tracking server, with a proxy before it that has faults."""

import contextlib
import itertools
import json
import signal
import uuid
from pathlib import Path

import pytest
from mlflow import MlflowClient
from playwright.sync_api import expect

from swarmtune.tuning.ledger.copies import Journal
from swarmtune.tuning.report.tracking import tracker
from swarmtune.tuning.report.tracking.messages import ROW, Heading, Row, Timing
from swarmtune.tuning.report.tracking.store import Store
from tests.servers import free_port, mlflow_server, proxy
from tests.support import (
    SMALL_STUDY,
    assert_tracked_once,
    start,
    tracked,
    wait_until,
    with_role,
    write,
)

pytestmark = pytest.mark.long

ROWS = [
    Row(name, name, {"role": name.split()[0]}, {}, {"arpe": 1.0})
    for name in ("trial 0", "trial 1", "trial 2", "default", "tuned")
]
NAMES = sorted(row.name for row in ROWS)


@pytest.fixture(scope="module")
def _server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    places = "--backend-store-uri", f"sqlite:///{folder}/server.db", "--artifacts-destination"
    with mlflow_server(free_port(), "server", *places, folder) as address:
        yield address


@pytest.fixture
def server(_server, monkeypatch):
    """It shows no experiment yet. We do not pause between tries."""
    client = MlflowClient(_server)
    for experiment in client.search_experiments(filter_string="name != 'Default'"):
        client.rename_experiment(experiment.experiment_id, uuid.uuid4().hex)
        client.set_experiment_tag(experiment.experiment_id, "swarmtune.study", "earlier")
        client.delete_experiment(experiment.experiment_id)
    monkeypatch.setattr(tracker, "TIMING", Timing(pauses=[0]))
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_BACKOFF_JITTER", "0")
    return _server


def track(address, study="first", experiment=None):
    store, heading = Store(Path.cwd(), address, experiment), Heading(study, study, ["arpe"])
    with contextlib.closing(Journal(Path(uuid.uuid4().hex))) as journal:
        # They are there before the first request, so that their order is not left to chance.
        for row in ROWS:
            journal.write({ROW: json.dumps(row)})
        writer = tracker.Tracker(store, heading, journal)
        writer.finish()
    return writer


def finished(server):
    return sorted(run.info.run_name for run in tracked(uri=server)[1] if run.info.end_time)


def test_a_server_that_was_away_and_now_often_refuses_gets_every_run_once(
    swarmtune, server, monkeypatch
):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://me:secret@127.0.0.1:{free_port()}")
    away = swarmtune("study", write("small.toml", SMALL_STUDY), "--json")
    assert "Nothing is lost" in away.err
    assert "Connection refused" in away.err
    assert "secret" not in away.err

    statuses = itertools.cycle(
        each for status in (429, 500, 503) for each in [None] * 10 + [status]
    )
    with proxy(server, lambda path, body: next(statuses)) as address:
        monkeypatch.setenv("MLFLOW_TRACKING_URI", address.replace("//", "//me:secret@"))
        assert "warning" not in swarmtune("report", "small").err
        assert swarmtune("ui").out.startswith(f"small: {address}/#/experiments/")
    assert_tracked_once(away.json, uri=server)
    client, runs = tracked(uri=server)
    artifacts = client.list_artifacts(with_role(runs, "tuned")[0].info.run_id)
    assert "dpso.json" in [artifact.path for artifact in artifacts]
    assert not Path("mlruns/mlflow.db").exists()


def test_a_quota_that_is_used_up_is_waited_for(server):
    answers = itertools.chain([None] * 9, [429] * 60, itertools.repeat(None))
    with proxy(server, lambda path, body: next(answers)) as address:
        assert track(address).failure is None
    assert finished(server) == NAMES


def test_the_tested_runs_go_first_and_a_server_that_breaks_is_given_up(server):
    ended = []

    def breaks_after_two_runs(path, body):
        if len(ended) == 2:
            return 500
        if path.endswith("runs/update"):
            ended.append(body)

    with proxy(server, breaks_after_two_runs) as address:
        assert "500" in track(address).failure
    assert finished(server) == ["default", "tuned"]


@pytest.mark.parametrize("status", [400, 500])
def test_a_run_that_is_always_refused_is_named_and_blocks_no_other(server, status):
    with proxy(server, lambda path, body: status if b'"default"' in body else None) as address:
        assert track(address).failure.startswith("the run 'default' is incomplete")
    assert finished(server) == NAMES[1:]


def test_studies_share_an_experiment_that_the_user_names(swarmtune, server, monkeypatch):
    client = MlflowClient(server)
    teams = client.create_experiment("the team's")
    client.set_terminated(client.create_run(teams, run_name="z").info.run_id)
    for study in ("first", "second", "first"):
        assert track(server, study, "the team's").failure is None
    assert finished(server) == [*sorted(NAMES * 2), "z"]
    assert {run.info.experiment_id for run in tracked(uri=server)[1]} == {teams}
    assert client.get_experiment(teams).tags == {}

    monkeypatch.setenv("MLFLOW_TRACKING_URI", server)
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "the team's")
    assert swarmtune("ui").out.startswith(f"the team's: {server}/#/experiments/{teams}/runs")
    client.delete_experiment(teams)
    assert "is deleted; restore it" in track(server, "first", "the team's").failure


def test_a_mock_of_databricks_gets_a_path_for_a_name_and_gives_a_link(server, monkeypatch):
    monkeypatch.setenv("MLFLOW_ENABLE_DB_SDK", "false")
    monkeypatch.setenv("DATABRICKS_HOST", server)
    monkeypatch.setenv("DATABRICKS_TOKEN", "made-up")
    name, link = track("databricks", experiment="/Users/me/tuning").experiment
    number = MlflowClient(server).get_experiment_by_name("/Users/me/tuning").experiment_id
    assert (name, link) == ("/Users/me/tuning", f"{server}/ml/experiments/{number}")
    assert finished(server) == NAMES


# It waits for the file `go` once it has made 60 runs.
OWN_STUDY = """
instances = [1, 2, 3]
max_runs = 200
[solver.mine]
command = "sh solver.sh {seed} {instance} {parameters}"
ignore_files = ["calls", "go"]
options_file = "options.txt"
[parameters.mine]
size = { low = 1, high = 99, default = 90 }
"""
OWN_SOLVER = """echo >> calls
while [ $(wc -l < calls) -gt 60 ] && [ ! -e go ]; do sleep 0.1; done
[ -e go ] || sleep 0.1
echo $((100 + $4 + $1 % 3))
"""


def test_a_study_of_an_own_program_as_a_browser_shows_it(server, page, swarmtune, monkeypatch):
    def runs(query):
        return client.search_runs(
            [each.experiment_id for each in client.search_experiments()], query
        )

    def progress():
        return next(iter(runs("tags.role = 'progress'")), None)

    client, gain = MlflowClient(server), "gain_over_defaults_percent"
    monkeypatch.setenv("MLFLOW_TRACKING_URI", server)
    write("solver.sh", OWN_SOLVER)
    process = start("study", write("mine.toml", OWN_STUDY), "--workers", 1)
    try:
        wait_until(lambda: progress() and progress().data.metrics.get(gain, 0) > 0, process)
        running = progress()
        assert (running.info.status, running.data.tags["stage"]) == ("RUNNING", "search")
        assert 0 < running.data.metrics["progress"] < 50
        assert len(client.get_metric_history(running.info.run_id, "progress")) > 1
        page.goto(server)
        page.get_by_role("link", name="mine", exact=True).click(timeout=90_000)
        expect(page.get_by_text("scaled_error").first).to_be_visible(timeout=60_000)
        page.goto(f"{server}/" + page.get_by_text("Open the table").get_attribute("href"))
        first = page.locator(".ag-row[row-index='0']")
        expect(first.get_by_text("mine progress")).to_be_visible(timeout=60_000)
    finally:
        process.send_signal(signal.SIGINT)
        process.communicate()
    assert progress().info.status == "KILLED"

    write("go", "")
    done = swarmtune("study", "mine.toml", "--json")
    assert (progress().info.run_id, progress().info.status) == (running.info.run_id, "FINISHED")
    assert progress().data.metrics["progress"] == 100
    report = Path(done.json["report"]).read_text()
    (default,), (tuned,) = runs("tags.role = 'default'"), runs("tags.role = 'tuned'")
    assert "test_arpe" not in tuned.data.metrics
    assert f"against {default.data.metrics['cost']:,.6g}, " in report
    assert default.data.metrics["test_scaled_error"] > tuned.data.metrics["test_scaled_error"]
    finalists = runs("tags.finalist = 'true'")
    assert f"Finalists: {len(finalists)}." in report
    for tag, side in (("winner", tuned), ("defaults", default)):
        (trial,) = runs(f"tags.{tag} = 'true'")
        stored = client.download_artifacts(side.info.run_id, "parameters.json", str(Path.cwd()))
        assert json.loads(Path(stored).read_text()) == {"size": int(trial.data.params["size"])}
    assert "mine-options.txt" in [each.path for each in client.list_artifacts(tuned.info.run_id)]

    place = f"{server}/#/experiments/{tuned.info.experiment_id}/runs/{tuned.info.run_id}"
    page.goto(f"{place}/artifacts/report.html")
    frame = page.frame_locator("iframe")
    for shown in (frame, page):
        if shown is page:
            page.goto(Path(done.json["report"]).absolute().as_uri())
        shown.get_by_text("Details").click(timeout=60_000)
        assert abs(shown.locator("#solver-1").evaluate("e => e.getBoundingClientRect().top")) < 60

    Path("downloads").mkdir()
    monkeypatch.chdir("downloads")
    client.download_artifacts(tuned.info.run_id, "mine.json", ".")
    (line,) = swarmtune("replay", "mine.json", "--yes", status=2).err.splitlines()
    assert "solver.sh" in line
    assert "--code-dir" in line
    swarmtune("replay", "mine.json", "--yes", "--code-dir", "..")
