"""The simpler winner and the account of it, on made-up solvers whose truth is known."""

import tomllib
from dataclasses import replace

import pytest

from benchmarks import account
from benchmarks.made_up import Bowls, noisy, scenario_of
from benchmarks.planted import study
from swarmtune.algorithms.solvers import find_solver
from swarmtune.tuning.comparison.choice import choice_among
from swarmtune.tuning.report.advice import advice_on, simpler_form

UNIT = {"low": 0.0, "high": 1.0, "default": 0.5}


def advice_texts(outcome):
    return {each.text: each.lines for each in advice_on(outcome, str)}


def lines_after(words, outcome):
    (lines,) = (lines for text, lines in advice_texts(outcome).items() if words in text)
    return lines


def outcome_of(regret, parameters, noise=0.05, **settings):
    def error(values, instance, luck):
        return noisy(regret(values), instance, luck, noise)

    return study([scenario_of(error, parameters, **{"max_runs": 400} | settings)])[0]


@pytest.mark.parametrize("seed", range(4))
def test_of_ten_parameters_the_two_that_matter_stay_changed_and_are_rounded(seed):
    bowls = Bowls(account.WEIGHTS["two of ten matter"], seed)
    outcome = outcome_of(bowls.regret, bowls.parameters, seed=seed)
    record, tuned = outcome.search, outcome.recommended.parameters
    assert {"x0", "x1"} <= outcome.changes.keys()
    simplest = record.importance.simpler[0] if record.importance.simpler else tuned
    assert sum(simplest[name] != bowls.defaults[name] for name in simplest) <= 4
    assert all(value == round(value, 3) for value in tuned.values())
    assert bowls.regret(tuned) < 0.03
    assert record.trials[record.winner].parameters == tuned
    assert sum(len(trial.runs) for trial in record.trials) <= 400
    assert set(list(record.importance.effects)[:2]) == {"x0", "x1"}
    assert {each.parameter for each in record.importance.responses[:2]} == {"x0", "x1"}


def test_the_winner_stays_as_it_is_if_asked():
    bowls = Bowls(account.WEIGHTS["two of ten matter"], 0)
    outcome = outcome_of(bowls.regret, bowls.parameters, simplify=False)
    assert outcome.search.leader == outcome.search.winner
    assert len(outcome.changes) > 4


def test_the_intervals_and_the_ranges_are_mostly_true():
    found = [account.result("each matters half as much", 0.1, 300, seed) for seed in range(6)]
    for checks in zip(*((each.covered, each.as_good) for each in found), strict=True):
        checks = [one for own in checks for one in own]
        assert len(checks) > 15
        assert sum(checks) > 0.8 * len(checks)


@pytest.mark.parametrize("seed", range(3))
def test_rounding_does_not_go_over_a_cliff(seed):
    def regret(values):
        return 30 if values["x"] > 0.795 else 0.8 - values["x"]

    outcome = outcome_of(regret, {"x": UNIT | {"default": 0.1}}, seed=seed)
    assert 0.65 <= outcome.recommended.parameters["x"] <= 0.795


def test_parameters_that_do_nothing_seldom_get_a_story():
    outcomes = [outcome_of(lambda values: 0, {"x": UNIT, "y": UNIT}, seed=s) for s in range(20)]
    silent = [each for each in outcomes if not each.search.importance.responses]
    assert len(silent) >= 18
    kept = [each for each in silent if not each.takes_candidate]
    assert len(kept) >= 10
    assert all("No parameter has a clear" in list(advice_texts(each))[-1] for each in kept)


def test_a_winner_at_the_end_of_its_range_gets_a_line_that_widens_it():
    def regret(values):
        return 1 / values["size"] ** 0.3 + (values["x"] - 0.3) ** 2

    size = {"low": 1, "high": 50, "log": True, "default": 2}
    outcome = outcome_of(regret, {"size": size, "x": UNIT | {"default": 0.9}}, 0.02)
    lines = lines_after("size is at or near the top of its range", outcome)
    assert tomllib.loads("\n".join(lines)) == {"size": size | {"high": 500}}


