"""A comparison: a baseline and a challenger run on the same fresh (instance, seed) pairs."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr

from swarmtune.algorithms.errors import RunError
from swarmtune.tuning.comparison.paired import PairedRuns, mean_of
from swarmtune.tuning.comparison.recheck import Recheck
from swarmtune.tuning.comparison.shortfall import lacks_instances
from swarmtune.tuning.comparison.verdict import Evidence, chosen_test
from swarmtune.tuning.execution.evaluator import Evaluator
from swarmtune.tuning.execution.sample_size import Share
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.ledger.records import Arm, ComparisonRecord, Role, Side, Trial
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.ledger.selector import Selector
from swarmtune.tuning.objectives.answers import Answers
from swarmtune.tuning.objectives.failures import hopeless
from swarmtune.tuning.objectives.measure import Measure
from swarmtune.tuning.objectives.normalisation import scales_of
from swarmtune.tuning.scenario.configuration import Configuration
from swarmtune.tuning.scenario.identity import definition_of, seed_origin_of
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.seeds import seed_in
from swarmtune.tuning.stats.resampling import LEVEL
from swarmtune.tuning.targets.job import Job
from swarmtune.tuning.targets.target import record_of
from swarmtune.tuning.text.fingerprints import fingerprint

_TRAINING_TURN = 3  # While time may run out, the verdict's instances get so many pairs for one.


class _Entry(NamedTuple):
    """A job of the test, and where its run goes."""

    arm: Arm
    job: Job
    member: Arm | None = None  # Of the arm, if that is a portfolio.


class Comparison:
    """Collects the runs. `outcome.py` finds the verdict from their record, at any later time."""

    # A search's winner is dropped once it is behind. Any other goes on, to show a regression.
    _is_of_winner = False
    _trials: Sequence[Trial] = ()  # Of the search before it.
    _selector: Selector | None = None  # Of a side whose member is selected.

    def __init__(
        self,
        evaluator: Evaluator,
        baseline: Configuration,
        challenger: Configuration,
        seed_origin: str,
    ) -> None:
        """Set up a comparison on the instances and terms of the evaluator's scenario."""
        scenario = self._scenario = evaluator.scenario
        self._evaluator, self._params = evaluator, scenario.params.comparison
        self._seed_origin, self._configurations = seed_origin, (baseline, challenger)
        self.baseline, self.challenger = self._sides()
        self._judged = {instance.fingerprint for instance in scenario.judged}
        self._unscaled = scenario.measure_on(scenario.instances).unscaled
        # Its runs measure the instances' scales. Those of a deterministic baseline would be the
        # very ones that are compared; without any, a scale is the smaller of a pair's costs.
        self._normalisation: Arm | None = None
        if not scenario.is_deterministic:
            self._normalisation = Arm(parameters=baseline.parameters)
        self._stalled = 0.0
        self._recheck = Recheck(
            evaluator, self._configurations, (self.baseline, self.challenger), seed_origin
        )
        self._far_worse: list[str] = []
        self._level_share = 1.0

    def run(self) -> Task[ComparisonRecord]:
        """Make the runs, look by look. Raises `RunError` if none that a verdict needs finishes."""
        scenario, size = self._scenario, self._evaluator.runs.test_size
        yield from self._fill(size.looks[0].share, size.looks[0].others)
        if any(run.has_result for run in self.baseline.runs + self.challenger.runs):
            yield from self._fill(*self._evaluator.runs.answer_check)
        for number, look in enumerate(size.looks):
            yield from self._fill(look.share, look.others)
            yield from self._look_for_faults()  # Before the next look takes the time that is left.
            self._level_share = look.level_share
            if self._evaluator.has_ended:  # The later looks will not need their shares.
                self._level_share = sum(each.level_share for each in size.looks[number:])
                break
            if look is not size.looks[-1] and self._may_stop(look.share.pairs < size.usual.pairs):
                break
        sides = [self.baseline, self.challenger]
        check_some_finished(scenario, sides, scenario.judged, "that the verdict needs ")
        return self._record()

    def _may_stop(self, is_small: bool) -> bool:
        """Say whether the test ends at this look, with a clear result or with no hope of one."""
        evidence = self._evidence()
        if not evidence.paired.instances:
            return True
        if constraints := self._scenario.settings.constraints:
            measure = self._measure(self._scenario.instances)
            tested = self.baseline.runs, self.challenger.runs
            evidence = evidence.checked(constraints, measure, tested, self._trials)
        old, new = evidence.checks
        if new.one_is_proved_broken:
            return True
        if not old.are_kept:
            return old.one_is_proved_broken and new.are_proved_kept
        is_behind = mean_of(evidence.differences) > 0 and self._is_of_winner
        return (new.are_proved_kept or is_behind) and self._means_are_settled(evidence, is_small)

    def _means_are_settled(self, evidence: Evidence, is_small: bool) -> bool:
        """Say whether the means are clearly apart, or there is no hope of that.

        A look that `is_small` may well have missed a rare disaster, so an unproved lead goes on.
        """
        level = LEVEL / self._evaluator.family
        test = chosen_test(evidence, level)
        if test.p_value <= level:
            return True
        if not test.is_bounded:  # So few solved instances need a later look's share of the level.
            return False
        nominal = chosen_test(replace(evidence, outlier=0.0, level_share=1.0), level).p_value
        if nominal <= level:
            return test.difference > 0 and self._is_of_winner
        if not is_small and lacks_instances(evidence):
            return True
        if _wins_most_pairs(evidence):  # Then a few bad runs may hide a real gain.
            return False
        if test.difference >= 0 and self._is_of_winner:
            return True
        return not is_small and nominal > self._params.futile

    def _evidence(self) -> Evidence:
        """Return what an early look goes by."""
        scenario, tested = self._scenario, {run.instance for run in self.baseline.runs}
        paired = self._paired(scenario.judged)
        return Evidence(
            paired,
            is_deterministic=scenario.is_deterministic,
            counts_evaluations=bool(scenario.budget) and paired.measure.breaks_ties_by_effort,
            by_rank=scenario.settings.aggregate == "rank",
            is_drawn=not self._judged <= tested,
            is_of_winner=self._is_of_winner,
            is_replicated=scenario.is_replicated,
            level_share=self._level_share,
        )

    def _sides(self) -> tuple[Side, Side]:
        (baseline, challenger), instance = self._configurations, self._scenario.instances[0]
        return (
            side_of(baseline, "baseline", baseline.label, instance),
            side_of(challenger, "contender", challenger.label, instance),
        )

    def _look_for_faults(self) -> Task[None]:
        """Look for an instance on which the challenger always crashes, or always loses by far."""
        answers = Answers(baseline=self.baseline.runs)
        answers.check_endings(self.challenger.runs, self.challenger.label, self.baseline.label)
        measure = self._measure(self._scenario.instances)
        self._far_worse = yield from self._recheck.far_worse(measure)
        yield from self._recheck.crashes(measure)

    def _record(self) -> ComparisonRecord:
        measure, normalisation = (
            self._scenario.measure_on(self._scenario.judged),
            self._normalisation,
        )
        return ComparisonRecord(
            definition=definition_of(self._scenario),
            budget=self._scenario.budget,
            baseline=self.baseline,
            challenger=self.challenger,
            normalisation=normalisation if normalisation and normalisation.runs else None,
            scales=self._scales(),
            stalled=self._stalled,
            by_clock=measure.slower_by_clock(self.baseline.runs, self.challenger.runs),
            recheck=self._recheck.arms if self._recheck.arms[1].runs else None,
            far_worse=self._far_worse,
            is_replicated=self._scenario.is_replicated,
            level_share=self._level_share,
        )

    def _runs(self) -> list[Run]:
        arms = self._normalisation, self.baseline, self.challenger
        return [run for arm in arms if arm for run in arm.runs]

    def _measure(self, instances: list[Instance]) -> Measure:
        return self._scenario.measure_on(instances, self._scales()).see(self._runs())

    def _paired(self, instances: list[Instance]) -> PairedRuns:
        challenger, measure = self.challenger.runs, self._measure(instances)
        if self._scenario.objective.checks_answers:
            challenger = Answers(baseline=self.baseline.runs).with_giving_up(challenger)
        if self.challenger.is_selected:
            features = {each.fingerprint: each.features for each in instances}
            challenger = measure.delayed(challenger, features)
        return PairedRuns(measure, self.baseline.runs, challenger, self._params)

    def _scales(self) -> dict[str, float]:
        """Return the measured scales, and the compared runs' own where none could be measured."""
        return self._scales_of(self.baseline.runs + self.challenger.runs) | self._measured_scales()

    def _measured_scales(self) -> dict[str, float]:
        """Return the scales that runs outside the verdict give."""
        apart = (run for run in self.baseline.runs if run.instance not in self._judged)
        normalising = self._normalisation.runs if self._normalisation else []
        return self._scales_of(apart) | self._scales_of(normalising)

    def _scales_of(self, runs: Iterable[Run]) -> dict[str, float]:
        unscaled = (run for run in runs if run.instance in self._unscaled)
        return scales_of(unscaled, self._scenario.params.scoring)

    def _fill(self, share: Share, others: Share) -> Task[None]:
        """Run what these shares lack. The order keeps the sample fair wherever time may end it."""
        scenario, first_seeds = self._scenario, self._params.first_seeds
        done = Counter(run.instance for run in self.baseline.runs)
        # The verdict's instances are a step ahead, and within a step get most of the turns.
        steps: list[list[tuple[int, Instance, int]]] = [[], [], []]
        for lag, turn, instances, seeds in (
            (0, 1, sample_of(scenario, scenario.judged, share), share.seeds),
            (1, _TRAINING_TURN, sample_of(scenario, scenario.training, others), others.seeds),
        ):
            for position, instance in enumerate(instances):
                for index in range(done[instance.fingerprint], seeds):
                    step = lag if index < first_seeds else lag + 1
                    steps[step].append(
                        ((index * len(instances) + position) * turn, instance, index)
                    )
        for wanted in filter(None, steps):
            lost = hopeless(self._runs())
            groups = [
                self._jobs(instance, index)
                for _, instance, index in sorted(wanted, key=lambda each: each[0])
                if index < first_seeds or instance.fingerprint not in lost
            ]
            if not self._evaluator.has_ended:
                yield from self._run(groups)

    def _jobs(self, instance: Instance, index: int) -> list[_Entry]:
        """Return the jobs of one pair, after any that measure its instance's scale."""
        scenario, origin, key = self._scenario, self._seed_origin, instance.fingerprint
        jobs: list[_Entry] = []
        needs_scale = index == 0 and key in self._unscaled and key in self._judged
        if needs_scale and (arm := self._normalisation):
            configuration = replace(self._configurations[0], parameters=arm.parameters)
            for number in range(self._evaluator.runs.test_size.normalisation_seeds):
                seed = seed_in("test", (origin + "yardstick", key), number)
                jobs.append(_Entry(arm, scenario.job_for(configuration, instance, seed)))
        seed = seed_in("test", (origin, key), index)
        sides = list(zip((self.baseline, self.challenger), self._configurations, strict=True))
        if seed % 2 and not scenario.objective.is_repeatable:
            sides.reverse()  # Whichever goes first may fill a cache for both.
        for side, configuration in sides:
            for place, member in enumerate(self._running(side, instance)):
                own = replace(configuration, parameters=(member or side).parameters)
                own_seed = seed_in("test", (origin, key, place), index) if place else seed
                job = scenario.job_for(own, instance, own_seed, traced=True)
                jobs.append(_Entry(side, job, member))
        return jobs

    def _running(self, side: Side, instance: Instance) -> Sequence[Arm | None]:
        """List the members of a side that run on an instance. None stands for the side itself."""
        if side.is_selected and self._selector:
            return [side.members[self._selector.member_for(instance.features.values)]]
        return side.members or [None]

    def _run(self, groups: list[list[_Entry]]) -> Task[None]:
        """Run groups of jobs, and keep the whole ones."""
        results = yield from self._evaluator.run_groups(
            [[entry.job for entry in each] for each in groups]
        )
        standing = self._scenario.measure_on(self._scenario.instances).standing
        whole: list[tuple[Arm, Run]] = []
        missing: list[list[Arm]] = []
        for group, runs in zip(groups, results, strict=True):
            done = [(entry, run) for entry, run in zip(group, runs, strict=True) if run]
            if len(done) < len(group):
                missing.append([each.arm for each, run in zip(group, runs, strict=True) if not run])
                continue
            whole += [(entry.member or entry.arm, run) for entry, run in done]
            for side in (each for each in (self.baseline, self.challenger) if each.members):
                own = (run for entry, run in done if entry.arm is side)
                whole.append((side, min(own, key=standing)))
        sides = self.baseline, self.challenger
        members = (member for side in sides for member in side.members)
        for arm in filter(None, (self._normalisation, *sides, *members)):
            arm.add([run for own, run in whole if own is arm])
        if missing:
            self._note_stall(missing)

    def _note_stall(self, missing: list[list[Arm]]) -> None:
        """Note a run of the challenger that hung, or it would vanish with the unfinished groups."""
        challenger = self.challenger
        was_running = missing[0][0] is challenger or any(
            len(arms) == 1 and arms[0] is challenger for arms in missing
        )
        longest = max((run.seconds or run.cpu_seconds for run in challenger.runs), default=math.inf)
        if was_running and self._evaluator.overdue > max(self._params.overdue * longest, 1):
            self._stalled = self._evaluator.overdue


