"""Puts the runs of a search on one scale, whatever the instances' costs."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from swarmtune.algorithms.core.parameters import Values
from swarmtune.algorithms.core.structure import Integers, RealRows, Reals
from swarmtune.tuning.ledger.records import Arm, Identity, identity
from swarmtune.tuning.ledger.run import Run
from swarmtune.tuning.objectives.answers import Answers
from swarmtune.tuning.objectives.failures import is_hopeless
from swarmtune.tuning.objectives.measure import LARGEST_SCORE, Measure
from swarmtune.tuning.objectives.normalisation import scales_in
from swarmtune.tuning.objectives.scoring.repeats import Repeats
from swarmtune.tuning.objectives.scoring.tail_risk import Risk, Tail
from swarmtune.tuning.params import ScoringParams
from swarmtune.tuning.space.cube import Cube
from swarmtune.tuning.space.space import Space


class SearchTerms(NamedTuple):
    """What a history must know of its search."""

    space: Space
    default: Values
    answer_tolerance: float | None
    by_rank: bool  # The study goes by ranks, and not by means.
    params: ScoringParams
    outputs: Sequence[str] = ()  # Those that count beside the cost, in a constraint or a trade-off.
    portfolio_runs: Mapping[str, Run] = {}  # By instance. A run that is no better scores as that.


class Scores(NamedTuple):
    """The scores of a search's runs. Each array has an entry for each run."""

    instances: Integers
    pairs: Integers
    configurations: Integers  # The defaults are 0, and the others follow as they came.
    values: Reals
    weights: Reals  # In its configuration's score.

    def means(self) -> Reals:
        """Return each configuration's score."""
        total = np.bincount(self.configurations, self.weights)
        return np.bincount(self.configurations, self.weights * self.values) / total.clip(1e-300)


