"""The constants of the search and the test. No study file sets them; benchmarks do.

Where a value switches a rule off, its comment names that value.
"""

from dataclasses import dataclass
from typing import Literal, get_args


@dataclass(frozen=True)
class ScoringParams:
    """How the runs of a search become the scores that the sampler learns from."""

    # Of evaluations, as a tie-break. More would let speed make up for missed optima. Off: 0.
    effort_weight: float = 0.3
    # Times the expected loss from bad runs. Above 1, as they also make a gain hard to show. Off: 0.
    risk_aversion: float = 1.5

    even_share: float = 0.25  # Of the runs. The rest go where errors still differ. Off: 1.
    recent_runs: int = 60  # Of an instance, from which that is judged.
    fading_runs: float = 4  # An instance's weight halves with so many failures in a row. Off: inf.
    # After so many, and none that differs, a search repeats no run. Off: 10**9.
    agreeing_repeats: int = 12

    # Of the middle one, for the scales of instances without a best-known cost. Off: 0.
    smallest_scale: float = 0.1

    outlier_gaps: float = 3  # A run is an outlier beyond so many usual gaps to the best. Off: inf.
    # An outlier's loss is capped at so many attainable gains. That breaks even at the lowest rate
    # that a search can tell from 0; more would only drive it from where nothing has gone wrong.
    largest_loss: float = 200
    models_failures: bool = True  # Otherwise a failed run only ranks last.
    # Simplifying and the test allow for outliers that cost this share of the gap. Off: inf.
    notable_tail: float = 0.1
    # The prior probability that no parameter sways their rate, or that of failures. Ranks already
    # see failures, so that model need not be quick to. Off: just below 1.
    prior_of_even_outliers: float = 0.3
    prior_of_even_failures: float = 0.95

    # The rest are for run times.
    imputes_censored: bool = True  # By a Tobit regression. Otherwise a bound counts as the time.
    weighs_by_time: bool = True  # Slow instances are drawn more often, and weigh more.
    waiting_factor: float = 1.2  # Beyond it, waiting counts as run time. Off: inf.
    least_gain_share: float = 0.2  # The test's attainable gain is at least so much of it. Off: 1.


@dataclass(frozen=True)
class SearchParams:
    """The race and the confirmation."""

    first_pairs: int = 3  # In each round.
    # A round gets one more pair for each so many batches of runs that are spent. So trials grow as
    # the logarithm of the runs. Off: 10**9.
    round_growth: int = 30
    # One candidate in so many survives, which only the views show. The model learns from all.
    one_survivor_in: int = 8
    survivor_margin: float = 1.5  # Standard errors behind the incumbent.
    pessimism: float = 1.5  # Standard errors against a lucky streak, for the incumbent. Off: 0.
    small_space: int = 64  # Configurations. Each of so few is tried before any comes again. Off: 0.
    most_repeated_batches: int = 20  # With no new candidate in a row, before the search ends.
    fewest_batches_at_once: int = 2  # Off: 1 for both.
    most_batches_at_once: int = 6
    # A candidate is capped at so many times the incumbent's total time. Less would leave the model
    # little but lower bounds.
    cap_slack: float = 1.5

    confirmation_share: float = 0.08  # Of the runs. Off: 0.
    fewest_to_confirm: int = 16  # Runs, after a search that time has ended.
    runs_per_finalist: int = 30
    most_finalists: int = 8
    # Runs of a winner, where the search has some left. They miss what strikes 2 % of runs once in
    # 57 studies. Off: 0.
    fewest_replicates: int = 200
    replication_share: float = 0.17  # Of the runs, kept for those if the solver has no noise.


@dataclass(frozen=True)
class SamplerParams:
    """The default sampler and its Gaussian process."""

    initial_trials: int = 16  # From a Latin hypercube, before the model is asked.
    fewest_changed: int = 10  # In a larger space, each of those keeps some defaults. Off: 10**9.
    parents: int = 10  # The trials from which candidates are sought.
    most_draws: int = 32  # In a larger batch, each draw gives several candidates.
    mutants: int = 40  # In each step.
    steps: tuple[float, ...] = (1, 0.67, 0.5)  # No model is to be trusted further from a trial.
    final_steps: tuple[float, ...] = (0.5,) * 20  # Toward the model's optimum. Off: ().
    reset_share: float = 0.2  # Of the changes, to the default. Off: 0.
    has_prior_bowls: bool = True  # Around the defaults and around the middle of the space.
    remembered_trials: int = 320  # Off: 10**9.
    refit_growth: float = 1.25  # Of the runs, between fits of the hyperparameters. Off: 1.


