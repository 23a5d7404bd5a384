"""Reads knapsacks: plain lists of items, Jooken's numbered ones, and Pisinger's CSV."""

import itertools
import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from swarmtune.algorithms.core.problem import BestKnown
from swarmtune.algorithms.core.structure import RealRows, Reals
from swarmtune.algorithms.errors import InputError, log
from swarmtune.algorithms.limits import ARCHIVE_MEMBERS, DIMENSION
from swarmtune.algorithms.problems.knapsack import Knapsack
from swarmtune.algorithms.problems.layouts import Readings
from swarmtune.algorithms.problems.stream import Stream, labelled, spaced

LAYOUTS = ("profit_weight", "weight_profit", "profits_weights", "weights_profits")
_WEIGHT = re.compile(r"weights?|wt|w_?[ij]?|sizes?|volumes?|mass|gewichte?|pesos?|poids")
_PROFIT = re.compile(
    r"profits?|values?|val|[pv]_?[ij]?|prices?|benefits?|utility|werte?|valor(es)?|valeurs?"
)
_FILLER = re.compile(r"[(\[][^\n()\[\]]{0,20}[)\]]|\b(items?|id|index|no|nr|i|j|the|of)\b")
_WORDY_LINE = re.compile(r"^[^\n]*?[^\W\deE_].*", re.MULTILINE)
_BLOCK = re.compile(r"^[ \t]*n\b[ \t:=]*[0-9]", re.IGNORECASE | re.MULTILINE)
_NAME = re.compile(r"^[ \t]*([a-z][\w.-]*)\s*\Z", re.IGNORECASE | re.MULTILINE)


def resembles(text: str, path: Path) -> bool:
    stream = Stream(text, path)
    numbers, widths = stream.all, stream.widths
    if len(numbers) < 4:
        return False
    if _numbered_from(stream) or (widths[:3] == [1, 3, 3] and numbers[1] + 1 == numbers[4]):
        return True
    # A facility location file that ends after its facilities is alike, but its "items" do not fit.
    most_fit = (
        np.median(numbers[3 : 2 + 2 * int(min(max(numbers[0], 1), len(numbers))) : 2]) <= numbers[1]
    )
    counted = len(numbers) - 2 in (2 * numbers[0], 3 * numbers[0])
    if counted and (_has_lists(stream) or _order_in_headings(text)):
        return True
    return bool(most_fit) and (counted or (set(widths[:-1]) == {2} and len(numbers) > 6))


def read(text: str, path: Path) -> Readings:
    """`items capacity`, then two numbers for each item, and perhaps a solution.

    The items may be numbered. Jooken's are, and have the capacity after them.
    """
    stream = Stream(text, path)
    size = stream.whole("the number of items", 1, DIMENSION)
    start = _numbered_from(stream) or (1 if stream.widths[:3] == [1, 3, 3] else None)
    if start != 1:
        (capacity,) = stream.reals(1, "a capacity")
    first = stream.taken
    if start:
        numbers = _numbered_rows(stream, size, 3).ravel()
    else:
        numbers = stream.reals(2 * size, "profits and weights")
        if stream.left == size:
            stream.wholes(size, "a solution", 0, 1)
    if start == 1:
        (capacity,) = stream.reals(1, "a capacity")
    stream.end()
    return _readings(text, stream, first, numbers, capacity)


def _readings(text: str, stream: Stream, first: int, numbers: Reals, capacity: float) -> Readings:
    pairs, lists = numbers.reshape(-1, 2).T, numbers.reshape(2, -1)
    ways = {
        layout: lambda columns=columns: Knapsack(columns[0].copy(), columns[1].copy(), capacity)
        for layout, columns in zip(LAYOUTS, (pairs, pairs[::-1], lists, lists[::-1]), strict=True)
    }
    place, order = stream.place(first), _order_in_headings(text)
    if order in ways:
        return Readings(ways, [order], place)
    if _has_lists(stream):
        doubt = "no heading says which of the two lists holds the profits"
        return Readings(ways, [*LAYOUTS[2:], LAYOUTS[0]], place, doubt=doubt)
    if order:
        doubt = "the text names weights before profits, but not as the columns' headings"
        return Readings(ways, LAYOUTS[:2], place, doubt=doubt)
    above = "".join(text.split("\n", stream.line(first) - 1)[:-1][-1:])
    doubt = f"the headings {above.strip()[:40]!r} are unknown" if len(_words(above)) == 2 else ""
    return Readings(ways, LAYOUTS[:2], place, LAYOUTS[0], doubt)


