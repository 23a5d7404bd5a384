"""The problems, by name, and getting an instance of any of them."""

import contextlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from swarmtune.algorithms.core.problem import Data, Instance
from swarmtune.algorithms.errors import InputError, unknown
from swarmtune.algorithms.problems import knapsack, orienteering, sukp
from swarmtune.algorithms.problems.archives import members_of
from swarmtune.algorithms.problems.facility_location import reader as facility_reader
from swarmtune.algorithms.problems.facility_location.instance import FacilityLocation
from swarmtune.algorithms.problems.flowshop import reader as flowshop_reader
from swarmtune.algorithms.problems.flowshop import taillard
from swarmtune.algorithms.problems.flowshop.instance import FlowShop
from swarmtune.algorithms.problems.functions import names
from swarmtune.algorithms.problems.functions.instance import Function
from swarmtune.algorithms.problems.ovrptw import instance as routing
from swarmtune.algorithms.problems.rcpsp import reader as project_reader
from swarmtune.algorithms.problems.rcpsp.instance import Project
from swarmtune.algorithms.problems.text import as_text, read_bytes

Instances = dict[str, Instance]
_DETECTED_FROM = 2**19  # Characters; a large broken file must not be parsed once for each problem.


class Problem(NamedTuple):
    """Its instances are read from files, or built from their names."""

    instance: type[Instance]
    formats: str
    read: Callable[[str, Path], Instance | Instances] | None = None
    resembles: Callable[[str, Path], bool] = lambda text, path: False
    named: Callable[[str, Data], Instance | None] = lambda name, data: None
    names: Sequence[str] = ()


# Formats with words of their own come before those that only their numbers tell apart.
PROBLEMS = {
    problem.instance.problem: problem
    for problem in (
        Problem(FacilityLocation, "OR-Library, UflLib, CSV cost table", facility_reader.read),
        Problem(Function, "by name", named=names.named, names=names.NAMES),
        Problem(Project, "PSPLIB", project_reader.read, project_reader.resembles),
        Problem(sukp.SetUnionKnapsack, "He et al.", sukp.read, sukp.resembles),
        Problem(routing.OpenRouting, "Solomon", routing.read, routing.resembles),
        Problem(
            FlowShop,
            "Taillard, OR-Library; ta001 to ta120 by name",
            flowshop_reader.read,
            flowshop_reader.resembles,
            taillard.named,
            taillard.NAMES,
        ),
        Problem(
            orienteering.Orienteering, "Tsiligirides", orienteering.read, orienteering.resembles
        ),
        Problem(knapsack.Knapsack, "Pisinger", knapsack.read, knapsack.resembles),
    )
}


def find_problem(name: str) -> Problem:
    if name not in PROBLEMS:
        raise InputError(unknown("problem", name, PROBLEMS))
    return PROBLEMS[name]


def read_instances(path: Path, problem: str | None = None) -> Instances:
    """Under their labels in the file, which is empty for its only one."""
    content = read_bytes(path)
    members = members_of(content, path)
    if members is None:
        return _parse(as_text(content, path), path, problem)
    if not members:
        raise InputError(f"{path}: the archive is empty")
    return {
        f"{name} {label}".strip(): instance
        for name, own in members.items()
        for label, instance in _parse(as_text(own, path / name), path / name, problem).items()
    }


def read_instance(path: Path, problem: str | None = None) -> Instance:
    first, *others = read_instances(path, problem).values()
    if others:
        raise InputError(f"{path}: expected one instance, found {1 + len(others)}")
    return first


def named_instance(name: str, data: Data) -> Instance | None:
    return next(filter(None, (each.named(name, data) for each in PROBLEMS.values())), None)


def instance_names() -> list[str]:
    return [name for problem in PROBLEMS.values() for name in problem.names]


def _parse(text: str, path: Path, problem: str | None) -> Instances:
    if not (read := find_problem(problem or FacilityLocation.problem).read):
        raise InputError(f"{path}: the instances of the problem {problem} have names, not files")
    try:
        found = read(text, path)
    except InputError:
        if problem or not (other := _detect(text, path)):
            raise
        try:
            return _parse(text, path, other)
        except InputError as error:
            raise InputError(f"{error} (read as {other}; --problem names another)") from None
    if isinstance(found, Instance):
        return {"": found}
    return found if len(found) > 1 else {"": next(iter(found.values()))}


def _detect(text: str, path: Path) -> str | None:
    text = text[: text.find("\n", _DETECTED_FROM) + 1 or None]
    for name, problem in PROBLEMS.items():
        with contextlib.suppress(InputError):
            if problem.resembles(text, path):
                return name
    return None
