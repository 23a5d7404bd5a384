"""Runs configurations side by side on fresh (instance, seed) pairs, within a budget of runs."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.execution.evaluator import Ask, Evaluator, Pair
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.ledger.records import Arm, Trial, identity
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.scenario.seeds import seed_in
from swarmtune.tuning.search.capping import capped_round, portfolio_round
from swarmtune.tuning.search.sampling.feasibility import Feasibility
from swarmtune.tuning.targets.job import Job

RunRound = Callable[[Evaluator, list[Pair], list[Values], Ask], Task[list[Arm]]]


class Race:
    """Rounds may overlap. Their runs count in the order in which the rounds are waited for."""

    def __init__(
        self,
        evaluator: Evaluator,
        feasibility: Feasibility,
        default: Trial,
        runs: int,
        spared: int = 0,
    ) -> None:
        """Set up a race.

        It leaves `spared` of its runs to the next stage if the solver seems deterministic, since
        rare bad runs have then yet to be looked for.
        """
        self.evaluator, self.default = evaluator, default
        self.feasibility, self.history = feasibility, feasibility.history
        self._scenario, self._stream = evaluator.scenario, evaluator.stage
        self._runs, self._spared = runs, spared
        self.spent = 0  # With all that unfinished rounds may take.
        # To each instance. The finalists meet disputed ones first.
        self._owed = self.history.disputed()
        if self._scenario.shuffled:  # Too little to do more than break ties.
            generator = np.random.default_rng(seed_in(self._stream, self._scenario.origin, 0))
            self._owed += 1e-6 * generator.random(len(self._owed))
        self.pairs: list[Pair] = []  # All that it has drawn.
        self._drawn = [0] * len(self._owed)
        self._checks: list[Task[list[bool]]] = []  # Begun since the last round began.

    @property
    def left(self) -> int:
        if self.evaluator.has_ended:
            return 0
        return self._runs - self.spent - (self._spared if self.history.seems_deterministic else 0)

    @property
    def caps(self) -> bool:
        return self._scenario.objective.caps and self._stream == "search"

    @property
    def has_no_noise(self) -> bool:
        """Say whether the solver is declared deterministic, or has so far behaved so."""
        return self._scenario.is_deterministic or self.history.seems_deterministic

    def allow(self, runs: int) -> None:
        """Let it go on for so many runs from now."""
        self._runs = self.spent + runs

    def width(self, arms: int) -> int:
        """Return the runs that each pair of a round may take. One may be to check the answers."""
        return arms + 1 if self.history.answers.are_given else arms

    def start(self, arms: Sequence[Arm], length: int) -> Task[Task[list[bool]]]:
        """Give each arm the same `length` new pairs. The task says which got through them all.

        Where the race caps, the first arm caps the others, unless it may be fast only by breaking a
        constraint.
        """
        caps = self.caps and not self.feasibility.penalties([arms[0].parameters]).any()
        run_round: RunRound = Evaluator.run_on
        if caps:
            run_round = portfolio_round if self._scenario.portfolio_runs else capped_round
        if self.has_no_noise:  # A second pair on an instance would only be a repeat.
            length = min(length, len(self._scenario.training))
        return self._start(arms, self.draw(length), self._without_repeats(arms, run_round))

    def run_on(self, arms: Sequence[Arm], pairs: list[Pair]) -> Task[None]:
        """Give arms these pairs, such as a latecomer some of those that were drawn."""
        waiting = yield from self._start(arms, pairs, self._without_repeats(arms))
        yield from waiting
        yield from self.check_answers()

    def replicate(self, arm: Arm, length: int) -> Task[None]:
        """Give an arm new pairs, even where its results seem to be known."""
        waiting = yield from self._start([arm], self.draw(length), Evaluator.run_on)
        yield from waiting
        yield from self.check_answers()

    def check_answers(self) -> Task[None]:
        """Wait for the defaults' runs that check the last rounds' answers."""
        while self._checks:
            yield from self._checks.pop(0)

    def _without_repeats(
        self, arms: Sequence[Arm], run_round: RunRound = Evaluator.run_on
    ) -> RunRound:
        """Return a round in which the runs that are settled by now stand in for their repeats."""
        settled = {arm.identity: self.history.settled_runs(arm) for arm in arms}

        def stand_in(job: Job) -> Run | None:
            run = settled[identity(job.parameters)].get(job.instance.fingerprint)
            if run and run.capped and (run.cap or 0) < (job.cap or math.inf):
                return None
            return run

        def shortened(
            evaluator: Evaluator, pairs: list[Pair], configurations: list[Values], ask: Ask
        ) -> Task[list[Arm]]:
            def ask_rest(jobs: Sequence[Job]) -> Task[list[Run | None]]:
                rest = [job for job in jobs if not stand_in(job)]
                made = iter((yield from ask(rest)) if rest else ())
                return [stand_in(job) or next(made) for job in jobs]

            return run_round(evaluator, pairs, configurations, ask_rest)

        return shortened if any(settled.values()) else run_round

    def _start(
        self, arms: Sequence[Arm], pairs: list[Pair], run_round: RunRound
    ) -> Task[Task[list[bool]]]:
        work = partial(run_round, self.evaluator, pairs, [arm.parameters for arm in arms])
        waiting = yield from self.evaluator.start(work, len(arms) * len(pairs))
        needs_checks = self.history.answers.are_given and self.default is not arms[0]
        held = len(pairs) if needs_checks else 0
        most = len(arms) * len(pairs) + held
        self.spent += most
        earlier_checks, self._checks = self._checks, []

        def finish() -> Task[list[bool]]:
            for check in earlier_checks:
                yield from check
            results = yield from waiting
            self.spent -= most
            for arm, result in zip(arms, results, strict=True):
                if result.runs:
                    arm.add(result.runs)
                    self.spent += self.history.add(result)
            if doubted := self._in_doubt(pairs, results)[: max(self.left, held)]:
                check = yield from self._start([self.default], doubted, Evaluator.run_on)
                self._checks.append(check)
            return [sum(not run.capped for run in own.runs) == len(pairs) for own in results]

        return finish()

    def _in_doubt(self, pairs: list[Pair], results: list[Arm]) -> list[Pair]:
        """List the pairs on which the defaults must run for an answer to be checked."""
        scenario, runs = self._scenario, (run for arm in results for run in arm.runs)
        seeds = {run.instance: run.seed for run in runs if self.history.answers.is_in_doubt(run)}
        return [
            (instance, seed)
            for instance, seed in pairs
            if instance.fingerprint in seeds
            and seeds[instance.fingerprint] == scenario.job(scenario.default, instance, seed).seed
        ]

    def draw(self, length: int) -> list[Pair]:
        """Draw new pairs, each on the instance that is furthest behind its share."""
        pairs, weights = [], self.history.weights()
        is_open = np.ones(len(weights), bool)
        for _ in range(length):
            self._owed += weights
            index = int(np.where(is_open, self._owed, -np.inf).argmax())
            if self.has_no_noise:  # No instance comes again before all have come.
                is_open[index] = False
                is_open |= not is_open.any()
            instance = self._scenario.training[index]
            origin = self._scenario.origin, instance.fingerprint
            pairs.append((instance, seed_in(self._stream, origin, self._drawn[index])))
            self._owed[index] -= 1
            self._drawn[index] += 1
        self.pairs += pairs
        return pairs
