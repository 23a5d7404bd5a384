"""The one test that says whether a challenger is better."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property

import numpy as np

from swarmtune.algorithms.core.structure import Reals
from swarmtune.tuning.comparison.constraints import Checks, Sides, Terms, checks_of
from swarmtune.tuning.comparison.paired import PairedRuns, mean_of
from swarmtune.tuning.ledger.export import Word
from swarmtune.tuning.ledger.records import Arm
from swarmtune.tuning.ledger.run import Run, by_instance
from swarmtune.tuning.objectives.answers import Answers
from swarmtune.tuning.objectives.constraint_text import constraints_in
from swarmtune.tuning.objectives.measure import Measure, SpeedUp
from swarmtune.tuning.params import Objection
from swarmtune.tuning.stats.resampling import LEVEL, paired_test
from swarmtune.tuning.stats.tests import holm

CONTRARY_MEANS: tuple[Objection, ...] = ("mean cost", "shared scale")
_FAULTS: tuple[Objection, ...] = ("answers", "crashes", "stalled", "failures")
_WIDEST = 1e4  # Times the estimate, beyond which a speed-up's interval counts as open.


@dataclass(frozen=True)
class Verdict:
    word: Word
    p_value: float  # Corrected for the test's other looks, and the study's other verdicts.
    measure: str  # The key of the study's measure, or "rank" or "evaluations".
    difference: float  # The challenger's mean less the baseline's.
    interval: tuple[float, float]
    is_exact: bool = False  # Of runs without noise, on the tested instances alone.
    objection: Objection | None = None  # Why it is not "better" though it leads.
    speed_up: SpeedUp | None = None

    @property
    def is_bounded(self) -> bool:
        return bool(np.isfinite(self.interval).all())

    @property
    def is_by_mean(self) -> bool:
        """Say whether it goes by the mean of the study's measure."""
        return self.measure not in ("rank", "evaluations")


@dataclass(frozen=True)
class Evidence:
    """All that bears on whether one challenger beats its baseline."""

    paired: PairedRuns
    is_deterministic: bool = False
    counts_evaluations: bool = False  # They decide where the costs do not.
    by_rank: bool = False
    outlier: float = 0.0  # The loss of one more bad run, which the verdict must withstand.
    is_drawn: bool = False  # The test took only some of the instances that might give the verdict.
    answers: Answers = field(default_factory=Answers)
    answered: Sequence[Run] = ()  # All the challenger's runs that the test made.
    stalled: float = 0.0
    broken: Sequence[str] = ()  # The names of instances, of either set, on which it always crashes.
    far_worse: Sequence[str] = ()  # Those on which it is so with every seed.
    by_clock: tuple[float, float] | None = None  # Each side's seconds, if its own are clearly more.
    is_of_winner: bool = False  # The challenger comes from a search.
    is_replicated: bool = False  # The challenger had the same results with many seeds.
    level_share: float = 1.0  # Of the look at which the test stands.
    checks: tuple[Checks, Checks] = (Checks(), Checks())  # The baseline's and the challenger's.

    def checked(
        self,
        texts: Sequence[str],
        measure: Measure,
        tested: Sides,
        searched: Sequence[Arm],
        known: Sides | None = None,
    ) -> "Evidence":
        """Return it with the checks of these constraints. `checks_of` explains the arguments."""
        if not self.paired.instances:
            return self
        likely = self.paired.params.likely_kept
        terms = Terms(self.samples_instances, self.has_no_noise, self.level_share, likely, searched)
        return replace(self, checks=checks_of(constraints_in(texts), measure, tested, terms, known))

    @property
    def only_challenger_is_feasible(self) -> bool:
        """Say whether the challenger keeps the constraints and the baseline does not."""
        old, new = self.checks
        return new.are_kept and not old.are_kept

    @cached_property
    def wrong(self) -> list[Run]:
        """Return the challenger's runs that contradict the baseline's answers."""
        return list(filter(self.answers.is_wrong, self.answered))

    @property
    def has_no_noise(self) -> bool:
        """Say whether a second seed on an instance would only repeat the first."""
        return self.is_deterministic or self.is_replicated

    @property
    def is_about_new_instances(self) -> bool:
        """Say whether it has enough unseen instances to speak for others.

        A winner is to be used on new ones, so unsolved ones must not narrow its verdict to the
        rest. A comparison goes on to the seeds there, which can still show a regression.
        """
        paired = self.paired
        count = len(paired.instances) + (paired.unsolved if self.is_of_winner else 0)
        return paired.instances[0].unseen and count >= paired.params.fewest_for_new_instances

    @property
    def samples_instances(self) -> bool:
        """Say whether its instances stand for others, and so are the units of the test."""
        return self.is_about_new_instances or self.is_drawn

    @property
    def differences(self) -> list[Reals]:
        """Return each instance's differences in score, or their signs where ranks decide."""
        if self.by_rank:
            return [np.sign(own) for own in self.paired.differences]
        return self.paired.differences


def judge(family: Sequence[Evidence], shown: Measure) -> list[Verdict]:
    """Return all of a study's verdicts, with Holm's correction. `shown` is its tables' measure."""
    tests = [chosen_test(evidence, LEVEL / len(family)) for evidence in family]
    corrected = holm([test.p_value for test in tests])
    return [
        _decided(replace(test, p_value=p_value, speed_up=speed_up_in(evidence)), evidence, shown)
        for test, p_value, evidence in zip(tests, corrected, family, strict=True)
    ]


