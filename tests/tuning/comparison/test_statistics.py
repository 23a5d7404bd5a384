import csv
import math

import numpy as np
import pytest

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


def test_paired_t_on_students_sleep_data():
    """The figures are those of R's `t.test(extra ~ group, sleep, paired = TRUE)`."""
    test = paired_t(np.array([1.2, 2.4, 1.3, 1.3, 0, 1, 1.8, 0.8, 4.6, 1.4]))
    assert test == pytest.approx((1.58, 1.23, 4.0621, 0.002833), rel=1e-4)


@pytest.mark.filterwarnings("error")
def test_paired_t_needs_differences_that_vary():
    assert math.isnan(paired_t(np.array([2.0])).p_value)
    assert math.isnan(paired_t(np.full(5, 2.0)).p_value)
    assert paired_t(np.array([0.3, 0.1 + 0.2, 0.3])).p_value < 1e-9


def test_wilcoxon_drops_ties_and_is_exact():
    assert wilcoxon(np.array([0, 0, 1, 2, 3, 4, 5.0])) == 2 / 2**5
    assert math.isnan(wilcoxon(np.zeros(9)))


def test_wilcoxon_counts_the_signings_that_are_as_extreme():
    # The negative ranks sum to 3. So do {3} and {1, 2}, and {}, {1} and {2} give less.
    assert wilcoxon(np.array([1, 2, -3, 4, 5, 6.0])) == pytest.approx(2 * 5 / 2**6)
    # A tied rank of 1.5 counts as 2, which {}, {1} and {2} do not exceed.
    assert wilcoxon(np.array([1, -1, 3, 4, 5, 6.0])) == pytest.approx(2 * 3 / 2**6)
    assert math.isnan(wilcoxon(np.array([1, 2, math.nan])))


def test_wilcoxon_is_exact_up_to_fifty_pairs_and_then_normal():
    assert wilcoxon(np.arange(51.0)) == pytest.approx(2 / 2**50, rel=1e-6, abs=0)
    # With all ranks tied it is the sign test: z = (40 - 24) / sqrt(64) = 2.
    assert wilcoxon(np.repeat([1.0, -1.0], [40, 24])) == pytest.approx(0.0455, abs=1e-5)


def test_holm():
    adjusted = holm([0.01, 0.04, math.nan, 0.03])
    assert adjusted == pytest.approx([0.04, 0.09, math.nan, 0.09], nan_ok=True)


def test_friedman():
    ranks, p_value = friedman(np.array([[1, 2, 3.0]] * 4))
    assert ranks == [1, 2, 3]
    assert p_value == pytest.approx(math.exp(-8 / 2))  # Chi-squared is 8, with 2 degrees.
    assert math.isnan(friedman(np.zeros((4, 3)))[1])


def test_friedman_shares_tied_ranks_and_puts_nan_last():
    ranks, p_value = friedman(np.array([[5, 5, math.nan], [1, 2, 3]]))
    assert ranks == [1.25, 1.75, 3]
    # Rank sums of 2.5, 3.5 and 6 give 3.25, and the tie divides that by 1 - 6 / 48.
    assert p_value == pytest.approx(math.exp(-3.25 / 0.875 / 2))
    assert friedman(np.array([[1, 2.0], [1, 2]]))[0] == [1, 2]


def test_the_interval_is_close_to_the_normal_one_and_agrees_with_the_p_value():
    generator = np.random.default_rng(0)
    for shift in np.linspace(-0.4, 0.4, 9):
        differences = generator.normal(shift, 1, (5, 30))
        p_value, (low, high) = paired_test(list(differences))
        assert high - low == pytest.approx(2 * 1.96 * differences.std() / 150**0.5, rel=0.1)
        assert (p_value <= 0.05) == (low > 0 or high < 0)
