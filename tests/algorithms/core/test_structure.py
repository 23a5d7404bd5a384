import pickle

import numpy as np
import pytest

from swarmtune.algorithms.core.bits import pack
from swarmtune.algorithms.core.compiling import compiled
from swarmtune.algorithms.core.memo import Memo, recall, slot_of
from swarmtune.algorithms.core.structure import Reals, Structure
from tests.support import random_instance


class Row(Structure):
    values: Reals


class Scaled(Row):
    factor: float
    result: float


@compiled
def last(row: Row):
    return row.values[len(row.values) - 1] if len(row.values) else -1.0


@compiled
def scale(row):
    row.result = row.factor * last(row)


@pytest.mark.parametrize(
    ("values", "result"),
    [(np.arange(6.0)[::2], 8), (np.frombuffer(np.float64(3).tobytes()), 6), (np.zeros(0), -2)],
    ids=["strided", "read-only", "empty"],
)
def test_python_and_kernels_see_the_same_fields(values, result):
    scale(row := Scaled(values=values, factor=2))
    assert (row.result, row.values.tolist()) == (result, values.tolist())


def test_an_array_of_another_kind_is_refused():
    for values in (np.zeros(2, int), np.zeros((2, 2))):
        with pytest.raises(TypeError, match="values must be"):
            Row(values=values)


def test_a_new_memo_knows_no_cost_not_even_the_empty_solutions():
    memo = Memo(70)
    for solution in (pack(chosen, 70) for chosen in ([], [0], [69])):
        assert np.isnan(recall(memo, slot_of(solution), solution, -1.0))


def test_an_instance_that_has_been_solved_is_pickled_without_addresses():
    tables = (instance := random_instance(5, 5)).objective().tables
    copied = pickle.loads(pickle.dumps(instance)).objective().tables
    assert bytes(copied) != bytes(tables)
    assert np.array_equal(copied.ranked_costs, tables.ranked_costs)
