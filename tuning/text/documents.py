"""Checks a parsed TOML or JSON file against its schema, and says where it is wrong."""

import contextlib
import difflib
import re
import tomllib
import typing
from collections.abc import Callable, Collection, Iterator
from functools import partial
from pathlib import Path
from typing import Annotated, Any, AnyStr, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from swarmtune.algorithms.errors import InputError, unknown
from swarmtune.algorithms.problems.text import line_at, read_text
from swarmtune.tuning.text.masking import masked

_LARGEST_FILE = 16 * 2**20


class Schema(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


AS_LIST = BeforeValidator(lambda given: [given] if isinstance(given, str) else given)
Names = Annotated[list[str], AS_LIST]
Model = TypeVar("Model", bound=BaseModel)


def validated(model: type[Model], content: Any, name: str) -> Model:
    """Check a part of a document, which goes by this name."""
    try:
        return model.model_validate(content)
    except ValidationError as failure:
        raise InputError(f"{name}: {_complaint(model, _most_useful(failure))}") from None


@contextlib.contextmanager
def located(error_with_place: Callable[[str], InputError]) -> Iterator[None]:
    """Raise any `InputError` of the block again, as this function makes it from the message."""
    try:
        yield
    except InputError as error:
        raise error_with_place(str(error)) from None


def compiled(pattern: AnyStr, complaint: str, flags: int = 0) -> re.Pattern[AnyStr]:
    """Compile a user's regular expression, or raise the complaint with the reason after it."""
    try:
        return re.compile(pattern, flags)
    except (re.error, OverflowError, RecursionError) as error:
        raise InputError(f"{complaint}: {error}") from None


class Document(typing.NamedTuple):
    """A file's path and text, to give errors a line. Settings from no file have no path."""

    path: Path | None = None
    text: str = ""
    home: Path | None = None  # Where its paths start, if not beside it.

    @property
    def folder(self) -> Path:
        if self.home:
            return self.home
        return self.path.parent if self.path else Path()

    def validate(self, model: type[Model], content: Any, newest: int) -> Model:
        """Check the whole document, whose format version must be at most `newest`."""
        version = content.get("format_version") if isinstance(content, dict) else None
        if isinstance(version, int) and version > newest:
            raise self.error(("format_version",), newer_format(version, newest))
        return self.part(model, content)

    def part(self, model: type[Model], content: Any, *keys: str) -> Model:
        """Check what stands under these keys."""
        try:
            return model.model_validate(content)
        except ValidationError as failure:
            error = _most_useful(failure)
            error["loc"] = (*keys, *error["loc"])
            raise self.error(error["loc"], _complaint(model, error)) from None

    def at(self, *keys: str) -> contextlib.AbstractContextManager[None]:
        """Give any `InputError` in the block this file's name and the line of these nested keys."""
        return located(partial(self.error, keys))

    def error(self, keys: tuple[int | str, ...], complaint: str) -> InputError:
        """Make an error that names the line of the innermost key that the text shows."""
        if not self.path:
            return InputError(complaint)
        position = None
        for key in keys:
            if not isinstance(key, str):  # A list's index is not written.
                continue
            pattern = rf"""(?:^|[\[{{.,])[ \t]*["']?({re.escape(key)})["']?[ \t]*[=:.\]]"""
            if match := re.compile(pattern, re.MULTILINE).search(self.text, position or 0):
                position = match.end(1)
        line = "" if position is None else f", line {line_at(self.text, position)}"
        return InputError(f"{self.path}{line}: {complaint}")


NO_FILE = Document()


def read_toml(
    path: Path, keys: Collection[str] = (), on_title: Callable[[str], None] | None = None
) -> tuple[dict[str, Any], Document]:
    """Read a TOML file whose first line may be a title in plain words.

    Args:
        path: The file.
        keys: A first line that begins like one of these has lost its `=`, and is no title.
        on_title: Is called with the title, if there is one.
    """
    text = read_text(path, _LARGEST_FILE)
    first = re.match(r"\s*(\w+)[^=\n]*$", text, re.MULTILINE)
    if first and not difflib.get_close_matches(first[1], keys, cutoff=0.7):
        text = text[: first.start(1)] + text[first.end() :]
        if on_title:
            on_title(first[0].strip())
    try:
        return tomllib.loads(text), Document(path, text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None


def newer_format(version: int, newest: int) -> str:
    return (
        f"this is format version {version}, and this swarmtune reads up to version {newest}; "
        "upgrade swarmtune to open it"
    )


def _most_useful(failure: ValidationError) -> Any:
    """Prefer an unknown key to other errors, since a misspelt one also leaves one missing."""
    return min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")


def _complaint(model: type[BaseModel], error: Any) -> str:
    # Of a union, pydantic complains first about its first type, and adds that to the location.
    if len(error["loc"]) > 1 and error["loc"][-1] in ("bool", "int"):
        key = ".".join(map(str, error["loc"][:-1]))
        return f"{key}: should be a finite number or a text, got {_start_of(error)}"
    key = ".".join(map(str, error["loc"])) or "the file"
    if error["type"] == "extra_forbidden":
        return unknown("key", str(error["loc"][-1]), _keys_at(model, error["loc"][:-1]))
    if error["type"] == "missing":
        return f"the key {key!r} is missing"
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    expected = re.sub(r" or instance of \w+", "", error["msg"]).replace("Input should", "should")
    return f"{key}: {expected[0].lower()}{expected[1:]}, got {_start_of(error)}"


def _start_of(error: Any) -> str:
    return masked(repr(error["input"]))[:60]


def _keys_at(model: type[BaseModel], location: tuple[int | str, ...]) -> list[str]:
    """List the keys that the schema allows at this location."""
    for key in location:
        if key in model.model_fields:
            annotation = model.model_fields[str(key)].annotation
            for kind in (annotation, *typing.get_args(annotation)):
                if isinstance(kind, type) and issubclass(kind, BaseModel):
                    model = kind
    return list(model.model_fields)
