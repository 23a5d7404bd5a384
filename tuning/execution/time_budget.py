"""Divides `max_time` among a scenario's stages, by the run times seen so far."""

import math
import time
from collections import deque
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from swarmtune.tuning.execution.run_budget import RunBudget
from swarmtune.tuning.ledger.records import Arm, Trial
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.seeds import Stream

# Of the time. The test gets the last only for pairs that it needs, or that were asked for.
_TEST_LEAST, _TEST_USUAL, _TEST_MOST = 0.1, 0.3, 0.6
_ABLATION_MOST, _FRONT_MOST, _PORTFOLIO_MOST = 0.15, 0.3, 0.2
_FIXED_MOST = 0.4  # For writing the results of even the smallest study.
_MARGIN = 1.2
_NEEDED_PAIRS = 40  # The verdict's fewest, and some on training instances.
# Seconds to write the results, with some room for a slower machine.
_FOR_STUDY, _FOR_SOLVER, _FOR_TRIAL, _FOR_VALUE, _FOR_RUN = 1.8, 1.0, 0.001, 0.00001, 0.0001
_BUSIEST = 3  # Times as long.
_REMEMBERED = 300  # Runs.


class Command(NamedTuple):
    """What the scenarios of one study share."""

    started: float
    scenarios: int = 1
    row_seconds: float = 0.0  # What MLflow takes for a trial, beside the runs.
    revision_seconds: float = 0.0  # What it takes again at the end, where only that settles scores.


class TimeBudget:
    def __init__(self, scenario: Scenario, command: Command, now: float) -> None:
        self._scenario, self._command, self._began = scenario, command, now
        self.end = command.started + (scenario.settings.max_time or math.inf)
        self.test_began = now
        self.default = Arm(parameters=scenario.default)
        self.leader: Trial | None = None
        self._trials = self._runs = 0
        self._has_tail = False
        self._waited = self._worked = 0.0
        self._own_seconds = self._own_cpu_seconds = 0.1
        self._idle: deque[float] = deque(maxlen=_REMEMBERED)  # Each run's time beyond its CPU time.

    def see(self, runs: Sequence[Run], waited: float) -> None:
        """Take note of new runs, and of how long the study has waited for them."""
        self._runs += len(runs)
        if fresh := [run for run in runs if run.seconds]:
            self._waited += waited
            self._worked += sum(run.seconds for run in fresh)
            self._idle += (max(run.seconds - run.cpu_seconds, 0) for run in fresh)

    def see_own_work(self, seconds: float, cpu_seconds: float) -> None:
        """Take note of how long our own work took, which shows how busy the machine is."""
        if seconds > 0:
            self._own_seconds += seconds
            self._own_cpu_seconds += cpu_seconds

    def follow(self, trials: Sequence[Trial], leader: Trial, has_tail: bool) -> None:
        """Take note of a search's state, from which the later stages' needs follow."""
        self.default, self.leader, self._trials = trials[0], leader, len(trials)
        self._has_tail = has_tail

    @property
    def confirmation_share(self) -> float:
        """Return the share of a search's budget that is held back to confirm and simplify."""
        params = self._scenario.params
        share = params.search.confirmation_share
        if self._scenario.settings.simplify:
            share += params.simplification.share
        return share

    def deadline(self, stage: Stream, share: float = 1.0) -> float:
        """Return when a stage must end, or when so much of the time until then is spent."""
        total = self._scenario.settings.max_time
        if not total:
            return math.inf
        end = self.end - self._seconds_to_write()
        rows = self._command.scenarios * self._trials * self._load()
        tracked_end = end - rows * self._command.revision_seconds
        shared = self._end_of_share(tracked_end, stage)
        if stage == "search" and self._began + rows * self._command.row_seconds > tracked_end:
            return self._began  # MLflow would have no time for more trials.
        if stage == "test":  # A verdict matters more than MLflow, which can catch up afterwards.
            return max(shared, min(self.test_began + _TEST_LEAST * total, end))
        return self._began + share * (shared - self._began)

    def spent_share(self, stage: Stream) -> float:
        """Return how much of the time from the study's start to a stage's end has passed."""
        return (time.monotonic() - self._began) / max(self.deadline(stage) - self._began, 1e-9)

    def seconds_for(self, arm: Arm) -> float:
        """Return what one more run like this arm's would add to the clock, beside the others."""
        runs = arm.runs[-_REMEMBERED:]
        if not (self._worked and runs):
            return self._waited / max(self._runs, 1)
        # A first run also waits for compiling, and one from the ledger did not wait at all.
        usual, most = fmean(self._idle), 3 * float(np.quantile(self._idle, 0.75))

        def seconds_of(run: Run) -> float:
            seconds = run.seconds or run.cpu_seconds + usual
            return seconds if run.timed_out else min(seconds, run.cpu_seconds + most)

        return fmean(map(seconds_of, runs)) * self._waited / self._worked

    def _end_of_share(self, end: float, stage: Stream) -> float:
        """Return when a stage must end, for the later ones to finish by `end`."""
        if stage == "ablation":
            return end
        total, runs = max(end - self._began, 0), RunBudget(self._scenario.sized(self._runs))
        pair = self.seconds_for(self.default) + self.seconds_for(self.leader or self.default)
        pair *= _MARGIN
        end -= min(pair * runs.for_ablation / 2, _ABLATION_MOST * total)
        end -= min(pair * runs.for_front / 2, _FRONT_MOST * total)
        if further := runs.for_portfolio_tests:  # Learning a selector takes a moment too.
            end -= min(max(pair * further / 2, _TEST_LEAST * total), _PORTFOLIO_MOST * total)
        if stage == "test":
            return end
        end -= self._seconds_to_test(pair, runs, total)
        if stage == "search":
            end -= self.confirmation_share * max(end - self._began, 0)
        return end

    def _seconds_to_test(self, pair: float, runs: RunBudget, total: float) -> float:
        if not self._runs:
            return _TEST_USUAL * total
        wanted = pair * runs.for_test / 2
        if self._has_tail:
            wanted += pair * runs.test_size.largest.pairs
        needed = wanted if self._scenario.settings.test_runs else pair * _NEEDED_PAIRS
        most = max(_TEST_USUAL * total, min(needed, _TEST_MOST * total))
        return min(max(wanted, _TEST_LEAST * total), most)

    def _load(self) -> float:
        """Return how many times longer work takes than on an idle machine."""
        return min(max(self._own_seconds / self._own_cpu_seconds, 1), _BUSIEST)

    def _seconds_to_write(self) -> float:
        solvers, load = self._command.scenarios, self._load()
        fixed = load * (_FOR_STUDY + _FOR_SOLVER * solvers)
        a_trial = _FOR_TRIAL + _FOR_VALUE * len(self._scenario.space.dimensions)
        growing = load * solvers * (a_trial * self._trials + _FOR_RUN * self._runs)
        return min(fixed, _FIXED_MOST * (self.end - self._began)) + growing
