"""Finds what `file.py:name` or `package.module:name` stands for, which runs the user's code."""

import functools
import importlib
import os
import re
import sys
import sysconfig
import traceback
import types
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from swarmtune.tuning.text.masking import masked

LOADING = "SWARMTUNE_LOADING"  # Tells `tune` that its script is only being read for a name in it.
_RELATIVE_IMPORT = re.compile(rb"^\s*from\s+\.", re.MULTILINE)


def load(references: Sequence[str], folder: Path) -> list[Any]:
    """Return the object behind each reference, with paths starting from `folder`.

    A file runs once, however many of its names are wanted.
    """
    modules: dict[str, types.ModuleType] = {}
    found = []
    for reference in references:
        place, _, name = reference.rpartition(":")
        if place not in modules:
            modules[place] = _module(place, name, folder)
        try:
            found.append(functools.reduce(getattr, name.split("."), modules[place]))
        except AttributeError:
            raise ImportError(f"{place} has nothing named {name}") from None
    return found


def described(error: BaseException) -> str:
    """Describe an exception in one line, with the last place in the user's code that it passed."""
    installed = map(sysconfig.get_path, ("stdlib", "purelib", "platlib"))
    libraries = (str(Path(__file__).parents[1]), "<frozen", *installed)
    frames = traceback.extract_tb(error.__traceback__)[1:]
    frames = [frame for frame in frames if not frame.filename.startswith(libraries)]
    place = ""
    if frames:
        frame = frames[-1]
        # A function that was pickled has lost its file's name.
        where = f"in {frame.name}" if frame.filename.startswith("<") else Path(frame.filename).name
        place = f" ({where}, line {frame.lineno})"
    said = " ".join(masked(str(error)).split())[:500]
    return f"{type(error).__name__}: {said}".rstrip(": ") + place


def _module(place: str, wanted: str, folder: Path) -> types.ModuleType:
    is_file = place.endswith(".py")
    path = Path(os.path.normpath((folder / place).absolute()))
    sys.path.insert(0, str(path.parent if is_file else folder.absolute()))
    sys.path.append(str(folder.absolute()))  # A file may import the package that it lies in.
    packages = Path(place).parent.parts
    package = ".".join(packages) if all(map(str.isidentifier, packages)) else ""
    arguments, sys.argv = sys.argv, [place]
    os.environ[LOADING] = "1"
    try:
        return _execute(path, package, wanted) if is_file else importlib.import_module(place)
    finally:
        sys.argv = arguments
        del os.environ[LOADING]


def _execute(path: Path, package: str, wanted: str) -> types.ModuleType:
    """Run a file from its source, since cached bytecode misses an edit within the same second."""
    source = path.read_bytes()
    # A process that it spawns imports it by this name.
    name = f"{package}.{path.stem}" if package and _RELATIVE_IMPORT.search(source) else path.stem
    module = types.ModuleType(name)
    module.__file__, module.__package__ = str(path), package
    sys.modules.setdefault(name, module)
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except SystemExit:  # A script may exit after it has defined what is wanted.
        if not hasattr(module, wanted.partition(".")[0]):
            raise
    return module
