"""Reads Taillard's layout and OR-Library's. A file may hold one instance or many."""

import itertools
import re
from pathlib import Path

import numpy as np

from swarmtune.algorithms.core.problem import Instance
from swarmtune.algorithms.core.structure import IntegerRows
from swarmtune.algorithms.errors import InputError
from swarmtune.algorithms.limits import COSTS, DIMENSION
from swarmtune.algorithms.problems.flowshop.instance import FlowShop
from swarmtune.algorithms.problems.stream import Stream

_NAME = re.compile(r"^[ \t]*instance[ \t]+(\S+)[ \t]*$", re.IGNORECASE | re.MULTILINE)
_CAPTION = re.compile(r"number of jobs|processing\s+times", re.IGNORECASE)
_TIMES = re.compile(r"processing[ \t]+times[ \t]*:?", re.IGNORECASE)
_LONGEST = 10**9


def resembles(text: str, path: Path) -> bool:
    if _CAPTION.search(text):
        return True
    try:
        return bool(read(text, path))
    except InputError:
        return Stream(text, path).widths[:1] == [5] or len(_NAME.findall(text)) > 1


def read(text: str, path: Path) -> dict[str, Instance]:
    """By the names that the file gives, or else by position."""
    text = _TIMES.sub(" ", text)
    marks = list(_NAME.finditer(text))
    starts = [mark.end() for mark in marks] or [0]
    found = []
    for start, stop in itertools.pairwise([*starts, len(text)]):
        stream = Stream(text, path, start, stop)
        found.append(FlowShop(_times(stream)))
        while stream.left and not marks:
            found.append(FlowShop(_times(stream)))
        stream.end()
    names = [mark[1] for mark in marks]
    if len(set(names)) < len(found):
        names = [str(position + 1) for position in range(len(found))]
    return dict(zip(names, found, strict=True))


def _times(stream: Stream) -> IntegerRows:
    line = int(np.searchsorted(np.cumsum(stream.widths), stream.taken, side="right"))
    jobs = stream.whole("the number of jobs", 1, DIMENSION)
    machines = stream.whole("the number of machines", 1, COSTS // jobs)
    width, *widths = stream.widths[line : line + 1 + max(jobs, machines)]
    ahead = stream.all[stream.taken : stream.taken + 2 * jobs * machines : 2]
    for first in (0, 1):  # OR-Library: a machine's number before each time.
        if np.array_equal(ahead, np.tile(np.arange(machines) + first, jobs)):
            pairs = stream.wholes(2 * jobs * machines, "machines and times", high=_LONGEST)
            return pairs[1::2].reshape(jobs, machines).copy()
    by_machine, by_job = widths[:machines] == [jobs] * machines, widths[:jobs] == [machines] * jobs
    # Taillard's heading goes on with a seed and two bounds, the upper first.
    is_taillard = width == 5 or (len(ahead) > 1 and ahead[0] > 10**5 > ahead[1])
    if is_taillard:
        stream.wholes(3, "a seed and two bounds")
    elif width != 2 or not (by_machine or by_job):
        raise stream.complaint(
            f"expected the times of {jobs} jobs on {machines} machines: a line for each machine, "
            "a line for each job, or for each job its pairs of machine and time"
        )
    times = stream.wholes(jobs * machines, "processing times", high=_LONGEST)
    if is_taillard or by_machine:
        return times.reshape(machines, jobs).T.copy()
    return times.reshape(jobs, machines)
