"""Runs configurations side by side on fresh (instance, seed) pairs, within a budget of runs."""

from collections.abc import Sequence

import numpy as np

from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.protocol.capping import capped_heat
from swarmtune.tuning.protocol.history import History
from swarmtune.tuning.protocol.pace import Pace, Pair
from swarmtune.tuning.protocol.seeds import seed_in
from swarmtune.tuning.store.records import Arm, Run, Trial


class Race:
    def __init__(
        self, pace: Pace, history: History, default: Trial, runs: int, spared: int = 0
    ) -> None:
        """It leaves `spared` of its runs to the next stage, if some runs turn out ruinous."""
        self.pace, self.history, self.default = pace, history, default
        self._plan, self._stream = pace.plan, pace.stage
        self._runs, self._spared, self.spent = runs, spared, 0
        self._owed = history.disputed()  # The finalists meet those first.
        if pace.plan.shuffled:  # Too little to do more than break ties.
            generator = np.random.default_rng(seed_in(pace.stage, pace.plan.settings.seed, 0))
            self._owed += 1e-6 * generator.random(len(self._owed))
        self._drawn = [0] * len(self._owed)

    @property
    def left(self) -> int:
        if self.pace.has_ended:
            return 0
        return self._runs - self.spent - (self._spared if self.history.hazard else 0)

    def heat(self, arms: Sequence[Arm], length: int) -> Task[list[bool]]:
        """Give each arm the same `length` new pairs, and say which got through them all.

        In a search for time, the first arm caps the others.
        """
        pairs, settings = self._draw(length), self._plan.settings
        configurations = [arm.parameters for arm in arms]
        if settings.is_timed and settings.capping and self._stream == "search":
            heats = yield from capped_heat(self.pace, self.history.measure, pairs, configurations)
        else:
            heats = yield from self.pace.run_on(pairs, configurations)
        for arm, heat in zip(arms, heats, strict=True):
            self._add(arm, heat)
        yield from self._check_answers(pairs, [run for heat in heats for run in heat.runs])
        return [sum(not run.capped for run in heat.runs) == length for heat in heats]

    def score(self, arm: Arm, last: int = 0) -> float:
        """The mean over an arm's `last` runs, or over all."""
        return self.history.score(arm.runs[-last:])

    def _check_answers(self, pairs: list[Pair], runs: list[Run]) -> Task[None]:
        """The defaults run where their answer is needed."""
        plan, in_doubt = self._plan, filter(self.history.answers.is_in_doubt, runs)
        if seeds := {run.instance: run.seed for run in in_doubt}:
            wanted = [
                (case, seed)
                for case, seed in pairs
                if seeds.get(case.fingerprint) == plan.job(plan.default, case, seed).seed
            ]
            (ran,) = yield from self.pace.run_on(wanted[: max(self.left, 0)], [plan.default])
            self._add(self.default, ran)

    def _add(self, arm: Arm, heat: Arm) -> None:
        if heat.runs:
            arm.add(heat.runs)
            self.spent += self.history.add(heat)

    def _draw(self, length: int) -> list[Pair]:
        pairs, weights = [], self.history.weights()
        for _ in range(length):
            self._owed += weights
            index = int(self._owed.argmax())
            case = self._plan.training[index]
            origin = self._plan.settings.seed, case.fingerprint
            pairs.append((case, seed_in(self._stream, origin, self._drawn[index])))
            self._owed[index] -= 1
            self._drawn[index] += 1
        return pairs
