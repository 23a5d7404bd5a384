"""Looks after the output folder's database, and keeps MLflow from migrating any other."""

import contextlib
import functools
import gc
import gzip
import shlex
import shutil
import sqlite3
import tempfile
import zlib
from pathlib import Path

import mlflow.db
import sqlalchemy
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from filelock import FileLock
from mlflow.store import db_migrations
from mlflow.store.db.utils import create_sqlalchemy_engine
from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

from swarmtune.algorithms.folders import cache_folder
from swarmtune.tuning.ledger.copies import is_damage
from swarmtune.tuning.ledger.files import replacing, set_aside
from swarmtune.tuning.report.tracking.messages import TrackingError
from swarmtune.tuning.report.tracking.store import STUDY_TAG, Store, sqlite_uri

_SHARING = "PRAGMA journal_mode = WAL"  # The UI reads while we write.


def prepare(store: Store) -> str | None:
    """Create the output folder's database, or mend it after damage, a move or an upgrade.

    Return what the user should be told. A store that the user has named is left alone.
    """
    if store.address:
        return None
    with FileLock(store.output / "mlflow.lock", timeout=120):
        news = None
        try:
            if store.database.exists():
                return _mend(store)
        except sqlite3.Error as error:
            if not is_damage(error) or store.database.is_symlink():
                raise
            news = (
                f"{store.database} is damaged ({error}), and is kept as "
                f"{set_aside(store.database).name}. `swarmtune report STUDY` puts a study back."
            )
        if store.database.is_symlink():  # It is the user's, and its share may only be away.
            raise TrackingError(f"it is a link to {store.database.readlink()}, which is not there")
        _create(store)
        return news


def check_unowned(address: str) -> None:
    """MLflow migrates a database as it opens it, which locks out all who have an older MLflow."""
    url = sqlalchemy.make_url(address)
    is_file = url.get_backend_name() == "sqlite" and "uri" not in url.query
    if is_file and not Path(url.database or "").is_file():
        return
    if _is_outdated(address):
        raise _not_ours('"$MLFLOW_TRACKING_URI"')


def disconnect() -> None:
    """MLflow keeps its connections by address, also to a file that has been replaced since."""
    for engine in getattr(SqlAlchemyStore, "_engine_map", {}).values():
        engine.dispose()


@sqlalchemy.event.listens_for(sqlalchemy.Engine, "connect")
def _without_waiting_for_the_disk(connection: object, record: object) -> None:
    """MLflow commits four times for a row. With a log, a power cut can cost only the last ones."""
    if isinstance(connection, sqlite3.Connection):
        (mode,) = connection.execute("PRAGMA journal_mode").fetchone()
        if mode == "wal":
            connection.execute("PRAGMA synchronous = NORMAL")


def _create(store: Store) -> None:
    for suffix in ("-wal", "-shm"):  # Those of a deleted database would corrupt the new one.
        Path(f"{store.database}{suffix}").unlink(missing_ok=True)
    with replacing(store.database) as partial:
        partial.write_bytes(_blank_database())
        with _connected(partial) as connection:
            with connection:
                root = store.artifacts("0")  # Of the default experiment.
                connection.execute("UPDATE experiments SET artifact_location = ?", [root])
            connection.execute(_SHARING)


@functools.cache
def _blank_database() -> bytes:
    """MLflow takes seconds to make one, by running all its migrations, so the cache keeps it."""
    kept = cache_folder() / "mlflow" / f"blank-{mlflow.__version__}.gz"
    with contextlib.suppress(OSError, EOFError, zlib.error):  # Its checksum shows any damage.
        if blank := gzip.decompress(kept.read_bytes()):
            return blank
    engine = SqlAlchemyStore("sqlite:///:memory:", "artifacts").engine
    with tempfile.TemporaryDirectory() as scratch, engine.connect() as made:
        with _connected(path := Path(scratch, "blank.db")) as file:
            made.connection.backup(file)
        blank = path.read_bytes()
    with contextlib.suppress(OSError):
        kept.parent.mkdir(parents=True, exist_ok=True)
        kept.write_bytes(gzip.compress(blank, 1))
    return blank


