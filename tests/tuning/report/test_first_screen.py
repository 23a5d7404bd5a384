"""What a reader meets first: what to use, on figures that support it."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks import planted
from benchmarks.made_up import scenario_of
from benchmarks.scenarios import SCENARIOS
from swarmtune import RunError, tune
from swarmtune.tuning.comparison.choice import choice_among
from swarmtune.tuning.report.advice import advice_on
from swarmtune.tuning.report.overview import overview_of
from swarmtune.tuning.report.usage import Calls, Commands
from swarmtune.tuning.report.wording import sentence, standing
from tests.support import write
from tests.tuning.comparison.test_recommendation import CHOICE, mostly_better
from tests.tuning.comparison.test_verdict import evidence_of, outcome_of

STUDY = """
instances = [1, 2, 3]
max_runs = 30
test_runs = 6

[solver.mine]
command = "awk 'BEGIN {{ print 10 + {x} + {seed} % 3 / 10 + {instance} }}'"
options_file = "options.txt"
options_template = "a_rather_long_name_for_this_option = {x}"
options_usage = "./solve --options {file}"

[parameters.mine]
x = { low = 0.0, high = 9.0, default = 9.0 }
"""


def overview_for(cost, space=CHOICE, instances=range(36), **settings):
    outcomes = planted.study([scenario_of(cost, space, instances, **settings)])
    return str(overview_of(outcomes, Calls({})))


def test_a_proved_gain_is_shown_in_the_users_own_costs():
    def cost(values, instance, luck):
        return 50 if values["kind"] == "other" else 100  # Above a cost of 100.

    text = overview_for(cost, best_known={})
    assert "{'kind': 'other'}" in text
    assert "Gain      Mean cost 150 against 200, 25 % lower.\nHow sure  Proved (p" in text
    assert "for new instances like the 12 that were tested" in text


def test_the_defaults_figure_stays_put_whatever_else_a_study_finds():
    def cost(values, instance, luck):
        return 10 + values["x"]

    for low in (0.0, 4.0, 8.0):
        text = overview_for(
            cost, {"x": {"low": low, "high": 9.0, "default": 9.0}}, range(18), best_known={}
        )
        assert re.search(r"Mean cost [\d.]+ against 119, ", text)
        assert "test it on 4 more:\n            result.retest(instances=more)" in text


def test_a_likely_gain_is_not_called_proved_and_comes_with_a_retest():
    text = overview_for(mostly_better)
    assert re.search(r"How sure  Likely better, with a chance of .*, but not proved\.", text)
    assert "Next      The test is short of instances" in text


def test_without_a_gain_it_says_to_use_the_defaults():
    text = overview_for(lambda values, instance, luck: 20 + 5 * (values["kind"] == "other"))
    assert "with its defaults, as in result.parameters:\n            {'kind': 'usual'}" in text
    assert "Gain      None" in text and "Proved" not in text


@pytest.mark.parametrize(
    ("change", "use", "finding"),
    [
        (-5, "contender.", "is proved better"),
        (5, "baseline.", "is proved worse"),
        (0, "Either baseline or contender.", "shows no clear difference"),
    ],
)
def test_a_comparison_says_which_side_to_use(change, use, finding):
    old, new = 100 + np.random.default_rng(0).normal(size=(2, 3, 20))
    overview = overview_of([outcome_of(evidence_of(old, new + change))], Commands())
    assert overview.use[0].text == use
    assert overview.certainty[0].text.startswith(f"contender {finding}")


def test_an_expected_gain_is_no_more_than_the_unseen_instances_show():
    scenario = scenario_of(mostly_better, CHOICE, range(36))
    crashing = scenario.training[0].name

    def cost(values, instance, luck):
        is_ruined = values["kind"] == "usual" and str(instance) == crashing
        return 2000 if is_ruined else mostly_better(values, instance, luck)

    (outcome,) = planted.study([scenario_of(cost, CHOICE, range(36))])
    assert outcome.recommendation.stakes.gain > -outcome.verdict.difference > 0
    expected = re.search(r"Expect a gain of ([\d.]+)", sentence(outcome))[1]
    assert float(expected) == pytest.approx(-outcome.verdict.difference, rel=0.05)


def test_a_failed_run_shows_its_cause_and_only_what_differs_from_the_defaults():
    def solve(parameters, instance, seed):
        raise ValueError("no licence")

    space = {f"option{number}": {"low": 1, "high": 9, "default": 5} for number in range(8)}
    with pytest.raises(RunError, match=r"no licence.*\n  parameters:  the defaults\n") as failure:
        tune(solve, space, [1, 2, 3])
    assert "solve(parameters, " in str(failure.value) and "option7" not in str(failure.value)


@pytest.mark.long
def test_a_selector_is_not_followed_by_advice_on_the_single_configuration():
    def solve(parameters, number, seed):
        return 10 + 40 * (parameters["x"] - (0.2 if number % 2 else 0.8)) ** 2 + seed % 7 / 100

    space = {"x": {"low": 0.0, "high": 1.0, "default": 0.5}}
    result = tune(solve, space, range(36), features=lambda each: {"odd": each % 2}, max_runs=200)
    text = str(result).partition("\n\n")[0]
    assert "How sure  The selector is proved better" in text
    assert text.endswith("To get the parameters:\n            result.parameters_for(instance=new)")


def test_a_count_at_its_low_end_is_widened_to_1_and_not_to_0():
    space = {"size": {"low": 5, "high": 30, "default": 20}}
    text = overview_for(lambda values, instance, luck: values["size"], space)
    assert "size = { low = 1, high = 30, default = 20 }" in text


@pytest.mark.long
def test_a_printed_result_counts_the_earlier_attempts():
    def solve(parameters, instance, seed):
        return parameters["x"] + seed % 3

    first, second = (str(tune(solve, {"x": (1.0, 9.0)}, max_runs=runs)) for runs in (10, 20))
    assert "earlier attempt" not in first and "1 earlier attempt ran" in second


def test_a_lead_in_evaluations_is_shown_in_evaluations_and_no_lower_cost_is_promised():
    (ties,) = (each for each in SCENARIOS if each.name == "ties in fewer evaluations")
    quick, slow = planted.scenarios_of(replace(ties, solvers=2, max_runs=100), 15, 0)
    dawdling = replace(ties, evaluations=lambda x, luck: 20 * ties.evaluations(x, luck))
    outcomes = planted.study([quick, replace(slow, target=replace(slow.target, subject=dawdling))])
    own, theirs = (round(each.exported.evaluations, -1) for each in outcomes)
    found = re.search(
        r"as good as solver1, in (\S+) evaluations against (\S+)\.",
        standing(choice_among(outcomes)),
    )
    assert [float(each) for each in found.groups()] == pytest.approx([own, theirs], rel=0.4)
    texts = [each.text for each in advice_on(outcomes[0], lambda shortfall: "")]
    assert texts[-1].endswith("so more runs cannot lower it.")


@pytest.mark.long
def test_the_report_has_the_options_with_their_use_and_fits_a_phone(swarmtune, page):
    out = swarmtune("study", write("mine.toml", STUDY)).out
    assert Path(re.search(r"\./solve --options (.*)", out)[1]).is_file()
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto(Path(re.search(r"Report: +(.*)", out)[1]).absolute().as_uri())
    options, usage = page.locator("pre").all_inner_texts()[:2]
    assert options.startswith("a_rather_long_name_for_this_option = ")
    assert usage == "./solve --options mine-options.txt"
    widths = "all => all.map(each => each.scrollWidth - each.clientWidth)"
    assert not any(page.locator("html, figure").evaluate_all(widths))
