"""A further look at a finished test, which pools its runs with fresh pairs."""

import math
from collections import Counter

from swarmtune.tuning.comparison.after_search import WinnerComparison
from swarmtune.tuning.comparison.comparison import check_some_finished
from swarmtune.tuning.execution.evaluator import Evaluator
from swarmtune.tuning.execution.sample_size import Share
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.ledger.records import Arm, ComparisonRecord, SearchRecord
from swarmtune.tuning.ledger.selector import Selector
from swarmtune.tuning.objectives.failures import hopeless
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.stats.resampling import LEVEL
from swarmtune.tuning.text.fingerprints import fingerprint


def level_share_of(number: int) -> float:
    """Return the share of the level that a retest has. Those of all retests sum to 1."""
    return 1 / (number * (number + 1))


def fewest_pairs(number: int) -> int:
    """Return the pairs below which no signs at all are rare enough for a retest's level."""
    return math.ceil(math.log2(2 / (LEVEL * level_share_of(number))))


def pairs_so_far(scenario: Scenario, earlier: ComparisonRecord) -> list[int]:
    """Count the pairs on each instance that a retest runs on, except those that are set aside."""
    instances = scenario.instances if scenario.settings.constraints else scenario.judged
    done = Counter(run.instance for run in earlier.baseline.runs)
    lost = hopeless(earlier.baseline.runs + earlier.challenger.runs)
    return [done[each.fingerprint] for each in instances if each.fingerprint not in lost]


def doubled_seeds(pairs: list[int]) -> int:
    """Return the seeds that double a test's pairs, once every instance has as many."""
    return max(math.ceil(2 * sum(pairs) / len(pairs)), *pairs)


class Retest(WinnerComparison):
    """Brings each of the verdict's instances to the scenario's `test_runs`."""

    def __init__(
        self,
        evaluator: Evaluator,
        earlier: ComparisonRecord,
        search: SearchRecord,
        selector: Selector | None = None,
    ) -> None:
        self._earlier, self._number = earlier, earlier.retests + 1
        origin = fingerprint(earlier.definition, "retest", self._number)
        # The sides stay those of the study, in whichever way their solver was loaded today.
        sides = earlier.baseline, earlier.challenger
        super().__init__(evaluator, sides, search.trials, None, origin, selector)
        self._level_share, self._stalled = level_share_of(self._number), earlier.stalled
        if earlier.normalisation:
            self._normalisation = earlier.normalisation.model_copy()
        if earlier.recheck:
            for arm, before in zip(self._recheck.arms, earlier.recheck, strict=True):
                arm.add(before.runs)

    def run(self) -> Task[ComparisonRecord]:
        """Make the runs. Raises `RunError`, and so spends no level, if all the new ones fail."""
        scenario, earlier = self._scenario, self._earlier
        self._evaluator.begin("test")
        size = self._evaluator.runs.test_size
        yield from self._fill(
            size.usual, size.others if scenario.settings.constraints else Share(0, 0)
        )
        known = {run.key for run in earlier.baseline.runs + earlier.challenger.runs}
        fresh = [run for run in self.baseline.runs + self.challenger.runs if run.key not in known]
        check_some_finished(scenario, [Arm(parameters={}, runs=fresh)], scenario.judged)
        yield from self._look_for_faults()
        return self._record()

    def _record(self) -> ComparisonRecord:
        record, earlier = super()._record(), self._earlier
        record.definition, record.tail_loss = earlier.definition, earlier.tail_loss
        record.retests, record.is_replicated = self._number, earlier.is_replicated
        return record

    def _outlier(self) -> float:
        """Return the earlier test's outlier. Where that was bounded, the bound has grown."""
        earlier = self._earlier
        before = sum(run.instance in self._judged for run in earlier.baseline.runs)
        now = sum(run.instance in self._judged for run in self.baseline.runs)
        growth = now / (before or len(earlier.baseline.runs))
        return min(earlier.outlier * growth, earlier.tail_loss or math.inf)
