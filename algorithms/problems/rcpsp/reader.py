"""Reads PSPLIB's single-mode format, and Patterson's."""

import itertools
import re
from graphlib import CycleError
from pathlib import Path

import numpy as np

from swarmtune.algorithms.core.structure import Integers
from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.limits import COSTS, PLACES
from swarmtune.algorithms.problems.rcpsp.instance import Project
from swarmtune.algorithms.problems.stream import Stream
from swarmtune.algorithms.problems.text import line_at

_SECTIONS = {
    "PRECEDENCE RELATIONS": r"precedence\s*relations",
    "REQUESTS/DURATIONS": r"requests\s*/\s*durations",
    "RESOURCEAVAILABILITIES": r"resource\s*availabilit",
}
_OTHER_RESOURCES = re.compile(r"(nonrenewable|doubly\s+constrained)\s*:\s*[1-9]", re.IGNORECASE)


def resembles(text: str, path: Path) -> bool:
    return any(re.search(pattern, text, re.IGNORECASE) for pattern in _SECTIONS.values())


def read(text: str, path: Path) -> Project:
    if other := _OTHER_RESOURCES.search(text):
        raise InputError(
            f"{path}, line {line_at(text, other.start())}: expected only renewable resources"
        )
    precedence, requests, resources = _sections(text, path)
    stated = re.search(r"(?<!non)renewable\s*:\s*([0-9]{1,6})", text, re.IGNORECASE)
    capacities = resources.wholes(int(stated[1]) if stated else resources.left, "capacities")
    resources.end()
    rows: list[Integers] = []
    while requests.left or not rows:
        _begin_job(requests, len(rows))
        rows.append(_needs(requests, capacities))
    successors = []
    for job in range(len(rows)):
        _begin_job(precedence, job)
        successors.append(_successors(precedence, len(rows)))
    precedence.end()
    return _project(rows, capacities, successors, requests, precedence)


def resembles_patterson(text: str, path: Path) -> bool:
    """By its name, by a first job that is a dummy, or else by being one from end to end."""
    if ".rcp" in map(str.lower, path.suffixes):
        return True
    numbers = Stream(text, path).all
    if len(numbers) < 7 or not 1 <= numbers[1] < (len(numbers) - 3) / 2:
        return False
    resources = int(numbers[1])
    capacities, dummy, rest = np.split(numbers[2:], [resources, 2 * resources + 1])
    if capacities.all() and not dummy.any() and rest[0]:
        return True
    return len(read_patterson(text, path).arcs) > 0


def read_patterson(text: str, path: Path) -> Project:
    """`jobs resources`, the capacities, then each job's duration, demands and successors."""
    stream = Stream(text, path)
    jobs = stream.whole("the number of jobs", 1, PLACES)
    capacities = stream.wholes(stream.whole("the number of resources", 0, PLACES), "capacities")
    rows, successors = [], []
    for _ in range(jobs):
        rows.append(_needs(stream, capacities))
        successors.append(_successors(stream, jobs))
    stream.end()
    return _project(rows, capacities, successors, stream, stream)


def _needs(stream: Stream, capacities: Integers) -> Integers:
    row = stream.wholes(1 + len(capacities), "a duration and demands")
    stream.require(row[1:] <= capacities, "a demand within its resource's capacity")
    return row


def _successors(stream: Stream, jobs: int) -> Integers:
    count = stream.whole("the number of successors", 0, jobs)
    return stream.wholes(count, "successors", 1, jobs) - 1


def _project(
    rows: list[Integers],
    capacities: Integers,
    successors: list[Integers],
    requests: Stream,
    precedence: Stream,
) -> Project:
    durations, demands = np.array(rows)[:, 0].copy(), np.array(rows)[:, 1:].copy()
    if int(durations.sum()) * max(len(capacities), 1) > COSTS:
        raise requests.error(
            0, f"the durations times the resources are past the limit of {COSTS:,}"
        )
    arcs = {(job, later) for job, own in enumerate(successors) for later in own}
    project = Project(durations, demands, capacities, np.array(sorted(arcs), int).reshape(-1, 2))
    try:
        _ = project.lower_bound
    except CycleError as cycle:
        jobs = ", ".join(str(job + 1) for job in cycle.args[1])
        raise precedence.error(0, f"the jobs {jobs} follow each other in a circle") from None
    return project


def _sections(text: str, path: Path) -> list[Stream]:
    starts = [0]
    for name, pattern in _SECTIONS.items():
        if not (match := re.compile(pattern, re.IGNORECASE).search(text, starts[-1])):
            raise InputError(f"{path}, line {line_at(text, len(text) - 1)}: expected {name}")
        starts.append(match.start())
    return [Stream(text, path, *span) for span in itertools.pairwise([*starts[1:], len(text)])]


def _begin_job(stream: Stream, job: int) -> None:
    number = stream.wholes(1, "a job's number", 1, PLACES)
    stream.require(number == job + 1, f"job {job + 1}")
    stream.require(stream.wholes(1, "a mode") == 1, "a single mode")
