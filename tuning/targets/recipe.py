"""How an own solver is run, as a study file declares it and as ledgers and exports store it."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field

from swarmtune.tuning.text.documents import Document, Names, Schema

Seconds = Annotated[float, Field(gt=0, le=1e9)]


class _Listed(Schema):
    files: Names = []


class Recipe(Schema):
    """The keys that all kinds share. Paths start from the folder where the solver runs."""

    undeclarable: ClassVar[tuple[str, ...]] = ()  # Keys that only other tuners' set-ups give.

    maximise: bool = False
    deterministic: bool = False
    timeout: Seconds | None = None
    retries: Annotated[int, Field(ge=0, le=1000)] | None = None  # None leaves it to us.
    files: dict[str, str] = {}  # The digest of each file of its code.

    @classmethod
    def declarable(cls) -> list[str]:
        return [key for key in cls.model_fields if key not in cls.undeclarable]

    @classmethod
    def declared(
        cls, table: Mapping[str, Any], document: Document, *place: str
    ) -> tuple[Self, list[str]]:
        """A user lists `files` without digests, so those come apart."""
        others = {key: value for key, value in table.items() if key != "files"}
        listed = document.part(_Listed, {"files": table.get("files", [])}, *place)
        return document.part(cls, others, *place), listed.files

    def stored(self) -> dict[str, Any]:
        """Its own kind's keys first. Without defaults, so that a new key changes no fingerprint."""
        stored = self.model_dump(exclude_defaults=True)
        return {key: stored[key] for key in stored if key not in Recipe.model_fields} | stored
