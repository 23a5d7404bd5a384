"""Stores that c6ada77 wrote: a study for cost, one for time, and a comparison."""

import csv
import gzip
import json
import re
import shutil
import tarfile
from collections import Counter
from pathlib import Path

import optuna
import pytest

import swarmtune as api
from swarmtune.tuning.ledger.contents import read_ledger
from swarmtune.tuning.ledger.run import Status
from swarmtune.tuning.scenario.inputs.exported import read_export
from tests.support import ROOT, finish, optuna_storage, start, tracked, write

KEPT = ROOT / "tests/fixtures/stores1"
STUDIES = Path("mlruns/studies")


@pytest.fixture(autouse=True)
def stores():
    with tarfile.open(KEPT / "mlruns.tar.xz") as archive:
        archive.extractall(filter="data")
    for name in ("cost.toml", "time.toml", "solver.sh"):
        shutil.copy(KEPT / name, name)


def views_of(name):
    (folder,) = (each for each in (STUDIES / name).iterdir() if each.is_dir())
    with (folder / "runs.csv").open(newline="") as file:
        runs = list(csv.DictReader(file))
    added = {"instances": {"__all__": {"essence"}}}  # An optional field that is new.
    exports = [read_export(path).model_dump(exclude=added) for path in folder.glob("*.json")]
    title, _, *lines = (folder / "table.md").read_text().splitlines()
    cells = ([cell.strip() for cell in line.split("|")] for line in lines)
    # A column may have moved, and its heading may have got a unit.
    columns = {re.sub(r" \(.*\)", "", name): own for name, *own in zip(*cells, strict=True)}
    return runs, exports, title, columns


def rows():
    return {run.info.run_id: run.data for run in tracked()[1]}


@pytest.mark.parametrize("name", ["cost", "time", "comparison"])
def test_a_store_reports_what_the_release_reported_and_stays_as_it_is(name):
    views, before, ledger = views_of(name), rows(), (STUDIES / name / "ledger.log").read_bytes()
    for path in (STUDIES / name).glob("*/*"):
        path.unlink()
    report = Path(finish(start("report", name)).out.strip())
    assert views_of(name) == views
    assert "better" in report.read_text()
    assert (STUDIES / name / "ledger.log").read_bytes() == ledger
    after = rows()
    assert after.keys() == before.keys()
    for key, old in before.items():
        assert after[key].params == old.params
        assert after[key].metrics.items() >= old.metrics.items()
        assert after[key].tags["role"] == old.tags["role"]


def test_the_statuses_of_old_runs_follow_from_what_was_stored():
    def statuses(name):
        ledger = read_ledger(STUDIES / name)
        runs = {run.key: run for run in ledger.study(ledger.latest()).runs}
        return Counter(run.status for run in runs.values() if run.has_failed)

    # As the release counted them in its caveats.
    assert statuses("cost") == {Status.REJECTED: 13, Status.CRASHED: 7}
    assert statuses("time") == {Status.CRASHED: 8, Status.TIMEOUT: 3}
    assert "capped" in set(api.open_study("time").runs.status)
    verdicts = api.open_study("comparison").verdicts
    assert verdicts == {"mine size=40": "better", "mine size=40 kind=crashing": "worse"}


@pytest.mark.parametrize("name", ["cost", "time"])
def test_an_old_study_replays_opens_in_optuna_and_serves_as_a_warm_start(swarmtune, name):
    (export,) = (STUDIES / name).glob("*/mine.json")
    swarmtune("replay", export, "--yes")
    candidate = json.loads(export.read_text())["candidate"]
    swarmtune("report", name)
    storage = optuna_storage(export.with_name("optuna.log"))
    assert optuna.load_study(study_name="mine", storage=storage).best_params == candidate

    # Too few runs to find that winner afresh. The new attempt joins the old ledger.
    words = "--warm-start", name, "--max-runs", 24, "--json"
    (solver,) = swarmtune("study", f"{name}.toml", *words).json["solvers"]
    assert solver["verdict"] == "better"
    assert solver["tuned"]["parameters"]["size"] == pytest.approx(candidate["size"], abs=5)
    assert api.open_study(export.parent).verdicts == api.open_study(name).verdicts
    assert b"\nswarmtune ledger 2\n" in (STUDIES / name / "ledger.log").read_bytes()


def test_a_comparison_has_no_search_to_build_on(swarmtune):
    said = swarmtune("study", "cost.toml", "--warm-start", "comparison", status=2).err
    assert "comparison tuned nothing" in said


def test_a_built_in_solvers_old_study_stays_whole_beside_a_new_attempt(swarmtune):
    kept = KEPT.with_name("resume1")
    write(STUDIES / "resumed/ledger.log", gzip.decompress((kept / "ledger.log.gz").read_bytes()))
    old = Path(swarmtune("report", "resumed").out.strip()).parent
    runs = api.open_study(old).runs
    new = swarmtune("study", kept / "study.toml", "--warm-start", "resumed", "--json").export
    assert new.parent != old
    assert api.open_study(old).runs.equals(runs)
    assert read_export(old / "dpso.json").parameters == read_export(kept / "export.json").parameters
    swarmtune("replay", old / "dpso.json")
