"""How an own solver is run and what it is given, as ledgers and exports store that."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from algorithms.errors import InputError
from tuning.documents import Schema


def is_reference(text: str) -> bool:
    return bool(re.fullmatch(r"(.+\.py|[\w.]+):[^\W\d][\w.]*", text))


def checked_function(text: str) -> str:
    if not is_reference(text):
        raise InputError(f"name a function as file.py:name or package.module:name, got {text!r}")
    return text


def _pattern(text: str) -> str:
    try:
        groups = re.compile(text).groups
    except (re.error, OverflowError, RecursionError) as error:
        raise InputError(f"cost_pattern is not a regular expression: {error}") from None
    if groups != 1:
        raise InputError(f"cost_pattern needs one group, as in 'best: (\\S+)': {text!r}")
    return text


FunctionName = Annotated[str, AfterValidator(checked_function)]
Pattern = Annotated[str, AfterValidator(_pattern)]
Seconds = Annotated[float, Field(gt=0, le=1e9)]


class Recipe(Schema):
    """Paths start from the folder where it runs. A function from a notebook has no name here."""

    command: list[str] | None = Field(default=None, min_length=1)
    function: FunctionName | None = None
    protocol: Literal["plain", "irace"] = "plain"
    switches: dict[str, str] = {}
    cost_pattern: Pattern | None = None
    maximise: bool = False
    deterministic: bool = False
    timeout: Seconds | None = None
    retries: int = Field(default=0, ge=0, le=1000)
    bound: Seconds | None = None  # irace's boundMax.
    slack: float = 0.01  # irace's minMeasurableTime.
    files: dict[str, str] = {}  # The digest of each file of its code.


class Given(Schema):
    """An instance as its solver receives it."""

    value: Any = None
    # A `file` is passed as it stands here. The other two are made absolute first.
    form: Literal["value", "file", "absolute", "path", "object"] = "value"
    arguments: list[str] = []  # Further words on its line in an irace list.
    identifier: str = ""  # irace's instanceID.
