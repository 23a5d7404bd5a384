"""Reads Taillard's layout and OR-Library's. A file may hold one instance or many."""

import itertools
import re
from pathlib import Path

import numpy as np

from swarmtune.algorithms.errors import InputError, log
from swarmtune.algorithms.limits import COSTS, DIMENSION
from swarmtune.algorithms.problems.flowshop.instance import FlowShop
from swarmtune.algorithms.problems.layouts import Readings
from swarmtune.algorithms.problems.stream import Stream

LAYOUTS = ("by_machine", "by_job")
_FLAGS = re.IGNORECASE | re.MULTILINE
_NAME = re.compile(r"^[ \t]*instance[ \t]+(\S+)[ \t]*$", _FLAGS)
_SIZES = re.compile(r"^.*number of jobs", _FLAGS)
_TURNED_SIZES = re.compile(
    r"^[# \t]*(number of )?machines[ \t,;]+(number of )?jobs[ \t:]*$", _FLAGS
)
_TIMES = re.compile(r"processing[ \t]+times[ \t]*:?", _FLAGS)
_DATES = re.compile(r"^[ \t]*reldue[ \t:]*$", _FLAGS)
# A heuristic's name, then its makespan and perhaps its order of the jobs.
_ANSWER = re.compile(r"^[ \t]*(neh|johnson|opt|cds)\w*:[ \t]*\n[0-9 \t\n]*", _FLAGS)
_LABEL = re.compile(r"^[ \t]*(data\.[0-9]+):[ \t]*$", _FLAGS)
_NAMED_SIZES = re.compile(r"\A(\s*[0-9]+[ \t]+[0-9]+)[ \t]+[a-z][\w.-]*[ \t]*$", _FLAGS)
_LONGEST = 10**9


def resembles(text: str, path: Path) -> bool:
    if any(words.search(text) for words in (_SIZES, _TIMES, _DATES, _LABEL)):
        return True
    try:
        return bool(read(text, path))
    except InputError:
        stream = Stream(text, path)
        is_taillard = stream.widths[:1] == [5] and stream.all[2] > 10**5
        return is_taillard or len(_NAME.findall(text)) > 1


def read(text: str, path: Path) -> dict[str, Readings]:
    """By the names that the file gives, or else by position."""
    text = _NAMED_SIZES.sub(r"\1", _TIMES.sub(" ", text))
    text = _ANSWER.sub(
        lambda answer: "\n" * answer[0].count("\n"), text
    )  # Lines keep their numbers.
    is_turned = bool(_TURNED_SIZES.search(text))
    if dates := _DATES.search(text):
        stream = Stream(text, path, 0, dates.start())
        shop = _shop(stream, stream, is_turned)
        stream.end()
        _skip_dates(Stream(text, path, dates.end()), int(stream.all[int(is_turned)]))
        return {"": shop}
    if (sizes := _SIZES.search(text)) and (above := Stream(text, path, 0, sizes.start())).left:
        below = Stream(text, path, sizes.start())
        if below.left in (2, 5):  # The heading stands last.
            shop = _shop(below, above, is_turned)
            above.end()
            return {"": shop}
    marks = list(_NAME.finditer(text)) or list(_LABEL.finditer(text))
    starts = [mark.end() for mark in marks] or [0]
    found = []
    for start, stop in itertools.pairwise([*starts, len(text)]):
        stream = Stream(text, path, start, stop)
        found.append(_shop(stream, stream, is_turned))
        while stream.left and not marks:
            found.append(_shop(stream, stream, is_turned))
        stream.end()
    names = [mark[1] for mark in marks]
    if len(set(names)) < len(found):
        names = [str(position + 1) for position in range(len(found))]
    return dict(zip(names, found, strict=True))


def _shop(heading: Stream, stream: Stream, is_turned: bool) -> Readings:
    """The sizes come from `heading` and the times from `stream`, which are usually the same."""
    width = sum(heading.widths_ahead(1))
    kinds = ("machines", "jobs") if is_turned else ("jobs", "machines")
    first = heading.whole(f"the number of {kinds[0]}", 1, DIMENSION)
    second = heading.whole(f"the number of {kinds[1]}", 1, COSTS // first)
    jobs, machines = (second, first) if is_turned else (first, second)
    ahead = stream.all[stream.taken : stream.taken + 2 * jobs * machines : 2]
    for start in (0, 1) if len(ahead) == jobs * machines else ():
        # OR-Library: a machine's number before each time.
        if np.array_equal(ahead, np.tile(np.arange(machines) + start, jobs)):
            pairs = stream.wholes(2 * jobs * machines, "machines and times", high=_LONGEST)
            return Readings.only("orlib", FlowShop(pairs[1::2].reshape(jobs, machines).copy()))
    # Taillard's heading goes on with a seed and two bounds, the upper first.
    is_taillard = width == 5 or (len(ahead) > 1 and ahead[0] > 10**5 > ahead[1])
    if is_taillard:
        heading.wholes(3, "a seed and two bounds")
    widths, position = stream.widths_ahead(max(jobs, machines)), stream.taken
    by_machine, by_job = widths[:machines] == [jobs] * machines, widths[:jobs] == [machines] * jobs
    if not is_taillard and (width != 2 or not (by_machine or by_job)):
        raise stream.complaint(
            f"expected the times of {jobs} jobs on {machines} machines: a line for each machine, "
            "a line for each job, or for each job its pairs of machine and time"
        )
    times = stream.wholes(jobs * machines, "processing times", high=_LONGEST)
    ways = {
        "by_machine": lambda: FlowShop(times.reshape(machines, jobs).T.copy()),
        "by_job": lambda: FlowShop(times.reshape(jobs, machines)),
    }
    # It may take long to find a line, so only a doubt gets one.
    if not by_job or (is_taillard and by_machine):
        return Readings(ways, ["by_machine"], str(stream.path))
    if not by_machine and not is_taillard:
        return Readings(ways, ["by_job"], str(stream.path))
    if by_machine:
        doubt = "the lines of a square table may be either machines or jobs"
        return Readings(ways, LAYOUTS, stream.place(position), doubt=doubt)
    doubt = "Taillard's times go by machine, but these have a line for each job"
    return Readings(ways, LAYOUTS, stream.place(position), doubt=doubt)


def _skip_dates(stream: Stream, jobs: int) -> None:
    """Each job has a release date, a due date and two weights; -1 stands for none."""
    rows = stream.reals(4 * jobs, "four dates and weights for each job", -1).reshape(jobs, 4)
    holds = (rows <= [0, np.inf, np.inf, np.inf]).ravel()
    stream.require(holds, "no release date, which this flow shop does not have")
    stream.end()
    log.warning(f"{stream.place(0)}: the due dates are ignored, since the cost is the makespan")