@dataclass(frozen=True)
class FeasibilityParams:
    """The search's models of the constraints."""

    # Standard errors by which it stays inside a bound, so that the test can show that. Off: 0.
    margin: float = 2.5
    known_share: float = 0.15  # Of its runs, that tell of the winner's level as its own would.
    overruling: float = 2  # Standard errors by which a trial's runs overrule the model. Off: 1e9.
    defaults: float = 0.06  # Of the runs, for the defaults where a bound follows them. Off: 0.
    # An output is modelled by rates if this share of the runs have its best value. Off: 1.
    tied_share: float = 0.2
    prior_of_even: float = 0.3  # The prior probability that no parameter sways such a rate.
    # A rate counts as 0 below this over the root of the runs, since no model can show less.
    negligible_rate: float = 0.15
    # Where no run may break a limit: how far a winner keeps from the lowest that did, as a multiple
    # of the distance between the lowest five. Off: -1e9.
    tail_reach: float = 0.5


@dataclass(frozen=True)
class FrontParams:
    """The points of a trade-off that one search gives."""

    final_directions: int = 32  # Along which the models' optima are sought.
    runs_per_point: int = 50  # There is a point for each so many runs of the search.
    points: tuple[int, int] = (8, 24)  # The fewest and the most.
    runs_per_pair: int = 33  # Likewise, for the fresh pairs on which all of them run.
    fewest_pairs: int = 12


@dataclass(frozen=True)
class FidelityParams:
    """The search at the cheap values, and its checks at the full one."""

    # Of the runs: what is spent when each leg ends. The rest are for the full value.
    run_shares: tuple[float, ...] = (0.2, 0.5, 0.76)
    time_share: float = 0.5  # Of the search's time, for all legs with their checks.
    cheap_time_share: float = 0.5  # Of a leg's time.
    check_share: float = 0.2  # Full runs in a check, for each run of its leg.
    leaders: int = 5  # In a check, beside the defaults.
    others: int = 4  # In a check. They are spread over the best share of the trials.
    sampled_share: float = 0.8
    # A rung misleads if its correlation is below this share of the attainable one, by a margin of
    # so many standard errors. Off: -inf for the first.
    agreeing: float = 0.7
    margin: float = 1
    finalists: int = 8  # The leaders with which the next rung begins.
    stopped_share: float = 0.25  # Of the runs so far, at the full value after `--finish`.
    fewest_when_stopped: int = 40


@dataclass(frozen=True)
class PortfolioParams:
    """The searches for further configurations, and the selector among them."""

    runs_per_search: int = 300  # Hydra makes a further search for each so many runs of the study.
    searches: tuple[int, int] = (2, 6)  # The fewest and the most.
    search_share: float = 0.5  # Of the runs. The rest measure what they find, on the same pairs.

    regret_power: float = 0.5  # The trees learn this power of each member's regret. Off: 1.
    trees: int = 50
    leaves: int = 64  # Of each of those.
    readable_leaves: int = 6  # The most of a single tree.
    # Of the best gain in cross-validation, for a smaller tree or fewer members to do. Off: 1.
    readable_share: float = 0.95
    # Two-sided, for a selector or for all groups together. About half as many studies then tell
    # instances apart that are alike. Off: 1.
    splitting_level: float = 0.07


