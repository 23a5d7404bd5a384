import math

import pytest

from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.text.durations import seconds_in, span


@pytest.mark.parametrize(
    ("given", "seconds"),
    [
        *((90, 90), (0.5, 0.5), ("90", 90), ("90s", 90), ("45m", 2700), ("8h", 28_800)),
        *((" 1.5 H ", 5400), ("1h30m", 5400), ("1 h 30 min", 5400), ("2 days", 172_800)),
    ],
)
def test_a_time_may_have_units(given, seconds):
    assert seconds_in(given, "max_time") == seconds


@pytest.mark.parametrize(
    "given",
    [0, -5, True, math.inf, math.nan, 10**400, "", "h", "0s", "-1h", "5ms", "1,5h", "1h30", [8]],
)
def test_anything_else_is_refused_by_its_key(given):
    with pytest.raises(InputError, match="write max_time as seconds above 0"):
        seconds_in(given, "max_time")


def test_a_span_is_shown_in_fitting_units():
    shown = list(map(span, [0.5, 150, 2700, 28_800, 28_740]))
    assert shown == ["0.5 s", "150 s", "45 min", "8 h", "7 h 59 min"]
