"""Where MLflow keeps its runs: SQLite in the output folder, or what MLFLOW_TRACKING_URI names."""

import contextlib
import os
import re
from dataclasses import dataclass
from importlib.metadata import entry_points
from pathlib import Path

from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.printable import checked_name
from swarmtune.tuning.text.masking import masked

STUDY_TAG = "swarmtune.study"
_DATABASE = "mlflow.db"
_USUAL_OUTPUT = Path("mlruns")
_DATABASES = ("sqlite", "postgresql", "mysql", "mssql")
_SERVERS = ("http", "https", "databricks")


@dataclass(frozen=True)
class Store:
    output: Path
    address: str | None
    experiment: str | None = None  # A name that the user has chosen, for all studies.

    @classmethod
    def of(cls, output: Path, study: str | None = None) -> "Store":
        """Return the store that the environment names, checked for writing any study given."""
        store = cls(output.absolute(), _variable("TRACKING_URI"), _variable("EXPERIMENT_NAME"))
        store._check_address()
        if store.experiment:
            checked_name(store.experiment, "MLFLOW_EXPERIMENT_NAME")
        if study and store.scheme == "databricks" and (store.experiment or study)[0] != "/":
            raise InputError(
                "Databricks names an experiment by its path in the workspace: set "
                f"MLFLOW_EXPERIMENT_NAME to one such as /Users/you@example.com/{study}"
            )
        return store

    def __str__(self) -> str:
        return masked(self.address) if self.address else str(self.database)

    @property
    def database(self) -> Path:
        return self.output / _DATABASE

    @property
    def uri(self) -> str:
        return self.address or sqlite_uri(self.database)

    @property
    def scheme(self) -> str:
        """Return the URI's scheme without a driver. A path has none, even with a drive's letter."""
        address = self.address or "sqlite:"
        found = re.match(r"databricks$|[a-z][\w.-]+(?=(\+\w+)?:)", address, re.IGNORECASE)
        return found[0].lower() if found else ""

    @property
    def is_server(self) -> bool:
        """Then it has its own UI, and its own place for artifacts."""
        return self.scheme not in _DATABASES

    def artifacts(self, fingerprint: str) -> str | None:
        return None if self.is_server else (self.output / "artifacts" / fingerprint).as_uri()

    def link_from_here(self) -> bool:
        """Link the usual output from here, and say whether a bare `mlflow ui` finds the runs."""
        link = Path(_DATABASE)
        if self.address:
            return True  # MLflow reads the same variable.
        with contextlib.suppress(OSError, ValueError, RuntimeError):  # The last for a loop.
            if link.resolve() == self.database.resolve():
                return True
            if self.output == _USUAL_OUTPUT.absolute():
                link.symlink_to(_USUAL_OUTPUT / _DATABASE)
                return True
        return False

    def _check_address(self) -> None:
        if self.scheme in ("", "file"):
            raise InputError(
                f"MLFLOW_TRACKING_URI is {self}, which is neither a server nor a database; "
                "MLflow has retired its folder store. Give an http(s):// or sqlite:/// address, "
                "or unset it"
            )
        if self.scheme not in (*_DATABASES, *_SERVERS):
            plug_ins = entry_points(group="mlflow.tracking_store").names
            if not plug_ins & {self.scheme, self.uri.partition(":")[0]}:
                known = ", ".join([*_SERVERS, *_DATABASES, *sorted(plug_ins)])
                raise InputError(
                    f"MLFLOW_TRACKING_URI is {self}, but MLflow and its plug-ins here know only "
                    f"{known}. Install the plug-in for {self.scheme}, or correct the address"
                )


def mlflow_environment() -> dict[str, str]:
    """Return the variables under which MLflow contacts nothing but the store."""
    private = {"MLFLOW_DISABLE_TELEMETRY": "true"}
    return {"MLFLOW_MODEL_CATALOG_URI": ""} | dict(os.environ) | private


def sqlite_uri(path: Path) -> str:
    from sqlalchemy import URL  # Slow to import, and a study's own process has no need of it.

    return URL.create("sqlite", database=str(path)).render_as_string()


def _variable(name: str) -> str | None:
    return os.environ.get(f"MLFLOW_{name}", "").strip() or None