def side_of(configuration: Configuration, role: Role, phrase: str, instance: Instance) -> Side:
    """Return a side without runs. The instance tells which code of a built-in solver runs."""
    return Side(
        parameters=configuration.parameters,
        label=configuration.label,
        role=role,
        phrase=phrase,
        target=record_of(configuration.target, instance),
    )


def sample_of(scenario: Scenario, instances: list[Instance], share: Share) -> list[Instance]:
    """Draw instances at random, so that a larger sample holds a smaller one."""
    seed = scenario.settings.seed
    shuffled = sorted(instances, key=lambda each: fingerprint(seed, each.fingerprint))
    return shuffled[: share.instances]


def _wins_most_pairs(evidence: Evidence) -> bool:
    """Say whether the challenger wins clearly more pairs than it loses, by a sign test."""
    differences = np.concatenate(evidence.differences)
    wins, losses = int((differences < 0).sum()), int((differences > 0).sum())
    return wins > losses and bdtr(losses, wins + losses, 0.5) <= LEVEL / 2


def compare_with_first(evaluators: Sequence[Evaluator]) -> list[Task[ComparisonRecord]]:
    """Return a task for each scenario but the first, which tests its defaults against the first's.

    All share their seeds, so the baseline's runs serve every test.
    """
    scenarios = [evaluator.scenario for evaluator in evaluators]
    baseline, *challengers = (each.configuration(each.default) for each in scenarios)
    seed_origin = fingerprint(sorted(map(seed_origin_of, scenarios)))

    def task(evaluator: Evaluator, challenger: Configuration) -> Task[ComparisonRecord]:
        evaluator.begin("test")
        return (yield from Comparison(evaluator, baseline, challenger, seed_origin).run())

    return list(map(task, evaluators[1:], challengers))


def check_some_finished(
    scenario: Scenario, arms: Sequence[Arm], instances: list[Instance], which: str = ""
) -> None:
    """Raise `RunError` unless one of the arms' runs on these instances has a cost."""
    names = {instance.fingerprint: instance.name for instance in instances}
    runs = [run for arm in arms for run in arm.runs if run.instance in names]
    solver, advice = scenario.target.name, scenario.target.traits.on_time_outs
    if not runs and scenario.stop and not which:
        raise RunError(
            f"there is nothing to finish: the ledger has no run of {scenario.label}'s search"
        )
    if not runs:
        raise RunError(
            f"the time ran out before any run of {solver} {which}had finished. "
            f"Give it more; the finished runs are kept. {advice}".strip()
        )
    if all(run.has_failed for run in runs):
        advice = advice if all(run.timed_out for run in runs) else ""
        raise RunError(
            f"every run of {solver} {which}has failed; on {names[runs[0].instance]}, "
            f"for one: {runs[0].failure}\n{runs[0].details or ''}\n{advice}".strip()
        )
