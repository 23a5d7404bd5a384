"""What passes between a study and the clerk's process. Neither MLflow nor numba is needed here."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple


class Heading(NamedTuple):
    """A study, and the columns of its run table. The first metric sorts it."""

    name: str
    fingerprint: str
    metrics: list[str]


@dataclass(frozen=True)
class Row:
    """A row never replaces one of a higher `revision`."""

    key: str
    name: str
    tags: dict[str, str]
    parameters: dict[str, str]
    metrics: dict[str, float]
    revision: int = 0
    failed: bool = False
    artifacts: list[Path] = field(default_factory=list)


class Listing(NamedTuple):
    """An experiment, and the link to its runs if there is a web page that we know of."""

    name: str
    link: str | None


class TrackingError(Exception):
    """Why the clerk could not do a task. A store that `is_busy` has asked us to come back later."""

    def __init__(self, cause: str, is_busy: bool = False) -> None:
        super().__init__(cause)
        self.is_busy = is_busy
