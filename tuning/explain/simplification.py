"""Makes the winner plainer: changes without an effect go back, and the others are rounded."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from swarmtune.algorithms.core.parameters import Values
from swarmtune.tuning.execution.task import Task
from swarmtune.tuning.explain.response_surface import Loss, ResponseSurface
from swarmtune.tuning.ledger.records import Arm, Trial
from swarmtune.tuning.search.race import Race
from swarmtune.tuning.space.dimension import MOST_DIGITS, Dimension


class Simplification:
    """The model proposes the edits. Runs on the final's own pairs may veto them."""

    def __init__(
        self,
        race: Race,
        surface: ResponseSurface,
        winner: Trial,
        trial_of: Callable[[Values], Trial],
    ) -> None:
        self._race, self._scenario, self._surface = race, race.evaluator.scenario, surface
        self._params = self._scenario.params.simplification
        self._winner = self.simplest = winner
        self._trial_of, self._attainable = trial_of, min(surface.gain, surface.figure)
        self.tried: list[Trial] = []
        self._has_tied = False  # An edit has changed no run, so ties can show what else is idle.

    def run(self) -> Task[None]:
        is_noisy = self._race.history.repeats.have_differed
        if not is_noisy:  # Two runs may then settle all that is small.
            yield from self._in_halves(self._small(), self._attempt_tie)
        yield from self._in_halves(self._resets(), self._attempt)
        if is_noisy and self._has_tied:
            yield from self._in_halves(self._small(), self._attempt_tie)
        yield from self._in_halves(self._roundings(), self._attempt)

    def _in_halves(self, edits: Values, attempt: Callable[[Values], Task[bool]]) -> Task[None]:
        """Try edits together, and each half of a group that is refused."""
        groups = [list(edits.items())] if edits else []
        while groups:
            group = groups.pop(0)
            if not (yield from attempt(dict(group))) and len(group) > 1:
                groups += [group[: len(group) // 2], group[len(group) // 2 :]]

    def _small(self) -> Values:
        """Return the changes that seem to earn little. Others may tie on a few instances too."""
        losses, most = self._losses_of_resets(), self._params.idle_loss * self._surface.gain
        names = sorted(losses, key=losses.__getitem__)
        return {name: self._scenario.defaults[name] for name in names if losses[name].mean <= most}

    def _losses_of_resets(self) -> dict[str, Loss]:
        """Return the loss from putting each change back alone."""
        scenario, winner = self._scenario, self.simplest.parameters
        changed = {name: scenario.reset(winner, name) for name in scenario.changed(winner)}
        alone = {name: each for name, each in changed.items() if each}
        losses = zip(alone, self._surface.losses(winner, list(alone.values())), strict=True)
        return {name: loss for name, loss in losses if not math.isnan(loss.mean)}

    def _resets(self) -> Values:
        """Return the changes that are together shown to be harmless to put back, the safest first.

        Runs overlook large effects too, so that an effect is not clear is no reason.
        """
        scenario, params, winner = self._scenario, self._params, self.simplest.parameters
        losses, edits, plain = self._losses_of_resets(), {}, winner
        idle = self._surface.idle
        for name in sorted(losses, key=lambda name: (name not in idle, losses[name].high)):
            plainer = scenario.reset(plain, name)
            if not plainer or plainer == scenario.default or losses[name].clarity >= params.clear:
                continue
            (total,) = self._surface.losses(winner, [plainer])
            is_harmless = total.high <= params.tolerated_loss * self._attainable
            if name in idle:
                feared = total.mean + params.idle_margin * (total.high - total.mean)
                is_harmless |= feared <= params.idle_loss * self._attainable
            if is_harmless:
                plain, edits[name] = plainer, scenario.defaults[name]
        return edits

    def _roundings(self) -> Values:
        scenario, surface, plain = self._scenario, self._surface, self.simplest.parameters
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
                (loss,) = surface.losses(plain, [rounder])
                is_free = (
                    loss.clarity < self._params.clear
                    and loss.mean <= self._params.rounding_loss * self._attainable
                )
                if is_nudge or is_free or name in surface.idle:
                    plain, edits[name] = rounder, value
                    break
        return edits

    def _rounder(self, dimension: Dimension, values: Values) -> Iterator[tuple[Any, bool]]:
        """Yield rounder values, the fewest digits first, and whether each is only a nudge."""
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
                is_risky = self._race.history.tail and (rounded - value) * (default - value) <= 0
                if is_risky or dimension.coordinate_of(rounded, values) is None:
                    continue
                move = abs(scale(rounded) - scale(value)) / (scale(ends[1]) - scale(ends[0]))
                if move <= self._params.furthest_rounding:
                    yield type(value)(rounded), move <= self._params.nudge

    def _attempt(self, edits: Values) -> Task[bool]:
        race = self._race
        most = race.left // race.width(1)
        length = min(max(most // 2, self._params.fewest_pairs), most, len(race.pairs))
        arm = self._edited(edits)
        if length < (1 if self._scenario.is_deterministic else 2) or not arm:
            return False
        pairs = race.pairs[-length:]
        yield from race.run_on([arm], pairs[-self._params.tied_pairs :])
        has_tied = self._ties(arm)
        if has_tied:
            self._has_tied = True
        elif rest := pairs[: -self._params.tied_pairs]:
            yield from race.run_on([arm], rest)
        return self._settled(arm, has_tied or not self._is_behind(arm))

    def _attempt_tie(self, edits: Values) -> Task[bool]:
        """Keep edits that change no run. This leaves the roundings their runs."""
        race = self._race
        if race.left < 2 * self._params.tied_pairs * race.width(1) or not (
            arm := self._edited(edits)
        ):
            return False
        for pair in race.pairs[-self._params.tied_pairs :]:
            yield from race.run_on([arm], [pair])
            if not self._ties(arm):
                break
        return self._settled(arm, self._ties(arm))

    def _edited(self, edits: Values) -> Arm | None:
        values = self._scenario.edited(self.simplest.parameters, edits)
        is_new = values and values not in (self.simplest.parameters, self._scenario.default)
        return Arm(parameters=values) if values and is_new and self._is_feasible(values) else None

    def _is_feasible(self, values: Values) -> bool:
        return bool(self._race.feasibility.as_feasible_as(self._winner.parameters, [values]))

    def _ties(self, arm: Arm) -> bool:
        theirs = {(run.instance, run.seed): run for run in self.simplest.runs}
        others = [theirs.get((run.instance, run.seed)) for run in arm.runs]
        is_tie = self._race.history.is_tie
        pairs = zip(arm.runs, others, strict=True)
        return bool(others) and all(other and is_tie(run, other) for run, other in pairs)

    def _settled(self, arm: Arm, is_kept: bool) -> bool:
        """Record an edit as a trial, and return whether it is the new simplest form."""
        if not arm.runs:
            return False
        trial = self._trial_of(arm.parameters)
        self.tried.append(trial)
        trial.add(arm.runs)
        is_out, _, _ = self._race.history.standing(arm)
        is_kept = is_kept and not is_out and self._is_feasible(arm.parameters)
        if is_kept:
            self.simplest = trial
        if not trial.is_out and trial is not self._winner and trial.outcome != "finalist":
            trial.outcome = "survived" if is_kept else "dropped"
        return is_kept

    def _is_behind(self, arm: Arm) -> bool:
        history = self._race.history
        theirs = {(run.instance, run.seed): run for run in self._winner.runs}
        own = [run for run in arm.runs if (run.instance, run.seed) in theirs]
        others = [theirs[run.instance, run.seed] for run in own]
        if not own:
            return True
        if sum(run.has_failed for run in own) > 1 + sum(run.has_failed for run in others):
            return True
        new, old = history.positions(own), history.positions(others)
        figures = history.efforts if self._surface.counts_evaluations else history.figures[1]
        if (figures[new] - figures[old]).mean() <= self._params.rounding_loss * self._attainable:
            return False
        ranks = history.scores.values[new] - history.scores.values[old]
        if len(ranks) < 2 or (self._scenario.is_deterministic and ranks.min() >= 0):
            return True
        # The winner won by its luck on these pairs too, so only a clear loss is a veto.
        return bool(
            ranks.mean() > self._params.veto * self._surface.noise * (2 / len(ranks)) ** 0.5
        )
