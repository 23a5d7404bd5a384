"""Makes the winner plainer: changes that earn nothing go back, and the others are rounded."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.execution.time_budget import SIMPLIFICATION_SHARE
from swarmtune.tuning.explain.response_surface import FEW, Landscape, Loss
from swarmtune.tuning.ledger.records import Arm, Trial
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.search.race import Race
from swarmtune.tuning.space.dimension import MOST_DIGITS, Dimension

_UNCLEAR, _CLEAR, _VETO = 1.0, 2.5, 2.75  # Standard deviations.
# What may be expected to be lost: by one rounding, by all unclear resets, and by all doubtful ones.
# These are shares of the winner's gain, or of its own figure where that is less.
_FREE, _MOST_LOST, _MOST_DOUBTED = 0.004, 0.02, 0.07
# Of a range. The model cannot tell places a nudge apart, and beyond the furthest rounding it would
# take its own ignorance for a flat stretch.
_NUDGE, _FURTHEST = 0.01, 0.055
_FEWEST_PAIRS, _TIES = 3, 2
_RUNS_TO_KNOW, _HARMLESS = 20, 0.05  # For each parameter; and a share, like those above.


def runs_to_simplify(scenario: Scenario, runs: int) -> int:
    return max(int(SIMPLIFICATION_SHARE * runs), min(runs // 16, 8)) * scenario.settings.simplify


class Simplification:
    """The model proposes the edits. Runs on the final's own pairs may veto them."""

    def __init__(
        self, race: Race, landscape: Landscape, winner: Trial, trial_of: Callable[[Values], Trial]
    ) -> None:
        self._race, self._scenario, self._landscape = race, race.evaluator.scenario, landscape
        self._winner = self.simplest = winner
        self._trial_of, self._stake = trial_of, min(landscape.gain, landscape.figure)
        runs, size = len(race.history.scores.values), len(self._scenario.space.distributions)
        self._is_short = runs < _RUNS_TO_KNOW * size
        self.tried: list[Trial] = []
        self._has_tied = False  # An edit has changed no run, so ties can show what else is idle.

    def run(self) -> Task[None]:
        yield from self._in_halves(self._resets(), self._attempt)
        if self._has_tied or self._is_short or not self._race.history.has_noise:
            yield from self._in_halves(self._unclear(), self._attempt_tie)
        yield from self._in_halves(self._roundings(), self._attempt)

    def _in_halves(self, edits: Values, attempt: Callable[[Values], Task[bool]]) -> Task[None]:
        groups = [list(edits.items())] if edits else []
        while groups:
            group = groups.pop(0)
            if not (yield from attempt(dict(group))) and group[1:]:
                groups += [group[: len(group) // 2], group[len(group) // 2 :]]

    def _unclear(self) -> Values:
        losses = self._losses_of_resets()
        return {
            name: self._scenario.defaults[name] for name in sorted(losses, key=losses.__getitem__)
        }

    def _losses_of_resets(self) -> dict[str, Loss]:
        """Of each alone, unless that is clear."""
        scenario, winner = self._scenario, self.simplest.parameters
        changed = {name: scenario.reset(winner, name) for name in scenario.changed(winner)}
        alone = {name: each for name, each in changed.items() if each}
        losses = zip(alone, self._landscape.losses(winner, list(alone.values())), strict=True)
        return {name: loss for name, loss in losses if loss.clarity < _CLEAR}

    def _resets(self) -> Values:
        """The safest first."""
        scenario, landscape, winner = self._scenario, self._landscape, self.simplest.parameters
        losses = self._losses_of_resets()
        if self._is_short:
            # So few runs overlook large effects too, so a change stays unless it is shown harmless.
            most = _HARMLESS * self._stake
            losses = {name: loss for name, loss in losses.items() if loss.high <= most}
        # Where more matter, small effects are real too, and the winner would not be simple anyway.
        idle, doubtful = (
            names if len(scenario.space.distributions) - len(names) <= FEW else []
            for names in (landscape.idle, landscape.doubtful)
        )
        edits: Values = {}
        plain = without_idle = winner
        for name in sorted(
            losses,
            key=lambda name: (name not in idle, losses[name].mean, losses[name].clarity),
        ):
            if not (plainer := scenario.reset(plain, name)) or plainer == scenario.default:
                continue
            if name in idle:
                without_idle = plainer
            else:
                (step,), (total,) = (
                    landscape.losses(each, [plainer]) for each in (plain, without_idle)
                )
                is_doubtful = name in doubtful
                most = (_MOST_DOUBTED if is_doubtful else _MOST_LOST) * self._stake
                if total.mean > most or not (is_doubtful or step.clarity < _UNCLEAR):
                    continue
            plain, edits[name] = plainer, scenario.defaults[name]
        return edits

    def _roundings(self) -> Values:
        scenario, landscape, plain = self._scenario, self._landscape, self.simplest.parameters
        edits: Values = {}
        for dimension in scenario.space.dimensions:
            name = dimension.name
            if not dimension.is_number or plain.get(name) in (None, scenario.defaults.get(name)):
                continue
            for value, is_nudge in self._rounder(dimension, plain):
                if (
                    not (rounder := scenario.edited(plain, {name: value}))
                    or rounder == scenario.default
                ):
                    continue
                (loss,) = landscape.losses(plain, [rounder])
                is_free = loss.clarity < _CLEAR and loss.mean <= _FREE * self._stake
                if is_nudge or is_free or name in landscape.idle:
                    plain, edits[name] = rounder, value
                    break
        return edits

    def _rounder(self, dimension: Dimension, values: Values) -> Iterator[tuple[Any, bool]]:
        """The fewest digits first, and whether that is only a nudge."""
        value: Any = values[dimension.name]
        default: Any = self._scenario.defaults.get(dimension.name, value)
        if not (value and (ends := dimension.ends(values))):
            return
        scale: Any = math.log if dimension.log else float
        for digits in range(-1, MOST_DIGITS):
            unit = 10.0 ** (math.floor(math.log10(abs(value))) - digits)
            steps = sorted(
                (math.floor(value / unit), math.ceil(value / unit)),
                key=lambda each: abs(each * unit - value),
            )
            for rounded in (float(f"{each * unit:.15g}") for each in steps):
                if rounded == value:
                    return
                # The model is smooth, and would not see a cliff just beyond the winner.
                is_risky = self._race.history.hazard and (rounded - value) * (default - value) <= 0
                if is_risky or dimension.coordinate_of(rounded, values) is None:
                    continue
                move = abs(scale(rounded) - scale(value)) / (scale(ends[1]) - scale(ends[0]))
                if move <= _FURTHEST:
                    yield type(value)(rounded), move <= _NUDGE

    def _attempt(self, edits: Values) -> Task[bool]:
        race = self._race
        most = race.left // race.width(1)
        length = min(max(most // 2, _FEWEST_PAIRS), most, len(race.pairs))
        if length < 2 - self._scenario.is_deterministic or not (arm := self._edited(edits)):
            return False
        pairs = race.pairs[-length:]
        yield from race.repeat(arm, pairs[-_TIES:])
        if has_tied := self._ties(arm):
            self._has_tied = True
        elif rest := pairs[:-_TIES]:
            yield from race.repeat(arm, rest)
        return self._settled(arm, has_tied or not self._is_behind(arm))

    def _attempt_tie(self, edits: Values) -> Task[bool]:
        """It leaves the roundings their runs."""
        race = self._race
        if race.left < 2 * _TIES * race.width(1) or not (arm := self._edited(edits)):
            return False
        for pair in race.pairs[-_TIES:]:
            yield from race.repeat(arm, [pair])
            if not self._ties(arm):
                break
        return self._settled(arm, self._ties(arm))

    def _edited(self, edits: Values) -> Arm | None:
        values = self._scenario.edited(self.simplest.parameters, edits)
        is_new = values and values not in (self.simplest.parameters, self._scenario.default)
        return Arm(parameters=values) if values and is_new else None

    def _ties(self, arm: Arm) -> bool:
        theirs = {(run.instance, run.seed): run for run in self.simplest.runs}
        others = [theirs.get((run.instance, run.seed)) for run in arm.runs]
        is_tie = self._race.history.is_tie
        pairs = zip(arm.runs, others, strict=True)
        return bool(others) and all(other and is_tie(run, other) for run, other in pairs)

    def _settled(self, arm: Arm, is_kept: bool) -> bool:
        if not arm.runs:
            return False
        self.tried.append(trial := self._trial_of(arm.parameters))
        trial.add(arm.runs)
        if is_kept := is_kept and not self._race.history.standing(arm)[0]:
            self.simplest = trial
        if not trial.is_out and trial is not self._winner:
            trial.outcome = "finalist" if is_kept else "dropped"
        return is_kept

    def _is_behind(self, arm: Arm) -> bool:
        history = self._race.history
        theirs = {(run.instance, run.seed): run for run in self._winner.runs}
        own = [run for run in arm.runs if (run.instance, run.seed) in theirs]
        others = [theirs[run.instance, run.seed] for run in own]
        if not own:
            return True
        if sum(bool(run.failure) for run in own) > 1 + sum(bool(run.failure) for run in others):
            return True
        new, old = history.positions(own), history.positions(others)
        figures = history.efforts if self._landscape.counts_evaluations else history.figures[1]
        if (figures[new] - figures[old]).mean() <= _FREE * self._stake:
            return False
        ranks = history.scores.values[new] - history.scores.values[old]
        if len(ranks) < 2 or (self._scenario.is_deterministic and ranks.min() >= 0):
            return True
        # The winner won by its luck on these pairs too, so only a clear loss is a veto.
        return bool(ranks.mean() > _VETO * self._landscape.noise * (2 / len(ranks)) ** 0.5)
