import pytest

from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.scenario.splitting import split
from tests.support import enumerated_optimum, orlib_text, random_instance, ufllib_text, write

ONE, TWO, THREE = (random_instance(5, 4, seed) for seed in range(3))


def test_a_folder_skips_solutions_lists_and_readmes():
    write("set/b10", orlib_text(ONE))
    write("set/b9.TXT", ufllib_text(TWO))
    write("set/b10.opt", f"{enumerated_optimum(ONE):.2f}")
    write("set/README.txt", "Two instances.")
    write("set/files.lst", "b9.TXT\nb10")
    write("set/uncapopt.txt", "Data file  Optimal value\nb10  12.5")
    for item in ("set", "set/*"):
        nine, ten = Finder().find(item)
        assert (nine.name, nine.best_known, ten.name) == ("b9", None, "b10")
        assert ten.best_known.value == pytest.approx(enumerated_optimum(ONE))


@pytest.mark.parametrize("items", [["."], ["*"], ["**/*"], ["a.txt", "a.sol", "mlflow.db"]])
def test_what_we_or_a_solver_wrote_is_no_instance(items):
    write("a.txt", orlib_text(ONE))
    write("a.sol", "0 3 3 0\n12.5\n")
    write("run.log", "Best cost 12.5\n")
    written = "mlflow.db", "mlruns/1/metrics/cost", "out/mlflow.lock"
    for name in (*written, "out/artifacts/x", "out/studies/s/ledger.log", "out/studies/s/runs.csv"):
        write(name, orlib_text(TWO))
    write("results.txt", "a: 12.5")
    assert {instance.name for instance in Finder().find_all(items)} == {"a"}


@pytest.mark.parametrize("items", [["set"], ["set/*"], ["set/a.txt", "set/b.log", "set/c.out"]])
def test_an_instance_is_not_dropped_for_its_suffix(items, caplog):
    write("set/a.txt", orlib_text(ONE))
    write("set/b.log", orlib_text(TWO))
    write("set/c.out", "Best cost 12.5\n")
    found = [(instance.name, instance.fingerprint) for instance in Finder().find_all(items)]
    assert found == [("a", ONE.fingerprint), ("b.log", TWO.fingerprint)]
    assert "c.out" in caplog.text
    assert Finder(["set"]).find("b.log")[0].fingerprint == TWO.fingerprint
    write("set/c.out", "2 9\n4 5\n6 7\n")
    with pytest.raises(InputError, match=r"c\.out.*knapsack:weight_profit"):
        Finder().find_all(items)


def test_a_file_named_like_a_list_is_not_skipped_for_being_ambiguous():
    write("set/option1", "3 9\n4 5 6\n1 2 3\n")
    with pytest.raises(InputError, match="knapsack:weights_profits"):
        Finder().find("set")
    (instance,) = Finder(problem="knapsack:weights_profits").find("set")
    assert instance.data.weights.tolist() == [4, 5, 6]


def test_a_value_with_an_exponent_is_as_exact_as_its_digits():
    write("a.txt", "FILE: a\n1 2 0\n1 3000000 400004 50002\n")
    write("a.opt", "0 0 3.45001e+06")
    assert Finder().find("a.txt")[0].best_known.value == 3450006
    write("a.opt", "3.45001e+06")
    known = Finder().find("a.txt")[0].best_known
    assert [known.is_beaten(cost) for cost in (3450004, 3450006)] == [True, False]
    assert [known.is_hit(cost) for cost in (3450014, 3450016)] == [True, False]
    write("a.opt", "3e6")
    assert not Finder().find("a.txt")[0].best_known.is_hit(3000001)


def test_names_are_looked_up_in_order_and_in_subfolders(monkeypatch):
    write("given/deep/Plant.txt", orlib_text(ONE))
    write("usual/plant.txt", orlib_text(TWO))
    monkeypatch.setenv("SWARMTUNE_DATA", "usual")
    assert Finder(["given"]).find("plant")[0].fingerprint == ONE.fingerprint
    assert Finder().find("plant")[0].fingerprint == TWO.fingerprint


def test_two_files_of_one_name_stay_apart():
    write("data/north/plant.txt", orlib_text(ONE))
    write("data/south/plant.txt", orlib_text(TWO))
    training, _ = split(Finder().find("data"), None, {}, True)
    assert [instance.name for instance in training] == ["north/plant", "south/plant"]
    with pytest.raises(InputError, match="give a path"):
        Finder(["data"]).find("plant")


def test_one_instance_under_two_names_is_not_both_trained_on_and_unseen():
    write("a.txt", orlib_text(ONE))
    write("b.txt", ufllib_text(ONE))
    write("c.txt", orlib_text(TWO))
    finder = Finder()
    training, unseen = split(finder.find_all(["a.txt", "c.txt"]), finder.find("b.txt"), {}, True)
    assert [instance.name for instance in training + unseen] == ["c", "b"]


def test_a_solution_that_does_not_cost_what_it_claims_is_not_believed():
    write("a.txt", orlib_text(ONE))
    write("a.txt.opt", f"0 0 0 0 {ONE.plain_cost([0]):.2f}")
    assert Finder().find("a.txt")[0].best_known.proven
    write("a.txt.opt", "0 0 0 0 1.00")
    assert Finder().find("a.txt")[0].best_known is None


@pytest.mark.parametrize(
    ("item", "message"),
    [
        ("capa", "swarmtune data fetch orlib"),
        ("town1", "did you mean 'towns1'"),
        ("nowhere/x.txt", "no file or folder"),
        ("zz*", "no instance matches"),
    ],
)
def test_a_missing_instance_says_what_to_do(item, message):
    with pytest.raises(InputError, match=message):
        Finder().find(item)
