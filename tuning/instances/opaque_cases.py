"""Turns what a study file or `--instances` names into an own solver's instances."""

import difflib
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from swarmtune.algorithms.errors import InputError, log
from swarmtune.algorithms.folders import typed_path
from swarmtune.tuning.instances.case import Case
from swarmtune.tuning.instances.opaque import Given, case_of, is_plain
from swarmtune.tuning.text.paths import counting_order, files_for, relative

_BESIDE = re.compile(r"^[.~]|^(readme|licen[cs]e\b|thumbs\.db|desktop\.ini)|(\.opt|\.bub|~)$", re.I)
_LIKE_A_FILE = re.compile(r"[/*]|\.[A-Za-z]\w{0,4}$")


def find_own(items: Iterable[Any], base: Path, folder: Path, sign: int) -> list[Case]:
    """Files, folders and globs from `base`; anything else is passed to the solver as it is."""
    cases: list[Case] = []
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
