"""How many instances and seeds a test gets at each of its planned looks."""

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


class Look(NamedTuple):
    share: Share  # Of the instances that give the verdict, with the earlier looks' runs.
    level_share: float
    others: Share  # Of the training instances beside unseen ones.


class SampleSize(NamedTuple):
    looks: list[Look]
    usual: Share  # That of the middle look.
    others: Share  # Likewise, of the training instances beside unseen ones.
    normalisation_seeds: int  # For each instance whose scale has to be measured.

    @classmethod
    def of(cls, scenario: Scenario) -> "SampleSize":
        params = scenario.params.comparison
        first, usual, last, others = _shares(scenario)
        levels: dict[Share, float] = {}  # Looks of one size are one look.
        for share, level in zip((first, usual, last), params.level_shares, strict=True):
            levels[share] = levels.get(share, 0) + level

        def beside(share: Share) -> Share:
            if scenario.settings.test_runs or not scenario.settings.constraints:
                return others
            # Every instance counts in a constraint, so the training ones keep pace.
            return Share.of(
                share.pairs, len(scenario.instances) - len(scenario.judged), share.seeds
            )

        looks = [Look(share, level, beside(share)) for share, level in levels.items() if level]
        # The median of three withstands one awful run.
        seeds = 3 if usual.seeds >= params.seeds_for_three else 1
        return cls(looks, usual, beside(usual), seeds)

    @property
    def largest(self) -> Share:
        return self.looks[-1].share


def _shares(scenario: Scenario) -> tuple[Share, Share, Share, Share]:
    """Return the shares of the three looks, and that of the other instances."""
    settings, params = scenario.settings, scenario.params.comparison
    judged = len(scenario.judged)
    others = len(scenario.instances) - judged
    if settings.test_runs:
        whole = Share(judged, 1 if scenario.is_deterministic else settings.test_runs)
        return whole, whole, whole, Share(others, whole.seeds)
    fewest = params.fewest_built_in_pairs if scenario.budget else params.fewest_pairs
    pairs = max(settings.max_runs // params.runs_per_pair, params.fewest_pairs)
    if scenario.is_replicated:
        once = Share.of(params.last_look * pairs, judged, 1)
        return once, once, once, Share.of(pairs // 2, others, 1)
    most = max(params.last_look * pairs, fewest)
    pairs = max(pairs, fewest)
    most_seeds = 1 if scenario.is_deterministic else params.most_seeds
    first = Share.of(max(pairs // 2, fewest), judged, most_seeds)
    usual = Share.of(pairs, judged, most_seeds)
    last = Share.of(most, judged, 1 if scenario.is_deterministic else most)
    if params.last_look == 1:
        last = usual
    return first, usual, last, Share.of(pairs // 2, others, first.seeds)
