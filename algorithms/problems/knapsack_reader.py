"""Reads knapsacks: plain lists of items, Jooken's numbered ones, and Pisinger's CSV."""

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from swarmtune.algorithms.core.problem import BestKnown
from swarmtune.algorithms.core.structure import Integers, RealRows, Reals
from swarmtune.algorithms.errors import InputError, log
from swarmtune.algorithms.limits import ARCHIVE_MEMBERS, DIMENSION
from swarmtune.algorithms.problems.knapsack import Knapsack
from swarmtune.algorithms.problems.layouts import Readings
from swarmtune.algorithms.problems.stream import Stream, labelled, spaced

_PAIRS, _LISTS = ("profit_weight", "weight_profit"), ("profits_weights", "weights_profits")
LAYOUTS = _PAIRS + _LISTS
_KINDS = {
    "w": re.compile(r"weights?|wt|w[ij]?|sizes?|volumes?|mass|gewichte?|pesos?|poids"),
    "p": re.compile(
        r"profits?|values?|val|[pv][ij]?|prices?|benefits?|utility|werte?|valor(es)?|valeurs?"
    ),
    "c": re.compile(r"costs?"),  # Whichever of the two the other column is not.
    "": re.compile(r"items?|id|index|no|nr|[ij]|the|of|in|kg|g|lbs?|eur|usd"),
}
_WORDY_LINE = re.compile(r"^[^\n]*?[^\W\deE_].*", re.MULTILINE)
_BLOCK = re.compile(r"^[ \t]*n\b[ \t:=]*[0-9]", re.IGNORECASE | re.MULTILINE)
_NAME = re.compile(r"^[ \t]*([a-z][\w.-]*)\s*\Z", re.IGNORECASE | re.MULTILINE)


def resembles(text: str, path: Path) -> bool:
    stream = Stream(text, path)
    numbers, widths = stream.all, stream.widths
    if len(numbers) < 4:
        return False
    if _numbered_from(stream) or _states_optimum(stream):
        return True
    if widths[:3] == [1, 3, 3] and numbers[1] + 1 == numbers[4]:
        return True
    counted = len(numbers) - 2 in (2 * numbers[0], 3 * numbers[0])
    if counted and (_ends_in_capacity(stream) or _has_lists(stream, 2) or _headed(text, stream)):
        return True
    # A facility location file that ends after its facilities is alike, but its "items" do not fit.
    most_fit = (
        np.median(numbers[3 : 2 + 2 * int(min(max(numbers[0], 1), len(numbers))) : 2]) <= numbers[1]
    )
    return bool(most_fit) and (counted or (set(widths[:-1]) == {2} and len(numbers) > 6))


def read(text: str, path: Path) -> Readings:
    """`items capacity`, then two numbers for each item, and perhaps a solution.

    The items may be numbered and the capacity may come last, as both are in Jooken's files.
    """
    stream = Stream(text, path)
    size = stream.whole("the number of items", 1, DIMENSION)
    first = _numbered_from(stream) or (1 if _ends_in_capacity(stream) else 2)
    has_triples = stream.widths[1:4] == [3] * 3 and size > 3 and stream.left != 2 * size + 1
    solution = optimum = None
    if first == 2:
        (capacity,) = stream.reals(1, "a capacity")
    if is_numbered := has_triples or bool(_numbered_from(stream)):
        numbers = _numbered_rows(stream, size, 3).ravel()
    else:
        numbers = stream.reals(2 * size, "profits and weights")
        if _states_optimum(stream):
            (optimum,) = stream.reals(1, "the optimum")
        if stream.left == size and first == 2:
            solution = stream.wholes(size, "a solution", 0, 1)
    if first == 1:
        (capacity,) = stream.reals(1, "a capacity")
    stream.end()
    pairs, lists = numbers.reshape(-1, 2).T, numbers.reshape(2, -1)
    ways = {
        layout: partial(_knapsack, profits, weights, capacity, optimum, solution)
        for layout, (profits, weights) in zip(
            LAYOUTS, (pairs, pairs[::-1], lists, lists[::-1]), strict=True
        )
    }
    place, headed = stream.place(first), _headed(text, stream)
    is_headed_as_lists = len(headed) == 1 and headed[0] in _LISTS
    if _has_lists(stream, first) and not (is_numbered or is_headed_as_lists):
        doubt = "no heading says which of the two lists holds the profits"
        return Readings(ways, _LISTS + _PAIRS, place, doubt=doubt)
    if headed:
        doubt = "the words on weights and profits leave their order open"
        return Readings(ways, headed, place, doubt=doubt)
    if is_numbered and first == 1 and not _has_unknown_headings(text, stream):
        implied: str | None = _PAIRS[0]  # Jooken's format, which Pisinger's generator writes too.
    else:
        implied = _shown_by_capacity(pairs, capacity, solution, is_last=first == 1)
    if optimum is not None and solution is not None:
        shown = [name for name, own in zip(_PAIRS, pairs, strict=True) if own @ solution == optimum]
        implied = shown[0] if len(shown) == 1 else implied
    doubt = "no heading such as 'profit weight' says which of the two columns holds the profits"
    return Readings(ways, _PAIRS, place, implied, doubt)


