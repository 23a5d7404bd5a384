"""The formats of instance files, and telling which of them a text is in."""

import contextlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.problems import knapsack_reader as knapsack
from swarmtune.algorithms.problems import orienteering_reader as orienteering
from swarmtune.algorithms.problems import sukp
from swarmtune.algorithms.problems.facility_location import reader as facilities
from swarmtune.algorithms.problems.facility_location.table import LAYOUT
from swarmtune.algorithms.problems.flowshop import reader as flowshop
from swarmtune.algorithms.problems.layouts import Found
from swarmtune.algorithms.problems.ovrptw import reader as routing
from swarmtune.algorithms.problems.rcpsp import reader as projects

_DETECTED_FROM = 2**19  # Characters; a large broken file must not be parsed once for each format.


class Format(NamedTuple):
    problem: str
    name: str
    read: Callable[[str, Path], Found]
    resembles: Callable[[str, Path], bool]


_FACILITIES = Format(
    "facility_location", "OR-Library and the like, UflLib", facilities.read, facilities.resembles
)
# Formats with words of their own come before those that only their numbers tell apart. A problem's
# last one reads what resembles none of its others.
FORMATS = (
    Format("orienteering", "OPLib", orienteering.read_oplib, orienteering.resembles_oplib),
    Format("ovrptw", "VRPLIB", routing.read_vrplib, routing.resembles_vrplib),
    Format("rcpsp", "PSPLIB", projects.read, projects.resembles),
    Format("knapsack", "Pisinger's CSV", knapsack.read_pisinger, knapsack.resembles_pisinger),
    Format("orienteering", "Chao", orienteering.read_chao, orienteering.resembles_chao),
    Format("sukp", "He et al.", sukp.read, sukp.resembles),
    Format("ovrptw", "Solomon", routing.read, routing.resembles),
    Format("facility_location", "CSV or .xlsx table", facilities.read, facilities.resembles_table),
    Format("flowshop", "Taillard, OR-Library, a table", flowshop.read, flowshop.resembles),
    Format("orienteering", "Tsiligirides", orienteering.read, orienteering.resembles),
    Format("knapsack", "a list of items, Jooken", knapsack.read, knapsack.resembles),
    Format("sukp", "the same without words", sukp.read, sukp.resembles_bare),
    Format("rcpsp", "Patterson", projects.read_patterson, projects.resembles_patterson),
    _FACILITIES,
)


def formats_of(problem: str) -> str:
    return ", ".join(each.name for each in FORMATS if each.problem == problem)


def parse(text: str, path: Path, problem: str | None) -> tuple[Format, Found]:
    text = text.replace("\N{NO-BREAK SPACE}", " ")  # As text copied from a web page has.
    if problem:
        if not (own := [each for each in FORMATS if each.problem == problem]):
            raise InputError(
                f"{path}: the instances of the problem {problem} have names, not files"
            )
        likeliest = _detect(text, path, own[:-1]) or own[-1]
        return likeliest, likeliest.read(text, path)
    try:
        # Its count of numbers is too exact for a coincidence.
        return _FACILITIES, _FACILITIES.read(text, path)
    except InputError as error:
        failure = error
    if not (detected := _detect(text, path, list(FORMATS))):
        raise _unplaced(text, path)
    try:
        if detected.read is not _FACILITIES.read:
            return detected, detected.read(text, path)
    except InputError as error:
        failure = error
    raise InputError(f"{failure} (read as {detected.problem}; `problem` names another)")


def _detect(text: str, path: Path, formats: list[Format]) -> Format | None:
    text = text[: text.find("\n", _DETECTED_FROM) + 1 or None]
    for each in formats:
        with contextlib.suppress(InputError):
            if each.resembles(text, path):
                return each
    return None


def _unplaced(text: str, path: Path) -> InputError:
    problems = sorted({each.problem for each in FORMATS})
    tried = "; ".join(f"{problem} ({formats_of(problem)})" for problem in problems)
    advice = "Given a `problem`, the message says where it departs from that problem's format"
    if ".csv" in path.name.lower() or re.search(r"[0-9][;,]\S*[;,]", text[:10_000]):
        advice += f". If this is a spreadsheet: {LAYOUT}"
    return InputError(f"{path}, line 1: in none of the known formats. Tried: {tried}. {advice}")
