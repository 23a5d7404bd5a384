"""Runs configurations side by side on fresh (instance, seed) pairs, within a budget of runs."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.execution.evaluator import Ask, Evaluator, Pair
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.ledger.records import Arm, Trial
from swarmtune.tuning.objectives.scoring.history import History
from swarmtune.tuning.scenario.seeds import seed_in
from swarmtune.tuning.search.capping import capped_heat

Heat = Callable[[Evaluator, list[Pair], list[Values], Ask], Task[list[Arm]]]


class Race:
    """Heats may overlap. Their runs count in the order in which the heats are waited for."""

    def __init__(
        self, evaluator: Evaluator, history: History, default: Trial, runs: int, spared: int = 0
    ) -> None:
        """It leaves `spared` of its runs to the next stage, if some runs turn out ruinous."""
        self.evaluator, self.history, self.default = evaluator, history, default
        self._scenario, self._stream = evaluator.scenario, evaluator.stage
        self._runs, self._spared = runs, spared
        self.spent = 0  # With all that unfinished heats may take.
        self._owed = history.disputed()  # The finalists meet those first.
        if evaluator.scenario.shuffled:  # Too little to do more than break ties.
            generator = np.random.default_rng(
                seed_in(evaluator.stage, evaluator.scenario.origin, 0)
            )
            self._owed += 1e-6 * generator.random(len(self._owed))
        self.pairs: list[Pair] = []  # All that it has drawn.
        self._drawn = [0] * len(self._owed)
        self._checks: list[Task[list[bool]]] = []  # Begun since the last heat began.

    @property
    def left(self) -> int:
        if self.evaluator.has_ended:
            return 0
        return self._runs - self.spent - (self._spared if self.history.hazard else 0)

    @property
    def caps(self) -> bool:
        settings = self._scenario.settings
        return settings.is_timed and settings.capping and self._stream == "search"

    def width(self, arms: int) -> int:
        """The runs that each pair of a heat may take. One may be to check the others' answers."""
        return arms + self.history.answers.are_given

    def start(self, arms: Sequence[Arm], length: int) -> Task[Task[list[bool]]]:
        """Give each arm the same `length` new pairs. The task says which got through them all.

        In a search for time, the first arm caps the others.
        """
        return self._start(arms, self._draw(length), capped_heat if self.caps else Evaluator.run_on)

    def repeat(self, arm: Arm, pairs: list[Pair]) -> Task[None]:
        """Give a latecomer some of the pairs that were drawn."""
        yield from (yield from self._start([arm], pairs, Evaluator.run_on))
        yield from self.check_answers()

    def check_answers(self) -> Task[None]:
        """The defaults run where their answer is needed. Only the last heats leave that undone."""
        while self._checks:
            yield from self._checks.pop(0)

    def _start(self, arms: Sequence[Arm], pairs: list[Pair], heat: Heat) -> Task[Task[list[bool]]]:
        work = partial(heat, self.evaluator, pairs, [arm.parameters for arm in arms])
        waiting = yield from self.evaluator.start(work, len(arms) * len(pairs))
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
                check = yield from self._start([self.default], doubted, Evaluator.run_on)
                self._checks.append(check)
            return [sum(not run.capped for run in own.runs) == len(pairs) for own in heats]

        return finish()

    def _in_doubt(self, pairs: list[Pair], heats: list[Arm]) -> list[Pair]:
        scenario, runs = self._scenario, (run for heat in heats for run in heat.runs)
        seeds = {run.instance: run.seed for run in runs if self.history.answers.is_in_doubt(run)}
        return [
            (instance, seed)
            for instance, seed in (pairs if seeds else ())
            if seeds.get(instance.fingerprint)
            == scenario.job(scenario.default, instance, seed).seed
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
            instance = self._scenario.training[index]
            origin = self._scenario.origin, instance.fingerprint
            pairs.append((instance, seed_in(self._stream, origin, self._drawn[index])))
            self._owed[index] -= 1
            self._drawn[index] += 1
        self.pairs += pairs
        return pairs
