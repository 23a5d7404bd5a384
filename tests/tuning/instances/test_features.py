"""Instances' features: the shipped ones against counts by hand, and those that users give."""

import gzip
from pathlib import Path

import numpy as np
import pandas
import pytest

from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.instances.features.sources import feature_source
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.instances.own.opaque_instances import find_own
from tests.support import SAVINGS, write

FORMULA = "c three clauses\np cnf 4 3\n1 -2 0\n-1 2\n 3 0\n-4 0\n%\n0\n"
MODEL = """NAME tiny
* A comment.
ROWS
 N cost
 L room
 E pair
COLUMNS
 M1 'MARKER' 'INTORG'
 x cost -2 room 3
 x pair 1
 y cost -3 room 5
 M2 'MARKER' 'INTEND'
 z room 1
 w pair 2
RHS
 R room 11 pair 1
BOUNDS
 UP B x 1
 UP B y 9
 BV B w
ENDATA
"""
ROUTES = """NAME : square
TYPE : CVRP
DIMENSION : 4
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 10
NODE_COORD_SECTION
1 0 0
2 0 3
3 4 3
4 4 0
DEMAND_SECTION
1 0
2 4
3 5
4 6
DEPOT_SECTION
1
-1
EOF
"""
TABLE = "instance,size,spread\na.cnf,10,0.5\nb,2000,1.25\n"


def features_of(source, *items):
    described = feature_source(source).described(find_own(items, Path(), Path(), 1))
    return [dict(each.features.values) for each in described]


@pytest.fixture
def two():
    return str(write("a.cnf", FORMULA)), str(write("in/b.cnf", FORMULA + "c\n"))


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        (
            "a.cnf",
            FORMULA,
            {"variables": 4, "clauses": 3, "binary_share": 1 / 3, "horn_share": 2 / 3},
        ),
        (
            "a.mps",
            MODEL,
            {"rows": 2, "columns": 4, "nonzeros": 5, "binary_share": 0.5, "integer_share": 0.25}
            | {"equality_share": 0.5, "coefficient_max": 5, "right_hand_side_mean": 6},
        ),
        ("a.vrp", ROUTES, {"clients": 3, "fewest_routes": 1.5, "demand_share_max": 0.6}),
    ],
    ids=["cnf", "mps", "vrp"],
)
def test_shipped_features_are_the_counts_of_a_file_packed_or_not(name, text, expected):
    Path(f"packed-{name}.gz").write_bytes(gzip.compress(text.encode()))
    plain, packed = features_of("auto", str(write(name, text)), f"packed-{name}.gz")
    assert plain == packed
    assert {key: plain[key] for key in expected} == pytest.approx(expected)


@pytest.mark.parametrize("name", ["a.cnf", "a.mps", "a.vrp", "a.dat"])
def test_a_file_without_shipped_features_is_named(name):
    with pytest.raises(InputError, match=r"a\.(cnf|mps|vrp): no features|a is none of those"):
        features_of("auto", str(write(name, "once upon a time\n")))


def test_a_built_in_problem_has_features_under_the_names_of_its_data():
    towns, shop = (Finder().find(name)[0] for name in ("towns1", "ta001"))
    source = feature_source("auto")
    assert source.features_of(towns).values["fixed_costs_mean"] == towns.data.fixed_costs.mean()
    assert source.features_of(shop).values["times_count"] == 100


@pytest.mark.parametrize("saving", SAVINGS)
def test_a_table_is_read_however_it_was_saved(two, saving):
    content = SAVINGS[saving](TABLE)
    Path("t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    assert features_of("t.csv", *two) == [
        {"size": 10, "spread": 0.5},
        {"size": 2000, "spread": 1.25},
    ]


def test_every_kind_of_source_gives_the_same(two):
    rows = {"a.cnf": {"n": np.int64(1), "hard": True}, "in/b.cnf": {"n": 2, "hard": np.False_}}
    write(
        "own.py", "def f(path):\n    return {'n': 1 + ('b.' in path), 'hard': 'b.' not in path}\n"
    )
    write("t.csv", "Features\nname;n;hard\na;1,0;1\nin\\b.cnf;2;0\n")
    for source in (rows, pandas.DataFrame(rows).T, "own.py:f", Path("t.csv")):
        assert features_of(source, *two) == [{"n": 1, "hard": 1}, {"n": 2, "hard": 0}]


def test_a_table_may_say_what_its_features_took(two):
    source = feature_source({"a": {"n": 1, "feature_time": 2.5}})
    assert source.features_of(find_own(two, Path(), Path(), 1)[0]) == ({"n": 1}, 2.5, False)


@pytest.mark.parametrize(
    ("source", "complaint"),
    [
        ({"a": {"n": 1}}, "has no row for b.cnf"),
        ({"a": {"n": 1}, "b": {"m": 1}}, "a.cnf lacks the feature 'm'"),
        (
            {"a": {"n": 1}, "b": {"n": float("nan")}},
            "'n' of b.cnf must be a finite number, got nan",
        ),
        (lambda path: {"n": "large"}, "'n' of a.cnf must be a finite number, got 'large'"),
        (lambda path: [1, 2], "features of a.cnf must be a dictionary of numbers"),
        (lambda path: 1 / 0, "has failed on a.cnf: ZeroDivisionError"),
        ("missing.csv", "there is no table missing.csv"),
        ("missing.py:f", "cannot load the features missing.py:f"),
        ("gap.csv", "gap.csv, line 3, column 'size': expected a number"),
        ("twice.csv", "twice.csv, line 4: b has a row already"),
    ],
)
def test_a_missing_or_odd_feature_is_named(two, source, complaint):
    write("gap.csv", TABLE.replace("2000", "?"))
    write("twice.csv", TABLE + "b,1,1\n")
    with pytest.raises(InputError, match=complaint):
        features_of(source, *two)
