"""The test stage: the defaults and the candidate run on the same fresh (instance, seed) pairs."""

import math
import time
from collections import Counter
from collections.abc import Iterable, Sequence
from statistics import fmean, median
from typing import Any

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.errors import RunError
from swarmtune.tuning.comparison.paired import Comparison, mean_of
from swarmtune.tuning.comparison.recheck import Recheck
from swarmtune.tuning.execution.evaluator import Evaluator
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.explain.response_surface import Tested
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.ledger.records import Arm, Run, SolverRecord, Trial
from swarmtune.tuning.objectives.answers import Answers
from swarmtune.tuning.objectives.failures import hopeless
from swarmtune.tuning.objectives.runtime.penalised_time import slower_by_clock
from swarmtune.tuning.objectives.scales import noise_of, units_of
from swarmtune.tuning.objectives.scoring.tail_risk import Hazard
from swarmtune.tuning.scenario.sample_size import Share
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.seeds import seed_in
from swarmtune.tuning.targets.target import Job
from swarmtune.tuning.text.fingerprints import fingerprint

_FIRST_SEEDS = 2  # An instance gets no more while nothing has finished on it.
_TRAINING_TURN = 3  # While time may run out, the verdict's instances get so many pairs for one.
_FIRST_ROUND = 6
_OVERDUE = 3  # Times the longest of its other runs.
_UNSEEN_EVENTS = 3.7  # The most that a 95 % interval allows where none was seen.


