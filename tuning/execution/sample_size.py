"""How many instances and seeds a test gets."""

from typing import NamedTuple

from swarmtune.tuning.scenario.scenario import Scenario


class Share(NamedTuple):
    instances: int
    seeds: int  # On each of them.

    @classmethod
    def of(cls, pairs: int, instances: int, most_seeds: int) -> "Share":
        """Spread so many pairs over instances. More instances come before more seeds."""
        return cls(min(pairs, instances), min(max(pairs // max(instances, 1), 1), most_seeds))

    @property
    def pairs(self) -> int:
        return self.instances * self.seeds


class SampleSize(NamedTuple):
    usual: Share  # Of the instances that give the verdict,
    largest: Share  # and where a few runs decide the mean.
    others: Share  # Of the training instances beside unseen ones. They only show overfitting.
    normalisation_seeds: int  # For each instance whose scale has to be measured.

    @classmethod
    def of(cls, scenario: Scenario) -> "SampleSize":
        usual, largest, others = _shares(scenario)
        # The median of three withstands one awful run.
        seeds = 3 if usual.seeds >= scenario.params.comparison.seeds_for_three else 1
        return cls(usual, largest, others, seeds)


def _shares(scenario: Scenario) -> tuple[Share, Share, Share]:
    settings, params = scenario.settings, scenario.params.comparison
    judged = len(scenario.judged)
    others = len(scenario.instances) - judged
    if settings.test_runs:
        seeds = 1 if scenario.is_deterministic else settings.test_runs
        return Share(judged, seeds), Share(judged, seeds), Share(others, seeds)
    pairs = max(settings.max_runs // params.runs_per_pair, params.fewest_pairs)
    most = params.growth * pairs
    if scenario.budget:
        pairs, most = (max(each, params.fewest_built_in_pairs) for each in (pairs, most))
    usual = Share.of(pairs, judged, 1 if scenario.is_deterministic else params.most_seeds)
    largest = Share.of(most, judged, 1 if scenario.is_deterministic else most)
    if settings.aggregate == "rank" or params.growth == 1:
        largest = usual
    return usual, largest, Share.of(pairs // 2, others, usual.seeds)
