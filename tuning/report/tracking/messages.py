"""What passes between a study and the sync process. This module imports no library."""

from collections.abc import Mapping, Sequence
from enum import StrEnum
from pathlib import Path
from typing import Literal, NamedTuple

from swarmtune.tuning.report.tracking.store import Store

ROW, PHASE = "row", "phase"  # The keys of the journal's entries that the sync process reads.


class Row(NamedTuple):
    """One run in MLflow's table. It never replaces one of a higher `revision`."""

    key: str
    name: str
    tags: dict[str, str]
    parameters: dict[str, str]
    metrics: dict[str, float]
    revision: int = 0
    status: Literal["RUNNING", "FINISHED", "FAILED", "KILLED"] = "FINISHED"
    artifacts: Sequence[str] = ()  # Paths.
    texts: Mapping[str, str] = {}  # Further artifacts, by their names.


class Phase(StrEnum):
    """How far a study has come."""

    RUNNING = "running"
    REPORTING = "reporting"  # No trial will change any more.
    FINISHED = "finished"  # The journal has every row.
    STOPPED = "stopped"  # The waiting rows are left for the next start.


class Heading(NamedTuple):
    """A study, and the columns of its run table. The first metric sorts it."""

    name: str
    fingerprint: str
    metrics: list[str]
    description: str = ""  # In Markdown.


class Timing(NamedTuple):
    """The waits of tracking, in seconds."""

    pauses: Sequence[float] = (0.1, 0.5, 2, 5)  # After failures in a row. The last one repeats.
    hold: float = 5  # Before a trial that is still racing is written.
    patience: float = 60  # Without progress, once the study has ended. Quotas are often by minute.


class SyncRequest(NamedTuple):
    """Asks to keep a store in step with a study's journal, until the study ends."""

    store: Store
    study: Heading
    journal: Path
    timing: Timing


class ListRequest(NamedTuple):
    """Asks for a store's newest studies, with links into the UI at `server`, or else its own."""

    store: Store
    server: str | None
    most: int


class Listing(NamedTuple):
    """An experiment, and the link to its runs if there is a web page that we know of."""

    name: str
    link: str | None


class Status(NamedTuple):
    """How far the sync process has come with a request."""

    experiments: Sequence[Listing] = ()
    failure: str | None = None  # Why the store lacks something.
    warning: str | None = None  # For the user. It is sent only once.
    is_preparing: bool = True  # Importing MLflow, or migrating a database, may take any time.
    steps: int = 0  # It rises with any progress.


class TrackingError(Exception):
    """Why MLflow could not be used. A store that `is_busy` has asked us to come back later."""

    def __init__(self, cause: str, is_busy: bool = False) -> None:
        super().__init__(cause)
        self.is_busy = is_busy
