"""No fault costs a finished run."""

import contextlib
import errno
import json
import random
import shutil
import signal
import sqlite3
from pathlib import Path

import psutil
import pytest

from benchmarks import kills
from swarmtune.tuning.ledger.copies import Database, Journal
from swarmtune.tuning.ledger.ledger import open_ledger
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.report.tracking.tracker import Tracker
from swarmtune.tuning.targets.job import Job
from tests.support import (
    SMALL_STUDY,
    assert_tracked_once,
    copy_of_source,
    finish,
    is_running,
    journal,
    query,
    start,
    tracked,
    wait_until,
    with_role,
    write,
)

pytestmark = pytest.mark.long

FOLDER = Path("mlruns/studies/small")
STUDY = "study", "small.toml", "--json"


@pytest.fixture(autouse=True)
def _study(_in_a_scratch_folder):
    write("small.toml", SMALL_STUDY)


@pytest.fixture
def executed(monkeypatch):
    """The keys of the runs that are really carried out."""
    keys, execute = [], Job.execute

    def counted(job, halt=None):
        keys.append(job.key)
        return execute(job, halt)

    monkeypatch.setattr(Job, "execute", counted)
    return keys


@pytest.fixture
def undisturbed(swarmtune):
    return swarmtune(*STUDY, "--output", "undisturbed").export.read_bytes()


def test_kills_at_random_moments(tmp_path):
    expected, seconds = kills.undisturbed(tmp_path / "undisturbed")
    generator = random.Random(1)
    for third in range(3):
        delay = seconds * (third + generator.random()) / 3
        assert kills.kill_and_finish(tmp_path / str(third), 0, delay, expected)
    assert "the runs" in kills.kill_and_finish(tmp_path / "runs", expected.runs // 4, 0, expected)


@pytest.mark.parametrize(
    ("moment", "how"),
    [
        (lambda: Path("mlruns/mlflow.lock").exists(), signal.SIGKILL),
        (lambda: len(journal()) > 40, signal.SIGKILL),
        (lambda: len(journal()) > 40, signal.SIGINT),
    ],
    ids=["creating MLflow's store", "killed while searching", "Ctrl-C while searching"],
)
def test_the_same_command_goes_on(swarmtune, undisturbed, executed, moment, how):
    process = start(*STUDY)
    wait_until(moment, process)
    process.send_signal(how)
    finish(process, 130 if how == signal.SIGINT else -how)
    committed = set(journal())
    finished = swarmtune(*STUDY)
    assert finished.export.read_bytes() == undisturbed
    assert not committed & set(executed)
    assert_tracked_once(finished.json)


def test_ctrl_c_stops_a_run_that_would_take_years():
    words = "solve", "dpso", "cap71_thesis", "towns1", "--evaluations", "1e15", "--json"
    process = start(*words, "--set", "mutation=0", "--set", "inertia=1", "--set", "open_share=0.7")
    assert json.loads(process.stdout.readline())["hit"]
    process.send_signal(signal.SIGINT)
    assert "Interrupted" in finish(process, 130).err


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS])
def test_a_disk_that_takes_no_more_costs_no_run(swarmtune, undisturbed, executed, code):
    accepted = []

    def failing(write):
        def guarded(copy, entries):
            accepted.extend(key.removeprefix("run/") for key in entries)
            if len(set(accepted)) > 50 and copy.path.parent == FOLDER:
                raise OSError(code, "No room")
            write(copy, entries)

        return guarded

    with pytest.MonkeyPatch.context() as patch:
        for kind in (Journal, Database):
            patch.setattr(kind, "write", failing(kind.write))
        assert "No room. The finished runs are kept" in swarmtune(*STUDY, status=1).err
    assert len(journal()) < 50
    executed.clear()
    assert swarmtune(*STUDY).export.read_bytes() == undisturbed
    assert not set(accepted) & set(executed)


def test_a_folder_that_cannot_be_written_is_refused_before_any_run(swarmtune, executed):
    refused = swarmtune(*STUDY, "--output", write("file", "") / "in", status=2)
    assert "another output folder" in refused.err
    assert executed == []


