"""The test stage: the defaults and the candidate run on the same fresh (instance, seed) pairs."""

from collections import Counter
from collections.abc import Iterable, Sequence
from statistics import fmean, median

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.instances.case import Case
from swarmtune.tuning.judging.comparison import Comparison
from swarmtune.tuning.judging.failures import hopeless
from swarmtune.tuning.judging.scales import lacks_scale, measure_on, noise_of, units_of
from swarmtune.tuning.protocol.plan import Plan
from swarmtune.tuning.protocol.risk import Hazard
from swarmtune.tuning.protocol.sample_size import Share
from swarmtune.tuning.protocol.seeds import seed_in
from swarmtune.tuning.store.records import Arm, Run, Trial
from swarmtune.tuning.text.fingerprints import fingerprint

_FIRST_SEEDS = 2  # An instance gets no more while nothing has finished on it.
_UNSEEN_EVENTS = 3.7  # The most that a 95 % interval allows where none was seen.


class Testing:
    def __init__(
        self, plan: Plan, trials: Sequence[Trial], winner: Trial, hazard: Hazard | None
    ) -> None:
        self._plan, self._trials, self._hazard = plan, trials, hazard
        self._judged = {case.fingerprint for case in plan.judged}
        self._unscaled = {case.fingerprint for case in plan.cases if lacks_scale(case)}
        self._noise = noise_of(trials)
        self.default = Arm(parameters=plan.default)
        self.tuned = Arm(parameters=plan.target.tidy(winner.parameters))
        self.yardstick = Arm(parameters=_yardstick(plan, trials, winner))

    def run(self) -> Task[None]:
        """Whether it grows never depends on which side is ahead, so the p-value holds."""
        plan, size = self._plan, self._plan.test_size
        yield from self._fill(size.usual, size.others)
        if size.largest == size.usual:
            return
        measure = measure_on(plan.judged, self._runs(), self.units)
        sides = Comparison(measure, self.default.runs, self.tuned.runs)
        if self._hazard or sides.deciding_pairs:
            yield from self._fill(size.largest, size.others)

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
    def judged(self) -> list[Case]:
        """Those that will give the verdict."""
        kept = {run.instance for run in self.default.runs} - hopeless(self._runs())
        return [case for case in self._plan.judged if case.fingerprint in kept]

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
        plan = self._plan
        judged, training = self._sample(plan.judged, share), self._sample(plan.training, others)
        unscaled = [case for case in judged if lacks_scale(case)]
        seeds = plan.test_size.yardstick_seeds
        yield from self._run([self.yardstick], "yardstick", [(case, seeds) for case in unscaled])
        wanted = [(case, others.seeds) for case in training]
        wanted += [(case, share.seeds) for case in judged]
        sides = [self.default, self.tuned]
        yield from self._run(
            sides, "", [(case, min(seeds, _FIRST_SEEDS)) for case, seeds in wanted]
        )
        lost = hopeless(self._runs())
        yield from self._run(
            sides, "", [each for each in wanted if each[0].fingerprint not in lost]
        )

    def _run(self, arms: list[Arm], purpose: str, wanted: list[tuple[Case, int]]) -> Task[None]:
        """Bring the arms up to so many seeds on each instance."""
        plan, done = self._plan, Counter(run.instance for run in arms[0].runs)
        origin = plan.lineage + purpose
        pairs = [
            (case, seed_in("test", (origin, case.fingerprint), index))
            for case, seeds in wanted
            for index in range(done[case.fingerprint], seeds)
        ]
        if pairs:
            ran = yield from plan.run_on(pairs, [arm.parameters for arm in arms], not purpose)
            for arm, more in zip(arms, ran, strict=True):
                arm.add(more.runs)

    def _sample(self, cases: list[Case], share: Share) -> list[Case]:
        """At random, and a larger sample holds a smaller one."""
        seed = self._plan.settings.seed
        drawn = sorted((case.fingerprint for case in cases), key=lambda key: fingerprint(seed, key))
        chosen = set(drawn[: share.instances])
        return [case for case in cases if case.fingerprint in chosen]

    def _runs(self) -> list[Run]:
        arms = *self._trials, self.yardstick, self.default, self.tuned
        return [run for arm in arms for run in arm.runs]


def _yardstick(plan: Plan, trials: Sequence[Trial], winner: Trial) -> Values:
    """The configuration whose costs set the units: the defaults, on seeds of their own.

    A deterministic solver would repeat the very runs that are compared, so of the first
    candidates, that most like the defaults stands in. One like the winner would favour it, with
    small units where it leads.
    """
    first = [trial for trial in trials[1 : 1 + plan.settings.batch_size] if trial is not winner]
    if not (plan.target.is_deterministic and first):
        return plan.default
    costs = {run.instance: run.cost for run in trials[0].runs if run.cost is not None}

    def unlikeness(trial: Trial) -> tuple[float, float]:
        pairs = [(run.cost, costs[run.instance]) for run in trial.runs if run.instance in costs]
        apart = [
            1.0 if own is None else abs(own - default) / (abs(own) + abs(default) or 1)
            for own, default in pairs
        ]
        return fmean(apart or [1.0]), trial.score

    return min(first, key=unlikeness).parameters
