"""Looks for a recognisable part of the instances on which a winner loses."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from swarmtune.algorithms.core.structure import Reals
from swarmtune.tuning.ledger.records import InstanceRecord
from swarmtune.tuning.stats.resampling import LEVEL, paired_test
from swarmtune.tuning.text.formatting import listed

_FEWEST = 3  # Instances in a part, and outside it.
_PERMUTATIONS = 999
_MOST_CUTS = 64  # Of one number.
_NEARLY = 0.85  # Of the best statistic. A folder says more than a cut that fits a little better.

Marks = NDArray[np.bool_]  # For each instance, whether it is in a part.


class LosingPart(NamedTuple):
    description: str  # It follows "the instances", as in "in the folder small".
    instances: list[InstanceRecord]  # All of the study's that are so.
    tested: int  # Of those.
    lost: int


def losing_part(
    instances: Sequence[InstanceRecord], differences: dict[str, Reals]
) -> LosingPart | None:
    """Return the part in which the losses gather, given the tested instances' paired differences.

    It must stand out among all the parts that were tried, by a permutation test of the largest
    statistic (Westfall and Young), and its own runs must show the loss.
    """
    is_tested = np.array([each.fingerprint in differences for each in instances])
    runs = [differences[each.fingerprint] for each in instances if each.fingerprint in differences]
    means = np.array([own.mean() for own in runs])
    if (means > 0).sum() < _FEWEST or not (means < 0).any():
        return None
    parts = [
        (kind, description, marks)
        for kind, own in enumerate(_kinds_of_part(instances))
        for description, marks in own
        if _FEWEST <= marks[is_tested].sum() <= len(runs) - _FEWEST
    ]
    if not parts:
        return None
    table = np.array([marks[is_tested] for _, _, marks in parts])
    statistics, critical = _excess_losses(table, np.sign(means))
    standing_out = (statistics > critical) & (statistics >= _NEARLY * statistics.max())
    if not standing_out.any():
        return None
    best = min(np.flatnonzero(standing_out), key=lambda at: (parts[at][0], -statistics[at]))
    (_, description, marks), inside = parts[best], table[best]
    if not means[inside].mean() > 0 > means[~inside].mean():
        return None
    if paired_test(list(itertools.compress(runs, inside)))[0] > LEVEL:
        return None
    members = list(itertools.compress(instances, marks))
    return LosingPart(description, members, int(inside.sum()), int((means[inside] > 0).sum()))


def _excess_losses(parts: Marks, signs: Reals) -> tuple[Reals, float]:
    """Return each part's standardised sum of signs, and the largest one's critical value."""
    sizes, centred = parts.sum(axis=1), signs - signs.mean()
    weights = parts / np.sqrt(sizes * (len(signs) - sizes))[:, None]
    shuffled = np.random.default_rng(0).permuted(np.tile(centred, (_PERMUTATIONS, 1)), axis=1)
    largest = (shuffled @ weights.T).max(axis=1)
    return weights @ centred, float(np.quantile(largest, 1 - LEVEL, method="higher")) + 1e-9


def _kinds_of_part(instances: Sequence[InstanceRecord]) -> Iterator[list[tuple[str, Marks]]]:
    """Yield the parts that a user could name, kind by kind, the most telling first."""
    folders = np.array([each.folder for each in instances])
    yield [(f"in the folder {each}", folders == each) for each in np.unique(folders) if each]
    # An object without a name is called after its place in the list, as in "instance 7".
    names = [re.sub(r"instance \d+$", "", each.name) for each in instances]
    words = [set(re.findall(r"[^\W\d_]+", name)) for name in names]
    shared = Counter(word for own in words for word in own)
    yield [
        (f"with {word} in their names", np.array([word in own for own in words]))
        for word in sorted(word for word in shared if shared[word] >= _FEWEST)
    ]
    yield [
        (f"of a size of {cut}", marks) for cut, marks in _cuts([each.size for each in instances])
    ]
    if all(sizes := [each.file_size or 0 for each in instances]):
        yield [(f"whose files have {cut} bytes", marks) for cut, marks in _cuts(sizes)]
    numbers = [re.findall(r"(?<![\d.])\d{1,15}(?:\.\d+)?", name) for name in names]
    yield [
        (f"with {cut} in their names ({listed([*itertools.compress(names, marks)], 2)})", marks)
        for place in range(min(map(len, numbers)))
        for cut, marks in _cuts([float(own[place]) for own in numbers])
    ]


def _cuts(numbers: Sequence[float]) -> Iterator[tuple[str, Marks]]:
    values, distinct = np.array(numbers), np.unique(numbers)
    places = np.unique(np.linspace(0, len(distinct) - 2, _MOST_CUTS).round().astype(int))
    for place in places if len(distinct) > 1 else ():
        low, high = distinct[place : place + 2]
        yield f"at most {low:,.15g}", values <= low
        yield f"at least {high:,.15g}", values >= high