def overwrite(path, start, junk):
    content = bytearray(path.read_bytes())
    content[start : start + len(junk)] = junk
    path.write_bytes(content)


DAMAGE = {
    "header": lambda path: overwrite(path, 0, b"junk" * 50),
    "middle": lambda path: overwrite(path, path.stat().st_size // 2, b"\xff" * 9000),
    "a digit": lambda path: path.write_bytes(path.read_bytes().replace(b'"cost":1', b'"cost":2')),
    "cut short": lambda path: path.write_bytes(path.read_bytes()[:10_001]),
    "deleted": Path.unlink,
}


def test_either_copy_of_the_ledger_repairs_the_other(swarmtune):
    swarmtune(*STUDY)
    with open_ledger(FOLDER) as ledger:
        expected = ledger.study(ledger.finished()[0])
    for damage in DAMAGE.values():
        for name in ("ledger.db", "ledger.log"):
            damage(FOLDER / name)
            with open_ledger(FOLDER) as ledger:
                assert ledger.study(ledger.finished()[0]) == expected
    assert (FOLDER / "ledger.db.damaged1").exists()


def stored():
    return {key for (key,) in query(FOLDER / "ledger.db", "SELECT key FROM entries")} - {"identity"}


def commit(ledger, key, seconds):
    ledger.commit(Run(key=key, instance="", seed=0, cost=1, seconds=seconds))


def test_the_journal_gets_each_run_at_once_and_the_database_within_a_seconds_work():
    with open_ledger(FOLDER) as ledger:
        commit(ledger, "a", 0.6)
        assert (journal(), stored()) == (["run/a"], set())
        commit(ledger, "b", 0.6)
        assert stored() == {"run/a", "run/b"}
        commit(ledger, "c", 0.001)
    assert stored() == set(journal()) == {"run/a", "run/b", "run/c"}


def test_without_the_journal_the_database_gets_each_run_at_once(monkeypatch):
    def refuse(copy, entries):
        raise OSError(errno.EIO, "Broken")

    with open_ledger(FOLDER) as ledger:
        commit(ledger, "a", 0.001)
        monkeypatch.setattr(Journal, "write", refuse)
        commit(ledger, "b", 0.001)
        assert stored() == {"run/a", "run/b"}
        commit(ledger, "c", 0.001)
        assert "run/c" in stored()


def test_a_locked_ledger_costs_no_run(swarmtune, executed):
    swarmtune(*STUDY)
    with contextlib.closing(sqlite3.connect(FOLDER / "ledger.db")) as other:
        other.execute("BEGIN EXCLUSIVE")
        assert "database is locked" in swarmtune(*STUDY, "--seed", 1).err
    executed.clear()
    swarmtune(*STUDY, "--seed", 1)
    assert executed == []
    assert {key for key in stored() if key.startswith("run/")} == set(journal())


@pytest.mark.parametrize("damage", ["header", "middle", "deleted"])
def test_mlflow_and_the_report_are_rebuilt_from_the_ledger(damage):
    result = finish(start(*STUDY)).json
    report = Path(result["report"])
    page = report.read_bytes()
    shutil.rmtree(report.parent)
    query("mlruns/mlflow.db", "PRAGMA wal_checkpoint(TRUNCATE)")
    DAMAGE[damage](Path("mlruns/mlflow.db"))
    finish(start("report", "small"))
    assert report.read_bytes() == page
    assert_tracked_once(result)


def test_a_deleted_experiment_or_run_comes_back(swarmtune, executed):
    result = swarmtune(*STUDY).json
    client, runs = tracked()
    executed.clear()
    for delete, what in (
        (client.delete_run, runs[-1].info.run_id),
        (client.delete_experiment, runs[0].info.experiment_id),
    ):
        delete(what)
        swarmtune(*STUDY)
        assert_tracked_once(result)
    assert executed == []


@pytest.mark.parametrize("fault", ["deleted", "killed"])
def test_mlflow_catches_up_after_a_fault_in_the_middle(swarmtune, monkeypatch, fault):
    add_outcomes = Tracker.add_outcomes

    def after_a_fault(tracker, outcomes):
        database = Path("mlruns/mlflow.db")
        wait_until(lambda: database.exists() and query(database, "SELECT 1 FROM runs"))
        if fault == "killed":
            tracker._process.kill()
        else:
            client, runs = tracked()
            client.delete_experiment(runs[0].info.experiment_id)
        add_outcomes(tracker, outcomes)

    monkeypatch.setattr(Tracker, "add_outcomes", after_a_fault)
    finished = swarmtune(*STUDY)
    assert "warning" not in finished.err
    assert_tracked_once(finished.json)


def test_no_process_outlives_a_killed_study():
    process = start(*STUDY, "--max-runs", 500_000)
    wait_until(Path("mlruns/mlflow.db").exists, process)
    children = psutil.Process(process.pid).children(recursive=True)
    assert any("sync_process" in word for child in children for word in child.cmdline())
    process.kill()
    finish(process, -signal.SIGKILL)
    wait_until(lambda: not any(is_running(child.pid) for child in children))


def test_a_second_process_on_the_same_study_is_refused():
    with open_ledger(FOLDER):
        assert "another process" in finish(start(*STUDY), 2).err


def test_different_studies_share_a_new_folder():
    write("other.toml", SMALL_STUDY.replace("small", "other"))
    processes = [start("study", name, "--workers", 4, "--json") for name in ("small", "other")]
    trials = sum(finish(process).json["solvers"][0]["trials"] for process in processes)
    assert len(with_role(tracked()[1], "trial")) == trials


def test_a_changed_study_neither_mixes_with_the_old_nor_overwrites_it(swarmtune):
    first = swarmtune(*STUDY).export
    kept, seeds = first.read_bytes(), []
    write("narrow.toml", SMALL_STUDY + "[parameters.dpso]\ninertia = [0.1, 0.2]")
    for changed in (
        STUDY,
        (*STUDY, "--evaluations", "20n"),
        (*STUDY, "--instances", "towns1", "towns3"),
        ("study", "narrow.toml", "--json"),
    ):
        finished = swarmtune(*changed)
        seeds += json.loads(finished.export.read_text())["instances"][0]["seeds"]
    assert first.read_bytes() == kept
    assert len(seeds) == len(set(seeds))
    assert len({run.info.experiment_id for run in tracked()[1]}) == 4
    assert "3 earlier attempts" in Path(finished.json["report"]).read_text()
    assert swarmtune("report", first.parent).out.strip() == str(first.with_name("report.html"))


def test_more_runs_reuse_the_search(swarmtune, executed):
    swarmtune(*STUDY, "--max-runs", 200)
    assert "from the ledger" in (longer := swarmtune(*STUDY, "--max-runs", 300)).err
    assert len(executed) == len(set(executed))
    assert int(longer.err.split(" of them")[0].split()[-1]) >= 150


def test_an_edited_helper_takes_effect_and_is_noticed():
    copy = copy_of_source("copy")
    before = json.loads(finish(start(*STUDY, root=copy)).export.read_text())
    helper = copy / "algorithms/core/generator.py"
    helper.write_text(helper.read_text().replace("0x9E3779B97F4A7C15", "0x6A09E667F3BCC909"))
    after = finish(start(*STUDY, root=copy))
    assert "from the ledger" not in after.err
    assert json.loads(after.export.read_text())["solver_code"] != before["solver_code"]
    said = finish(start("replay", write("old.json", json.dumps(before)), root=copy), 1).out
    assert "solver code differs" in said


def test_a_moved_folder_with_an_odd_name_still_works(swarmtune, executed, tmp_path):
    old, new = Path("my runs é 100%"), Path("moved %20 #ü?")
    finish(start(*STUDY, "--output", old))
    old.rename(new)
    finished = swarmtune(*STUDY, "--output", new)
    assert executed == []
    swarmtune("report", "small", "--output", new)
    swarmtune("replay", finished.export)
    assert_tracked_once(finished.json, new)
    client, runs = tracked(new)
    artifacts = client.list_artifacts(with_role(runs, "tuned")[0].info.run_id)
    assert [artifact.path for artifact in artifacts] == [
        "dpso.json",
        "parameters.json",
        "report.html",
    ]
    assert {path.name for path in tmp_path.iterdir()} == {"small.toml", new.name}
