"""A range means what the user wrote, or is refused with both spellings."""

import tomllib

import pytest

from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.space.declaring import own_space
from swarmtune.tuning.space.from_python import declarations_of
from swarmtune.tuning.space.widening import widening
from swarmtune.tuning.text.documents import NO_FILE


def declared(written):
    return own_space("mine", {"x": written}, NO_FILE)[0].named["x"]


def from_python(written):
    return declared(declarations_of({"x": written})[0]["x"])


@pytest.mark.parametrize(
    "written",
    [(0, 1), (0, 2), [-1, 1], (0, 1, "uniform"), {"low": 0, "high": 2, "default": 1}],
)
def test_small_whole_bounds_are_refused_with_both_spellings(written):
    with pytest.raises(InputError, match=r'-?\d\.0 and \d\.0; .* \[-?\d, \d, "int"\]'):
        from_python(written)


@pytest.mark.parametrize(
    ("written", "domain"),
    [
        ((0.0, 1.0), ("real", 0, 1)),
        ((0, 1.0), ("real", 0, 1)),
        ({"low": 0, "high": 1, "default": 0.5}, ("real", 0, 1)),
        ([0, 1, "int"], ("integer", 0, 1)),
        ({"low": 0, "high": 2, "type": "integer"}, ("integer", 0, 2)),
        (range(3), ("integer", 0, 2)),
        ((0, 4, 2), ("integer", 0, 4)),
        ([1, 4], ("integer", 1, 4)),
        ([10, 200], ("integer", 10, 200)),
        ((64, 256), ("integer", 64, 256)),
        (range(64, 257), ("integer", 64, 256)),
    ],
)
def test_a_range_that_shows_its_kind_is_taken(written, domain):
    dimension = from_python(written)
    assert (dimension.kind, dimension.low, dimension.high) == domain


def test_a_list_of_two_powers_of_two_is_refused_in_python_and_a_range_in_a_study_file():
    with pytest.raises(InputError, match=r'write \(64, 256\); .* \{"values": \[64, 256\]\}'):
        from_python([64, 256])
    assert from_python({"values": [64, 256]}).values == (64, 256)
    assert declared([64, 256]).kind == "integer"


def test_values_given_as_a_range_are_all_its_members():
    assert from_python({"values": range(1, 5)}).values == (1, 2, 3, 4)
    assert from_python({"values": range(0, 9, 4)}).values == (0, 4, 8)


@pytest.mark.parametrize(
    ("written", "upward", "ends"),
    [
        ((10, 100, 10), False, (0, 100)),
        ((25, 100, 10), False, (5, 100)),
        ((100, 150, 20), False, (60, 150)),
        ((0.3, 0.9, 0.1), False, (0, 0.9)),
        ((-100, -10, 10), True, (-100, 0)),
        ((10, 100, 10), True, (10, 190)),
        ((1, 4), False, (0, 4)),
        ((-1.0, 1.0), False, (-3, 1)),
        ((5, 100, 10), False, None),
        ((0.0, 1.0), False, None),
        ((-1.0, 0.0), True, None),
    ],
)
def test_widening_stops_at_zero_keeps_the_steps_and_can_be_pasted(written, upward, ends):
    dimension = from_python(written)
    line = widening(dimension, upward, None, as_python=False)
    wider = line and declared(tomllib.loads(line)["x"])
    assert (wider and (wider.low, wider.high)) == ends
    assert not wider or wider.kind == dimension.kind
