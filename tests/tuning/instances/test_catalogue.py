"""The best-known values, checked against something that shares no code with the solvers."""

import csv

import pytest

from benchmarks.highs import optimal_solution
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.instances.public.bundled import BUNDLED
from swarmtune.tuning.instances.public.catalogue import catalogue
from tests.support import enumerated_optimum, random_instance


def test_highs_agrees_with_enumeration():
    instance = random_instance(9, 25)
    optimum = instance.plain_cost(optimal_solution(instance))
    assert optimum == pytest.approx(enumerated_optimum(instance))


@pytest.mark.parametrize("name", BUNDLED)
def test_highs_proves_each_bundled_optimum(name):
    (instance,) = Finder().find(name)
    optimum = instance.data.plain_cost(optimal_solution(instance.data))
    assert instance.best_known.proven
    assert optimum == pytest.approx(instance.best_known.value, abs=1e-5)


def test_every_public_file_is_recognised_with_its_official_value(data):
    with (data / "uflp/best_known.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 88
    for row in rows:
        (instance,) = Finder().find(str(data / "uflp" / row["instance"]))
        assert instance.best_known.value == pytest.approx(float(row["value"]), abs=1e-5)
        assert instance.best_known.proven == (row["proven"] == "yes")


def test_a_value_belongs_to_the_numbers_and_not_to_the_name(data, tmp_path):
    assert Finder([data]).find("cap81")[0].known_as == "cap101"
    edited = (data / "uflp/orlib/cap71.txt").read_text().replace("7500.", "7400.", 1)
    (tmp_path / "cap71.txt").write_text(edited)
    assert Finder().find("cap71.txt")[0].best_known is None


def test_a_folder_a_glob_and_a_set_stand_for_their_instances(data):
    names = [entry.name for entry in catalogue().sets["orlib"]]
    for item in (str(data / "uflp/orlib"), str(data / "uflp/orlib/cap*"), "orlib"):
        assert [instance.name for instance in Finder([data]).find(item)] == names


def test_the_thesis_copies_are_the_real_ones_but_for_rounding(data):
    for name in ("cap71", "cap72", "cap73", "cap74"):
        real, printed = Finder([data]).find_all([name, f"{name}_thesis"])
        for own, other in zip(real.data.numbers(), printed.data.numbers(), strict=True):
            assert own == pytest.approx(other, rel=1e-6)
