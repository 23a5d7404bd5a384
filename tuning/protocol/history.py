"""Puts the runs of a search on one scale, whatever the instances' costs."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from swarmtune.algorithms.core.structure import Integers, RealRows, Reals
from swarmtune.tuning.instances.case import Case
from swarmtune.tuning.judging.answers import Answers
from swarmtune.tuning.judging.failures import is_hopeless
from swarmtune.tuning.judging.measure import LARGEST_SCORE
from swarmtune.tuning.judging.scales import noise_in, units_in
from swarmtune.tuning.protocol.plan import Plan
from swarmtune.tuning.protocol.risk import Hazard, Risk
from swarmtune.tuning.space.cube import Cube
from swarmtune.tuning.store.records import Arm, Run, identity

_EFFORT_WEIGHT = 0.3  # So that speed does not make up for missing the optimum now and then.
CAUTION = 1.5  # Ruinous runs also make a gain hard to show.
_RECENT_RUNS = 60  # Of each instance, for its weight.
_EVEN_SHARE = 0.25  # Of the runs, spread evenly so that no instance is forgotten.
_HALVING_RUNS = 4  # Of an instance's weight, while every run on it fails.


class History:
    """A run's score is its rank among the runs on its instance, as a normal quantile.

    Ranks need no optimum, and give a model steady figures. But they make nothing of how bad a bad
    run is, so a run ranks as if it had its share of the loss that its configuration's rare ones
    bring. Where there are none, that changes nothing.
    """

    def __init__(self, plan: Plan, cases: Sequence[Case]) -> None:
        self.measure, self._space = plan.measure_on(cases), plan.space
        self.answers, self._penalty = Answers(plan.target.answer_tolerance), plan.settings.penalty
        self._by_rank = plan.settings.aggregate == "rank"
        self._instances = {case.fingerprint: number for number, case in enumerate(cases)}
        self._lacks_scale = np.array([plan.lacks_scale(case) for case in cases])
        self._configurations = {identity(plan.default): 0}
        self._points: list[Reals] = []
        self._runs: list[Run] = []
        self._on_instance: list[list[int]] = [[] for _ in cases]
        self._positions: dict[str, int] = {}
        self._labels: list[tuple[int, int]] = []  # Each run's instance and configuration.
        self._figures: list[tuple[float, int, float]] = []  # Its standing, and its score or cost.
        self._assessed: tuple[Reals, Risk] | None = None

    def add(self, arm: Arm) -> int:
        """Returns how many runs are new: all of them, unless the solver is deterministic."""
        configuration = self._configurations.setdefault(arm.identity, len(self._configurations))
        new = {run.key: run for run in arm.runs if run.key not in self._positions}
        self.measure.see(new.values())
        self.answers.see(() if configuration else new.values())
        for run in new.values():
            instance = self._instances[run.instance]
            self._positions[run.key] = len(self._runs)
            self._on_instance[instance].append(len(self._runs))
            self._runs.append(run)
            self._labels.append((instance, configuration))
            figure = self.measure.score(run.instance, run.cost)
            if self._lacks_scale[instance] and run.cost is not None:
                figure = run.cost
            self._figures.append((*self.measure.standing(run), figure))
            self._assessed = None
        return len(new)

    def score(self, runs: Sequence[Run]) -> float:
        positions = [self._positions[run.key] for run in runs]
        return float(np.average(self._assess()[0][positions], weights=self._run_weights(positions)))

    def is_flagged(self, arm: Arm) -> bool:
        return self.measure.is_timed and any(map(self.answers.is_wrong, arm.runs))

    def disputed(self) -> Reals:
        """1 for each instance on which some run gave a wrong answer, and else 0."""
        if not self.measure.is_timed:
            return np.zeros(len(self._on_instance))
        runs = ((self._runs[at] for at in own) for own in self._on_instance)
        return np.array([any(map(self.answers.is_wrong, own)) for own in runs], float)

    def standing(self, arm: Arm) -> tuple[bool, float, float]:
        """Orders arms that ran on the same pairs: by the study's measure, then by their scores."""
        positions = [self._positions[run.key] for run in arm.runs]
        risk, weights = self._assess()[1], self._run_weights(positions)
        mean = risk.mean(self._configurations[arm.identity], positions, weights)
        is_out = arm.has_failed or self.is_flagged(arm)
        return is_out, 0 if self._by_rank else float(f"{mean:.12g}"), self.score(arm.runs)

    @property
    def hazard(self) -> Hazard | None:
        return self._assess()[1].hazard if self._runs and not self._by_rank else None

    def hazard_beside(self, winner: Arm, default: Arm) -> Hazard | None:
        """As the test is to allow for it."""
        return self.hazard

    def weights(self) -> Reals:
        """The share of runs that each instance deserves: more where errors still differ.

        One on which nothing finishes fades, and comes back if something does.
        """
        recent = [[self._runs[at] for at in own[-_RECENT_RUNS:]] for own in self._on_instance]
        weights = self._instance_weights(recent)
        in_vain = np.array([len(runs) * is_hopeless(runs) for runs in recent])
        if in_vain.any():
            weights *= 0.5 ** (in_vain / _HALVING_RUNS)
            weights /= weights.sum()
        return weights

    def _instance_weights(self, recent: list[list[Run]]) -> Reals:
        weights = np.full(len(recent), 1 / len(recent))
        spreads = np.array([self.measure.spread(runs) for runs in recent])
        if not np.isnan(spreads).any() and spreads.any():
            weights = _EVEN_SHARE * weights + (1 - _EVEN_SHARE) * spreads / spreads.sum()
        return weights

    def _run_weights(self, positions: list[int]) -> Reals | None:
        return None

    def _assess(self) -> tuple[Reals, Risk]:
        self._assessed = self._assessed or self._assessment()
        return self._assessed

    def _assessment(self) -> tuple[Reals, Risk]:
        """Each run's score, and the risks."""
        instances, configurations = np.array(self._labels).T
        costs, efforts, figures = np.array(self._figures).T
        if (unscaled := self._lacks_scale[instances] & ~np.isnan(figures)).any():
            own = figures[unscaled], instances[unscaled]
            units = units_in(*own, noise_in(*own, configurations[unscaled]))
            with np.errstate(over="ignore"):
                figures[unscaled] = np.clip(own[0] * (100 / units), -LARGEST_SCORE, LARGEST_SCORE)
        risk = Risk.of(figures, instances, configurations, self._embedded)
        if np.ptp(risk.expected) and not self._by_rank:
            costs = np.where(
                np.isnan(figures), np.inf, figures + CAUTION * risk.expected[configurations]
            )
        by_cost = normal_ranks(instances, costs)
        by_both = normal_ranks(instances, costs, efforts)
        return by_cost + _EFFORT_WEIGHT * (by_both - by_cost), risk

    def _embedded(self) -> RealRows:
        """The configurations in the unit cube. Defaults outside the ranges lie in the middle."""
        cube = Cube(self._space.distributions)
        for values in list(self._configurations)[len(self._points) :]:
            genes = cube.genes(self._space.coordinates(dict(values)) or {})
            self._points.append(cube.embed(np.array([genes]))[0] if genes else np.zeros(1))
        return np.array(self._points)


def normal_ranks(instances: Integers, *keys: Reals) -> Reals:
    """Within each instance, by the keys in turn. Equal runs share the mean of their ranks."""
    order = np.lexsort([*reversed(keys), instances])
    rows = np.array([instances, *keys])[:, order]
    ties = np.append(0, np.cumsum((rows[:, 1:] != rows[:, :-1]).any(axis=0)))
    sizes, counts = np.bincount(ties), np.bincount(instances)
    middles = np.empty(len(order))
    middles[order] = (np.cumsum(sizes) - sizes / 2)[ties]
    return ndtri((middles - (np.cumsum(counts) - counts)[instances]) / counts[instances])
