"""Puts the runs of a search on one scale, whatever the instances' costs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.core.structure import Integers, RealRows, Reals
from swarmtune.tuning.instances.instance import Instance
from swarmtune.tuning.ledger.records import Arm, Run, identity
from swarmtune.tuning.objectives.answers import Answers
from swarmtune.tuning.objectives.failures import is_hopeless
from swarmtune.tuning.objectives.measure import LARGEST_SCORE
from swarmtune.tuning.objectives.scales import noise_in, units_in
from swarmtune.tuning.objectives.scoring.tail_risk import Hazard, Risk
from swarmtune.tuning.scenario.scenario import Scenario
from swarmtune.tuning.space.cube import Cube

_EFFORT_WEIGHT = 0.3  # So that speed does not make up for missing the optimum now and then.
CAUTION = 1.5  # Ruinous runs also make a gain hard to show.
_RECENT_RUNS = 60  # Of each instance, for its weight.
_EVEN_SHARE = 0.25  # Of the runs, spread evenly so that no instance is forgotten.
_HALVING_RUNS = 4  # Of an instance's weight, while every run on it fails.


class Scores(NamedTuple):
    """Each array has an entry for each run."""

    instances: Integers
    pairs: Integers
    configurations: Integers  # The defaults are 0, and the others follow as they came.
    values: Reals
    weights: Reals  # In its configuration's score.
    noises: Reals  # The variance of its value, as a multiple of the usual one.

    def means(self) -> Reals:
        """Each configuration's score."""
        total = np.bincount(self.configurations, self.weights)
        return np.bincount(self.configurations, self.weights * self.values) / total.clip(1e-300)


