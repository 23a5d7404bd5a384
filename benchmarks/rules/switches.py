"""Each rule, with the constants that switch it off and the suites on which it can matter."""

from typing import NamedTuple


class Rule(NamedTuple):
    off: str  # Assignments as `--set` takes them, with spaces between.
    suites: str


RULES = {
    # Scoring.
    "evaluations break ties": Rule("scoring.effort_weight=0", "ties"),
    "more runs where errors differ": Rule("scoring.even_share=1", "cost ties"),
    "hopeless instances fade": Rule("scoring.fading_runs=inf", "failures"),
    "scales are shrunk": Rule("scoring.scale_shrinkage=0", "tails"),
    "outliers are modelled": Rule("scoring.risk_aversion=0", "tails"),
    "failures are modelled": Rule("scoring.models_failures=false", "failures"),
    "capped times are imputed": Rule("scoring.imputes_censored=false", "time"),
    "slow instances weigh more": Rule("scoring.weighs_by_time=false", "time"),
    "the winner's gain bounds the outlier": Rule("scoring.least_gain_share=1", "time"),
    # The race.
    "second round": Rule("search.survivor_margin=-inf", "failures"),
    "pessimism": Rule("search.pessimism=0", "cost"),
    "rounds grow": Rule("search.round_growth=1000000000", "tails"),
    "confirmation": Rule("search.confirmation_share=0", "cost"),
    "longer confirmation for outliers": Rule("search.tail_risk_share=0", "tails"),
    # The sampler.
    "first trials keep defaults": Rule("sampler.fewest_changed=1000000000", "time"),
    "model's optimum": Rule("sampler.final_steps=[]", "cost"),
    "resets": Rule("sampler.reset_share=0", "time"),
    "prior bowls": Rule("sampler.has_prior_bowls=false", "time"),
    # Simplifying.
    "runs overrule the model": Rule("simplification.overruling=1e9", "cost"),
    # The test.
    "one more outlier": Rule("comparison.outlier_divisor=inf", "tails"),
    "far pairs": Rule("comparison.far_pair=inf", "tails"),
    "neither of those two": Rule("comparison.outlier_divisor=inf comparison.far_pair=inf", "tails"),
    "no likely gain beside outliers": Rule("comparison.shared_outliers=0", "tails"),
    "training instances count": Rule("comparison.training_weight=1e-9", "time"),
    "giving up": Rule("comparison.futile=1", "cost"),
    "likely better": Rule("comparison.likely=2", "time"),
}
