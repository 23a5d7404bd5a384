"""What a release stored opens in every later one. Never regenerate the files in `fixtures`."""

import contextlib
import gzip
import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.scenario.inputs.exported import read_export
from swarmtune.tuning.scenario.inputs.study_file import read_settings
from tests.support import (
    ROOT,
    SAVINGS,
    SMALL_STUDY,
    finish,
    query,
    start,
    tracked,
    with_role,
    write,
)

FIXTURES = ROOT / "tests/fixtures"
VERSIONS = sorted(FIXTURES.glob("format*"))
FOLDER = Path("mlruns/studies/kept")
EXPORT = (FIXTURES / "format1/export.json").read_text()


def unpack(version, name, folder=FOLDER):
    return write(folder / name, gzip.decompress((version / f"{name}.gz").read_bytes()))


@pytest.mark.parametrize("version", VERSIONS, ids=lambda path: path.name)
@pytest.mark.parametrize("copy", ["ledger.db", "ledger.log"])
def test_a_kept_study_opens_whole(swarmtune, version, copy):
    unpack(version, copy)
    unpack(version, "mlflow.db", Path("mlruns"))
    before = {run.info.run_id for run in tracked()[1]}
    # In a new process, because MLflow remembers where a run's artifacts were.
    report = Path(finish(start("report", version / "study.toml")).out.strip())
    assert read_export(report.with_name("dpso.json")) == read_export(version / "export.json")
    _, runs = tracked()
    assert {run.info.run_id for run in runs} == before
    (tuned,) = with_role(runs, "tuned")
    assert tuned.info.artifact_uri.startswith(Path.cwd().as_uri())
    assert list(Path("mlruns/artifacts").glob(f"*/{tuned.info.run_id}/artifacts/dpso.json"))
    swarmtune("replay", version / "export.json")


def test_a_kept_study_of_an_own_solver_opens_whole(swarmtune):
    kept = FIXTURES / "own1"
    unpack(kept, "ledger.log")
    report = Path(swarmtune("report", kept / "study.toml").out.strip())
    assert read_export(report.with_name("mine.json")) == read_export(kept / "export.json")
    swarmtune("replay", kept / "export.json", "--yes", "--code-dir", kept)


def test_an_export_may_spell_out_the_keys_of_another_kind_of_solver():
    kept = FIXTURES / "own1/export.json"
    text = kept.read_text().replace('"own": {', '"own": {"function": null,')
    assert read_export(write("export.json", text)) == read_export(kept)
    with pytest.raises(InputError, match="line 5: unknown key 'funktion'"):
        read_export(write("export.json", text.replace("function", "funktion")))


@pytest.mark.parametrize("key", ["name", "known_as"])
def test_no_name_in_an_export_makes_replay_load_code(swarmtune, key):
    write("code.py", "open('ran', 'w')")
    export = json.loads(EXPORT)
    export["instances"][0] |= {"name": "absent", "known_as": None, key: "code.py:problem"}
    swarmtune("replay", write("export.json", json.dumps(export)), status=2)
    assert not Path("ran").exists()


def test_a_newer_format_is_refused_and_left_as_it_is(swarmtune):
    newer = write("newer.json", json.dumps({"format_version": 2, "other": 1}))
    assert "upgrade swarmtune" in swarmtune("replay", newer, status=2).err
    database = unpack(VERSIONS[0], "ledger.db")
    query(database, "PRAGMA user_version = 3")
    content = database.read_bytes()
    assert "upgrade swarmtune" in swarmtune("report", "kept", status=2).err
    assert database.read_bytes() == content
    database.unlink()
    write(FOLDER / "ledger.log", "swarmtune ledger 3\n")
    assert "upgrade swarmtune" in swarmtune("report", "kept", status=2).err


@pytest.mark.parametrize("saving", SAVINGS.values(), ids=SAVINGS)
def test_study_files_and_exports_are_the_same_however_they_are_saved(saving):
    study = SMALL_STUDY + 'description = "Köln"\n'
    for text, read in ((study, lambda path: read_settings(str(path))[0]), (EXPORT, read_export)):
        assert read(write("SAVED", saving(text))) == read(write("plain", text))


def test_an_export_may_have_a_title_and_comments():
    annotated = "Best so far\n# tuned in May\n" + EXPORT.replace("{\n", "{\n  // a note\n", 1)
    assert read_export(write("annotated", annotated)) == read_export(write("plain", EXPORT))


def test_a_study_file_may_have_a_title_but_no_broken_first_line():
    assert read_settings(str(write("a", "My first study" + SMALL_STUDY)))[0].max_runs == 100
    for first in ("seed 5", "seed: 5", "sede 5"):
        with pytest.raises(InputError, match="line 1"):
            read_settings(str(write("a", first + SMALL_STUDY)))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"solver": "dpso"', '"solver": "os.system"', "line 4: unknown solver"),
        ('"inertia"', '"inertya"', "did you mean 'inertia'"),
        ('"solver"', '"study": "x", "solver"', "'study' is given twice"),
        ('"seeds": [', '"seeds": [1, ', "as many costs"),
        ('"solver":', '"solver"', "line 4: not valid JSON"),
    ],
)
def test_a_wrong_export_is_refused_with_its_place(old, new, message):
    with pytest.raises(InputError, match=f"^wrong.json.*{message}"):
        read_export(write("wrong.json", EXPORT.replace(old, new, 1)))


@settings(max_examples=400)
@given(
    st.sampled_from(
        [(EXPORT, read_export), (SMALL_STUDY, lambda path: read_settings(str(path)))],
    ),
    st.floats(0, 1),
    st.integers(0, 12),
    st.sampled_from(["null", "[]", "{}", "NaN", "-1", "1e999", '"', "true"]) | st.text(max_size=3),
)
def test_damage_gives_a_document_or_our_own_error(sample, place, length, replacement):
    text, read = sample
    start = int(place * len(text))
    with contextlib.suppress(InputError):
        assert read(write("damaged", text[:start] + replacement + text[start + length :]))
