import pytest

from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.problem import BestKnown
from swarmtune.algorithms.errors import InputError


@pytest.mark.parametrize(
    ("given", "count"),
    [(50000, 50000), ("50_000", 50000), ("5e4", 50000), ("1000n", 16000), (" 2.5N", 40)],
)
def test_evaluations_are_a_count_or_a_multiple_of_the_size(given, count):
    assert Budget(given).evaluations_for(16) == count


@pytest.mark.parametrize(
    "given", [0, -5, "n", "1.5", "50.000", "1.000n", "50,000", "1e99", "", "nan", True]
)
def test_anything_else_is_refused(given):
    with pytest.raises(InputError, match="evaluations must be"):
        Budget(given)


@pytest.mark.parametrize("printed", ["796648.437", "796648.44", "796648.43750"])
def test_a_hit_allows_for_the_rounding_of_the_value(printed):
    known = BestKnown.printed(printed, proven=True)
    assert known.is_hit(796648.4375)
    assert not known.is_beaten(796648.4375)
    assert not known.is_hit(796648.46)
