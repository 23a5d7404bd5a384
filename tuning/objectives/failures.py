"""What failed runs say about an instance, and about a configuration.

The price of one is `failure_prices` in `measure.py`, unless the measure has a penalty of its own.
"""

from collections.abc import Iterable, Sequence

from scipy.special import bdtr

from swarmtune.tuning.ledger.run import Run, by_instance
from swarmtune.tuning.objectives.measure import Measure
from swarmtune.tuning.stats.resampling import LEVEL


def is_hopeless(runs: Sequence[Run]) -> bool:
    return not any(run.has_finished for run in runs)


def hopeless(runs: Iterable[Run]) -> set[str]:
    """Return the instances on which no run finished."""
    return {key for key, own in by_instance(runs).items() if is_hopeless(own)}


def are_solved(runs: Sequence[Run]) -> bool:
    """Say whether most of these runs finished."""
    return 2 * sum(run.has_finished for run in runs) > len(runs)


def broken_by(
    these: Iterable[Run], those: Iterable[Run], measure: Measure, enough: int
) -> list[str]:
    """List the instances that those runs solve, and on which these always crash.

    That takes `enough` crashes, or fewer that are too unlikely at the rate on other instances.
    """
    groups, others = by_instance({run.key: run for run in these}.values()), by_instance(those)
    crashed = [key for key, own in groups.items() if all(map(measure.has_crashed, own))]
    elsewhere = [run for key in groups.keys() - crashed for run in groups[key]]
    rate = (1 + sum(map(measure.has_crashed, elsewhere))) / (2 + len(elsewhere))

    def is_no_chance(count: int) -> bool:
        return count >= enough or (count > 1 and len(groups) * rate**count <= LEVEL)

    return [
        key for key in crashed if are_solved(others.get(key, [])) and is_no_chance(len(groups[key]))
    ]


def fails_clearly_more(these: Sequence[Run], those: Sequence[Run], tolerated: float) -> bool:
    """Say whether paired runs fail more often than a `tolerated` share, by McNemar's exact test."""
    pairs = [(this.has_failed, that.has_failed) for this, that in zip(these, those, strict=True)]
    more, fewer = pairs.count((True, False)), pairs.count((False, True))
    return more - fewer > tolerated * len(pairs) and bdtr(fewer, more + fewer, 0.5) <= LEVEL
