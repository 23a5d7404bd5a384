"""What failed runs say about an instance, and about a configuration."""

from collections.abc import Iterable, Sequence

from scipy.special import bdtr

from swarmtune.tuning.ledger.records import Run
from swarmtune.tuning.objectives.measure import grouped
from swarmtune.tuning.stats.resampling import LEVEL

ALWAYS = 12  # Seeds in a row. What strikes two runs in five does that once in 60,000 tries.
_TOLERATED = 0.05  # Of the runs. Up to this, failing more often only counts in the mean.


def is_hopeless(runs: Sequence[Run]) -> bool:
    return not any(run.has_finished for run in runs)


def hopeless(runs: Iterable[Run]) -> set[str]:
    """The instances on which no run finished."""
    return {key for key, own in grouped(runs).items() if is_hopeless(own)}


def has_crashed(run: Run, is_timed: bool) -> bool:
    """Say whether it failed. For time, a time-out is a result that the measure prices."""
    return bool(run.failure) and not (is_timed and run.timed_out)


def are_solved(runs: Sequence[Run]) -> bool:
    return 2 * sum(run.has_finished for run in runs) > len(runs)


def broken_by(
    these: Iterable[Run], those: Iterable[Run], is_timed: bool, is_deterministic: bool = False
) -> list[str]:
    """List the instances that those runs solve, and on which these crash too often for chance."""
    groups, others = grouped({run.key: run for run in these}.values()), grouped(those)
    crashed = [key for key, own in groups.items() if all(has_crashed(run, is_timed) for run in own)]
    elsewhere = [run for key in groups.keys() - crashed for run in groups[key]]
    rate = (1 + sum(has_crashed(run, is_timed) for run in elsewhere)) / (2 + len(elsewhere))

    def is_no_chance(count: int) -> bool:
        return count >= ALWAYS or (count > 1 and len(groups) * rate**count <= LEVEL)

    return [
        key
        for key in crashed
        if are_solved(others.get(key, [])) and (is_deterministic or is_no_chance(len(groups[key])))
    ]


def fails_clearly_more(these: Sequence[Run], those: Sequence[Run]) -> bool:
    """By McNemar's exact test on paired runs, one-sided."""
    pairs = [
        (bool(this.failure), bool(that.failure)) for this, that in zip(these, those, strict=True)
    ]
    more, fewer = pairs.count((True, False)), pairs.count((False, True))
    return more - fewer > _TOLERATED * len(pairs) and bdtr(fewer, more + fewer, 0.5) <= LEVEL