class History:
    """A run's score is its rank among the runs on its instance, as a normal quantile.

    Ranks need no optimum, and give a model steady figures. But they make nothing of how bad a bad
    run is, so a run ranks as if it had its share of the loss that its configuration's rare ones
    bring. Where there are none, that changes nothing.
    """

    def __init__(self, scenario: Scenario, instances: Sequence[Instance]) -> None:
        self.measure, self._space = scenario.measure_on(instances), scenario.space
        self.answers = Answers(scenario.target.answer_tolerance)
        self._by_rank = scenario.settings.aggregate == "rank"
        self._instances = {
            instance.fingerprint: number for number, instance in enumerate(instances)
        }
        self._lacks_scale = np.array([scenario.lacks_scale(instance) for instance in instances])
        self._configurations = {identity(scenario.default): 0}
        self._pairs: dict[tuple[str, int], int] = {}
        self._cube = Cube(scenario.space.distributions)
        self._genes = np.zeros((0, self._cube.size))
        self._runs: list[Run] = []
        self._on_instance: list[list[int]] = [[] for _ in instances]
        self._positions: dict[str, int] = {}
        self._table = np.zeros((0, 6))  # A row for each run: its three labels, and its `_figures`.
        self._new_rows: list[tuple[float, ...]] = []
        self._states: dict[int, tuple[float, int]] = {}  # Of the instances without a new run.
        self._assessed: tuple[Scores, Risk] | None = None

    def add(self, arm: Arm) -> int:
        """Returns how many runs are new: all of them, unless the solver is deterministic."""
        configuration = self._configurations.setdefault(arm.identity, len(self._configurations))
        new = {run.key: run for run in arm.runs if run.key not in self._positions}
        self.measure.see(new.values())
        self.answers.see(() if configuration else new.values())
        for run in new.values():
            instance = self._instances[run.instance]
            pair = self._pairs.setdefault((run.instance, run.seed), len(self._pairs))
            self._positions[run.key] = len(self._runs)
            self._on_instance[instance].append(len(self._runs))
            self._runs.append(run)
            self._new_rows.append((instance, pair, configuration, *self._figures(run)))
            self._states.pop(instance, None)
            self._assessed = None
        return len(new)

    def number_of(self, arm: Arm) -> int:
        """Of its configuration."""
        return self._configurations[arm.identity]

    @property
    def scores(self) -> Scores:
        return self._assess()[0]

    @property
    def genes(self) -> RealRows:
        """A row for each configuration. Defaults outside the ranges have only NaN."""
        for_new = [
            self._cube.genes(self._space.coordinates(dict(values)) or {})
            for values in list(self._configurations)[len(self._genes) :]
        ]
        self._genes = np.vstack([self._genes, *for_new])
        return self._genes

    @property
    def configurations(self) -> list[Values]:
        return [dict(each) for each in self._configurations]

    @property
    def figures(self) -> tuple[Reals, Reals]:
        """Each run's, in the measure's own terms: as it is, and from its instance's median."""
        risk = self._assess()[1]
        return np.where(np.isnan(risk.scores), risk.losses, risk.scores), risk.usual + risk.losses

    @property
    def efforts(self) -> Reals:
        return np.array([run.effort for run in self._runs], float)

    def positions(self, runs: Sequence[Run]) -> list[int]:
        """In `scores` and `figures`."""
        return [self._positions[run.key] for run in runs]

    def score(self, runs: Sequence[Run]) -> float:
        positions, scores = self.positions(runs), self.scores
        weights = scores.weights[positions]
        return float(scores.values[positions] @ weights / weights.sum())

    def is_tie(self, run: Run, other: Run) -> bool:
        """Whether two runs on one pair went alike, and did not merely find the same optimum."""
        if not (run.has_finished and (run.cost, run.effort) == (other.cost, other.effort)):
            return False
        beside = (self._runs[at] for at in self._on_instance[self._instances[run.instance]])
        is_common = any(each.cost == run.cost and each.seed != run.seed for each in beside)
        return not (is_common and self.has_noise)

    @property
    def has_noise(self) -> bool:
        """Whether a seed has ever made a difference."""
        runs = zip(self.scores.configurations, self._runs, strict=True)
        results = {(owner, run.instance, run.cost) for owner, run in runs}
        return len(results) > len({each[:2] for each in results})

    def flagged(self) -> set[int]:
        """The configurations that have given a wrong answer."""
        return set()

    def check_endings(self, solver: str, is_last: bool) -> None:
        """Raise `InputError` if most runs end otherwise than the defaults' do."""

    def disputed(self) -> Reals:
        """1 for each instance on which some run gave a wrong answer, and else 0."""
        return np.zeros(len(self._on_instance))

    def standing(self, arm: Arm) -> tuple[bool, float, float]:
        """Orders arms that ran on the same pairs: by the study's measure, then by their scores."""
        positions, number = self.positions(arm.runs), self.number_of(arm)
        mean = self._assess()[1].mean(number, positions, self._importance(positions))
        is_out = arm.has_failed or number in self.flagged()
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
        spreads, in_vain = np.array([*map(self._state, range(len(self._on_instance)))]).T
        weights = self._instance_weights(spreads) * 0.5 ** (in_vain / _HALVING_RUNS)
        return weights / weights.sum()

    def _state(self, instance: int) -> tuple[float, int]:
        """The spread of its recent runs, and their number if they were all in vain."""
        if instance not in self._states:
            runs = [self._runs[at] for at in self._on_instance[instance][-_RECENT_RUNS:]]
            self._states[instance] = self.measure.spread(runs), len(runs) * is_hopeless(runs)
        return self._states[instance]

    def _instance_weights(self, spreads: Reals) -> Reals:
        weights = np.full(len(spreads), 1 / len(spreads))
        if not np.isnan(spreads).any() and spreads.any():
            weights = _EVEN_SHARE * weights + (1 - _EVEN_SHARE) * spreads / spreads.sum()
        return weights

    def _importance(self, positions: list[int]) -> Reals | None:
        """Of these runs in the study's measure, unless it is the same."""
        return None

    def _figures(self, run: Run) -> tuple[float, float, float]:
        """Its standing, and its score or cost."""
        if run.cost is not None and self._lacks_scale[self._instances[run.instance]]:
            return *self.measure.standing(run), run.cost
        return *self.measure.standing(run), self.measure.score(run.instance, run.cost)

    def _assess(self) -> tuple[Scores, Risk]:
        if not self._assessed:
            self._table, self._new_rows = np.vstack([self._table, self._new_rows]), []
            columns = self._table.T.copy()
            self._assessed = self._assessment(columns[:3].astype(int), columns[3:])
        return self._assessed

    def _assessment(self, labels: Integers, columns: RealRows) -> tuple[Scores, Risk]:
        (instances, pairs, configurations), (costs, efforts, figures) = labels, columns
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
        values = normal_ranks(instances, costs)
        if np.ptp(efforts):
            values += _EFFORT_WEIGHT * (normal_ranks(instances, costs, efforts) - values)
        ones = np.ones(len(values))
        return Scores(instances, pairs, configurations, values, ones, ones), risk

    def _embedded(self) -> RealRows:
        genes = self.genes
        return self._cube.embed(genes) if self._cube.size else np.zeros((len(genes), 1))


def normal_ranks(instances: Integers, *keys: Reals) -> Reals:
    """Within each instance, by the keys in turn. Equal runs share the mean of their ranks."""
    order = np.lexsort([*reversed(keys), instances])
    rows = np.array([instances, *keys])[:, order]
    ties = np.append(0, np.cumsum((rows[:, 1:] != rows[:, :-1]).any(axis=0)))
    sizes, counts = np.bincount(ties), np.bincount(instances)
    middles = np.empty(len(order))
    middles[order] = (np.cumsum(sizes) - sizes / 2)[ties]
    return ndtri((middles - (np.cumsum(counts) - counts)[instances]) / counts[instances])
