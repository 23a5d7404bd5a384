"""Gets instances' features from what the `features` key names: a function, a table, or ours."""

import contextlib
import os
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.folders import typed_path
from swarmtune.algorithms.printable import checked_name
from swarmtune.algorithms.problems.spreadsheet import DELIMITERS, numbers_in, rows_of
from swarmtune.algorithms.problems.text import read_text
from swarmtune.tuning.instances.features.shipped import shipped_features
from swarmtune.tuning.instances.instance import Features, Instance
from swarmtune.tuning.instances.listing import instance_name
from swarmtune.tuning.instances.own.opaque import OpaqueData
from swarmtune.tuning.processes.code.loading import described, load
from swarmtune.tuning.text.documents import located
from swarmtune.tuning.text.formatting import listed

SHIPPED = "auto"
_TIME = "feature_time"  # The column in which a table says what its features took.

_LARGEST = sys.float_info.max

Table = Mapping[str, Any]  # Features by their instance's name.


class FeatureSource(NamedTuple):
    name: str  # As a study and its export tell it.
    features_of: Callable[[Instance], Features]

    def described(self, instances: Sequence[Instance]) -> list[Instance]:
        """Return the instances with their features, which must have the same names for all."""
        found = [replace(each, features=self.features_of(each)) for each in instances]
        names = [name for each in found for name in each.features.values]
        for each in found:
            check_present(each.features.values, names, each.name)
        return found


def feature_source(given: Any, folder: Path = Path()) -> FeatureSource:
    """Return the source that a user has given. The path of a file starts from `folder`."""
    if isinstance(given, os.PathLike):
        given = os.fspath(given)
    if hasattr(given, "to_dict"):  # A data frame.
        given = {name: row.to_dict() for name, row in given.iterrows()}
    if isinstance(given, Mapping):
        table = {str(name): row for name, row in given.items()}
        return FeatureSource("a table", partial(_looked_up, table, "the table of features"))
    if callable(given):
        name = f"the function {getattr(given, '__name__', type(given).__name__)}"
        return FeatureSource(name, partial(_computed, partial(_called, given, name)))
    if not (isinstance(given, str) and given.strip()):
        raise InputError(f'features is a function, a table or "{SHIPPED}"; got {repr(given)[:60]}')
    if given == SHIPPED:
        return FeatureSource(SHIPPED, partial(_computed, shipped_features))
    path = folder / typed_path(given)
    if ":" in given and not os.path.isfile(path):  # noqa: PTH113
        return FeatureSource(path.name, feature_source(_loaded(given, folder)).features_of)
    return FeatureSource(path.name, partial(_looked_up, _read_table(path), str(path)))


def stored_source(name: str | None) -> FeatureSource:
    """Return the source that a stored study names, if it is ours. No stored code runs unasked."""
    if name != SHIPPED:
        raise InputError(
            f"the study took its features from {name}, which is not stored. Give it again, after "
            "--features or as features="
        )
    return feature_source(SHIPPED)


def checked_features(given: Any, owner: str) -> dict[str, float]:
    """Return a dictionary of finite numbers, or raise `InputError` with the `owner`'s name."""
    if hasattr(given, "to_dict"):  # A data frame's row.
        given = given.to_dict()
    if not (isinstance(given, Mapping) and given):
        raise InputError(
            f"the features of {owner} must be a dictionary of numbers, got {repr(given)[:60]}"
        )
    found = {}
    for name, value in given.items():
        plain = value.item() if getattr(value, "shape", None) == () else value
        if not (isinstance(plain, int | float) and -_LARGEST <= plain <= _LARGEST):
            raise InputError(
                f"the feature {name!r} of {owner} must be a finite number, got {repr(plain)[:60]}"
            )
        found[checked_name(str(name), "a feature's name")] = float(plain)
    return found


def check_present(features: Mapping[str, float], names: Sequence[str], owner: str) -> None:
    """Raise `InputError` unless the features have all these names."""
    if lacking := [repr(name) for name in dict.fromkeys(names) if name not in features]:
        raise InputError(
            f"{owner} lacks the feature {listed(lacking)}; all instances need the same"
        )


