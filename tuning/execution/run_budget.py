"""Divides a scenario's runs among its stages."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from swarmtune.tuning.execution.sample_size import SampleSize, Share
from swarmtune.tuning.scenario.scenario import Scenario

_RESERVE = "more if the verdict is still unclear"
_FEWEST_ABLATION_PAIRS, _ENOUGH_ABLATION_PAIRS, MOST_ABLATION_PAIRS = 3, 6, 40


@dataclass(frozen=True)
class RunBudget:
    scenario: Scenario

    @cached_property
    def test_size(self) -> SampleSize:
        return SampleSize.of(self.scenario)

    @property
    def most_checked(self) -> int:
        """Return how many instances may get a run only to check its answer, or that it finishes."""
        scenario = self.scenario
        return max(scenario.settings.max_runs // 2, scenario.params.comparison.fewest_checked)

    @property
    def answer_check(self) -> tuple[Share, Share]:
        """Return the verdict's instances and the others on which answers must be compared."""
        scenario = self.scenario
        most = self.most_checked if self._has_answers else 0
        judged = len(scenario.judged)
        return Share(min(judged, most), 1), Share(min(len(scenario.instances) - judged, most), 1)

    def for_simplifying(self, runs: int) -> int:
        """Return how many of a search's runs are kept to simplify its winner."""
        if not self.scenario.settings.simplify:
            return 0
        return max(int(self.scenario.params.simplification.share * runs), min(runs // 16, 8))

    @property
    def for_ablation(self) -> int:
        """Return about as many runs as the search had; more after a short one, to say anything."""
        scenario = self.scenario
        if not scenario.settings.ablation or scenario.percent != 100:
            return 0
        width = 5 * len(scenario.space.distributions) + 9  # For one pair, if all values change.
        even = scenario.settings.max_runs // width
        pairs = max(even, min(2 * even, _ENOUGH_ABLATION_PAIRS), _FEWEST_ABLATION_PAIRS)
        return width * min(pairs, MOST_ABLATION_PAIRS)

    @property
    def front_points(self) -> int:
        """Return how many points of a trade-off the search proposes."""
        params = self.scenario.params.front
        fewest, most = params.points
        return min(max(self.scenario.settings.max_runs // params.runs_per_point, fewest), most)

    @property
    def front_scenario(self) -> Scenario:
        """Return the scenario for the points' runs. Measurements vary, even if no cost does."""
        is_measured = self.scenario.settings.trade_off in ("cpu_seconds", "memory")
        return replace(self.scenario, needs_seeds=is_measured)

    @property
    def front_size(self) -> Share:
        """Return each point's pairs: two seeds or more on all instances, or one on a sample."""
        scenario = self.front_scenario
        settings, params, judged = scenario.settings, scenario.params.front, len(scenario.judged)
        pairs = max(settings.max_runs // params.runs_per_pair, params.fewest_pairs)
        if settings.test_runs:
            return Share(judged, 1 if scenario.is_deterministic else settings.test_runs)
        if scenario.is_deterministic or judged > pairs:
            return Share(min(judged, pairs), 1)
        return Share(judged, max(math.ceil(pairs / judged), 2))

    @property
    def for_front(self) -> int:
        """Return the runs that measure the points, with the defaults and the winner."""
        return (
            (self.front_points + 2) * self.front_size.pairs if self.scenario.searches_front else 0
        )

    @property
    def for_portfolio(self) -> int:
        """Return the runs that find and measure further configurations: as many as found one."""
        return self.scenario.settings.max_runs if self.scenario.portfolio_kind else 0

    @property
    def for_portfolio_tests(self) -> int:
        """Return the runs that test those, if their tests end at the usual look."""
        if not self.scenario.portfolio_kind:
            return 0
        return self.for_test * (self.scenario.settings.portfolio or 1)

    @property
    def for_test(self) -> int:
        """Return the runs of a test that ends at its usual look."""
        return self._with_normalisation(self.test_size.usual) + 2 * self.test_size.others.pairs

    @property
    def for_one_side(self) -> int:
        return self.for_test // 2

    @property
    def by_stage(self) -> dict[str, int]:
        """Return the most runs that each stage can take, without second tries."""
        scenario, size, last = self.scenario, self.test_size, self.test_size.looks[-1]
        unanswered = sum(
            max(whole.instances - part.instances, 0)
            for whole, part in zip(self.answer_check, (size.usual, size.others), strict=True)
        )
        unmet = len(scenario.instances) - size.usual.instances - size.others.instances
        if scenario.budget or self._has_answers:
            unmet = 0
        reserve = self._with_normalisation(last.share) + 2 * last.others.pairs - self.for_test
        return {
            "to try the set-up": int(scenario.runs_users_code),
            "to search and confirm": scenario.settings.max_runs,
            "to test": self.for_test,
            "more to compare answers": 2 * unanswered,
            "more to meet every instance": min(unmet, self.most_checked),
            "to find further configurations": self.for_portfolio,
            "to test those": self.for_portfolio_tests,
            "to measure the front": self.for_front,
            "for the ablation": self.for_ablation,
            _RESERVE: reserve + reserve * self.for_portfolio_tests // self.for_test,
        }

    @property
    def usual(self) -> int:
        """Return the runs of a whole study whose test ends at its usual look."""
        return sum(runs for stage, runs in self.by_stage.items() if stage != _RESERVE)

    @property
    def _has_answers(self) -> bool:
        return self.scenario.objective.checks_answers and not self.scenario.budget

    @cached_property
    def _unscaled(self) -> int:
        return len(self.scenario.measure_on(self.scenario.judged).unscaled)

    def _with_normalisation(self, share: Share) -> int:
        scaling = self.test_size.normalisation_seeds * min(self._unscaled, share.instances)
        return 2 * share.pairs + scaling