class Testing:
    def __init__(
        self,
        evaluator: Evaluator,
        candidate: Values,
        trials: Sequence[Trial] = (),
        hazard: Hazard | None = None,
        rival: Scenario | None = None,
        lineage: str = "",
    ) -> None:
        """In a comparison, the `rival` has the defaults, and all tests share one `lineage`."""
        scenario = self._scenario = evaluator.scenario
        self._rival, self._lineage = rival or scenario, lineage or scenario.lineage
        self._evaluator, self._trials, self._hazard = evaluator, trials, hazard
        self._judged = {instance.fingerprint for instance in scenario.judged}
        self._unscaled = {
            instance.fingerprint
            for instance in scenario.instances
            if scenario.lacks_scale(instance)
        }
        self._noise = noise_of(trials)
        self.default = Arm(parameters=self._rival.default)
        self.tuned = Arm(parameters=candidate)
        self.yardstick = Arm(parameters=_yardstick(self._rival, trials, candidate))
        # Without a stand-in, a deterministic solver's units are the smaller of each pair's costs.
        self._has_yardstick = bool(trials) or not scenario.is_deterministic
        self.stalled = 0.0
        self._recheck = Recheck(evaluator, self._rival, self._lineage, self.default, self.tuned)
        self._far_worse: list[str] = []
        self._pairs_done, self._seconds_taken = 0, 0.0

    def run(self, fills_time: bool = False) -> Task[None]:
        """Whether it grows never depends on which side is ahead, so the p-value holds."""
        scenario, size = self._scenario, self._scenario.test_size
        yield from self._fill(size.usual, size.others)
        if any(run.has_result for run in self.default.runs + self.tuned.runs):
            yield from self._fill(*scenario.answer_check)
        yield from self._look_for_faults()  # Before the test grows into the time that is left.
        if size.largest == size.usual or self._evaluator.has_ended:
            return
        measure = scenario.measure_on(scenario.judged, self._runs(), self.units)
        sides = Comparison(measure, self.default.runs, self.tuned.runs)
        if self._hazard or sides.deciding_pairs or (fills_time and scenario.settings.max_time):
            yield from self._fill(size.largest, size.others)
            yield from self._look_for_faults()

    def _look_for_faults(self) -> Task[None]:
        """Look for an instance on which the candidate always crashes or, as a contender, loses."""
        scenario, candidate = self._scenario, self.tuned.parameters
        searched = [
            run for each in self._trials if each.parameters == candidate for run in each.runs
        ]
        if scenario.as_rival:
            (answers := Answers()).see(self.default.runs)
            answers.check_endings(self.tuned.runs, scenario.label, self._rival.label)
            measure = scenario.measure_on(scenario.instances, self._runs(), self.units)
            self._far_worse = yield from self._recheck.far_worse(measure)
        elif candidate == self.default.parameters:
            return
        elif not scenario.budget:
            yield from self._recheck.meet_all(searched)
        yield from self._recheck.crashes(searched)

    def record(self, **others: Any) -> SolverRecord:
        """Raises `RunError` if no run that the verdict needs has finished."""
        scenario = self._scenario
        check_some_finished(
            scenario, [self.default, self.tuned], scenario.judged, "that the verdict needs "
        )
        return SolverRecord(
            solver=scenario.target.name,
            label=scenario.label,
            code=scenario.code,
            edition=scenario.target.edition,
            definition=scenario.definition,
            budget=scenario.budget,
            extensions=scenario.target.extensions,
            default=self.default,
            tuned=self.tuned,
            yardstick=self.yardstick if self.yardstick.runs else None,
            units=self.units,
            threat=self.threat,
            stalled=self.stalled,
            by_clock=self.by_clock,
            recheck=self._recheck.arms if self._recheck.arms[1].runs else None,
            far_worse=self._far_worse,
            spec=scenario.target.description,
            baseline=scenario.baseline,
            **others,
        )

    @property
    def by_clock(self) -> tuple[float, float] | None:
        """The mean seconds of a run of each side, if the candidate's take clearly longer."""
        if not self._scenario.settings.is_timed:
            return None
        return slower_by_clock(self.default.runs, self.tuned.runs, self._scenario.settings.penalty)

    @property
    def units(self) -> dict[str, float]:
        """From the yardstick's runs, and from the defaults' where they are not compared.

        The rest serve only to show runs, or are of instances on which the yardstick failed.
        """
        searched, measured, ratio = self._scales()
        tested = self._units_of(self.default.runs + self.tuned.runs)
        return tested | {key: unit * ratio for key, unit in searched.items()} | measured

    @property
    def threat(self) -> float:
        """A verdict must withstand one ruinous run more than the test met.

        No test of a finite size rules out a large enough ruin, so the threat is bounded: it can
        cancel a third of what was at stake, and no more.
        """
        if not self._hazard:
            return 0.0
        pairs = sum(run.instance in self._judged for run in self.default.runs)
        bound = self._hazard.stake / 3 * pairs / _UNSEEN_EVENTS
        return min(self._hazard.ruin, bound) / self._scales()[2]

    @property
    def judged(self) -> list[Instance]:
        """Those that will give the verdict."""
        kept = {run.instance for run in self.default.runs} - hopeless(self._runs())
        return [instance for instance in self._scenario.judged if instance.fingerprint in kept]

    @property
    def tested(self) -> Tested:
        measure = self._scenario.measure_on(self._scenario.instances, self._runs(), self.units)
        sides = Comparison(measure, self.default.runs, self.tuned.runs)
        return Tested(-mean_of(sides.differences), self._scales()[2])

    def _scales(self) -> tuple[dict[str, float], dict[str, float], float]:
        """The search's units, the test's, and how many of those make one of these."""
        searched = self._units_of(run for trial in self._trials for run in trial.runs)
        apart = (run for run in self.default.runs if run.instance not in self._judged)
        measured = self._units_of(apart) | self._units_of(self.yardstick.runs)
        ratios = [measured[key] / searched[key] for key in measured.keys() & searched.keys()]
        return searched, measured, median(ratios or [1.0])

    def _units_of(self, runs: Iterable[Run]) -> dict[str, float]:
        return units_of((run for run in runs if run.instance in self._unscaled), self._noise)

    def _fill(self, share: Share, others: Share) -> Task[None]:
        """Seed by seed and in a random order, so that it is a fair sample wherever time ends it."""
        scenario, done = self._scenario, Counter(run.instance for run in self.default.runs)
        # The verdict's instances are a step ahead, and within a step get most of the turns.
        steps: list[list[tuple[int, Instance, int]]] = [[], [], []]
        for lag, turn, instances, seeds in (
            (0, 1, self._sample(scenario.judged, share), share.seeds),
            (1, _TRAINING_TURN, self._sample(scenario.training, others), others.seeds),
        ):
            for position, instance in enumerate(instances):
                for index in range(done[instance.fingerprint], seeds):
                    place = (index * len(instances) + position) * turn
                    steps[lag + (index >= _FIRST_SEEDS)].append((place, instance, index))
        for step in steps:
            lost = hopeless(self._runs()) if step else set()
            yield from self._run(
                [
                    (instance, index)
                    for _, instance, index in sorted(step, key=lambda each: each[0])
                    if index < _FIRST_SEEDS or instance.fingerprint not in lost
                ]
            )

    def _run(self, wanted: list[tuple[Instance, int]]) -> Task[None]:
        """In rounds that take a third of the time left, so that its end seldom cuts into one."""
        evaluator = self._evaluator
        while wanted and not evaluator.has_ended:
            count, before = len(wanted), time.monotonic()
            if evaluator.seconds_left < math.inf and not self._pairs_done:
                count = _FIRST_ROUND
            elif evaluator.seconds_left < math.inf:
                fitting = evaluator.seconds_left * self._pairs_done / (self._seconds_taken or 1e-9)
                count, evaluator.has_ended = max(int(fitting / 3), 1), fitting < 1
            groups = [self._jobs(*each) for each in wanted[:count]]
            runs = iter((yield from evaluator.run([job for group in groups for _, job in group])))
            self._keep([[(arm, next(runs)) for arm, _ in group] for group in groups])
            self._pairs_done += len(groups)
            self._seconds_taken += time.monotonic() - before
            wanted = wanted[count:]

    def _jobs(self, instance: Instance, index: int) -> list[tuple[Arm, Job]]:
        """A pair of runs, after the yardstick's if it is the first on an instance that needs it."""
        scenario, rival, lineage, key = (
            self._scenario,
            self._rival,
            self._lineage,
            instance.fingerprint,
        )
        needs_unit = not index and key in self._unscaled and key in self._judged
        jobs = []
        for number in range(
            needs_unit and self._has_yardstick and scenario.test_size.yardstick_seeds
        ):
            seed = seed_in("test", (lineage + "yardstick", key), number)
            jobs.append((self.yardstick, rival.job(self.yardstick.parameters, instance, seed)))
        seed, sides = (
            seed_in("test", (lineage, key), index),
            [(self.default, rival), (self.tuned, scenario)],
        )
        if (
            scenario.settings.is_timed and seed % 2
        ):  # Whichever goes first may fill a cache for both.
            sides.reverse()
        return jobs + [
            (arm, own.job(arm.parameters, instance, seed, traced=True)) for arm, own in sides
        ]

    def _keep(self, groups: list[list[tuple[Arm, Run | None]]]) -> None:
        """The whole ones. A run of the candidate's that hangs must not vanish with the rest."""
        whole = [entry for group in groups if all(run for _, run in group) for entry in group]
        for arm in (self.yardstick, self.default, self.tuned):
            arm.add([run for own, run in whole if run and own is arm])
        missing = [[arm for arm, run in group if not run] for group in groups]
        missing = [arms for arms in missing if arms]
        has_begun = any(arms[0] is self.tuned for arms in missing[:1]) or any(
            arms[0] is self.tuned and not arms[1:] for arms in missing
        )
        longest = max((run.seconds or run.cpu_seconds for run in self.tuned.runs), default=math.inf)
        if has_begun and self._evaluator.overdue > max(_OVERDUE * longest, 1):
            self.stalled = self._evaluator.overdue

    def _sample(self, instances: list[Instance], share: Share) -> list[Instance]:
        """At random, and a larger sample holds a smaller one."""
        seed = self._scenario.settings.seed
        return sorted(instances, key=lambda instance: fingerprint(seed, instance.fingerprint))[
            : share.instances
        ]

    def _runs(self) -> list[Run]:
        arms = *self._trials, self.yardstick, self.default, self.tuned
        return [run for arm in arms for run in arm.runs]


