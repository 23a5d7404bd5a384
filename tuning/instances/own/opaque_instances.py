"""Turns what a study file or `--instances` names into an own solver's instances."""

import difflib
import os
import re
from collections.abc import Iterable
from fnmatch import fnmatch
from pathlib import Path
from typing import Any, NamedTuple

from swarmtune.algorithms.errors import InputError, log
from swarmtune.algorithms.folders import typed_path
from swarmtune.algorithms.problems.filenames import unpacked_name
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.instances.own.opaque import Given, instance_of, is_plain
from swarmtune.tuning.instances.own.solver_outputs import newcomers_among, without_outputs
from swarmtune.tuning.text.formatting import listed
from swarmtune.tuning.text.paths import counting_order, files_for, relative

_NO_INSTANCE = re.compile(
    r"^[.~]|^(readme|licen[cs]e\b|thumbs\.db|desktop\.ini)|(\.opt|\.bub|~)$", re.I
)
_LIKE_A_FILE = re.compile(r"[/*]|\.[A-Za-z]\w{0,4}$")


class Reads(NamedTuple):
    patterns: list[str]  # For the names of a solver's files.
    advice: str = ""  # For a user who has only others.


def find_own(
    items: Iterable[Any], base: Path, folder: Path, sign: int, reads: Iterable[Reads] = ()
) -> list[Instance]:
    """Make an own solver's instances of files, folders, globs and plain values.

    Args:
        items: What the user listed. One that names no file is passed to the solver as it is.
        base: Where the items' relative paths start.
        folder: Where the solver runs.
        sign: -1 if the solver maximises, and 1 otherwise.
        reads: Which files each solver takes, where it does not take all.
    """
    items = list(items)
    instances: list[Instance] = []
    for item in items:
        if not is_plain(item):
            raise InputError(f"an instance is a text, a number, a list or a table, got {item}")
    listings = [_files(item, base) if isinstance(item, str) else [] for item in items]
    for each in reads:
        items, listings = _readable(items, listings, each)
    singles = [files[0] for files in listings if len(files) == 1]  # Perhaps from a shell's glob.
    written = newcomers_among(singles)
    for item, files in zip(items, listings, strict=True):
        if not files:
            instances.append(instance_of(Given(value=item), folder, sign))
        for file in without_outputs(files):
            if file not in written:
                instances.append(instance_of(_given(file, folder, item), folder, sign))
    return instances


def _given(file: Path, folder: Path, item: str) -> Given:
    path = relative(file, folder)
    if path.startswith("..") and typed_path(item).is_absolute():  # It stays as the user gave it.
        path = str(file)
    if path.startswith("-"):  # The solver would take it for an option.
        path = f"./{path}"
    return Given(value=path, form="file")


def _readable(
    items: list[Any], listings: list[list[Path]], reads: Reads
) -> tuple[list[Any], list[list[Path]]]:
    """Keep the files whose names match a pattern. Return the items that have any, and those."""
    kept: dict[str, list[Path]] = {}
    patterns, advice = reads
    others, every = [], {file for files in listings for file in files}
    wanted = ", ".join(each for each in patterns if each == unpacked_name(Path(each)))
    for item, files in zip(items, listings, strict=True):
        if not files:
            raise InputError(f"there is no file or folder {item}")
        for file in files:
            plain = file.with_name(unpacked_name(file))
            if plain != file and plain in every:  # Or one might be unseen, and the other not.
                continue
            if any(fnmatch(file.name.lower(), pattern.lower()) for pattern in patterns):
                kept.setdefault(item, []).append(file)
            else:
                others.append(file.name)
    if others and not kept:
        raise InputError(
            f"the solver reads {wanted}, and there is only {listed(others, 3)}{advice}"
        )
    if others := [name for name in others if not unpacked_name(Path(name)).endswith(".sol")]:
        log.warning(f"{listed(others, 3)}: left out, since the solver reads only {wanted}")
    return list(kept), list(kept.values())


def _files(item: str, base: Path) -> list[Path]:
    """List the files that an item names. There are none if it is just a text for the solver."""
    if not item.strip() or "\0" in item:
        raise InputError(f"an instance's name must be some text, got {item!r}")
    path = base / typed_path(item)
    found = [
        each for each in files_for(item, base) if each == path or not _NO_INSTANCE.search(each.name)
    ]
    if found:
        return sorted(found, key=counting_order)
    if os.path.isdir(path):  # noqa: PTH112
        raise InputError(f"{item} holds no instance")
    if _LIKE_A_FILE.search(item):
        raise InputError(f"there is no file or folder {path}")
    near = difflib.get_close_matches(item, os.listdir(base), n=1, cutoff=0.75)  # noqa: PTH208
    if near:
        log.warning(f"{item!r} is no file, so the solver gets that text; did you mean {near[0]!r}?")
    return []
