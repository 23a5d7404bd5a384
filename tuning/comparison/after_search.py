"""The comparison that ends a study: its search's winner against the defaults."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from statistics import fmean, median
from typing import NamedTuple

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.comparison.comparison import Comparison, side_of
from swarmtune.tuning.comparison.paired import mean_of
from swarmtune.tuning.comparison.verdict import Evidence
from swarmtune.tuning.execution.evaluator import Evaluator
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.ledger.records import Arm, ComparisonRecord, Side, Trial
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.ledger.selector import Selector
from swarmtune.tuning.objectives.failures import hopeless
from swarmtune.tuning.objectives.scoring.tail_risk import Tail
from swarmtune.tuning.scenario.identity import seed_origin_of
from swarmtune.tuning.scenario.scenario import Scenario

_UNSEEN_EVENTS = 3.7  # The most that a 95 % interval allows where none was seen.


class Tested(NamedTuple):
    gain: float
    scale_ratio: float  # So many points of the search's measure make one of the test's.


class WinnerComparison(Comparison):
    """Draws on what the search has shown: the scales, the crashes, and any tail of bad runs."""

    _is_of_winner = True  # The defaults stay, whether or not a loss is proved.

    def __init__(
        self,
        evaluator: Evaluator,
        sides: tuple[Side, Side],
        trials: Sequence[Trial],
        tail: Tail | None,
        seed_origin: str = "",
        selector: Selector | None = None,
    ) -> None:
        """Set up a test of these sides, which goes on from any runs that they have."""
        scenario = evaluator.scenario
        self._given, self._selector = sides, selector
        old, new = (scenario.configuration(side.parameters) for side in sides)
        super().__init__(evaluator, old, new, seed_origin or seed_origin_of(scenario))
        self._trials, self._tail = trials, tail
        self._normalisation = Arm(parameters=_normalising_values(scenario, trials, new.parameters))

    @property
    def judged(self) -> list[Instance]:
        """Return the instances that will give the verdict."""
        kept = {run.instance for run in self.baseline.runs} - hopeless(self._runs())
        return [instance for instance in self._scenario.judged if instance.fingerprint in kept]

    @property
    def tested(self) -> Tested:
        differences = self._paired(self._scenario.instances).differences
        return Tested(-mean_of(differences), self._scale_ratio())

    def _sides(self) -> tuple[Side, Side]:
        old, new = (
            side.model_copy(update={"members": [each.model_copy() for each in side.members]})
            for side in self._given
        )
        return old, new

    def _evidence(self) -> Evidence:
        """Return what an early look goes by. It must withstand an outlier of its full size."""
        return replace(super()._evidence(), outlier=self._tail_loss() or 0.0)

    def _record(self) -> ComparisonRecord:
        record = super()._record()
        record.outlier = self._outlier()
        record.tail_loss = self._tail_loss()
        return record

    def _look_for_faults(self) -> Task[None]:
        """Look for an instance on which the winner always crashes."""
        winner, scenario = self.challenger.parameters, self._scenario
        if winner == self.baseline.parameters or self.challenger.members:
            return
        searched = [run for each in self._trials if each.parameters == winner for run in each.runs]
        if not scenario.budget:
            yield from self._recheck.meet_all(searched)
        yield from self._recheck.crashes(scenario.measure_on(scenario.instances), searched)

    def _runs(self) -> list[Run]:
        own = {instance.fingerprint for instance in self._scenario.instances}
        searched = (run for trial in self._trials for run in trial.runs if run.instance in own)
        return [*searched, *super()._runs()]

    def _scales(self) -> dict[str, float]:
        """Return the test's scales. The search's stand in where it has measured none."""
        ratio = self._scale_ratio()
        searched = {key: scale * ratio for key, scale in self._searched_scales.items()}
        return super()._scales() | searched | self._measured_scales()

    @cached_property
    def _searched_scales(self) -> dict[str, float]:
        return self._scales_of(run for trial in self._trials for run in trial.runs)

    def _scale_ratio(self) -> float:
        searched, measured = self._searched_scales, self._measured_scales()
        ratios = [measured[key] / searched[key] for key in measured.keys() & searched.keys()]
        return median(ratios or [1.0])

    def _tail_loss(self) -> float | None:
        """Return the loss of an outlier that the search has met, in the test's units."""
        return self._tail.loss / self._scale_ratio() if self._tail else None

    def _outlier(self) -> float:
        """Return the loss of the one further bad run that the verdict must withstand.

        No test of a finite size rules out a large enough loss, so it is bounded: it can cancel a
        part of the attainable gain, and no more.
        """
        if not self._tail:
            return 0.0
        paired, gain = self._paired(self._scenario.judged), self._tail.attainable_gain
        if paired.measure.has_speed_up:  # The search's instances may take far longer than these.
            gain = min(gain, paired.summaries[0].score or gain)
        pairs = sum(run.instance in self._judged for run in self.baseline.runs)
        bound = gain / self._params.outlier_divisor * pairs / _UNSEEN_EVENTS
        return min(self._tail.loss, bound) / self._scale_ratio()


def against_defaults(scenario: Scenario, winner: Values) -> tuple[Side, Side]:
    """Return the sides of a search's test."""
    default, tuned = map(scenario.configuration, (scenario.default, winner))
    return (
        side_of(default, "default", scenario.baseline, scenario.instances[0]),
        side_of(tuned, "tuned", f"Tuned {tuned.label}", scenario.instances[0]),
    )


def _normalising_values(scenario: Scenario, trials: Sequence[Trial], winner: Values) -> Values:
    """Return the configuration whose costs set the scales: the defaults, on seeds of their own.

    A deterministic solver would repeat the very runs that are compared, so of the first
    candidates, that most like the defaults stands in. One like the winner would favour it, with
    small scales where it leads.
    """
    first = trials[1 : 1 + scenario.settings.batch_size]
    first = [trial for trial in first if scenario.target.tidy(trial.parameters) != winner]
    if not (scenario.is_deterministic and first):
        return scenario.default
    costs = {run.instance: run.cost for run in trials[0].runs if run.cost is not None}

    def distance(trial: Trial) -> tuple[float, float]:
        pairs = [(run.cost, costs[run.instance]) for run in trial.runs if run.instance in costs]
        apart = [
            1.0 if own is None else abs(own - default) / (abs(own) + abs(default) or 1)
            for own, default in pairs
        ]
        return fmean(apart or [1.0]), trial.score

    return min(first, key=distance).parameters