def _yardstick(scenario: Scenario, trials: Sequence[Trial], winner: Values) -> Values:
    """The configuration whose costs set the units: the defaults, on seeds of their own.

    A deterministic solver would repeat the very runs that are compared, so of the first
    candidates, that most like the defaults stands in. One like the winner would favour it, with
    small units where it leads.
    """
    first = trials[1 : 1 + scenario.settings.batch_size]
    first = [trial for trial in first if scenario.target.tidy(trial.parameters) != winner]
    if not (scenario.is_deterministic and first):
        return scenario.default
    costs = {run.instance: run.cost for run in trials[0].runs if run.cost is not None}

    def unlikeness(trial: Trial) -> tuple[float, float]:
        pairs = [(run.cost, costs[run.instance]) for run in trial.runs if run.instance in costs]
        apart = [
            1.0 if own is None else abs(own - default) / (abs(own) + abs(default) or 1)
            for own, default in pairs
        ]
        return fmean(apart or [1.0]), trial.score

    return min(first, key=unlikeness).parameters


def check_some_finished(
    scenario: Scenario, arms: Sequence[Arm], instances: list[Instance], which: str = ""
) -> None:
    names = {instance.fingerprint: instance.name for instance in instances}
    runs = [run for arm in arms for run in arm.runs if run.instance in names]
    if not runs and scenario.stop and not which:
        raise RunError(
            f"there is nothing to finish: the ledger has no run of {scenario.label}'s search"
        )
    if not runs:
        raise RunError(
            f"the time ran out before any run of {scenario.target.name} {which}had finished. "
            "Give it more; the finished runs are kept."
        )
    if all(run.failure for run in runs):
        raise RunError(
            f"every run of {scenario.target.name} {which}has failed; on {names[runs[0].instance]}, "
            f"for one: {runs[0].failure}\n{runs[0].details or ''}".strip()
        )
