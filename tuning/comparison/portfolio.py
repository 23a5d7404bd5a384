"""What the tests of a study's groups, selector or parallel portfolio come to."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from swarmtune.tuning.comparison.outcome import Outcome, SearchOutcome, evidence_in
from swarmtune.tuning.comparison.recommendation import Recommendation
from swarmtune.tuning.comparison.verdict import judge
from swarmtune.tuning.ledger.records import Arm, Asked, PortfolioRecord, PortfolioTest, Side
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.stats.resampling import paired_test
from swarmtune.tuning.stats.tests import paired_t


@dataclass(frozen=True)
class _FollowingOutcome(Outcome):
    """It has the first test's best costs and solved instances, so that their figures agree."""

    first_runs: Sequence[Run]

    @property
    def earlier(self) -> Sequence[Run]:
        return self.first_runs


class Group(NamedTuple):
    """One group's tests, and what to use there."""

    name: str
    common: Outcome | None  # The common winner against the defaults.
    own: Outcome | None  # The group's winner against the defaults.
    single: Outcome | None  # That against the common winner.
    recommended: Side

    @property
    def has_own(self) -> bool:
        return bool(self.own) and self.own is self.outcome

    @property
    def outcome(self) -> Outcome | None:
        """Return the test that gives its verdict, which is against the defaults."""
        if self.own and self.recommended is self.own.record.challenger:
            return self.own
        return self.common


class Member(NamedTuple):
    """An exported configuration, with its test runs if it had any."""

    name: str  # Its group's, or its number from 1.
    arm: Arm


@dataclass(frozen=True)
class PortfolioOutcome:
    first: SearchOutcome  # The test of the best single configuration.
    record: PortfolioRecord

    @cached_property
    def tests(self) -> dict[tuple[str, Asked], Outcome]:
        """Return each test's outcome. Those that ask the same of all groups are one family."""
        found = {}
        for asked in dict.fromkeys(each.asked for each in self.record.tests):
            family = [each for each in self.record.tests if each.asked == asked]
            for test, outcome in zip(family, self._judged(family), strict=True):
                found[test.group, asked] = outcome
        return found

    @cached_property
    def groups(self) -> list[Group]:
        return [*map(self._group, self._names)]

    @cached_property
    def _names(self) -> list[str]:
        return list(dict.fromkeys(each.group for each in self.first.study.instances if each.group))

    @property
    def outcome(self) -> Outcome | None:
        """Return the test of its selector or its parallel portfolio, if the runs suggested one."""
        return self.tests.get(("", "single"))

    @cached_property
    def recommendation(self) -> Recommendation:
        """Return whether to use those. A parallel portfolio needs only a likely gain."""
        outcome, is_parallel = self.outcome, not self.record.selector
        if not (outcome and (is_parallel or _pays(outcome))):
            return Recommendation("keep the defaults")
        if outcome.takes_candidate:
            return Recommendation("proved better")
        return outcome.weighed(len(self.first.search.trials) if is_parallel else None)

    @property
    def is_taken(self) -> bool:
        return self.recommendation.takes_candidate

    @property
    def members(self) -> list[Member]:
        """List what is exported: a configuration for each group, each choice, or each core."""
        if self.groups:
            return [Member(each.name, each.recommended) for each in self.groups]
        single = Arm(parameters=self.first.recommended.parameters)
        arms = [single] * (self.first.study.settings.get("portfolio") or 1)
        if self.outcome and self.is_taken:
            arms = self.outcome.record.challenger.members
        return [Member(str(number), arm) for number, arm in enumerate(arms, 1)]

    def _group(self, name: str) -> Group:
        """Start from what is recommended for all instances, and depart where that pays."""
        common, own = self.tests.get((name, "common")), self.tests.get((name, "own"))
        single = self.tests.get((name, "single"))
        if not common:
            return Group(name, None, None, None, self.first.recommended)
        count = len(self._names)
        takes_common = _pays(common, count) or (
            self.first.takes_candidate and not common.is_harmful
        )
        recommended, deciding = common.sides[takes_common], single if takes_common else own
        if own and deciding and _pays(deciding, count) and not own.is_harmful:
            recommended = own.record.challenger
        return Group(name, common, own, single, recommended)

    def _judged(self, family: Sequence[PortfolioTest]) -> Iterator[Outcome]:
        """Judge each test as the only kind in a study of its group's instances."""
        first, records = self.first, [each.record for each in family]
        alone = {"searches": [], "portfolios": [], "comparisons": records}
        earlier, studies, evidence = list(first.runs), [], []
        for test in family:
            own = [each for each in first.study.instances if test.group in ("", each.group)]
            studies.append(first.study.model_copy(update=alone | {"instances": own}))
            found = evidence_in(studies[-1], first.objective, test.record, first.params, earlier)
            evidence.append(replace(found, is_of_winner=True))
        verdicts = judge(evidence, first.measure)
        for study, record, found, verdict in zip(studies, records, evidence, verdicts, strict=True):
            shared = first.objective, first.measure
            yield _FollowingOutcome(study, record, *shared, found, verdict, first.params, earlier)


def _pays(outcome: Outcome, groups: int = 1) -> bool:
    """Say whether a challenger leads clearly enough to tell instances apart for it.

    Seeds cannot show that, however many: each configuration has its luck on each instance. So the
    test is of the instances' means, and Student's serves where they are too few for their signs.
    The training instances do not count, since the challenger was fitted to them.
    """
    means = np.array([own.mean() for own in outcome.evidence.differences])
    level = outcome.params.portfolio.splitting_level / groups
    is_even = len(means) > 1 and not np.ptp(means)  # Then t is infinite.
    if not (is_even or paired_test([means])[0] <= level or paired_t(means).p_value <= level):
        return False
    return outcome.takes_candidate or outcome.weighed(None).takes_candidate


def portfolio_of(outcome: Outcome) -> PortfolioOutcome | None:
    """Return what a search has beyond one configuration, if its study asked for more."""
    record = outcome.study.portfolio_after(outcome.record)
    if not (record and isinstance(outcome, SearchOutcome)):
        return None
    return PortfolioOutcome(outcome, record)
