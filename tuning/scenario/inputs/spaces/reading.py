"""Reads another tuner's space, from a file of any format or from ConfigSpace's object."""

import os
import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.folders import typed_path
from swarmtune.algorithms.problems.text import read_text
from swarmtune.tuning.scenario.inputs.spaces.building import Imported, built
from swarmtune.tuning.scenario.inputs.spaces.outline import Outline
from swarmtune.tuning.scenario.inputs.spaces.pcs import pcs_outline
from swarmtune.tuning.scenario.inputs.spaces.serialised import json_outline, yaml_outline
from swarmtune.tuning.space.space import Space

_LARGEST_FILE = 16 * 2**20
_OBJECT = "the ConfigurationSpace"


def read_space(path: Path) -> tuple[Space, Values]:
    """Return the space in a PCS, JSON or YAML file, and the default of each parameter."""
    space, defaults, _ = import_space(path)
    return space, defaults


def is_importable(given: Any) -> bool:
    """Say whether this is a path or a `ConfigurationSpace`."""
    # Whoever has one of ConfigSpace's objects has imported it already.
    kind = getattr(sys.modules.get("ConfigSpace"), "ConfigurationSpace", str)
    return isinstance(given, (str, os.PathLike, kind))


def import_space(source: Any, also_forbidden: Sequence[str] = ()) -> Imported:
    """Read the space in a file or a `ConfigurationSpace`, and add the rules `also_forbidden`."""
    if not isinstance(source, str | os.PathLike):
        return built(_object_outline(source), also_forbidden)
    path = typed_path(source)
    text = read_text(path, _LARGEST_FILE).rstrip()  # So that its end is on its last line.
    try:
        return built(_reader_of(text, path)(text, path), also_forbidden)
    except RecursionError:
        raise InputError(f"{path}: it is nested too deeply, or holds itself") from None


def _reader_of(text: str, path: Path) -> Callable[[str, Path], Outline]:
    """Choose the reader by the file's content, or failing that by its suffix."""
    if re.match(r'\s*\{\s*"[^"\n]*"\s*:', text):
        return json_outline
    if re.search(r"^[ \t]*hyperparameters[ \t]*:(\s|$)", text, re.MULTILINE):
        return yaml_outline
    readers = {".json": json_outline, ".yaml": yaml_outline, ".yml": yaml_outline}
    return readers.get(path.suffix.lower(), pcs_outline)


def _object_outline(space: Any) -> Outline:
    if not hasattr(space, "to_serialized_dict"):
        raise InputError(f"{_OBJECT} is from before ConfigSpace 1.0; write it to a JSON file")
    try:
        content = space.to_serialized_dict()
    except ValueError as error:
        kind = re.search(r"<class '(.*?)'>", str(error))
        raise InputError(f"{_OBJECT}: {kind[1] if kind else error} is not supported") from None
    return Outline.of(content, _OBJECT)
