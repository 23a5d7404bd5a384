"""The search stage: batches of candidates race the incumbent."""

from collections.abc import Callable

import numpy as np

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.protocol.plan import Plan
from swarmtune.tuning.protocol.race import Race
from swarmtune.tuning.protocol.sampling.proposer import Proposer
from swarmtune.tuning.protocol.seeds import seed_in
from swarmtune.tuning.store.records import Identity, Trial, identity

_FIRST_PAIRS = 3
_GROWTH = 30  # Heats lengthen as runs are spent, so trials grow as the logarithm of the runs.
_HEATS = 2
_ONE_IN = 8  # Candidates, for each that gets a second heat. The model learns more from new ones.
_REPEATS = 20
_CLEARLY = 1.5  # Standard errors.


class Search:
    """Only its end depends on the budget, so a larger budget repeats a smaller one's runs."""

    def __init__(self, plan: Plan, race: Race, on_trial: Callable[[Trial], None]) -> None:
        self._plan, self._race, self._on_trial = plan, race, on_trial
        seed = seed_in("search", (plan.settings.seed, plan.target.name), 0)
        self._proposer = Proposer(plan.space, plan.settings.sampler, seed, plan.settings.batch_size)
        self._known: dict[Identity, Trial] = {race.default.identity: race.default}
        self.trials = [race.default]

    def run(self) -> Task[None]:
        race, incumbent = self._race, self._race.default
        batch_size, repeats = self._plan.settings.batch_size, 0
        starts = list(self._plan.starts)
        while race.left >= 2 and (not race.spent or race.left > batch_size):
            known = len(self.trials)
            length = min(max(_FIRST_PAIRS, race.spent // (_GROWTH * batch_size)), race.left // 2)
            if self._plan.is_deterministic:
                length = min(length, len(self._plan.training))
            proposed = starts[:batch_size] or self._proposer.propose(self._scored())
            del starts[:batch_size]
            room = race.left // length - 1
            field = {trial.number: trial for trial in map(self.trial_of, proposed[:room])}
            field.pop(incumbent.number, None)
            yield from self._race_batch(list(field.values()), incumbent, length)
            self._forget_unrun(known)
            ran = [trial for trial in (incumbent, *field.values()) if trial.runs]
            incumbent = min(self._scored(), key=_cautiously, default=incumbent)
            race.pace.schedule.follow(self.trials, incumbent, bool(race.history.hazard))
            for trial in ran:
                self._on_trial(trial)
            repeats = repeats + 1 if len(self.trials) == known else 0
            # A small space runs out of candidates, and one of a single point has no need of runs.
            if room < len(proposed) or repeats > _REPEATS or not self._plan.space.distributions:
                break

    def leaders(self, by_model: bool = True) -> list[Values]:
        """The candidates worth confirming, the most promising first. The defaults are none."""
        trials = sorted(self._scored(), key=_cautiously)
        failed = [trial.parameters for trial in trials if trial.is_out]
        proposed = self._proposer.recommend(self.trials) if by_model else []
        proposed += [trial.parameters for trial in trials]
        distinct = {identity(parameters): parameters for parameters in proposed}
        return [each for each in distinct.values() if each not in (self._plan.default, *failed)]

    def trial_of(self, parameters: Values) -> Trial:
        trial = Trial(number=len(self.trials), parameters=parameters)
        if self._known.setdefault(trial.identity, trial) is trial:
            self.trials.append(trial)
        return self._known[trial.identity]

    def _race_batch(self, field: list[Trial], incumbent: Trial, length: int) -> Task[None]:
        race, met = self._race, 0
        for _ in range(_HEATS):
            _, *got_through = yield from race.heat([incumbent, *field], length)
            met += length
            capped = {
                trial.number for trial, got in zip(field, got_through, strict=True) if not got
            }
            for trial in (incumbent, *field):
                if trial.has_failed or trial.outcome == "failed":
                    trial.outcome = "failed" if trial.has_failed else "survived"
                self._flag(trial)
            if race.pace.has_ended:
                break
            # Scores have a variance of 1, so this bounds the noise of a difference of two means.
            limit = race.score(incumbent, met) + _CLEARLY * np.sqrt(1 / met)
            field = [trial for trial in field if not trial.is_out]
            field.sort(key=lambda trial: (trial.number in capped, race.score(trial, met)))
            places = max(1, len(field) // _ONE_IN)
            for place, trial in enumerate(field):
                close = place < places and race.score(trial, met) <= limit
                trial.outcome = "survived" if close and trial.number not in capped else "dropped"
            field, length = [trial for trial in field if trial.outcome == "survived"], met
            if not field or length * (len(field) + 1) > race.left:
                break

    def _flag(self, trial: Trial) -> None:
        """Later runs of the defaults may convict it, or clear it."""
        if self._race.history.is_flagged(trial):
            trial.outcome = "flagged"
        elif trial.outcome == "flagged":
            trial.outcome = "dropped"

    def _forget_unrun(self, known: int) -> None:
        """Time may end a batch before some of its new trials have run."""
        new, self.trials = self.trials[known:], self.trials[:known]
        for trial in new:
            if trial.runs:
                trial.number = len(self.trials)
                self.trials.append(trial)
            else:
                del self._known[trial.identity]

    def _scored(self) -> list[Trial]:
        ran = [trial for trial in self.trials if trial.runs]
        for trial in ran:
            trial.score = self._race.score(trial)
            self._flag(trial)
        return ran


def _cautiously(trial: Trial) -> tuple[bool, float]:
    """A short lucky streak must not lead."""
    return trial.is_out, trial.score + 1.5 / len(trial.runs) ** 0.5