def _order_in_headings(text: str) -> str | None:
    """The layout that headings name, or "unclear" where other words hint at an unusual one."""
    lists, is_unclear = "", False
    for line in _WORDY_LINE.finditer(text):
        kinds = "".join(map(_kind, _words(line[0])))
        if kinds in ("pw", "pc", "cw", "wp", "cp", "wc") and not re.search(r"\s\d", line[0]):
            return LAYOUTS[kinds in ("wp", "cp", "wc")]
        if kinds in ("p", "w"):
            lists += kinds
        is_unclear |= bool(re.match(r"[^p]*w.*p", kinds))
    # A heading before each list must have numbers between it and the other's.
    if lists in ("pw", "wp") and _are_headings_apart(text):
        return LAYOUTS[2 + (lists == "wp")]
    return "unclear" if is_unclear or lists == "wp" else None


def _are_headings_apart(text: str) -> bool:
    lines = _WORDY_LINE.finditer(text)
    one, other = (each for each in lines if "".join(map(_kind, _words(each[0]))) in ("p", "w"))
    return len(text[one.end() : other.start()].split()) == len(text[other.end() :].split()) > 1


def _words(line: str) -> list[str]:
    return re.findall(r"[^\W\d]+", _FILLER.sub(" ", line[:300].lower()))


def _kind(word: str) -> str:
    """A cost is whichever of the two the other column is not."""
    if word in ("cost", "costs"):
        return "c"
    return "w" if _WEIGHT.fullmatch(word) else "p" if _PROFIT.fullmatch(word) else "-"


def _has_lists(stream: Stream) -> bool:
    """Whether the items come as two runs of lines, and not as a line for each."""
    ends, size = np.cumsum(stream.widths), stream.all[0]
    return max(stream.widths) > 2 < size and 2 in ends and size + 2 in ends and 4 not in ends


def _numbered_from(stream: Stream) -> int | None:
    """Where the items begin, if each has its number: before the capacity or after it."""
    numbers, size = stream.all, stream.all[0]
    for start in (1, 2) if len(numbers) == 2 + 3 * size and size > 1 else ():
        labels = numbers[start : start + 3 * int(size) : 3]
        is_counting = labels[0] in (0, 1) and (np.diff(labels) == 1).all()
        if is_counting and stream.widths.count(2) < size:
            return start
    return None


def _numbered_rows(stream: Stream, size: int, width: int) -> RealRows:
    rows = stream.reals(width * size, f"{width} numbers for each item").reshape(size, width)
    holds = np.ones(rows.shape, bool)
    holds[:, 0] = rows[:, 0] == np.arange(size) + (rows[0, 0] != 0)
    stream.require(holds.ravel(), "the next item's number")
    return rows[:, 1:]


def resembles_pisinger(text: str, path: Path) -> bool:
    start = spaced(text[:5000])
    return all(re.search(rf"(?im)^[ \t]*{label}\b[ \t:=]*[0-9]", start) for label in "ncz")


def read_pisinger(text: str, path: Path) -> dict[str, Knapsack]:
    """Each has a name, lines for `n`, `c`, `z` and `time`, and `number,profit,weight,chosen`."""
    text = spaced(text)
    starts = [mark.start() for mark in itertools.islice(_BLOCK.finditer(text), ARCHIVE_MEMBERS + 1)]
    if len(starts) > ARCHIVE_MEMBERS:
        raise InputError(f"{path}: past the limit of {ARCHIVE_MEMBERS:,} instances")
    spans = list(itertools.pairwise([*(starts or [0]), len(text)]))
    Stream(text, path, 0, spans[0][0]).end()
    titles = [_NAME.search(text, max(start - 300, 0), start) for start, _ in spans]
    names = [title[1] for title in titles if title]
    if len(set(names)) < len(spans):
        names = [str(position + 1) for position in range(len(spans))]
    return {name: _with_optimum(text, path, *span) for name, span in zip(names, spans, strict=True)}


def _with_optimum(text: str, path: Path, start: int, stop: int) -> Knapsack:
    (count, room, value), stream = labelled(text, path, ["n", "c", "z"], start, stop, ["time"])
    size = count.whole("the number of items", 1, DIMENSION)
    (capacity,), (optimum,) = room.reals(1, "a capacity"), value.reals(1, "the optimum")
    profits, weights, chosen = _numbered_rows(stream, size, 4).T
    stream.end()
    knapsack = Knapsack(profits.copy(), weights.copy(), capacity)
    if not math.isclose(knapsack.plain_cost(np.flatnonzero(chosen).tolist()), optimum):
        log.warning(f"{value.place(0)}: z is not used, since the chosen items do not give it")
        return knapsack
    return replace(knapsack, stated=BestKnown(-float(optimum), True, 1e-12 * float(optimum)))
