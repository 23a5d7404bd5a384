"""The search stage: batches of candidates race the incumbent."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.ledger.records import Identity, Trial, identity
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.scenario.settings import Settings
from swarmtune.tuning.search.race import Race
from swarmtune.tuning.search.sampling import sampler_for

_FIRST_PAIRS = 3
_GROWTH = 30  # Heats lengthen as runs are spent, so trials grow as the logarithm of the runs.
_ONE_IN = 8  # Candidates, for each that gets a second heat. The model learns more from new ones.
_REPEATS = 20
_CLEARLY = 1.5  # Standard errors.
_FEWEST_AT_ONCE, _MOST_AT_ONCE = 2, 6  # Batches.


class _Heat(NamedTuple):
    incumbent: Trial
    field: list[Trial]
    length: int
    is_first: bool
    waiting: Task[list[bool]]


class Search:
    """Only its end depends on the budget, so a larger budget repeats a smaller one's runs.

    A fixed number of batches run at once, and they are judged in the order in which they began.
    So no slot waits for a batch's last run or for the sampler, and no result depends on which ran
    first.
    """

    def __init__(self, scenario: Scenario, race: Race, on_trial: Callable[[Trial], None]) -> None:
        self._scenario, self._race, self._on_trial = scenario, race, on_trial
        self._sampler = sampler_for(scenario, race.history)
        self._starts = list(scenario.starts)
        self._known: dict[Identity, Trial] = {race.default.identity: race.default}
        self._numbers: dict[int, int] = {}  # In the history, of each trial that has run.
        self._incumbent, self._repeats, self._has_room = race.default, 0, True
        self._heats: deque[_Heat] = deque()
        self.trials = [race.default]
        for arm in scenario.legacy.reused if scenario.legacy else ():
            (trial := self.trial_of(arm.parameters)).add(arm.runs)
            trial.outcome = "failed" if trial.has_failed else "dropped"
            race.history.add(arm)
        self.rescore()

    def run(self) -> Task[None]:
        race, usual = self._race, _batches_at_once(self._scenario.settings)
        at_once = 1 if race.caps else usual  # A first leader may cap far below the defaults.
        while True:
            while sum(heat.is_first for heat in self._heats) < at_once and self._goes_on():
                yield from self._start_batch()
            if not self._heats:
                break
            yield from self._judge(self._heats.popleft())
            race.history.check_endings(self._scenario.target.name, is_last=False)
            at_once = usual
        yield from race.check_answers()
        race.history.check_endings(self._scenario.target.name, is_last=True)
        self.rescore()

    def leaders(self, by_model: bool = True) -> list[Values]:
        """The candidates worth confirming, the most promising first. The defaults are none."""
        trials = sorted(self.rescore(), key=_cautiously)
        out = {trial.identity for trial in trials if trial.is_out}
        proposed = self._sampler.recommend() if by_model else []
        proposed += [trial.parameters for trial in trials]
        distinct = {identity(parameters): parameters for parameters in proposed}
        return [
            each
            for key, each in distinct.items()
            if key not in out and each != self._scenario.default
        ]

    def trial_of(self, parameters: Values) -> Trial:
        return self._entered(self._candidate(parameters))

    def rescore(self) -> list[Trial]:
        """Every new run shifts the ranks, and one of the defaults may convict a trial or clear it.

        Returns those that have run.
        """
        history = self._race.history
        if not (ran := [trial for trial in self.trials if trial.runs]):
            return []
        means, flagged = history.scores.means().tolist(), history.flagged()
        for trial in ran:
            if (number := self._numbers.get(trial.number)) is None:
                number = self._numbers[trial.number] = history.number_of(trial)
            if number in flagged or trial.outcome == "flagged":
                trial.outcome = "flagged" if number in flagged else "dropped"
            trial.score = means[number]
        return ran

    def _goes_on(self) -> bool:
        race = self._race
        if race.left < 2 or (race.spent and race.left <= self._scenario.settings.batch_size):
            return False
        # A small space runs out of candidates, and one of a single point has no need of runs.
        return self._has_room and self._repeats <= _REPEATS

    def _start_batch(self) -> Task[None]:
        race, batch_size, known = self._race, self._scenario.settings.batch_size, len(self._known)
        length = min(max(_FIRST_PAIRS, race.spent // (_GROWTH * batch_size)), race.left // 2)
        if self._scenario.is_deterministic:
            length = min(length, len(self._scenario.training))
        proposed = self._starts[:batch_size] or self._sampler.propose(self.trials)
        del self._starts[:batch_size]
        room = max(race.left // length - race.width(1), 0)
        field = {trial.identity: trial for trial in map(self._candidate, proposed[:room])}
        field.pop(self._incumbent.identity, None)
        self._repeats = self._repeats + 1 if len(self._known) == known else 0
        self._has_room = room >= len(proposed) and bool(self._scenario.space.distributions)
        yield from self._start(self._incumbent, list(field.values()), length, is_first=True)

    def _start(
        self, incumbent: Trial, field: list[Trial], length: int, is_first: bool
    ) -> Task[None]:
        waiting = yield from self._race.start([incumbent, *field], length)
        self._heats.append(_Heat(incumbent, field, length, is_first, waiting))

    def _judge(self, heat: _Heat) -> Task[None]:
        race, incumbent = self._race, heat.incumbent
        _, *got_through = yield from heat.waiting
        # Time may end a heat before some of its trials have run.
        ran = [self._entered(trial) for trial in (incumbent, *heat.field) if trial.runs]
        for trial in ran:
            if trial.has_failed or trial.outcome == "failed":
                trial.outcome = "failed" if trial.has_failed else "survived"
        self._incumbent = min(self.rescore(), key=_cautiously, default=incumbent)
        race.evaluator.schedule.follow(self.trials, self._incumbent, bool(race.history.hazard))
        survivors = [] if race.evaluator.has_ended else self._survivors(heat, got_through)
        width = race.width(1 + len(survivors))
        if heat.is_first and survivors and heat.length * width <= race.left:
            yield from self._start(incumbent, survivors, heat.length, is_first=False)
            going_on = {trial.number for trial in survivors}
            ran = [trial for trial in ran if trial.number not in going_on]
        for trial in ran:
            self._on_trial(trial)

    def _survivors(self, heat: _Heat, got_through: list[bool]) -> list[Trial]:
        history, length = self._race.history, heat.length
        # Scores have a variance of 1, so this bounds the noise of a difference of two means.
        limit = history.score(heat.incumbent.runs[-length:]) + _CLEARLY * length**-0.5
        field = [
            (not got, history.score(trial.runs[-length:]), trial)
            for trial, got in zip(heat.field, got_through, strict=True)
            if not trial.is_out
        ]
        field.sort(key=lambda entry: entry[:2])
        for place, (is_capped, score, trial) in enumerate(field):
            is_close = place < max(1, len(field) // _ONE_IN) and score <= limit
            trial.outcome = "survived" if is_close and not is_capped else "dropped"
        return [trial for _, _, trial in field if trial.outcome == "survived"]

    def _candidate(self, parameters: Values) -> Trial:
        """It gets its number when it is entered."""
        trial = Trial(number=-1, parameters=parameters)
        return self._known.setdefault(trial.identity, trial)

    def _entered(self, trial: Trial) -> Trial:
        if trial.number < 0:
            trial.number = len(self.trials)
            self.trials.append(trial)
        return trial


def _batches_at_once(settings: Settings) -> int:
    """The more runs a batch has, the further its slowest one trails."""
    if settings.sampler == "cmaes":  # It learns nothing from a generation that is out of date.
        return 1
    return min(max(settings.batch_size // 10, _FEWEST_AT_ONCE), _MOST_AT_ONCE)


def _cautiously(trial: Trial) -> tuple[bool, float]:
    """A short lucky streak must not lead."""
    return trial.is_out, trial.score + 1.5 / len(trial.runs) ** 0.5