def _computed(compute: Callable[[Instance], Any], instance: Instance) -> Features:
    before = time.perf_counter()
    values = compute(instance)
    return Features(checked_features(values, instance.name), time.perf_counter() - before, True)


def _called(function: Callable[[Any], Any], name: str, instance: Instance) -> Any:
    """Call a user's function with an instance as its solver gets it, but from this folder."""
    data = instance.data
    argument: Any = instance.item
    if isinstance(data, OpaqueData) and data.given.form == "path":
        argument = instance.path
    elif isinstance(data, OpaqueData) and not instance.path:
        argument = data.argument(Path())
    try:
        with contextlib.redirect_stdout(sys.stderr):
            return function(argument)
    except (Exception, SystemExit) as error:
        raise InputError(f"{name} has failed on {instance.name}: {described(error)}") from None


def _loaded(reference: str, folder: Path) -> Callable[[Any], Any]:
    try:
        with contextlib.redirect_stdout(sys.stderr):
            (function,) = load([reference], folder)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load the features {reference}: {described(error)}") from None
    if not callable(function):
        raise InputError(f"{reference} must be a function of an instance")
    return function


def _looked_up(table: Table, where: str, instance: Instance) -> Features:
    names = [name for name in table if _is_name_of(name, instance)]
    if instance.name in table:
        names = [instance.name]
    if not names:
        raise InputError(f"{where} has no row for {instance.name}; it has {listed([*table], 3)}")
    if len(names) > 1:
        raise InputError(f"{where} has several rows for {instance.name}: {listed(names)}")
    values = checked_features(table[names[0]], instance.name)
    times = [name for name in values if name.lower().replace(" ", "_") == _TIME]
    taken = sum(values.pop(name) for name in times)
    if not values or taken < 0:
        raise InputError(f"{instance.name} needs a feature, and a {_TIME} of 0 or more")
    return Features(values, taken)


def _is_name_of(name: str, instance: Instance) -> bool:
    """Say whether a row's name is the end of an instance's path, with or without its suffixes."""
    if not instance.path:
        return False
    path, parts = instance.path.absolute(), tuple(filter(None, name.replace("\\", "/").split("/")))
    plain = instance_name(path)
    if not parts or parts[-1] not in (path.name, plain, Path(plain).stem):
        return False
    folders = tuple(each for each in parts[:-1] if each not in (".", ".."))
    return not folders or path.parent.parts[-len(folders) :] == folders


def _read_table(path: Path) -> Table:
    """Read a CSV file with a heading, and a row for each instance that begins with its name."""
    if not os.path.isfile(path):  # noqa: PTH113
        raise InputError(
            f'there is no table {path}. Give a CSV file, FILE.py:FUNCTION or "{SHIPPED}"'
        )
    text = read_text(path)
    last = text.strip().rpartition("\n")[2]
    delimiter = next((each for each in DELIMITERS if each in last), ",")
    rows = [row for row in rows_of(text, delimiter, path) if not row.cells[0].startswith("#")]
    while rows and len(rows[0].cells) < 2:  # A title.
        del rows[0]
    if len(rows) < 2:
        raise InputError(f"{path}: expected a heading, and a row of features for each instance")
    (line, (_, *headings)), *rows = rows
    if len(set(headings)) < len(headings) or not all(headings):
        raise InputError(f"{path}, line {line}: each column needs a name of its own")
    table: dict[str, Any] = {}
    cells = [row._replace(cells=row.cells[1:]) for row in rows]
    for row in cells:
        if len(row.cells) > len(headings):
            raise InputError(f"{path}, line {row.line}: there are more numbers than headings")
    with located(lambda error: InputError(f"{error}. Only the first column has names")):
        numbers = numbers_in(cells, headings, delimiter, path)
    for row, values in zip(rows, numbers, strict=True):
        if row.cells[0] in table:
            raise InputError(f"{path}, line {row.line}: {row.cells[0]} has a row already")
        table[row.cells[0]] = dict(zip(headings, values.tolist(), strict=True))
    return table
