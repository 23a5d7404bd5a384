"""The search stage: batches of candidates race the incumbent."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from optuna.storages import BaseStorage

from swarmtune.algorithms import limits
from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.ledger.records import Identity, Trial, identity
from swarmtune.tuning.objectives.constraint_text import constraints_in
from swarmtune.tuning.objectives.scoring.history import RunHistory, SearchTerms
from swarmtune.tuning.params import SearchParams
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.search.ask_and_tell import AskAndTell
from swarmtune.tuning.search.race import Race
from swarmtune.tuning.search.sampling import sampler_for

OnTrial = Callable[[Scenario, Trial], None]


class _Round(NamedTuple):
    incumbent: Trial
    field: list[Trial]
    length: int  # In pairs.
    waiting: Task[list[bool]]


class Search:
    """Only its end depends on the budget, so a larger budget repeats a smaller one's runs.

    A fixed number of batches run at once, and they are judged in the order in which they began.
    So no worker waits for a batch's last run or for the sampler, and no result depends on which ran
    first.
    """

    def __init__(
        self,
        scenario: Scenario,
        race: Race,
        on_trial: OnTrial,
        storage: BaseStorage | None = None,
    ) -> None:
        """Set up a search, whose Optuna study lives in `storage`, or else in memory."""
        self._scenario, self._race, self._on_trial = scenario, race, on_trial
        self._params = scenario.params.search
        self.trials = [race.default]
        self.sampler = sampler_for(scenario, race.feasibility, self.trials)
        self._study = AskAndTell(scenario, self.sampler, race.history.measure, storage)
        self._starts = list(scenario.starts)
        self._known: dict[Identity, Trial] = {race.default.identity: race.default}
        self._numbers: dict[int, int] = {}  # In the history, of each trial that has run.
        self._incumbent, self._repeats, self._has_room = race.default, 0, True
        self._rounds: deque[_Round] = deque()
        self._study.enqueue(scenario.default)
        for arm in scenario.source.reused if scenario.source else ():
            trial = self.trial_of(arm.parameters)
            trial.add(arm.runs)
            trial.outcome = "failed" if trial.has_failed else "dropped"
            race.history.add(arm)
        self.rescore()
        for trial in self.trials[1:]:
            self._study.tell(trial)

    def run(self) -> Task[None]:
        """Spend the race's runs. If that is then allowed more, another call goes on."""
        self._has_room = True
        race, usual, name = self._race, self._batches_at_once(), self._scenario.target.name
        at_once = 1 if race.caps else usual  # A first leader may cap far below the defaults.
        while True:
            while len(self._rounds) < at_once and self._goes_on():
                yield from self._start_batch()
            if not self._rounds:
                break
            yield from self._judge(self._rounds.popleft())
            race.history.check_endings(name, is_last=False)
            at_once = usual
        yield from race.check_answers()
        race.history.check_endings(name, is_last=True)
        self.rescore()

    def leaders(self, by_model: bool = True) -> list[Values]:
        """List the candidates worth confirming, the most promising first, without the defaults."""
        trials = sorted(self.rescore(), key=self._standing)
        out = {trial.identity for trial in trials if trial.is_out}
        proposed = self.sampler.recommend() if by_model else []
        if self._race.has_no_noise:  # Then a model's opinion must not displace a measured best.
            proposed[1:1] = [trial.parameters for trial in trials[:1]]
        proposed += [trial.parameters for trial in trials]
        distinct = {identity(parameters): parameters for parameters in proposed}
        default = self._scenario.default
        return [each for key, each in distinct.items() if key not in out and each != default]

    def trial_of(self, parameters: Values) -> Trial:
        """Return the trial of a configuration that is to get runs outside the race."""
        self._study.enqueue(parameters)
        return self._entered(self._candidate(parameters))

    def tell(self, trial: Trial) -> None:
        """Make known what a trial has come to, once it gets no more runs for now."""
        self._study.tell(trial)
        self._on_trial(self._scenario, trial)

    def rescore(self) -> list[Trial]:
        """Score the trials that have run, and return them.

        Every new run shifts the ranks, and one of the defaults may convict a trial or clear it.
        """
        history, ran = self._race.history, [trial for trial in self.trials if trial.runs]
        if not ran:
            return []
        means, flagged = history.scores.means().tolist(), history.flagged()
        penalties = self._race.feasibility.penalties([trial.parameters for trial in ran]).tolist()
        for trial, penalty in zip(ran, penalties, strict=True):
            if trial.number not in self._numbers:
                self._numbers[trial.number] = history.number_of(trial)
            number = self._numbers[trial.number]
            if number in flagged:
                trial.outcome = "flagged"
            elif trial.outcome == "flagged":
                trial.outcome = "dropped"
            trial.score = means[number] + penalty
        return ran

    def _batches_at_once(self) -> int:
        if not self.sampler.overlaps_batches:
            return 1
        # The more runs a batch has, the further its slowest one trails.
        wanted = max(self._scenario.settings.batch_size // 10, self._params.fewest_batches_at_once)
        return min(wanted, self._params.most_batches_at_once)

    def _goes_on(self) -> bool:
        race = self._race
        if self._trials_left <= 0:
            return False
        if race.left < 2 or (race.spent and race.left <= self._scenario.settings.batch_size):
            return False
        # A small space runs out of candidates, and one of a single point has no need of runs.
        return self._has_room and self._repeats <= self._params.most_repeated_batches

    @property
    def _trials_left(self) -> int:
        """Return how many more candidates `n_trials` allows. A warm start's own do not count."""
        scenario = self._scenario
        reused = len(scenario.source.reused) if scenario.source else 0
        return (scenario.settings.n_trials or limits.RUNS) + reused - len(self._known)

    def _start_batch(self) -> Task[None]:
        race, scenario, known = self._race, self._scenario, len(self._known)
        batch_size = scenario.settings.batch_size
        grown = race.spent // (self._params.round_growth * batch_size)
        if scenario.settings.n_trials:  # Longer rounds would need ever more runs for so many.
            grown = 0
        length = min(max(self._params.first_pairs, grown), race.left // 2)
        if race.has_no_noise:
            length = min(length, len(scenario.training))
        field = {}
        if race.feasibility.needs_defaults and race.left >= length * race.width(2):
            field[race.default.identity] = race.default
        room = max(race.left // length - race.width(1 + len(field)), 0)
        most = min(room, self._trials_left)
        if self._starts:
            starts, self._starts = self._starts[:batch_size], self._starts[batch_size:]
            size, proposed = len(starts), starts[:most]
            for parameters in proposed:
                self._study.enqueue(parameters)
        else:
            size = self.sampler.begin_batch()
            proposed = [self._study.ask() for _ in range(min(size, most))]
        field |= {trial.identity: trial for trial in map(self._candidate, proposed)}
        field.pop(self._incumbent.identity, None)
        self._repeats = self._repeats + 1 if len(self._known) == known else 0
        self._has_room = room >= size and bool(scenario.space.distributions)
        waiting = yield from race.start([self._incumbent, *field.values()], length)
        self._rounds.append(_Round(self._incumbent, list(field.values()), length, waiting))

    def _judge(self, ended: _Round) -> Task[None]:
        race, incumbent = self._race, ended.incumbent
        _, *got_through = yield from ended.waiting
        # Time may end a round before some of its trials have run.
        ran = [self._entered(trial) for trial in (incumbent, *ended.field) if trial.runs]
        for trial in ran:
            if trial.has_failed:
                trial.outcome = "failed"
            elif trial.outcome == "failed":
                trial.outcome = "survived"
        self._incumbent = min(self.rescore(), key=self._standing, default=incumbent)
        race.evaluator.time_budget.follow(self.trials, self._incumbent, bool(race.history.tail))
        if not race.evaluator.has_ended:
            self._mark_survivors(ended, got_through)
        for trial in ran:
            self.tell(trial)

    def _mark_survivors(self, ended: _Round, got_through: list[bool]) -> None:
        """Mark all of a round's candidates but the best few as dropped."""
        history, length, params = self._race.history, ended.length, self._params
        # Scores have a variance of 1, so this bounds the noise of a difference of two means.
        limit = (
            history.score(ended.incumbent.runs[-length:]) + params.survivor_margin * length**-0.5
        )
        penalties = self._race.feasibility.penalties([each.parameters for each in ended.field])
        field = [
            (not got, history.score(trial.runs[-length:]) + penalty, trial)
            for trial, got, penalty in zip(ended.field, got_through, penalties, strict=True)
            if not trial.is_out
        ]
        field.sort(key=lambda entry: entry[:2])
        places = max(1, len(field) // params.one_survivor_in)
        for place, (is_capped, score, trial) in enumerate(field):
            survives = place < places and score <= limit and not is_capped
            trial.outcome = "survived" if survives else "dropped"

    def _standing(self, trial: Trial) -> tuple[bool, float]:
        return trial.is_out, pessimistic_score(trial, self._params)

    def _candidate(self, parameters: Values) -> Trial:
        """Return the trial of a configuration. A new one gets its number when it is entered."""
        trial = Trial(number=-1, parameters=parameters)
        return self._known.setdefault(trial.identity, trial)

    def _entered(self, trial: Trial) -> Trial:
        if trial.number < 0:
            trial.number = len(self.trials)
            self.trials.append(trial)
        return trial


def empty_history(scenario: Scenario) -> RunHistory:
    """Return the history that scores a scenario's runs on its training instances."""
    outputs = [each.output for each in constraints_in(scenario.settings.constraints)]
    if scenario.searches_front:
        outputs.append(str(scenario.settings.trade_off))
    terms = SearchTerms(
        scenario.space,
        scenario.default,
        scenario.target.traits.answer_tolerance,
        scenario.settings.aggregate == "rank",
        scenario.params.scoring,
        outputs,
        scenario.portfolio_runs,
    )
    return scenario.objective.history(scenario.measure_on(scenario.training), terms)


def pessimistic_score(trial: Trial, params: SearchParams) -> float:
    """Return a score with which a short lucky streak does not lead."""
    return trial.score + params.pessimism / len(trial.runs) ** 0.5
