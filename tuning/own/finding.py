"""Turns what a study file or `--instances` names into an own solver's instances."""

import difflib
import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from algorithms.errors import InputError, log
from algorithms.folders import typed_path
from tuning.data.case import Case
from tuning.data.files import counting_order, relative
from tuning.own.instance import case_of, is_plain
from tuning.own.recipe import Given

_BESIDE = re.compile(r"^[.~]|^(readme|licen[cs]e\b|thumbs\.db|desktop\.ini)|(\.opt|\.bub|~)$", re.I)
_LIKE_A_FILE = re.compile(r"[/*]|\.[A-Za-z]\w{0,4}$")


def find_own(items: Iterable[Any], base: Path, folder: Path, sign: int) -> list[Case]:
    """Files, folders and globs from `base`; anything else is passed to the solver as it is."""
    cases = []
    for item in items:
        if not is_plain(item):
            raise InputError(f"an instance is a text, a number, a list or a table, got {item}")
        if isinstance(item, str) and (files := _files(item, base)):
            ways = [relative(file, folder) for file in files]
            ways = [f"./{way}" if way.startswith("-") else way for way in ways]  # It is no option.
            cases += [case_of(Given(value=way, form="file"), folder, sign) for way in ways]
        else:
            cases.append(case_of(Given(value=item), folder, sign))
    return cases


def files_in(folder: Path) -> list[Path]:
    """Every file below it that is not hidden."""
    found = glob.glob("**", root_dir=folder, recursive=True)  # noqa: PTH207
    return sorted(path for name in found if (path := folder / name).is_file())


def files_for(pattern: str, base: Path) -> list[Path]:
    """Those that a file, a folder or a glob stands for."""
    path = base / typed_path(pattern)
    if os.path.exists(path):  # noqa: PTH110
        return files_in(path) if path.is_dir() else [path]
    names = glob.glob(str(typed_path(pattern)), root_dir=base, recursive=True)  # noqa: PTH207
    return [base / name for name in names if "**" not in pattern or (base / name).is_file()]


def _files(item: str, base: Path) -> list[Path]:
    if not item.strip() or "\0" in item:
        raise InputError(f"an instance's name must be some text, got {item!r}")
    path = base / typed_path(item)
    found = [
        each for each in files_for(item, base) if each == path or not _BESIDE.search(each.name)
    ]
    if not found and os.path.isdir(path):  # noqa: PTH112
        raise InputError(f"{item} holds no instance")
    if not found and _LIKE_A_FILE.search(item):
        raise InputError(f"there is no file or folder {path}")
    if not found and (near := difflib.get_close_matches(item, os.listdir(base), 1, 0.75)):  # noqa: PTH208
        log.warning(f"{item!r} is no file, so the solver gets that text; did you mean {near[0]!r}?")
    return sorted(found, key=counting_order)
