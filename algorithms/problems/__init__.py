"""The problems, by name, and getting an instance of any of them."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from algorithms.core.problem import Data, Instance
from algorithms.errors import InputError, unknown
from algorithms.problems.facility_location import reader
from algorithms.problems.facility_location.instance import FacilityLocation
from algorithms.problems.functions import names
from algorithms.problems.functions.instance import Function
from algorithms.problems.text import read_text


class Problem(NamedTuple):
    """Its instances are read from files, or built from their names."""

    instance: type[Instance]
    formats: str
    read: Callable[[str, Path], Instance] | None = None
    named: Callable[[str, Data], Instance | None] = lambda name, data: None
    names: Sequence[str] = ()


PROBLEMS = {
    problem.instance.problem: problem
    for problem in (
        Problem(FacilityLocation, "OR-Library, UflLib, CSV cost table", read=reader.read),
        Problem(Function, "by name", named=names.named, names=names.NAMES),
    )
}


def find_problem(name: str) -> Problem:
    if name not in PROBLEMS:
        raise InputError(unknown("problem", name, PROBLEMS))
    return PROBLEMS[name]


def read_instance(path: Path, problem: str | None = None) -> Instance:
    if not (read := find_problem(problem or FacilityLocation.problem).read):
        raise InputError(f"{path}: the instances of the problem {problem} have names, not files")
    return read(read_text(path), path)


def named_instance(name: str, data: Data) -> Instance | None:
    return next(filter(None, (each.named(name, data) for each in PROBLEMS.values())), None)


def instance_names() -> list[str]:
    return [name for problem in PROBLEMS.values() for name in problem.names]
