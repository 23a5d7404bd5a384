"""One process, such as a notebook's, opens many stores and may open the same one again."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from mlflow.store.db import utils as migrations

from swarmtune.tuning.views.tracking.experiment import studies_in
from swarmtune.tuning.views.tracking.store import Store
from tests.support import SMALL_STUDY, assert_tracked_once, query, write


def test_stores_that_are_created_at_once_are_all_whole():
    stores = [Store(Path(name).absolute(), None) for name in ("first", "second")]
    stores.append(Store(Path.cwd(), f"sqlite:///{Path('mlflow.db').absolute()}"))
    with ThreadPoolExecutor(len(stores)) as threads:
        assert list(threads.map(studies_in, stores)) == [[], [], []]
    schema = "SELECT name FROM sqlite_master ORDER BY name"
    first, *others = (query(store.database, schema) for store in stores)
    assert others == [first, first]


def test_a_creation_that_failed_can_be_tried_again(monkeypatch):
    def full_disk(engine):
        raise OSError("No space left on device")

    store = Store(Path.cwd(), None)
    with monkeypatch.context() as patch:
        patch.setattr(migrations, "_upgrade_db", full_disk)
        with pytest.raises(OSError, match="No space"):
            studies_in(store)
    assert studies_in(store) == []


def test_a_study_is_tracked_after_its_output_folder_was_deleted(swarmtune):
    study = write("small.toml", SMALL_STUDY)
    swarmtune("study", study)
    shutil.rmtree("mlruns")
    again = swarmtune("study", study, "--json")
    assert "warning" not in again.err
    assert query("mlruns/mlflow.db", "SELECT 1 FROM experiments WHERE name = 'small'")
    assert_tracked_once(again.json)
