"""The problems, by name, and reading an instance of any of them."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from algorithms.core.problem import Instance
from algorithms.errors import InputError, unknown
from algorithms.problems.facility_location import reader
from algorithms.problems.facility_location.instance import FacilityLocation
from algorithms.problems.text import read_text


class Problem(NamedTuple):
    instance: type[Instance]
    read: Callable[[str, Path], Instance]
    formats: str


PROBLEMS = {
    FacilityLocation.problem: Problem(
        FacilityLocation, reader.read, "OR-Library, UflLib, CSV cost table"
    ),
}


def find_problem(name: str) -> Problem:
    if name not in PROBLEMS:
        raise InputError(unknown("problem", name, PROBLEMS))
    return PROBLEMS[name]


def read_instance(path: Path, problem: str | None = None) -> Instance:
    return find_problem(problem or FacilityLocation.problem).read(read_text(path), path)