def _mend(store: Store) -> str | None:
    with _connected(store.database) as connection:
        if (check := connection.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
            raise sqlite3.DatabaseError(check.splitlines()[-1])
        is_outdated = _is_outdated(store.uri)
        if is_outdated and not _is_ours(connection):
            raise _not_ours(shlex.quote(store.uri))
        _follow_move(store, connection)
    if not is_outdated:
        return None
    _migrate(store)
    return f"{store.database} is migrated to MLflow {mlflow.__version__}; older ones cannot open it"


def _migrate(store: Store) -> None:
    with _connected(store.database) as connection:
        # This brings all into the one file, and fails while another process has it open.
        connection.execute("PRAGMA journal_mode = DELETE")
    # A kill in the middle of MLflow's migrations would leave a store that never opens again.
    with replacing(store.database.resolve()) as partial:
        shutil.copy(store.database, partial)
        try:
            mlflow.db.commands.main(["upgrade", sqlite_uri(partial)], standalone_mode=False)
        except sqlalchemy.exc.DBAPIError as error:
            raise TrackingError(
                f"MLflow cannot migrate it ({error.orig}). Move it away, and `swarmtune report "
                "STUDY` puts each study into a new one"
            ) from None
        gc.collect()  # That command leaves its connection open.
        with _connected(partial) as connection:
            connection.execute(_SHARING)


def _is_outdated(uri: str) -> bool:
    """Say whether a database has an older schema, and refuse one that MLflow cannot read."""
    engine = create_sqlalchemy_engine(uri)
    try:
        with engine.connect() as connection:
            revision = MigrationContext.configure(connection).get_current_revision()
            if revision is None:
                return bool(sqlalchemy.inspect(connection).has_table("experiments"))
    finally:
        engine.dispose()
    if revision not in _revisions():
        raise TrackingError(
            f"MLflow {mlflow.__version__} does not know its schema, {revision}. If a newer MLflow "
            "wrote it, run `pip install --upgrade mlflow`"
        )
    return revision != _revisions()[0]


@functools.cache
def _revisions() -> list[str]:
    """List the revisions of MLflow's schema, the newest first."""
    return [each.revision for each in ScriptDirectory(db_migrations.__path__[0]).walk_revisions()]


def _is_ours(connection: sqlite3.Connection) -> bool:
    """Say whether it has the default experiment that `_create` makes, and only studies' runs."""
    found = connection.execute(
        "SELECT 1 FROM experiments WHERE experiment_id = 0 "
        "AND artifact_location LIKE 'file:%/artifacts/0' AND NOT EXISTS (SELECT 1 FROM runs "
        "WHERE experiment_id NOT IN (SELECT experiment_id FROM experiment_tags WHERE key = ?))",
        [STUDY_TAG],
    )
    return bool(found.fetchall())


def _not_ours(address: str) -> TrackingError:
    return TrackingError(
        f"its schema is older than that of MLflow {mlflow.__version__}, and migrating it would "
        "lock out older versions. Install the version that wrote it, or back it up and run "
        f"`mlflow db upgrade {address}`"
    )


def _follow_move(store: Store, connection: sqlite3.Connection) -> None:
    """MLflow stores absolute locations, which go stale when the folder moves."""
    with connection:
        studies = connection.execute(
            "SELECT experiment_id, value, artifact_location FROM experiments "
            "JOIN experiment_tags USING (experiment_id) WHERE key = ?",
            [STUDY_TAG],
        )
        for experiment, fingerprint, location in studies.fetchall():
            if location != (present := store.artifacts(fingerprint)):
                connection.execute(
                    "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?",
                    [present, experiment],
                )
                connection.execute(
                    "UPDATE runs SET artifact_uri = ? || '/' || run_uuid || '/artifacts' "
                    "WHERE experiment_id = ?",
                    [present, experiment],
                )


def _connected(path: Path) -> contextlib.closing[sqlite3.Connection]:
    return contextlib.closing(sqlite3.connect(path, timeout=5))
