"""Runs configurations side by side on fresh (instance, seed) pairs, within a budget of runs."""

from collections.abc import Sequence

import numpy as np

from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.protocol.history import History
from swarmtune.tuning.protocol.plan import Plan
from swarmtune.tuning.protocol.seeds import Stream, seed_in
from swarmtune.tuning.store.records import Arm


class Race:
    def __init__(
        self, plan: Plan, stream: Stream, history: History, runs: int, spared: int = 0
    ) -> None:
        """It leaves `spared` of its runs to the next stage, if some runs turn out ruinous."""
        self._plan, self._stream, self.history = plan, stream, history
        self._runs, self._spared, self.spent = runs, spared, 0
        self._owed = np.zeros(len(plan.training))
        if plan.shuffled:  # Too little to do more than break ties.
            generator = np.random.default_rng(seed_in(stream, plan.settings.seed, 0))
            self._owed += 1e-6 * generator.random(len(plan.training))
        self._drawn = [0] * len(plan.training)

    @property
    def left(self) -> int:
        return self._runs - self.spent - (self._spared if self.history.hazard else 0)

    def heat(self, arms: Sequence[Arm], length: int) -> Task[None]:
        """Give each arm the same `length` new pairs."""
        pairs, weights = [], self.history.weights()
        for _ in range(length):
            self._owed += weights
            index = int(self._owed.argmax())
            case = self._plan.training[index]
            origin = self._plan.settings.seed, case.fingerprint
            pairs.append((case, seed_in(self._stream, origin, self._drawn[index])))
            self._owed[index] -= 1
            self._drawn[index] += 1
        heats = yield from self._plan.run_on(pairs, [arm.parameters for arm in arms])
        for arm, heat in zip(arms, heats, strict=True):
            arm.add(heat.runs)
            self.spent += self.history.add(heat)

    def score(self, arm: Arm, last: int = 0) -> float:
        """The mean over an arm's `last` runs, or over all."""
        return self.history.score(arm.runs[-last:])
