"""Each rule, with the constants that switch it off and the cases that it is meant for."""

from typing import NamedTuple


class Rule(NamedTuple):
    off: str  # Assignments as `--set` takes them, with spaces between.
    cases: str  # Their names, with semicolons between.


RULES = {
    # Scoring.
    "evaluations break ties": Rule("scoring.effort_weight=0", "fewer evaluations"),
    "more runs where errors differ": Rule("scoring.even_share=1", "few hard instances"),
    "hopeless instances fade": Rule("scoring.fading_runs=inf", "hopeless"),
    "outliers are modelled": Rule("scoring.risk_aversion=0", "beside disasters; cliff"),
    "failures are modelled": Rule("scoring.models_failures=false", "beside failures"),
    "capped times are imputed": Rule("scoring.imputes_censored=false", "many options; steep"),
    "slow instances weigh more": Rule("scoring.weighs_by_time=false", "Spear"),
    "the winner's gain bounds the outlier": Rule(
        "scoring.least_gain_share=1", "quick crashes; wrong answers"
    ),
    # The race.
    "pessimism": Rule("search.pessimism=0", "many options; many switches"),
    "confirmation": Rule("search.confirmation_share=0", "MAXSAT; modde, 200 runs"),
    # The sampler.
    "first trials keep defaults": Rule("sampler.fewest_changed=1000000000", "many switches"),
    "model's optimum": Rule("sampler.final_steps=[]", "many bowls"),
    "resets": Rule("sampler.reset_share=0", "many options"),
    "prior bowls": Rule("sampler.has_prior_bowls=false", "many options"),
    # The test.
    "far pairs and one more outlier": Rule(
        "comparison.outlier_divisor=inf comparison.far_pair=inf", "risky switch"
    ),
    "no likely gain beside outliers": Rule("comparison.shared_outliers=0", "risky switch"),
    "likely better": Rule("comparison.likely=2", "CPMP; MAXSAT"),
    "training instances count": Rule("comparison.training_weight=1e-9", "CPMP; MAXSAT"),
    "giving up": Rule("comparison.futile=1", "no gain"),
}
