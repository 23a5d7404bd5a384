"""Instances for the shipped set-ups, as people have them: packed, with endings and solutions."""

import bz2
import gzip
import itertools
import json
import lzma
import shutil
from importlib.util import find_spec
from pathlib import Path

import pytest

from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.instances.own.plain_copy import plain_copy
from swarmtune.tuning.scenario.inputs.study_file import make_scenarios, read_settings
from tests.support import write

FORMULA = "c 50% true\np cnf 4 3\n1 -2 0\n2 3\n 4 0\n-1 0\n"
PACKERS = {"": bytes, ".gz": gzip.compress, ".bz2": bz2.compress, ".xz": lzma.compress}
ROUTING = """NAME : square
TYPE : CVRP
DIMENSION : 3
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 2
NODE_COORD_SECTION
1 0 0
2 0 1
3 1 0
DEMAND_SECTION
1 0
2 1
3 1
DEPOT_SECTION
1
-1
EOF
"""
each_sat_solver = pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=pytest.mark.skipif(not shutil.which(name), reason=f"needs {name}"))
        for name in ("clasp", "cadical")
    ],
)
needs_pyvrp = pytest.mark.skipif(not find_spec("pyvrp"), reason="needs pyvrp")


def packed(name, text):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_bytes(PACKERS.get(Path(name).suffix, bytes)(text.encode()))
    return Path(name)


def scenario_on(study, *items):
    settings, document = read_settings(study)
    return make_scenarios(settings, Finder([]), document, [*map(str, items)] or None)[0]


@pytest.mark.parametrize("packing", PACKERS)
@pytest.mark.parametrize("ending", ["", "%\n0\n\n", " %\r\n0\r\n"])
def test_a_solver_gets_the_plain_formula_and_no_copy_stays(packing, ending):
    with plain_copy(packed(f"a.cnf{packing}", FORMULA + ending)) as copy:
        assert (copy.name, copy.read_text()) == ("a.cnf", FORMULA)
    assert copy.exists() == (not packing and not ending)


def test_a_permuted_formula_has_as_many_models():
    def models(text):
        words = " ".join(line for line in text.splitlines() if line[0] not in "cp")
        clauses = [[*map(int, each.split())] for each in words.split(" 0")[:-1]]
        assignments = map(set, itertools.product(*((each, -each) for each in (1, 2, 3, 4))))
        return sum(all(true.intersection(clause) for clause in clauses) for true in assignments)

    texts = set()
    for seed in range(9):
        with plain_copy(packed("a.cnf", FORMULA), seed) as copy:
            texts.add(copy.read_text())
    assert len(texts) > 5
    assert {models(text) for text in texts} == {models(FORMULA)} == {3}


@each_sat_solver
def test_satlibs_files_are_solved_as_they_are_downloaded(name):
    packed("sat/a.cnf.xz", FORMULA + "%\n0\n")
    for twin in ("sat/b.cnf", "sat/b.cnf.gz"):
        packed(twin, "p cnf 1 2\n1 0\n-1 0\n%\n0\n")
    scenario = scenario_on(name, "sat")
    runs = {
        each.name: scenario.job(scenario.default, each, 1).execute() for each in scenario.instances
    }
    assert {key: run.answer for key, run in runs.items()} == {
        "a.cnf": "SATISFIABLE",
        "b.cnf": "UNSATISFIABLE",
    }
    assert {each.data.given.value for each in scenario.instances} == {"sat/a.cnf.xz", "sat/b.cnf"}


@each_sat_solver
@pytest.mark.parametrize(
    "content", [b"<html>Not found</html>\n", lzma.compress(b"p cnf" * 99)[:30]]
)
def test_a_file_that_cannot_be_read_is_named_as_the_cause(swarmtune, name, content):
    Path("bad.cnf.xz").write_bytes(content)
    error = swarmtune("study", name, "--instances", "bad.cnf.xz", status=2).err
    assert error.count("bad.cnf.xz cannot be read: ") == 1


