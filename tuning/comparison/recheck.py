"""Further runs on the instances where a candidate may be at fault.

The test has few seeds on each instance, and may not meet them all. So it cannot tell a fault that
strikes every time from chance. These runs can, and they play no part in any mean.
"""

from collections.abc import Callable, Sequence

from swarmtune.tuning.execution.evaluator import Evaluator
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.ledger.records import Arm, Run
from swarmtune.tuning.objectives.failures import ALWAYS, are_solved, has_crashed
from swarmtune.tuning.objectives.measure import Measure, grouped
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.seeds import seed_in

_AT_ONCE = 8  # Instances. One on which the fault stands is enough.


class Recheck:
    def __init__(
        self, evaluator: Evaluator, rival: Scenario, lineage: str, default: Arm, tuned: Arm
    ) -> None:
        """`default` and `tuned` are the arms of the test."""
        self._evaluator, self._scenario, self._rival, self._lineage = (
            evaluator,
            evaluator.scenario,
            rival,
            lineage,
        )
        self._tested = default, tuned
        self.arms = Arm(parameters=default.parameters), Arm(parameters=tuned.parameters)
        self._enough = 1 if self._scenario.is_deterministic else ALWAYS

    def meet_all(self, searched: Sequence[Run]) -> Task[None]:
        """Run the candidate once on each instance that neither its search nor its test has met."""
        met = {run.instance for run in (*searched, *self._runs(1))}
        instances = [
            instance for instance in self._scenario.instances if instance.fingerprint not in met
        ]
        tuned = self.arms[1]
        jobs = [
            self._scenario.job(tuned.parameters, instance, self._seed(instance, 0))
            for instance in instances[: self._scenario.most_checked]
        ]
        tuned.add([run for run in (yield from self._evaluator.run(jobs)) if run])

    def crashes(self, searched: Sequence[Run]) -> Task[None]:
        """Add seeds wherever the candidate has only crashed, and the defaults may do better."""
        earlier, is_timed = grouped(searched), self._scenario.settings.is_timed

        def is_suspect(key: str, old: list[Run], new: list[Run]) -> bool:
            own = earlier.get(key, []) + new
            if not (own and all(has_crashed(run, is_timed) for run in own)):
                return False
            return len(old) < min(2, self._enough) or are_solved(old)

        yield from self._pursue(is_suspect)

    def far_worse(self, measure: Measure) -> Task[list[str]]:
        """Return the instances on which the candidate is far worse with every seed."""

        def is_suspect(key: str, old: list[Run], new: list[Run]) -> bool:
            measure.see(old + new)
            before = {run.seed: run for run in old}
            pairs = [(before[run.seed], run) for run in new if run.seed in before]
            return bool(pairs) and all(measure.is_far_worse(new, old) for old, new in pairs)

        return (yield from self._pursue(is_suspect))

    def _pursue(self, is_suspect: Callable[[str, list[Run], list[Run]], bool]) -> Task[list[str]]:
        """Double the suspects' pairs until they are cleared, or some have had enough."""
        while True:
            old, new = grouped(self._runs(0)), grouped(self._runs(1))
            counts = {
                instance.fingerprint: len(old.get(key, []))
                for instance in self._scenario.instances
                if is_suspect(key := instance.fingerprint, old.get(key, []), new.get(key, []))
            }
            standing = [key for key, count in counts.items() if count >= self._enough]
            if standing or not counts or self._evaluator.has_ended:
                return standing
            done, pairs = grouped(self.arms[0].runs), []
            for instance in [
                each for each in self._scenario.instances if each.fingerprint in counts
            ][:_AT_ONCE]:
                count, first = counts[instance.fingerprint], len(done.get(instance.fingerprint, []))
                more = min(max(count, 1), self._enough - count)
                pairs += [(instance, self._seed(instance, first + index)) for index in range(more)]
            yield from self._run(pairs)

    def _run(self, pairs: list[tuple[Instance, int]]) -> Task[None]:
        sides = list(zip((self._rival, self._scenario), self.arms, strict=True))
        jobs = [scenario.job(arm.parameters, *pair) for pair in pairs for scenario, arm in sides]
        runs = yield from self._evaluator.run(jobs)
        for old, new in zip(runs[::2], runs[1::2], strict=True):
            if old and new:
                self.arms[0].add([old])
                self.arms[1].add([new])

    def _runs(self, side: int) -> list[Run]:
        return self._tested[side].runs + self.arms[side].runs

    def _seed(self, instance: Instance, index: int) -> int:
        return seed_in("test", (self._lineage + "recheck", instance.fingerprint), index)
