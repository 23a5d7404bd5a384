"""An instance that only its solver understands."""

import hashlib
import json
import math
import os
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, NoReturn

from pydantic import PlainSerializer

from swarmtune.algorithms.core.problem import Instance as InstanceData
from swarmtune.algorithms.printable import printable
from swarmtune.algorithms.problems.own import OWN
from swarmtune.tuning.instances.instance import Instance, UsersInstance
from swarmtune.tuning.instances.listing import instance_name
from swarmtune.tuning.processes.code.digests import digest_of
from swarmtune.tuning.processes.code.watching import file_digest
from swarmtune.tuning.text.documents import Schema
from swarmtune.tuning.text.fingerprints import fingerprint
from swarmtune.tuning.text.masking import hidden, without_variables
from swarmtune.tuning.text.paths import relative

_EMPTY = hashlib.sha256().hexdigest()[:16]
_LONGEST_AS_NAME = 60  # Characters. A longer value does not serve as its own name.
_LONGEST_STORED = 10_000  # Characters of JSON; anything larger stays out of the export.


class Given(Schema):
    """An instance as its solver receives it."""

    value: Any = None
    # A `file` is passed as it stands here. The other two are made absolute first.
    form: Literal["value", "file", "absolute", "path", "object"] = "value"
    arguments: list[str] = []  # Further words on its line in an irace list.
    identifier: str = ""  # irace's instanceID.

    def without_secrets(self) -> "Given":
        """Return a copy whose secrets are masked, for storing."""
        return self.model_copy(update=hidden({"value": self.value, "arguments": self.arguments}))


StoredGiven = Annotated[Given, PlainSerializer(Given.without_secrets, Given)]


@dataclass(frozen=True, eq=False)
class OpaqueData(InstanceData):
    """Stands in for a problem's data, where we know only what to pass to the solver."""

    problem = OWN
    size = 1

    given: Given
    content: str  # A digest of the file or of the object.
    sign: int  # type: ignore[misc]
    held: Any = None  # The object, where `given` cannot hold it.
    file_digest: str = ""

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint(self.content, self.given.arguments, self.given.identifier, self.sign)

    def argument(self, folder: Path) -> Any:
        """Return what the solver is passed, when it runs in this folder."""
        form, value = self.given.form, self.given.value
        if form in ("absolute", "path"):
            absolute = os.path.normpath(folder / value)
            return Path(absolute) if form == "path" else absolute
        return self.held if form == "object" else value

    def is_missing(self, folder: Path) -> bool:
        """Say whether its file was there when the study began, and is not on this machine."""
        path = folder / str(self.given.value)
        return self.content != fingerprint(path.name, "") and not path.exists()

    def _opaque(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise NotImplementedError("only its own solver can read this instance")

    numbers = objective = plain_cost = _opaque


@dataclass(frozen=True)
class OpaqueInstance(UsersInstance):
    data: OpaqueData

    @property
    def content_hash(self) -> str:
        data = self.data
        if data.file_digest in ("", _EMPTY):  # An empty file has nothing but its name.
            return fingerprint(data.content, data.given.arguments)
        return fingerprint(data.file_digest, data.given.arguments)

    def origin(self, folder: Path) -> dict[str, Any]:
        return {"given": self.data.given}

    def at(self, copy: Path) -> "OpaqueInstance":
        """Return the same instance, as a copy of its file stands in for it."""
        given = self.data.given.model_copy(update={"value": str(copy)})
        return replace(self, data=replace(self.data, given=given), path=copy)


def instance_of(
    given: Given, folder: Path, sign: int, held: Any = None, name: str = ""
) -> OpaqueInstance:
    """Make an own solver's instance. A file counts by its name and content, wherever it lies.

    Args:
        given: What the solver receives.
        folder: Where a relative path starts.
        sign: -1 if the solver maximises, and 1 otherwise.
        held: The Python object, if the form is "object".
        name: The instance's name. By default it is the file's name, or the value.
    """
    path, digest, shown = None, "", given.without_secrets()
    if given.form == "object":
        content = digest_of(held).digest
    elif given.form == "value":
        content = fingerprint(given.value)
        name = name or (shown.value if isinstance(shown.value, str) else json.dumps(shown.value))
    else:
        path = folder / str(given.value)
        digest = file_digest(path)
        content = fingerprint(path.name, digest)
        name = name or instance_name(path)
    name = printable(without_variables(" ".join([hidden(name), *shown.arguments])))[:100]
    return OpaqueInstance(name, OpaqueData(given, content, sign, held, digest), path=path)


def instance_of_object(held: Any, folder: Path, sign: int, name: str, otherwise: str) -> Instance:
    """Make an instance of any Python value, which reaches the function just as it is.

    Without a `name` it goes by its file's name or its own text, or by `otherwise` if that is long.
    """
    if isinstance(held, str | Path) and os.path.exists(held):  # noqa: PTH110
        return instance_of(_given_file(held, folder), folder, sign, name=name)
    if is_plain(held):
        length = len(json.dumps(held))
        if length <= _LONGEST_STORED:
            if length > _LONGEST_AS_NAME and not isinstance(held, str):
                name = name or otherwise
            return instance_of(Given(value=held), folder, sign, name=name)
    if isinstance(held, tuple) and is_plain(list(held)) and len(repr(held)) <= _LONGEST_AS_NAME:
        name = name or repr(held)
    return instance_of(Given(form="object"), folder, sign, held, name or otherwise)


def _given_file(file: str | Path, folder: Path) -> Given:
    if isinstance(file, Path):
        return Given(value=relative(file, folder), form="path")
    if Path(file).is_absolute():
        return Given(value=relative(Path(file), folder), form="absolute")
    return Given(value=file, form="file")


def is_plain(value: Any, depth: int = 8) -> bool:
    """Say whether a value comes back from JSON as it is."""
    if type(value) is dict and depth:
        return all(type(key) is str and is_plain(each, depth - 1) for key, each in value.items())
    if type(value) is list and depth:
        return all(is_plain(each, depth - 1) for each in value)
    if type(value) is float:
        return math.isfinite(value)
    return type(value) in (str, int, bool, type(None))