@pytest.mark.long
def test_an_unreadable_file_gets_one_trial_run_and_the_study_goes_on(swarmtune):
    write(
        "solver.sh", 'echo $1 >> calls; grep -q bad $1 && { echo "no idea" >&2; exit 3; }; echo $3'
    )
    for name in "abc":
        write(f"{name}.in", "bad" if name == "a" else name)
    text = "instances = ['*.in']\nunseen = []\nmax_runs = 10\ntest_runs = 3\n[solver.mine]\n"
    text += "command = 'sh solver.sh {instance} {seed} {x}'\nunreadable = 'no idea'\n"
    study = write("mine.toml", text + "ignore_files = ['calls']\n[parameters.mine]\nx = [1, 9]")
    assert "a.in cannot be read: no idea. It is set aside" in swarmtune("study", study).err
    assert Path("calls").read_text().split()[:2] == ["a.in", "b.in"]
    Path("a.in").unlink()
    (export,) = Path().glob("mlruns/studies/*/*/mine.json")
    assert "a.in" not in export.read_text()
    swarmtune("replay", export, "--yes")


def test_unseen_files_that_cannot_be_read_stop_a_study_before_its_search(swarmtune):
    write("solver.sh", "echo $1 >> calls; echo $3")
    write("a.in", "a")
    Path("b.in.xz").write_bytes(lzma.compress(b"b" * 99)[:30])
    text = "instances = ['a.in']\nunseen = ['b.in.xz']\n[solver.mine]\nunpack = true\n"
    text += "command = 'sh solver.sh {instance} {seed} {x}'\nignore_files = ['calls']\n"
    study = write("mine.toml", text + "[parameters.mine]\nx = [1, 9]")
    error = swarmtune("study", study, status=2).err
    assert "b.in.xz cannot be read: it is damaged" in error
    assert "no unseen instance" in error
    assert len(Path("calls").read_text().split()) < 4


@needs_pyvrp
def test_a_solution_beside_an_instance_gives_its_best_known_cost_in_the_studys_units(caplog):
    packed("vrp/a.vrp.gz", ROUTING)
    write("vrp/a.sol", "Route #1: 1 2\nCost 3\n")
    write("vrp/b.vrp", ROUTING.replace("CAPACITY : 2", "CAPACITY : 1"))
    write("vrp/b.sol", "Route #1: 1 2\nCost 3\n")
    known = {each.name: each.best_known for each in scenario_on("pyvrp", "vrp").instances}
    assert (known["a.vrp"].value, known["a.vrp"].proven) == (1000 + 1414 + 1000, False)
    assert known["b.vrp"] is None
    assert "b.sol is not used" in caplog.text
    assert "left out" not in caplog.text


@needs_pyvrp
def test_what_pyvrp_would_ignore_is_refused_in_a_packed_file_too():
    packed("a.vrp.bz2", ROUTING.replace("CAPACITY", "DISTANCE : 9\nCAPACITY"))
    with pytest.raises(InputError, match=r"a\.vrp\.bz2, line 5, `DISTANCE : 9`"):
        scenario_on("pyvrp", "a.vrp.bz2")


@each_sat_solver
def test_a_study_file_may_be_based_on_a_shipped_one(name, tmp_path):
    file = packed("a.cnf", FORMULA)
    text = f"based_on = '{name}'\ninstances = [{json.dumps(str(tmp_path / file))}]\nmax_runs = 7\n"
    scenario = scenario_on(str(write("mine/short.toml", f"{text}[solver.{name}]\ntimeout = 3")))
    assert (scenario.settings.name, scenario.settings.max_runs) == ("short", 7)
    assert (scenario.target.spec.timeout, scenario.settings.tune_for) == (3, "time")
    assert scenario.instances[0].data.given.value == str(tmp_path / file)
    with pytest.raises(InputError, match=r"line 1: .*did you mean 'clasp'"):
        read_settings(str(write("other.toml", "based_on = 'clsap'")))
