import pytest

from lint.objective_kinds import questions_in


@pytest.mark.parametrize(
    "code",
    [
        "job.timed",
        "settings.tune_for == 'time'",
        "study.settings.get('tune_for') in ('cost', 'anytime')",
        "objective.name != 'cost'",
        "verdict.measure == 'penalised_time'",
        "isinstance(outcome.measure, LogError)",
        "bool(settings.penalty)",
        "match settings.tune_for:\n case 'time': pass",
    ],
)
def test_a_question_for_the_kind_is_found(code):
    assert [line for line, _ in questions_in(f"pass\n{code}")] == [2]


@pytest.mark.parametrize(
    "code", ["objective.request(job)", "verdict.measure == 'rank'", "'cost' in outputs"]
)
def test_using_an_objective_is_allowed(code):
    assert not list(questions_in(code))
