"""What it takes to run an export again."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.ledger.export import Export
from swarmtune.tuning.targets.target import Target
from swarmtune.tuning.text.documents import Document

Kind = TypeVar("Kind", bound=Target)


@dataclass(frozen=True)
class Replayer(ABC, Generic[Kind]):
    """Checks an export of one kind of target, and finds what its runs need."""

    target: Kind

    @abstractmethod
    def accepted(self, export: Export, document: Document) -> Export:
        """Refuse an export that cannot be this target's, and complete one that can."""

    def given(self, parameters: Values) -> dict[str, Any]:
        """Return parameters as the solver receives them, without loading the user's code."""
        return parameters

    @abstractmethod
    def redirected(self, export: Export, function: str | None) -> Export:
        """Return the export with a place for all the user's code, which `function` may give."""

    @abstractmethod
    def preview(self, export: Export) -> list[str]:
        """List every word that the export could bring into a run, unless only our code runs."""

    @abstractmethod
    def instances(self, export: Export, data_folders: list[Path], download: bool) -> list[Instance]:
        """Find the export's instances as they are now. This may load the user's code."""

    @abstractmethod
    def find(self, items: list[str], finder: Finder) -> list[Instance]:
        """Find the instances that a command line names."""

    def lacking(self, export: Export) -> tuple[int, int]:
        """Count the files of code that differ in its folder, and the instances missing there."""
        return 0, 0

    def check_folder(self) -> None:
        """Raise `InputError` if none of the user's code is in its folder, as after a download."""

    def edited_files(self) -> list[str]:
        """Describe each file of the user's solver that has changed. This runs no code."""
        return []

    def refreshed(self) -> tuple[Kind, list[str]]:
        """Return the target as its files are now, and what has changed."""
        return self.target, []

    @abstractmethod
    def suspicion(self, export: Export, instance: Instance) -> str:
        """Say why a replay may have failed, where nothing is known to have changed."""