@pytest.mark.parametrize(
    ("noise", "runs", "advice"),
    [(0.01, 1000, "are unlikely to help"), (0.3, 100, "still in doubt")],
)
def test_more_runs_are_advised_only_while_the_best_values_are_in_doubt(noise, runs, advice):
    bowls = Bowls([0.4, 0.3, 0.3], 1)
    outcome = outcome_of(bowls.regret, bowls.parameters, noise, max_runs=runs)
    assert advice in list(advice_texts(outcome))[-1]


def test_the_ends_of_a_range_of_inertias_are_put_in_order():
    solver = find_solver("cpso")
    tidy = solver.tidy(solver.configure({"inertia_low": 0.9, "inertia_high": 0.2}))
    assert (tidy["inertia_low"], tidy["inertia_high"]) == (0.2, 0.9)


def test_the_solver_to_use_is_named_with_how_clear_that_is():
    def scenario(name, level):
        def error(values, instance, luck):
            return noisy(level + (values["x"] - 0.5) ** 2, instance, luck, 0.3)

        made = scenario_of(error, {"x": UNIT}, max_runs=60)
        return replace(made, target=replace(made.target, name=name))

    choice = choice_among(study([scenario("slow", 3), scenario("good", 0), scenario("twin", 0)]))
    other = {"good": "twin", "twin": "good"}[choice.best.side.label]
    assert (choice.behind, choice.close, choice.unfit) == (["slow"], [other], [])


@pytest.mark.parametrize("seed", range(3))
def test_parameters_that_change_no_run_all_go_back(seed):
    bowls = Bowls(account.WEIGHTS["two of ten matter"], seed)
    scenario = scenario_of(
        lambda values, *_: bowls.regret(values), bowls.parameters, max_runs=300, seed=seed
    )
    changed = study([scenario])[0].changes.keys()
    assert changed >= {"x0", "x1"} and len(changed) <= (2 if seed < 2 else 4)


def test_without_best_known_costs_the_importance_is_in_the_units_of_the_verdict():
    def error(values, instance, luck):
        return 2000 * (values["x"] - 0.8) ** 2 + 10 * luck.random()

    scenario = scenario_of(error, {"x": UNIT | {"default": 0.2}}, max_runs=300, best_known={})
    (outcome,) = study([scenario])
    assert outcome.measure.name == "scaled error"
    assert outcome.search.importance.effects["x"][0] == pytest.approx(
        -outcome.verdict.difference, rel=0.15
    )


def test_a_wider_range_keeps_a_baseline_that_was_its_middle():
    outcome = outcome_of(lambda values: 1 - values["x"], {"x": [0.0, 1.0]}, 0.02)
    assert lines_after("its range", outcome) == ("x = { low = 0.0, high = 2.0, default = 0.5 }",)


def test_a_short_search_does_not_take_its_ignorance_for_no_effect():
    def loss(seed):
        bowls = Bowls(account.WEIGHTS["all ten matter"], seed)
        outcome = outcome_of(bowls.regret, bowls.parameters, 0.3, max_runs=120, seed=seed)
        leader = outcome.search.trials[outcome.search.leader]
        return bowls.regret(outcome.record.challenger.parameters) - bowls.regret(leader.parameters)

    assert sum(map(loss, range(8))) / 8 < 0.05


def test_changes_in_doubt_stay_and_the_simpler_form_is_shown_beside_them():
    bowls = Bowls(account.WEIGHTS["each matters half as much"], 0)
    outcome = outcome_of(bowls.regret, bowls.parameters, 0.4)
    simpler, (_, _, most) = outcome.search.importance.simpler
    kept = {name for name, value in simpler.items() if value != bowls.defaults[name]}
    assert {"x0"} <= kept < outcome.changes.keys()
    assert bowls.regret(simpler) - bowls.regret(outcome.recommended.parameters) < most
    (line,) = simpler_form(outcome).lines
    assert f"x0={simpler['x0']}" in line
