import csv
import math

import numpy as np
import pytest
from scipy import stats

from swarmtune.tuning.instances.public.published import paper_figures
from swarmtune.tuning.reproduction.figures import confidence
from swarmtune.tuning.stats.resampling import paired_test
from swarmtune.tuning.stats.tests import friedman, holm, paired_t, wilcoxon


@pytest.fixture
def published_runs(data):
    path = data.parent / "published/guner2006_runs.csv"
    if not path.exists():
        pytest.skip("needs the thesis's published runs beside the data folder")
    runs = {}
    with path.open() as file:
        for row in csv.DictReader(file):
            runs.setdefault((row["algorithm"], row["instance"]), []).append(float(row["cost"]))
    return runs


def test_the_published_runs_give_the_t_values_of_table_5_4(published_runs):
    table = {
        key[1]: row for key, row in paper_figures("guner2006").items() if key[0] == "cpso - dpso"
    }
    assert len(table) == 15
    for instance, printed in table.items():
        test = paired_t(np.subtract(*(published_runs[name, instance] for name in ("cpso", "dpso"))))
        assert test.t == pytest.approx(float(printed["t"]), abs=0.001)
        assert test.difference == pytest.approx(float(printed["difference"]), abs=0.02)
        assert confidence(test.t, 30) == printed["confidence"]


def test_paired_t_agrees_with_scipy():
    first, second = np.random.default_rng(0).random((2, 12))
    assert paired_t(first - second)[2:] == pytest.approx(tuple(stats.ttest_rel(first, second)))


def test_wilcoxon_drops_ties_and_is_exact():
    assert wilcoxon(np.array([0, 0, 1, 2, 3, 4, 5.0])) == 2 / 2**5
    assert math.isnan(wilcoxon(np.zeros(9)))


@pytest.mark.parametrize("count", [1, 2, 7, 30, 50, 51, 400])
@pytest.mark.parametrize("digits", [0, 9], ids=["ties", "none"])
def test_the_rank_tests_agree_with_scipy(count, digits):
    figures = np.random.default_rng(count).normal(0.5, 3, (count + 1, 4)).round(digits)
    differences = np.where(figures[1:, 0], figures[1:, 0], 1)
    expected = stats.wilcoxon(differences, method="exact" if count <= 50 else "asymptotic")
    assert wilcoxon(differences) == pytest.approx(expected.pvalue)
    assert friedman(figures)[1] == pytest.approx(stats.friedmanchisquare(*figures.T).pvalue)


def test_holm():
    adjusted = holm([0.01, 0.04, math.nan, 0.03])
    assert adjusted == pytest.approx([0.04, 0.09, math.nan, 0.09], nan_ok=True)


def test_friedman():
    ranks, p_value = friedman(np.array([[1, 2, 3.0]] * 4))
    assert ranks == [1, 2, 3]
    assert p_value == pytest.approx(math.exp(-8 / 2))  # Chi-squared is 8, with 2 degrees.
    assert math.isnan(friedman(np.zeros((4, 3)))[1])


def test_the_interval_is_close_to_the_normal_one_and_agrees_with_the_p_value():
    generator = np.random.default_rng(0)
    for shift in np.linspace(-0.4, 0.4, 9):
        differences = generator.normal(shift, 1, (5, 30))
        p_value, (low, high) = paired_test(list(differences))
        assert high - low == pytest.approx(2 * 1.96 * differences.std() / 150**0.5, rel=0.1)
        assert (p_value <= 0.05) == (low > 0 or high < 0)