class RunHistory:
    """Scores a run by its rank among the runs on its instance, as a normal quantile.

    Ranks need no optimum, and give a model steady figures. But they make nothing of how bad a bad
    run is, so a run ranks as if it had its share of the loss that its configuration's rare ones
    bring. Where there are none, that changes nothing.
    """

    def __init__(self, measure: Measure, terms: SearchTerms) -> None:
        self.measure, self._terms, self._params = measure, terms, terms.params
        self.answers, self.repeats = Answers(terms.answer_tolerance), Repeats(self._outputs)
        self._instances = {key: number for number, key in enumerate(measure.instances)}
        self._is_unscaled = np.array([key in measure.unscaled for key in measure.instances])
        self._configurations = {identity(terms.default): 0}
        self._pairs: dict[tuple[str, int], int] = {}
        self._cube = Cube(terms.space.distributions)
        self._vectors = np.zeros((0, self._cube.size))
        self._runs: list[Run] = []
        self._on_instance: list[list[int]] = [[] for _ in self._instances]
        self._positions: dict[str, int] = {}
        self._table = np.zeros((0, 6))  # A row for each run: its three labels, and its `_figures`.
        self._new_rows: list[tuple[float, ...]] = []
        self._states: dict[int, tuple[float, int]] = {}  # Of the instances without a new run.
        self._assessed: tuple[Scores, Risk] | None = None

    def add(self, arm: Arm) -> int:
        """Add an arm's runs, and return how many are new. A deterministic solver's may not be."""
        configuration = self._configurations.setdefault(arm.identity, len(self._configurations))
        new = {run.key: run for run in arm.runs if run.key not in self._positions}
        self.measure.see(new.values())
        if configuration == 0:
            self.answers.see(new.values())
        for run in new.values():
            instance = self._instances[run.instance]
            pair = self._pairs.setdefault((run.instance, run.seed), len(self._pairs))
            self._positions[run.key] = len(self._runs)
            self._on_instance[instance].append(len(self._runs))
            self._runs.append(run)
            self.repeats.see(configuration, run)
            self._new_rows.append(
                (instance, pair, configuration, *self._figures(self._counted(run)))
            )
            self._states.pop(instance, None)
            self._assessed = None
        return len(new)

    def number_of(self, arm: Arm) -> int:
        """Return the number of an arm's configuration."""
        return self._configurations[arm.identity]

    @property
    def numbers(self) -> Mapping[Identity, int]:
        """Return the number of each configuration."""
        return self._configurations

    @property
    def runs(self) -> Sequence[Run]:
        """Return the runs, in the order of `scores`."""
        return self._runs

    @property
    def scores(self) -> Scores:
        return self._assess()[0]

    @property
    def vectors(self) -> RealRows:
        """Return each configuration in the unit cube. Defaults outside the ranges are all NaN."""
        new = [
            self._cube.encode(self._terms.space.coordinates(dict(values)) or {})
            for values in list(self._configurations)[len(self._vectors) :]
        ]
        self._vectors = np.vstack([self._vectors, *new])
        return self._vectors

    @property
    def configurations(self) -> list[Values]:
        return [dict(each) for each in self._configurations]

    @property
    def figures(self) -> tuple[Reals, Reals]:
        """Return each run's score in the measure: as it is, and from its instance's median."""
        risk = self._assess()[1]
        return np.where(np.isnan(risk.scores), risk.losses, risk.scores), risk.usual + risk.losses

    @property
    def steady_figures(self) -> Reals:
        """Return each run's score from its instance's median, with no luck in rare bad runs.

        It has the expected loss in place of its own, and is NaN if its configuration always fails.
        """
        scores, risk = self._assess()
        finishes = np.bincount(scores.configurations, ~np.isnan(risk.scores)) > 0
        return risk.usual + np.where(finishes, risk.expected, np.nan)[scores.configurations]

    @property
    def efforts(self) -> Reals:
        return np.array([run.effort for run in self._runs], float)

    def positions(self, runs: Sequence[Run]) -> list[int]:
        """Return the places of runs in `scores` and `figures`."""
        return [self._positions[run.key] for run in runs]

    def score(self, runs: Sequence[Run]) -> float:
        positions, scores = self.positions(runs), self.scores
        weights = scores.weights[positions]
        return float(scores.values[positions] @ weights / weights.sum())

    def is_tie(self, run: Run, other: Run) -> bool:
        """Say whether two runs on one pair went alike, and did not just find the same optimum."""
        if not (run.has_finished and (run.cost, run.effort) == (other.cost, other.effort)):
            return False
        beside = (self._runs[at] for at in self._on_instance[self._instances[run.instance]])
        is_common = any(each.cost == run.cost and each.seed != run.seed for each in beside)
        return not (is_common and self.repeats.have_differed)

    @property
    def seems_deterministic(self) -> bool:
        """Say whether many runs have been repeated with other seeds, and none has changed."""
        repeats = self.repeats
        return repeats.agreed >= self._params.agreeing_repeats and not repeats.have_differed

    def settled_runs(self, arm: Arm) -> dict[str, Run]:
        """Return, by instance, the runs of an arm's configuration that no seed seems to change."""
        if not self.seems_deterministic or arm.identity not in self._configurations:
            return {}
        return self.repeats.of(self.number_of(arm))

    def flagged(self) -> set[int]:
        """Return the configurations that have given a wrong answer."""
        return set()

    def check_endings(self, solver: str, is_last: bool) -> None:
        """Raise `InputError` if most runs end otherwise than the defaults' do."""

    def disputed(self) -> Reals:
        """Return 1 for each instance on which some run gave a wrong answer, and else 0."""
        return np.zeros(len(self._on_instance))

    def standing(self, arm: Arm) -> tuple[bool, float, float]:
        """Return the key that orders arms which ran on the same pairs: by measure, then by rank."""
        positions, number = self.positions(arm.runs), self.number_of(arm)
        mean = self._assess()[1].mean(number, positions, self._importance(positions))
        is_out = arm.has_failed or number in self.flagged()
        return is_out, 0 if self._terms.by_rank else float(f"{mean:.12g}"), self.score(arm.runs)

    @property
    def tail(self) -> Tail | None:
        """Return the tail of bad runs, if that makes a difference to the means."""
        if not self._runs or self._terms.by_rank:
            return None
        return self._assess()[1].tail

    def tail_for_test(self, winner: Arm, default: Arm) -> Tail | None:
        """Return the tail for which the test of this winner must allow."""
        return self.tail

    def weights(self) -> Reals:
        """Return the share of runs that each instance deserves: more where errors still differ.

        One on which nothing finishes fades, and comes back if something does.
        """
        spreads, in_vain = np.array([*map(self._state, range(len(self._on_instance)))]).T
        weights = self._instance_weights(spreads) * 0.5 ** (in_vain / self._params.fading_runs)
        return weights / weights.sum()

    def _counted(self, run: Run) -> Run:
        """Return the run that counts, which is a portfolio's own unless this one beats it."""
        theirs = self._terms.portfolio_runs.get(run.instance)
        if theirs is None or self.measure.standing(run) < self.measure.standing(theirs):
            return run
        return theirs

    def _outputs(self, run: Run) -> list[float | None]:
        return [self.measure.outputs(run).get(name) for name in self._terms.outputs]

    def _state(self, instance: int) -> tuple[float, int]:
        """Return the spread of an instance's recent runs, and their number if all were in vain."""
        if instance not in self._states:
            recent = self._on_instance[instance][-self._params.recent_runs :]
            runs = [self._runs[at] for at in recent]
            in_vain = len(runs) if is_hopeless(runs) else 0
            self._states[instance] = self.measure.spread(runs), in_vain
        return self._states[instance]

    def _instance_weights(self, spreads: Reals) -> Reals:
        weights, even = np.full(len(spreads), 1 / len(spreads)), self._params.even_share
        if not np.isnan(spreads).any() and spreads.any():
            weights = even * weights + (1 - even) * spreads / spreads.sum()
        return weights

    def _importance(self, positions: list[int]) -> Reals | None:
        """Return the weights of these runs in the study's measure, or None for equal ones."""
        return None

    def _figures(self, run: Run) -> tuple[float, float, float]:
        """Return a run's standing, and its score, or its cost where the scale is not yet known."""
        if run.cost is not None and self._is_unscaled[self._instances[run.instance]]:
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
        params = self._params
        unscaled = self._is_unscaled[instances] & ~np.isnan(figures)
        if unscaled.any():
            own = figures[unscaled]
            scales = scales_in(own, instances[unscaled], params)
            with np.errstate(over="ignore"):
                figures[unscaled] = np.clip(own * (100 / scales), -LARGEST_SCORE, LARGEST_SCORE)
        risk = Risk.of(figures, instances, configurations, self._embedded, params)
        if np.ptp(risk.expected) and not self._terms.by_rank:
            loaded = figures + params.risk_aversion * risk.expected[configurations]
            costs = np.where(np.isnan(figures), np.inf, loaded)
        values = normal_ranks(instances, costs)
        if np.ptp(efforts):
            values += params.effort_weight * (normal_ranks(instances, costs, efforts) - values)
        return Scores(instances, pairs, configurations, values, np.ones(len(values))), risk

    def _embedded(self) -> RealRows:
        vectors = self.vectors
        return self._cube.embed(vectors) if self._cube.size else np.zeros((len(vectors), 1))


def normal_ranks(instances: Integers, *keys: Reals) -> Reals:
    """Rank runs within each instance, by the keys in turn. Equal ones share their mean rank.

    `scipy.stats.rankdata` takes one group and one key at a time, which is too slow here.
    """
    order = np.lexsort([*reversed(keys), instances])
    rows = np.array([instances, *keys])[:, order]
    ties = np.append(0, np.cumsum((rows[:, 1:] != rows[:, :-1]).any(axis=0)))
    sizes, counts = np.bincount(ties), np.bincount(instances)
    middles = np.empty(len(order))
    middles[order] = (np.cumsum(sizes) - sizes / 2)[ties]
    return ndtri((middles - (np.cumsum(counts) - counts)[instances]) / counts[instances])
