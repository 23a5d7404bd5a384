"""How many instances and seeds a test gets."""

from typing import NamedTuple

from swarmtune.tuning.scenario.settings import Settings

_MOST_SEEDS = 30  # Unless a few runs decide the mean.
_GROWTH = 4
FEWEST_PAIRS = 30
_FEWEST_BUILT_IN_PAIRS = 400  # Their runs are cheap.
_SEEDS_FOR_THREE = 8


class Share(NamedTuple):
    instances: int
    seeds: int  # On each of them.

    @classmethod
    def of(cls, pairs: int, instances: int, most_seeds: int) -> "Share":
        """More instances come before more seeds."""
        return cls(min(pairs, instances), min(max(pairs // max(instances, 1), 1), most_seeds))

    @property
    def pairs(self) -> int:
        return self.instances * self.seeds


class SampleSize(NamedTuple):
    usual: Share  # Of the instances that give the verdict,
    largest: Share  # and where a few runs decide the mean.
    others: Share  # Of the training instances beside unseen ones. They only show overfitting.

    @classmethod
    def of(
        cls, settings: Settings, judged: int, others: int, is_deterministic: bool, is_built_in: bool
    ) -> "SampleSize":
        if settings.test_runs:
            seeds = 1 if is_deterministic else settings.test_runs
            return cls(Share(judged, seeds), Share(judged, seeds), Share(others, seeds))
        pairs = max(settings.max_runs // _GROWTH, FEWEST_PAIRS)
        most = _GROWTH * pairs
        if is_built_in:
            pairs, most = (max(each, _FEWEST_BUILT_IN_PAIRS) for each in (pairs, most))
        usual = Share.of(pairs, judged, 1 if is_deterministic else _MOST_SEEDS)
        largest = Share.of(most, judged, 1 if is_deterministic else most)
        largest = usual if settings.aggregate == "rank" else largest
        return cls(usual, largest, Share.of(pairs // 2, others, usual.seeds))

    @property
    def yardstick_seeds(self) -> int:
        """For each instance that needs a unit. The median of three withstands one awful run."""
        return 3 if self.usual.seeds >= _SEEDS_FOR_THREE else 1