def _states_optimum(stream: Stream) -> bool:
    """Say whether the pairs are followed by a line with one number, and then by a solution."""
    size = int(stream.all[0])
    is_counted = size > 2 and len(stream.all) == 3 + 3 * size
    return is_counted and stream.widths[-2:] == [1, size] and set(stream.all[-size:]) <= {0, 1}


def _knapsack(
    profits: Reals,
    weights: Reals,
    capacity: float,
    optimum: float | None,
    solution: Integers | None,
) -> Knapsack:
    """A stated optimum counts as the best-known value if the solution fits, and gives it."""
    knapsack = Knapsack(profits.copy(), weights.copy(), capacity)
    if optimum is None or solution is None:
        return knapsack
    if weights @ solution > capacity or not math.isclose(profits @ solution, optimum):
        return knapsack
    return replace(knapsack, stated=BestKnown(-float(optimum), False, 1e-12 * float(optimum)))


def _has_unknown_headings(text: str, stream: Stream) -> bool:
    above = ["", *text.split("\n", stream.line(1) - 1)][-2]
    return _kinds(above) in ("--", "w-", "-p", "---", "-w-", "--p")


def _shown_by_capacity(
    columns: RealRows, capacity: float, solution: Integers | None, is_last: bool
) -> str | None:
    """Give the order of the pairs, if only one column goes with the capacity."""
    if solution is not None:
        first_fits, second_fits = columns @ solution <= capacity
        return None if first_fits == second_fits else _PAIRS[int(first_fits)]
    # The public ks_8a to ks_24e have the weights first, and end in half of their sum.
    is_half_first, is_half_second = abs(columns.sum(axis=1) / 2 - capacity) < 1
    return _PAIRS[1] if is_last and is_half_first and not is_half_second else None


def _headed(text: str, stream: Stream) -> Sequence[str]:
    """The layout that headings name, or several where words only hint at an unusual one."""
    alone, hinted = [], False
    for line in _WORDY_LINE.finditer(text):
        kinds = _kinds(line[0])
        if kinds in ("pw", "pc", "cw", "wp", "cp", "wc") and not re.search(r"\s\d", line[0]):
            return [_PAIRS[kinds in ("wp", "cp", "wc")]]
        if kinds in ("p", "w"):
            alone.append(line)
        hinted |= bool(re.match(r"[^p]*w.*p", kinds))
    if len(alone) == 2 and (order := "".join(_kinds(line[0]) for line in alone)) in ("pw", "wp"):
        between = len(text[alone[0].end() : alone[1].start()].split())
        if between == stream.all[0]:
            return [_LISTS[order == "wp"]]
        if between or order == "wp":
            return LAYOUTS
    return _PAIRS if hinted else ()


def _kinds(line: str) -> str:
    """A letter for each word: of `_KINDS`, or a dash. "Weight (w) in kg" is one "w"."""
    letters = (
        next((kind for kind, pattern in _KINDS.items() if pattern.fullmatch(word)), "-")
        for word in re.findall(r"[^\W\d_]+", line[:300].lower())
    )
    return re.sub(r"([wp])\1+", r"\1", "".join(letters))


def _has_lists(stream: Stream, first: int) -> bool:
    """Whether the items come as two runs of lines, and not as a line for each."""
    ends, size = np.cumsum(stream.widths), stream.all[0]
    return size > 2 and first in ends and first + size in ends and first + 2 not in ends


def _ends_in_capacity(stream: Stream) -> bool:
    widths = stream.widths
    return len(widths) > 2 and widths[0] == 1 < widths[1] and widths[-1] == 1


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
