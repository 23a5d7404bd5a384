"""The problems, by name, and getting an instance of any of them."""

from collections.abc import Callable, Container, Sequence
from pathlib import Path
from typing import NamedTuple

from swarmtune.algorithms.core.problem import Data, Instance
from swarmtune.algorithms.errors import InputError, unknown
from swarmtune.algorithms.problems import knapsack_reader, sukp
from swarmtune.algorithms.problems.facility_location import layouts as facility_layouts
from swarmtune.algorithms.problems.facility_location.instance import FacilityLocation
from swarmtune.algorithms.problems.flowshop import reader as flowshop_reader
from swarmtune.algorithms.problems.flowshop import taillard
from swarmtune.algorithms.problems.flowshop.instance import FlowShop
from swarmtune.algorithms.problems.formats import formats_of
from swarmtune.algorithms.problems.functions import names
from swarmtune.algorithms.problems.functions.instance import Function
from swarmtune.algorithms.problems.knapsack import Knapsack
from swarmtune.algorithms.problems.orienteering import Orienteering
from swarmtune.algorithms.problems.ovrptw.instance import OpenRouting
from swarmtune.algorithms.problems.rcpsp.instance import Project
from swarmtune.algorithms.problems.reading import Instances, Reader


class Problem(NamedTuple):
    """Its instances are read from files in its `formats`, or built from their names."""

    instance: type[Instance]
    layouts: Sequence[str] = ()  # For the files that can be read in several ways.
    named: Callable[[str, Data], Instance | None] = lambda name, data: None
    names: Sequence[str] = ()

    @property
    def formats(self) -> str:
        if not (files := formats_of(self.instance.problem)):
            return "by name"
        return f"{files}; {self.names[0]} to {self.names[-1]} by name" if self.names else files


PROBLEMS = {
    problem.instance.problem: problem
    for problem in (
        Problem(FacilityLocation, facility_layouts.LAYOUTS),
        Problem(Function, named=names.named, names=names.NAMES),
        Problem(Project),
        Problem(sukp.SetUnionKnapsack, sukp.LAYOUTS),
        Problem(OpenRouting),
        Problem(FlowShop, flowshop_reader.LAYOUTS, taillard.named, taillard.NAMES),
        Problem(Orienteering),
        Problem(Knapsack, knapsack_reader.LAYOUTS),
    )
}


def find_problem(choice: str) -> Problem:
    """Its name may go on with a layout, as in `knapsack:weight_profit`."""
    name, colon, layout = choice.partition(":")
    if name not in PROBLEMS:
        raise InputError(unknown("problem", name, PROBLEMS))
    if colon and layout not in (layouts := PROBLEMS[name].layouts):
        raise InputError(unknown("layout", layout, layouts, "" if layouts else f"{name} has none"))
    return PROBLEMS[name]


def read_instances(path: Path, problem: str | None = None, known: Container[str] = ()) -> Instances:
    """Under their labels in the file, which is empty for its only one.

    Where a file can be read in several ways, one that has a `known` fingerprint is right.
    """
    if problem:
        find_problem(problem)
    name, _, layout = (problem or "").partition(":")
    return Reader(name, layout, known).file(path)


def read_instance(path: Path, problem: str | None = None) -> Instance:
    first, *others = read_instances(path, problem).values()
    if others:
        raise InputError(f"{path}: expected one instance, found {1 + len(others)}")
    return first


def named_instance(name: str, data: Data) -> Instance | None:
    return next(filter(None, (each.named(name, data) for each in PROBLEMS.values())), None)


def instance_names() -> list[str]:
    return [name for problem in PROBLEMS.values() for name in problem.names]
