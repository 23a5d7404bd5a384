"""Runs configurations side by side on fresh (instance, seed) pairs, within a budget of runs."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.protocol.capping import capped_heat
from swarmtune.tuning.protocol.history import History
from swarmtune.tuning.protocol.pace import Ask, Pace, Pair
from swarmtune.tuning.protocol.seeds import seed_in
from swarmtune.tuning.store.records import Arm, Trial

Heat = Callable[[Pace, list[Pair], list[Values], Ask], Task[list[Arm]]]


class Race:
    """Heats may overlap. Their runs count in the order in which the heats are waited for."""

    def __init__(
        self, pace: Pace, history: History, default: Trial, runs: int, spared: int = 0
    ) -> None:
        """It leaves `spared` of its runs to the next stage, if some runs turn out ruinous."""
        self.pace, self.history, self.default = pace, history, default
        self._plan, self._stream = pace.plan, pace.stage
        self._runs, self._spared = runs, spared
        self.spent = 0  # With all that unfinished heats may take.
        self._owed = history.disputed()  # The finalists meet those first.
        if pace.plan.shuffled:  # Too little to do more than break ties.
            generator = np.random.default_rng(seed_in(pace.stage, pace.plan.origin, 0))
            self._owed += 1e-6 * generator.random(len(self._owed))
        self.pairs: list[Pair] = []  # All that it has drawn.
        self._drawn = [0] * len(self._owed)
        self._checks: list[Task[list[bool]]] = []  # Begun since the last heat began.

    @property
    def left(self) -> int:
        if self.pace.has_ended:
            return 0
        return self._runs - self.spent - (self._spared if self.history.hazard else 0)

    @property
    def caps(self) -> bool:
        settings = self._plan.settings
        return settings.is_timed and settings.capping and self._stream == "search"

    def width(self, arms: int) -> int:
        """The runs that each pair of a heat may take. One may be to check the others' answers."""
        return arms + self.history.answers.are_given

    def start(self, arms: Sequence[Arm], length: int) -> Task[Task[list[bool]]]:
        """Give each arm the same `length` new pairs. The task says which got through them all.

        In a search for time, the first arm caps the others.
        """
        return self._start(arms, self._draw(length), capped_heat if self.caps else Pace.run_on)

    def repeat(self, arm: Arm, pairs: list[Pair]) -> Task[None]:
        """Give a latecomer some of the pairs that were drawn."""
        yield from (yield from self._start([arm], pairs, Pace.run_on))
        yield from self.check_answers()

    def check_answers(self) -> Task[None]:
        """The defaults run where their answer is needed. Only the last heats leave that undone."""
        while self._checks:
            yield from self._checks.pop(0)

    def _start(self, arms: Sequence[Arm], pairs: list[Pair], heat: Heat) -> Task[Task[list[bool]]]:
        work = partial(heat, self.pace, pairs, [arm.parameters for arm in arms])
        waiting = yield from self.pace.start(work, len(arms) * len(pairs))
        held = len(pairs) * (self.history.answers.are_given and self.default is not arms[0])
        self.spent += (most := len(arms) * len(pairs) + held)
        earlier_checks, self._checks = self._checks, []

        def finish() -> Task[list[bool]]:
            for check in earlier_checks:
                yield from check
            heats = yield from waiting
            self.spent -= most
            for arm, own in zip(arms, heats, strict=True):
                self._add(arm, own)
            if doubted := self._in_doubt(pairs, heats)[: max(self.left, held)]:
                check = yield from self._start([self.default], doubted, Pace.run_on)
                self._checks.append(check)
            return [sum(not run.capped for run in own.runs) == len(pairs) for own in heats]

        return finish()

    def _in_doubt(self, pairs: list[Pair], heats: list[Arm]) -> list[Pair]:
        plan, runs = self._plan, (run for heat in heats for run in heat.runs)
        seeds = {run.instance: run.seed for run in runs if self.history.answers.is_in_doubt(run)}
        return [
            (case, seed)
            for case, seed in (pairs if seeds else ())
            if seeds.get(case.fingerprint) == plan.job(plan.default, case, seed).seed
        ]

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
            origin = self._plan.origin, case.fingerprint
            pairs.append((case, seed_in(self._stream, origin, self._drawn[index])))
            self._owed[index] -= 1
            self._drawn[index] += 1
        self.pairs += pairs
        return pairs
