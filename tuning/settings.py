"""The study file: its schema, and how it is found and read."""

import difflib
import math
import os
import re
import tomllib
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from algorithms import limits
from algorithms.core.budget import Budget
from algorithms.errors import InputError, log, unknown
from algorithms.folders import typed_path
from algorithms.problems.text import read_text
from tuning.documents import Document, Schema
from tuning.formatting import printable
from tuning.own.commands import split_words
from tuning.own.recipe import FunctionName, Pattern, Seconds
from tuning.shipped import STUDIES, shipped_names

FORMAT_VERSION = 1
_LARGEST_FILE = 16 * 2**20


def _evaluations(given: object) -> int | str | None:
    if isinstance(given, float) and given < 1000:  # TOML has read 50.000 as fifty.
        raise InputError(f"write evaluations without a point, as in 50000 or 50_000; got {given:g}")
    return Budget(str(given)).evaluations


def _printable(name: str) -> str:
    if not (name.strip() and name.isprintable()):
        raise InputError(f"the name must be some printable text, got {name!r}")
    return name


def _words(command: object) -> object:
    return split_words(command) if isinstance(command, str) else command


Names = Annotated[
    list[str], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)
]
Items = Annotated[
    list[Any], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)
]
Name = Annotated[str, AfterValidator(_printable), Field(max_length=100)]
Evaluations = Annotated[int | str, BeforeValidator(_evaluations)]
Count = Annotated[
    int,
    BeforeValidator(lambda given: int(given) if type(given) is float and given % 1 == 0 else given),
]


def _decimal(given: object) -> object:
    if type(given) not in (int, float, Decimal) or not math.isfinite(Decimal(str(given))):
        raise InputError(f"a best-known value must be a finite number, got {given!r}")
    return Decimal(str(given))


class Reference(Schema):
    value: Annotated[Decimal, BeforeValidator(_decimal)]  # Its digits say how exact it is.
    proven: bool = False


class OwnSettings(Schema):
    command: Annotated[list[str], BeforeValidator(_words)] | None = None
    function: FunctionName | None = None
    cost_pattern: Pattern | None = None
    maximise: bool = False
    deterministic: bool = False
    timeout: Seconds | None = None
    files: Names = []

    @property
    def sign(self) -> int:
        return -1 if self.maximise else 1

    @model_validator(mode="after")
    def _is_one_kind(self) -> "OwnSettings":
        if (self.command is None) == (self.function is None):
            raise InputError("a solver of your own has either a command or a function")
        if self.function and self.cost_pattern:
            raise InputError("cost_pattern is for a command; a function returns its cost")
        return self


def _tables(given: object) -> object:
    if not (isinstance(given, dict) and all(isinstance(each, dict) for each in given.values())):
        raise InputError(
            "name built-in solvers in `solvers = [...]`, or declare your own under [solver.NAME]"
        )
    return given


class Settings(Schema):
    format_version: Literal[1] = 1
    name: Name = "custom"
    description: str = ""
    solvers: Names = []
    solver: Annotated[dict[Name, OwnSettings], BeforeValidator(_tables)] = {}
    instances: Items = []
    unseen: Items | None = None
    problem: str | None = None
    space: Literal["published", "extended"] = "extended"
    evaluations: Evaluations | None = None
    max_runs: Count = Field(default=1000, ge=2, le=limits.RUNS)
    test_runs: Count = Field(default=30, ge=1, le=limits.TEST_RUNS)
    seed: Count = Field(default=0, ge=0, le=limits.SEED)
    batch_size: Count = Field(default=8, ge=2, le=limits.BATCH_SIZE)
    sampler: Literal["surrogate", "tpe", "cmaes", "random"] = "surrogate"
    trade_off: Literal["evaluations", "cpu_seconds"] | None = None
    ablation: bool = True
    parameters: dict[str, dict[str, Any]] = {}
    best_known: dict[
        str,
        Annotated[
            Reference,
            BeforeValidator(lambda given: given if isinstance(given, dict) else {"value": given}),
        ],
    ] = {}


def is_study(name_or_file: str) -> bool:
    return _study_file(name_or_file) is not None


def _study_file(name_or_file: str) -> Path | None:
    path = typed_path(name_or_file)
    shipped = [STUDIES / f"{name}.toml" for name in shipped_names() if name == name_or_file.lower()]
    # Unlike Path.is_file, this does not raise on a very long name.
    return next(filter(os.path.isfile, [path, *shipped, Path(f"{path}.toml")]), None)


def read_settings(name_or_file: str) -> tuple[Settings, Document]:
    path = _study_file(name_or_file)
    if path is None and ("." in name_or_file or os.sep in name_or_file):
        raise InputError(f"there is no study file {name_or_file}")
    if path is None:
        raise InputError(unknown("study", name_or_file, shipped_names()))
    document = Document(path, _without_title(read_text(path, _LARGEST_FILE)))
    try:
        content = tomllib.loads(document.text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    if "best_known" in content:
        content["best_known"] = tomllib.loads(document.text, parse_float=Decimal)["best_known"]
    content.setdefault("name", study_name(path))
    return document.validate(Settings, content, FORMAT_VERSION), document


def _without_title(text: str) -> str:
    """A first line of plain words is a title, unless it looks like a setting that lost its sign."""
    first = re.match(r"\s*(\w+)[^=\n]*$", text, re.MULTILINE)
    if not first or difflib.get_close_matches(first[1], Settings.model_fields, cutoff=0.7):
        return text
    log.warning(f"{first[0].strip()!r} is taken as a title; begin it with # to make it a comment")
    return text[: first.start(1)] + text[first.end() :]


def study_name(path: Path) -> str:
    """Where a file has the name that most have, its folder tells more."""
    name = stem_of(path)
    folder = printable(path.resolve().parent.name)[:100]
    return folder if name in ("study", "scenario") and folder.strip() else name


def stem_of(path: Path) -> str:
    name = Path(path.stem).stem if path.suffix.lower() in (".gz", ".bz2") else path.stem
    return printable(name)[:100]
