"""Further runs on the instances where a challenger may be at fault.

The test has few seeds on each instance, and may not meet them all. So it cannot tell a fault that
strikes every time from chance. These runs can, and they play no part in any mean.
"""

from collections import Counter
from collections.abc import Callable, Sequence

from swarmtune.tuning.execution.evaluator import Evaluator, Pair
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.ledger.records import Arm
from swarmtune.tuning.ledger.run import Run, by_instance
from swarmtune.tuning.objectives.failures import are_solved
from swarmtune.tuning.objectives.measure import Measure
from swarmtune.tuning.scenario.configuration import Configuration
from swarmtune.tuning.scenario.seeds import seed_in

_AT_ONCE = 8  # Instances. One on which the fault stands is enough.

# Takes an instance, the baseline's runs there, and the challenger's.
Suspicion = Callable[[str, list[Run], list[Run]], bool]


class Recheck:
    def __init__(
        self,
        evaluator: Evaluator,
        configurations: tuple[Configuration, Configuration],
        tested: tuple[Arm, Arm],
        seed_origin: str,
    ) -> None:
        """Take the baseline and the challenger of a comparison, with their arms there."""
        self._evaluator, self._scenario = evaluator, evaluator.scenario
        self._configurations, self._tested, self._seed_origin = configurations, tested, seed_origin
        self.arms = Arm(parameters=tested[0].parameters), Arm(parameters=tested[1].parameters)
        scenario = self._scenario
        self._enough = 1 if scenario.is_deterministic else scenario.params.comparison.always

    def meet_all(self, searched: Sequence[Run]) -> Task[None]:
        """Run the challenger once on each instance that neither its search nor its test has met."""
        met = {run.instance for run in (*searched, *self._runs(1))}
        unmet = [each for each in self._scenario.instances if each.fingerprint not in met]
        jobs = [
            self._scenario.job_for(self._configurations[1], instance, self._seed(instance, 0))
            for instance in unmet[: self._evaluator.runs.most_checked]
        ]
        runs = yield from self._evaluator.run(jobs)
        self.arms[1].add([run for run in runs if run])

    def crashes(self, measure: Measure, searched: Sequence[Run] = ()) -> Task[None]:
        """Add seeds wherever the challenger has only crashed, and the baseline may do better."""
        earlier = by_instance(searched)

        def is_suspect(key: str, old: list[Run], new: list[Run]) -> bool:
            own = earlier.get(key, []) + new
            if not (own and all(map(measure.has_crashed, own))):
                return False
            return len(old) < min(2, self._enough) or are_solved(old)

        yield from self._pursue(is_suspect)

    def far_worse(self, measure: Measure) -> Task[list[str]]:
        """Return the instances on which the challenger is far worse with every seed."""

        def is_suspect(key: str, old: list[Run], new: list[Run]) -> bool:
            measure.see(old + new)
            before = {run.seed: run for run in old}
            pairs = [(run, before[run.seed]) for run in new if run.seed in before]
            return bool(pairs) and all(measure.is_far_worse(*pair) for pair in pairs)

        return (yield from self._pursue(is_suspect))

    def _pursue(self, is_suspect: Suspicion) -> Task[list[str]]:
        """Double the suspects' pairs until they are cleared, and return any that had enough."""
        while True:
            suspects = self._suspects(is_suspect)
            guilty = [each.fingerprint for each, pairs in suspects if pairs >= self._enough]
            if guilty or not suspects or self._evaluator.has_ended:
                return guilty
            done, wanted = Counter(run.instance for run in self.arms[0].runs), []
            for instance, pairs in suspects[:_AT_ONCE]:
                first, more = done[instance.fingerprint], min(max(pairs, 1), self._enough - pairs)
                wanted += [(instance, self._seed(instance, first + at)) for at in range(more)]
            yield from self._run(wanted)

    def _suspects(self, is_suspect: Suspicion) -> list[tuple[Instance, int]]:
        """List the instances under suspicion, with the number of pairs that each has had."""
        old, new = by_instance(self._runs(0)), by_instance(self._runs(1))
        suspects = []
        for instance in self._scenario.instances:
            key = instance.fingerprint
            if is_suspect(key, old.get(key, []), new.get(key, [])):
                suspects.append((instance, len(old.get(key, []))))
        return suspects

    def _run(self, pairs: list[Pair]) -> Task[None]:
        job_for = self._scenario.job_for
        jobs = [job_for(each, *pair) for pair in pairs for each in self._configurations]
        runs = yield from self._evaluator.run(jobs)
        for old, new in zip(runs[::2], runs[1::2], strict=True):
            if old and new:
                self.arms[0].add([old])
                self.arms[1].add([new])

    def _runs(self, side: int) -> list[Run]:
        return self._tested[side].runs + self.arms[side].runs

    def _seed(self, instance: Instance, index: int) -> int:
        return seed_in("test", (self._seed_origin + "recheck", instance.fingerprint), index)
