"""What a reader meets first: what to use, on figures that support it."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

from benchmarks import planted
from benchmarks.scenarios import SCENARIOS
from swarmtune.tuning.comparison.choice import choice_among
from swarmtune.tuning.report.advice import advice_on
from swarmtune.tuning.report.wording import choice_sentence
from tests.support import write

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


def test_a_lead_in_evaluations_is_shown_in_evaluations_and_no_lower_cost_is_promised():
    (ties,) = (each for each in SCENARIOS if each.name == "ties in fewer evaluations")
    quick, slow = planted.scenarios_of(replace(ties, solvers=2, max_runs=100), 15, 0)
    dawdling = replace(ties, evaluations=lambda x, luck: 20 * ties.evaluations(x, luck))
    outcomes = planted.study([quick, replace(slow, target=replace(slow.target, subject=dawdling))])
    own, theirs = (round(each.exported.evaluations, -1) for each in outcomes)
    found = re.search(
        r"as good as solver1, in (\S+) evaluations against (\S+)\.",
        choice_sentence(choice_among(outcomes)),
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
    assert not any(page.locator("html, figure:has(table.wide)").evaluate_all(widths))
