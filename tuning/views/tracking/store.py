"""Where MLflow keeps its runs: SQLite in the output folder, or what MLFLOW_TRACKING_URI names."""

import contextlib
import os
import re
import sqlite3
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock
from sqlalchemy import URL

from swarmtune.algorithms.errors import InputError, log
from swarmtune.tuning.store.copies import is_damage
from swarmtune.tuning.store.files import replacing, set_aside

STUDY_TAG = "swarmtune.study"
_DATABASE = "mlflow.db"
_SCHEMES = r"https?://|databricks|(sqlite|postgresql|mysql|mssql)(\+\w+)?://"


@dataclass(frozen=True)
class Store:
    output: Path
    address: str | None

    @classmethod
    def of(cls, output: Path) -> "Store":
        store = cls(output.absolute(), os.environ.get("MLFLOW_TRACKING_URI", "").strip() or None)
        if store.address and not re.match(_SCHEMES, store.address):
            raise InputError(
                f"MLFLOW_TRACKING_URI is {store}, which is neither a server nor a database; "
                "MLflow has retired its folder store. Give an http(s):// or sqlite:/// address, "
                "or unset it"
            )
        return store

    def __str__(self) -> str:
        return without_passwords(self.address) if self.address else str(self.database)

    @property
    def database(self) -> Path:
        return self.output / _DATABASE

    @property
    def uri(self) -> str:
        return self.address or _sqlite_uri(self.database)

    @property
    def is_server(self) -> bool:
        return self.uri.startswith(("http", "databricks"))

    def artifacts(self, fingerprint: str) -> str | None:
        """Where a study's artifacts go; a server decides that for itself."""
        return None if self.is_server else (self.output / "artifacts" / fingerprint).as_uri()

    def prepare(self) -> None:
        """Create the output folder's database, or repair it after damage or a move."""
        if self.address:
            return
        with FileLock(self.output / "mlflow.lock", timeout=120):
            try:
                if self.database.exists():
                    return self._follow_move()
            except sqlite3.Error as error:
                if not is_damage(error):
                    raise
                log.warning(
                    f"{self.database} is damaged ({error}), and is kept as "
                    f"{set_aside(self.database).name}. `swarmtune report STUDY` puts a study back."
                )
            self._create()

    def link_from_here(self) -> bool:
        """Let a bare `mlflow ui` find the runs, unless this folder has a store of its own."""
        link = Path(_DATABASE)
        if self.address:
            return True  # MLflow reads the same variable.
        with contextlib.suppress(OSError, ValueError):
            ours = not link.exists() or (link.resolve().parent / "mlflow.lock").exists()
            if link.is_symlink() and ours and link.resolve() != self.database.resolve():
                link.unlink()
            if link.resolve() != self.database.resolve():
                link.symlink_to(os.path.relpath(self.database.resolve(), Path.cwd()))
            return True
        return False

    def _create(self) -> None:
        from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

        for suffix in ("-wal", "-shm"):  # Those of a deleted database would corrupt the new one.
            Path(f"{self.database}{suffix}").unlink(missing_ok=True)
        # A kill in the middle of MLflow's migrations would leave a store that never opens again.
        with replacing(self.database) as draft:
            # MLflow keeps its connections by address, also to a file that has been deleted since.
            engines = getattr(SqlAlchemyStore, "_engine_map", {})
            for uri in engines.keys() & {self.uri, _sqlite_uri(draft)}:
                engines[uri].dispose()
            root = (self.output / "artifacts").as_uri()
            SqlAlchemyStore(_sqlite_uri(draft), root).engine.dispose()
            with contextlib.closing(sqlite3.connect(draft)) as connection:
                connection.execute("PRAGMA journal_mode = WAL")  # The UI reads while we write.

    def _follow_move(self) -> None:
        """MLflow stores absolute locations, which go stale when the folder moves."""
        with (
            contextlib.closing(sqlite3.connect(self.database, timeout=5)) as connection,
            connection,
        ):
            if (check := connection.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                raise sqlite3.DatabaseError(check.splitlines()[-1])
            studies = connection.execute(
                "SELECT experiment_id, value, artifact_location FROM experiments "
                "JOIN experiment_tags USING (experiment_id) WHERE key = ?",
                [STUDY_TAG],
            )
            for experiment, fingerprint, location in studies.fetchall():
                if location != (present := self.artifacts(fingerprint)):
                    connection.execute(
                        "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?",
                        [present, experiment],
                    )
                    connection.execute(
                        "UPDATE runs SET artifact_uri = ? || '/' || run_uuid || '/artifacts' "
                        "WHERE experiment_id = ?",
                        [present, experiment],
                    )


def without_passwords(text: str) -> str:
    return re.sub(r"(?<=://)[^/\s]*@", "***@", text)


def _sqlite_uri(path: Path) -> str:
    return URL.create("sqlite", database=str(path)).render_as_string()
