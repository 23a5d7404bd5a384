"""What failed runs say about an instance, and about a configuration."""

from collections.abc import Iterable, Sequence

from scipy.special import bdtr

from swarmtune.tuning.judging.measure import grouped
from swarmtune.tuning.judging.resampling import LEVEL
from swarmtune.tuning.store.records import Run

_TOLERATED = 0.05  # Of the runs. Up to this, failing more often only counts in the mean.


def is_hopeless(runs: Sequence[Run]) -> bool:
    return not any(run.has_finished for run in runs)


def hopeless(runs: Iterable[Run]) -> set[str]:
    """The instances on which no run finished."""
    return {key for key, own in grouped(runs).items() if is_hopeless(own)}


def broken_by(these: Iterable[Run], those: Iterable[Run]) -> list[str]:
    """The instances on which these runs crash time after time, and those never do."""
    others = grouped(those)
    return [
        key
        for key, own in grouped(these).items()
        if own[1:]
        and all(run.failure and not run.timed_out for run in own)
        and key in others
        and all(run.has_finished for run in others[key])
    ]


def fails_clearly_more(these: Sequence[Run], those: Sequence[Run]) -> bool:
    """By McNemar's exact test on paired runs, one-sided."""
    pairs = [
        (bool(this.failure), bool(that.failure)) for this, that in zip(these, those, strict=True)
    ]
    more, fewer = pairs.count((True, False)), pairs.count((False, True))
    return more - fewer > _TOLERATED * len(pairs) and bdtr(fewer, more + fewer, 0.5) <= LEVEL