def chosen_test(evidence: Evidence, level: float) -> Verdict:
    """Test the costs; or the evaluations, where the costs tie or leave only speed to gain.

    The second test is chosen after the first is seen. It claims only fewer evaluations, with no
    worse a sample of costs, and the planted scenarios with ties check its error rate.
    """
    paired = evidence.paired
    figure = "rank" if evidence.by_rank else paired.measure.key
    by_cost = _test(evidence, figure, evidence.differences)
    if not evidence.counts_evaluations:
        return by_cost
    is_tie = not any(own.any() for own in paired.differences)
    if is_tie or (by_cost.p_value > level and _is_quicker(paired)):
        return _test(evidence, "evaluations", paired.differences_in(lambda run: run.effort))
    return by_cost


def _is_quicker(paired: PairedRuns) -> bool:
    """Say whether the challenger hits as often, errs no more, and takes far fewer evaluations."""
    old, new = paired.summaries
    if not (old.hit_rate and new.hit_rate and old.evaluations and new.evaluations):
        return False
    is_as_good = new.hit_rate >= old.hit_rate - 1e-12 and mean_of(paired.differences) <= 0
    return bool(is_as_good) and new.evaluations <= paired.params.fewer_evaluations * old.evaluations


def speed_up_in(evidence: Evidence) -> SpeedUp | None:
    """Return the speed-up, with the factors on the challenger's times that the test allows."""
    paired = evidence.paired
    old, new = (summary.score for summary in paired.summaries)
    if not (paired.measure.has_speed_up and old and new):
        return None
    if evidence.by_clock and new < old:  # What the user waits for has not become shorter.
        return None
    from scipy.optimize import brentq  # Slow to import, and only for times.

    ratio, figure = old / new, paired.measure.key
    times = [np.array([run.cost for run in own]) for own in by_instance(paired.challenger).values()]

    @cache
    def ends(logarithm: float) -> tuple[float, float]:
        factor = ratio * np.exp(logarithm)
        moved = [
            own + (factor - 1) * time for own, time in zip(paired.differences, times, strict=True)
        ]
        return _test(replace(evidence, outlier=factor * evidence.outlier), figure, moved).interval

    def crossing(end: int, toward: float) -> float:
        inner = 0.0
        for outer in toward * np.log([1.3, 3, _WIDEST]):
            if toward * ends(outer)[end] > 0:
                if toward * ends(inner)[end] < 0:
                    inner = brentq(lambda at: ends(at)[end], inner, outer, xtol=0.002)
                return float(ratio * np.exp(inner))
            inner = outer
        return 0.0 if toward < 0 else np.inf

    if not np.isfinite(ends(0.0)).all():
        return SpeedUp(ratio)
    return SpeedUp(ratio, (crossing(1, -1), crossing(0, 1)))


def _test(evidence: Evidence, figure: str, differences: list[Reals]) -> Verdict:
    is_of_costs = figure == evidence.paired.measure.key
    outlier = evidence.outlier if is_of_costs else 0.0
    means = np.array([own.mean() for own in differences])
    is_exact = False
    if evidence.samples_instances or evidence.has_no_noise:
        # One instance's seeds share its likes and dislikes, so they are no independent evidence.
        threat = outlier / len(differences[0])
        p_value, interval = paired_test([means], True, threat, evidence.level_share)
        is_one_sided = means.any() and not means.min() < 0 < means.max()
        is_exact = bool(is_one_sided) and not evidence.samples_instances
    else:
        wary = is_of_costs and evidence.paired.deciding_pairs > 0
        p_value, interval = paired_test(differences, wary, outlier, evidence.level_share)
    return Verdict("no clear difference", p_value, figure, mean_of(differences), interval, is_exact)


def _decided(verdict: Verdict, evidence: Evidence, shown: Measure) -> Verdict:
    if evidence.only_challenger_is_feasible and evidence.checks[0].one_is_proved_broken:
        return _won_by_constraints(verdict, evidence, shown)
    if verdict.p_value > LEVEL and not verdict.is_exact:
        return verdict
    if verdict.difference > 0 and evidence.only_challenger_is_feasible:
        return verdict
    if verdict.difference > 0:
        return replace(verdict, word="worse")
    if objection := objection_to(verdict, evidence, shown):
        return replace(verdict, objection=objection)
    return replace(verdict, word="better")


def _won_by_constraints(verdict: Verdict, evidence: Evidence, shown: Measure) -> Verdict:
    """Decide where the baseline is out, so that no mean counts against the challenger."""
    if objection := fault_in(verdict, evidence, shown):
        return replace(verdict, objection=objection)
    if not evidence.checks[1].allow_better:
        return verdict
    return replace(verdict, word="better")


def fault_in(verdict: Verdict, evidence: Evidence, shown: Measure) -> Objection | None:
    """Return an objection that holds even where the baseline is no option, if there is one."""
    return next((each for each in _objections(verdict, evidence, shown) if each in _FAULTS), None)


def objection_to(verdict: Verdict, evidence: Evidence, shown: Measure) -> Objection | None:
    """Return the first reason not to take a challenger that leads, if there is one."""
    heeded = evidence.paired.params.objections
    return next((each for each in _objections(verdict, evidence, shown) if each in heeded), None)


def _objections(verdict: Verdict, evidence: Evidence, shown: Measure) -> Iterator[Objection]:
    """Yield the faults of a challenger that leads, and the means that would contradict a win."""
    paired = evidence.paired
    if evidence.wrong:
        yield "answers"
    if evidence.broken:
        yield "crashes"
    if evidence.stalled:
        yield "stalled"
    if evidence.by_clock:
        yield "clock"
    if paired.challenger_fails_more:
        yield "failures"
    if verdict.is_by_mean:
        if shown.shows_costs and paired.cost_difference > 0:
            yield "mean cost"
        if mean_of(paired.differences_in(lambda run: shown.score(run.instance, run.cost))) > 0:
            yield "shared scale"
    if not evidence.checks[1].allow_better:
        yield "constraints"