@dataclass(frozen=True)
class SimplificationParams:
    """Putting a winner's needless changes back, and rounding the others."""

    share: float = 0.03  # Of the runs.
    # Standard deviations. A loss above the first is never accepted, and runs that show the second
    # veto an edit.
    clear: float = 2.5
    veto: float = 2.75
    # What may be lost, as a share of the winner's gain, or of its own figure where that is less:
    # by all resets, at the upper end of the interval; and by one rounding, in expectation.
    tolerated_loss: float = 0.05
    rounding_loss: float = 0.004
    # Resets of parameters without which the runs are more probable may lose more, and only a part
    # of the interval's margin counts for them. Off: 0 for the first.
    idle_loss: float = 0.1
    idle_margin: float = 0.2
    # Shares of a range. The model cannot tell places a nudge apart, and beyond the furthest
    # rounding it would take its own ignorance for a flat stretch. No rounding: 0 for both.
    nudge: float = 0.01
    furthest_rounding: float = 0.055
    fewest_pairs: int = 3  # On which an edit is tried.
    tied_pairs: int = 2  # On which an edit changes nothing, to count as idle.

    # The rest are for the response surface, from which the losses come.
    few_parameters: int = 4  # So many are a few.
    few_share: float = 0.3  # Of the parameters, if that is less.
    odds_of_few: float = 5.0  # The log odds that only a few matter. Off: 0.
    overruling: float = 1.5  # Standard errors by which runs overrule the model. Off: 1e9.
    link_error: float = 0.2  # Of any loss, for the step from ranks to the measure. Off: 0.
    calibration: tuple[float, float] = (0.5, 2.5)  # Bounds its factor by the test. Off: (1, 1).
    calibrated_gain: float = 2.5  # Standard deviations of a gain that is so calibrated.
    sure_hit_rate: float = 0.9  # A winner that hits so often gains by its speed. Off: 2.


Objection = Literal[
    "answers", "crashes", "stalled", "clock", "failures", "mean cost", "shared scale", "constraints"
]


@dataclass(frozen=True)
class ComparisonParams:
    """The size of the test, and the verdict."""

    runs_per_pair: int = 4  # The test has a pair for each so many runs of the search.
    fewest_pairs: int = 30
    fewest_built_in_pairs: int = 400  # Their runs are cheap.
    most_seeds: int = 30  # On one instance, before the last look.
    last_look: int = 4  # Times the usual pairs. The first look has half of them. Off: 1.
    level_shares: tuple[float, ...] = (0.1, 0.5, 0.4)  # Of the three looks. No first: 0, 0.6, 0.4.
    # The test gives up at the second look with a p-value above this. Off: 1.
    futile: float = 0.4
    # Of the variance. Below it, the doubt is the instances', and more seeds cannot help. Off: 0.
    seeds_share: float = 1 / 3
    first_seeds: int = 2  # An instance gets no more while nothing has finished on it.
    # With so many seeds an instance, its scale is the median of three runs and not of one.
    seeds_for_three: int = 8
    fewest_checked: int = 100  # Instances that get a run only to check the answer or the ending.
    fewest_for_new_instances: int = 10  # Unseen ones, for a verdict about others.

    tolerated_failures: float = 0.05  # Of the runs. Up to this, more only count in the mean.
    # A fault is systematic after so many seeds in a row. What strikes two runs in five does that
    # once in 60,000 tries.
    always: int = 12
    overdue: float = 3  # Times its longest, for a run to have stalled. Off: inf.

    # A pair is far out beyond so many times what nine in ten stay within (off: inf), and such pairs
    # decide the mean if they make up this share of the summed difference.
    far_pair: float = 3
    deciding_share: float = 0.25
    # The verdict withstands one outlier more than the test met. That can cancel the attainable
    # gain over this divisor, and no more. Off: inf.
    outlier_divisor: float = 3
    fewer_evaluations: float = 0.5  # With this share of them, as many hits are a win. Off: 0.
    # What keeps a challenger that leads from being called better. Off: leave one out.
    objections: tuple[Objection, ...] = get_args(Objection)

    # A challenger that is not proved better is taken if it is so with this probability. Off: 2.
    likely: float = 0.5
    # In that probability, beside an unseen instance: the weight of a training one before the
    # search's luck is discounted, and that of an imagined one with a loss. Off: 1e-9 for each.
    training_weight: float = 1
    adverse_weight: float = 0.05
    # Where seeds bring outliers, that takes so many among the baseline's runs as well. Off: 0.
    shared_outliers: int = 3
    # A side counts as keeping a constraint with this confidence, though it is not proved.
    likely_kept: float = 0.9


@dataclass(frozen=True)
class Params:
    scoring: ScoringParams = ScoringParams()
    search: SearchParams = SearchParams()
    sampler: SamplerParams = SamplerParams()
    feasibility: FeasibilityParams = FeasibilityParams()
    front: FrontParams = FrontParams()
    fidelity: FidelityParams = FidelityParams()
    portfolio: PortfolioParams = PortfolioParams()
    simplification: SimplificationParams = SimplificationParams()
    comparison: ComparisonParams = ComparisonParams()


DEFAULT_PARAMS = Params()
