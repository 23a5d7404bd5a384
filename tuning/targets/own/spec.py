"""How an own solver is run, as a study file declares it and as ledgers and exports store it."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Field

from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.problems.filenames import PACKINGS
from swarmtune.tuning.instances.own.opaque_instances import Reads
from swarmtune.tuning.text.documents import Document, Names, Schema

Seconds = Annotated[float, Field(gt=0, le=1e9)]
# They say nothing about how a run goes, and `tune` has no use for them.
AROUND_RUNS = (
    *("requires", "reads", "refuses", "unreadable", "solution_cost", "permutes", "on_time_outs"),
    *("options_file", "options_template", "options_line", "options_usage"),
)
_FOUND = ("versions", "is_permuted")  # By the study.
_MEMORY = re.compile(r"([0-9]+(?:\.[0-9]+)?)\s*(?:([KMGT])(?:i?B)?)?", re.IGNORECASE)


def _memory(given: object) -> str:
    """Write a memory limit in one form, such as "500MB". A plain number counts megabytes."""
    match = _MEMORY.fullmatch(str(given).strip())
    if not match:
        raise InputError(f'write memory_limit as in "4GB" or "500MB", got {given!r}')
    text = f"{match[1]}{(match[2] or 'M').upper()}B"
    if not 2**25 <= _bytes_in(text) <= 2**45:
        raise InputError(f"memory_limit must be from 32MB to 32TB, got {text}")
    return text


def _bytes_in(text: str) -> float:
    return float(text[:-2]) * 1024.0 ** (1 + "KMGT".index(text[-2]))


def _folder(given: object) -> object:
    if given is not None and not (isinstance(given, str) and given.strip() and "\0" not in given):
        raise InputError(f'keep_output names a folder, as in "outputs"; got {given!r}')
    return given


def _file_name(given: object) -> object:
    if given is not None and not (isinstance(given, str) and re.fullmatch(r"[\w.-]{1,60}", given)):
        raise InputError(f'options_file is a plain name, as in "options.txt"; got {given!r}')
    return given


class _Listed(Schema):
    files: Names = []


class Spec(Schema):
    """The keys that all kinds share. Paths start from the folder where the solver runs."""

    undeclarable: ClassVar[tuple[str, ...]] = ()  # Keys that only other tuners' set-ups give.

    maximise: bool = False
    deterministic: bool = False
    timeout: Seconds | None = None
    # The effort up to which its progress counts, in the unit in which it reports that.
    horizon: Annotated[float, Field(gt=0, le=1e15)] | None = None
    retries: Annotated[int, Field(ge=0, le=1000)] | None = None  # None means the default.
    answer_tolerance: Annotated[float, Field(ge=0, lt=1)] | None = None  # Relative.
    memory_limit: Annotated[str, BeforeValidator(_memory)] | None = None
    # It changes no run, and an export must not say where to write.
    keep_output: Annotated[str | None, BeforeValidator(_folder)] = Field(default=None, exclude=True)
    files: dict[str, str] = {}  # The digest of each file of its code.
    ignore_files: Names = []  # Patterns of files that runs may share, and that change no result.
    requires: dict[str, str] = {}  # How to install each package or program.
    versions: dict[str, str] = {}  # Their versions, as the study found them.
    reads: Names = Field(default=[], exclude=True)  # Patterns for the names of its instances.
    # For each reason, a pattern for the lines of an instance that it would misread.
    refuses: dict[str, str] = Field(default={}, exclude=True)
    unpack: bool = False  # It gets a plain copy of a packed file.
    unreadable: str | None = None  # A pattern for what it says of a file that it cannot read.
    # A function that prices the solution in a .sol file beside an instance.
    solution_cost: str | None = Field(default=None, exclude=True)
    permutes: bool = Field(default=False, exclude=True)  # If a study has only one instance.
    is_permuted: bool = False  # So that is the case.
    on_time_outs: str | None = None  # Advice, should the defaults solve almost nothing.
    options_line: str = Field(default="{name} = {value}", exclude=True)  # For each of {changes}.
    options_file: Annotated[str | None, BeforeValidator(_file_name)] = None
    options_template: str | None = None  # The text itself, so that the ledger has it.
    options_usage: str | None = None  # A line that gives the solver that {file}.

    @property
    def memory_bytes(self) -> float | None:
        if not self.memory_limit:
            return None
        return _bytes_in(self.memory_limit)

    @property
    def readable(self) -> Reads:
        """Return the files that it takes, packed ones included."""
        packings = ("", *PACKINGS) if self.unpack else ("",)
        return Reads([pattern + packing for pattern in self.reads for packing in packings])

    @classmethod
    def declarable(cls) -> list[str]:
        """List the keys that a study file may give."""
        return [key for key in cls.model_fields if key not in (*cls.undeclarable, *_FOUND)]

    @classmethod
    def declared(
        cls, table: Mapping[str, Any], document: Document, *place: str
    ) -> tuple[Self, list[str]]:
        """Check a user's table, which stands at `place` in the document.

        Return the spec and, apart from it, the listed `files`, whose digests are not yet known.
        """
        others = {key: value for key, value in table.items() if key != "files"}
        listed = document.part(_Listed, {"files": table.get("files", [])}, *place)
        return document.part(cls, others, *place), listed.files

    def stored(self) -> dict[str, Any]:
        """Return the keys that a ledger or an export stores, with those of its own kind first.

        Defaults are left out, so that adding a key changes no fingerprint.
        """
        stored = self.model_dump(exclude_defaults=True)
        return {key: stored[key] for key in stored if key not in Spec.model_fields} | stored
