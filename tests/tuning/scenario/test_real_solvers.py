"""The shipped set-ups for HiGHS, clasp and PyVRP, against the solvers themselves."""

import gzip
import importlib
import itertools
import json
import math
import re
import runpy
import shlex
import shutil
import subprocess
import textwrap
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import pytest

from benchmarks.generated import GENERATORS, write_instances
from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.scenario.inputs.study_file import make_scenarios, read_settings
from swarmtune.tuning.text.shipped import STUDIES
from tests.support import write

INSTALLED = {
    "highs": find_spec("highspy"),
    "clasp": shutil.which("clasp"),
    "pyvrp": find_spec("pyvrp"),
}
needs = {
    name: pytest.mark.skipif(not found, reason=f"needs {name}: see docs/shipped.md")
    for name, found in INSTALLED.items()
}
each_solver = pytest.mark.parametrize(
    "name", [pytest.param(name, marks=mark) for name, mark in needs.items()]
)
TINY = {"highs": 6, "clasp": 40, "pyvrp": 12}


def scenario_on(name, size, count=1):
    write_instances(name, Path("instances"), size, count)
    settings, document = read_settings(name)
    (scenario,) = make_scenarios(settings, Finder([]), document, ["instances"])
    return scenario, [str(instance.path.resolve()) for instance in scenario.instances]


def samples(scenario, count):
    return [scenario.default, *itertools.islice(scenario.space.samples(), count)]


def wrapper(name):
    return vars(importlib.import_module(f"swarmtune.tuning.shipped.{name}"))


def highs_with(options_text, model, seed):
    """HiGHS by itself, with an options file."""
    import highspy

    highs = highspy.Highs()
    write("options.txt", f"{options_text}output_flag = false\nthreads = 1\nrandom_seed = {seed}\n")
    highs.setOptionValue("output_flag", False)
    assert highs.readOptions("options.txt") == highspy.HighsStatus.kOk
    highs.readModel(model)
    return highs


def highs_work(highs):
    highs.run()
    info = highs.getInfo()
    return info.mip_node_count, info.simplex_iteration_count, info.objective_function_value


def clasp_work(*words):
    done = subprocess.run([*words, "--stats"], capture_output=True, text=True, timeout=60)
    assert done.returncode in (10, 20, 30), (words, done.stderr)
    return re.findall(r"(?m)^(?:s (\w+)|c (?:Choices|Conflicts|Restarts) +: (\d+))", done.stdout)


def clasp_call(scenario, values, index, seed):
    words = shlex.split(scenario.target.call(values, scenario.instances[index].data, seed))
    return [words[0], str(scenario.instances[index].path), *words[2:]]


@each_solver
def test_a_space_has_twenty_options_or_more_and_a_default_for_each(name):
    scenario, _ = scenario_on(name, TINY[name])
    assert len(scenario.space.distributions) >= (45 if name == "clasp" else 20)
    assert scenario.baseline == "its defaults"


@needs["highs"]
def test_our_defaults_are_those_of_highs_and_the_seed_reaches_it():
    scenario, (model,) = scenario_on("highs", 18)
    loaded, plain = wrapper("highs")["loaded"], highs_with("", model, 0)
    for name, declared in scenario.settings.parameters["highs"].items():
        assert plain.getOptionValue(name)[1] == declared["default"], name
    work = highs_work(plain)
    assert work[0] > 1
    assert highs_work(loaded(scenario.default, model)) == work
    assert highs_work(loaded(scenario.default | {"random_seed": 1}, model)) != work
    with pytest.raises(ValueError, match="refuses random_seed = -1"):
        wrapper("highs")["for_time"](scenario.default, model, -1)


@needs["highs"]
def test_highs_takes_any_configuration_and_its_file_and_finds_the_same_optimum():
    scenario, (model,) = scenario_on("highs", 10)
    write("relaxed.lp", re.sub("(?s)Binary.*", "End\n", Path(model).read_text()))
    highs = wrapper("highs")
    for file in (model, "relaxed.lp"):
        optimum = highs_work(highs_with("", file, 0))[2]
        for values in samples(scenario, 60):
            assert highs["for_time"](values, file, 3)["answer"] == pytest.approx(optimum, rel=1e-4)
            read = highs_with(scenario.target.options(values), file, 3)
            assert {name: read.getOptionValue(name)[1] for name in values} == values


@needs["highs"]
def test_highs_tells_its_answers_apart_and_keeps_its_limit():
    scenario, _ = scenario_on("highs", 80)
    solve = runpy.run_path(str(STUDIES / "run_highs.py"))["solve"]  # As old exports name it.
    write("none.lp", "Minimize\n x\nSubject To\n a: x + y >= 3\n b: x + y <= 2\nEnd\n")
    write("endless.lp", "Maximize\n x\nSubject To\n a: x - y <= 2\nEnd\n")
    Path("none.lp.gz").write_bytes(gzip.compress(Path("none.lp").read_bytes()))
    answers = [solve(scenario.default, each, 0)["answer"] for each in ("none.lp.gz", "endless.lp")]
    assert answers == ["Infeasible", "Unbounded"]
    write("broken.lp", "no model\n")
    with pytest.raises(ValueError, match="finds no model in it"):
        solve(scenario.default, "broken.lp", 0)
    run = replace(scenario.job(scenario.default, scenario.instances[0], 1), cap=0.05).execute()
    assert (run.capped, run.answer) == (True, None)


@needs["highs"]
def test_the_statuses_of_a_model_without_an_optimum_are_one_answer():
    write("instances/open.lp", "Maximize\n x + y\nSubject To\n a: x - y <= 5\nGeneral\n x y\nEnd\n")
    scenario, files = scenario_on("highs", 6)
    both = [scenario.default, scenario.default | {"presolve": "off"}]
    earlier = runpy.run_path(str(STUDIES / "run_highs.py"))["solve"]
    assert len({earlier(each, "instances/open.lp", 1)["answer"] for each in both}) == 2
    for instance, file in zip(scenario.instances, files, strict=True):
        expected = "no optimum"
        if instance.name != "open.lp":
            expected = pytest.approx(highs_work(highs_with("", file, 0))[2])
        assert [scenario.job(each, instance, 1).execute().answer for each in both] == [expected] * 2


@needs["highs"]
def test_the_file_for_highs_has_its_version_and_only_the_changes():
    scenario, _ = scenario_on("highs", 6)
    for values in samples(scenario, 30):
        comment, *lines = scenario.target.options(values).splitlines()
        assert comment.startswith("# For HiGHS 1.16")
        assert {line.partition(" = ")[0] for line in lines} == set(scenario.changed(values))


@needs["highs"]
def test_no_option_makes_highs_print(capfd):
    scenario, (model,) = scenario_on("highs", 60)
    write("relaxed.lp", re.sub("(?s)Binary.*", "End\n", Path(model).read_text()))
    name = "simplex_primal_edge_weight_strategy"
    for value in scenario.space.named[name].values:
        wrapper("highs")["for_time"]({"simplex_strategy": 4, name: value}, "relaxed.lp", 1)
    assert capfd.readouterr().out == ""


@needs["pyvrp"]
@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("DISTANCE : 100", "VEHICLES_MAX_DISTANCE .* or VEHICLES_MAX_DURATION"),
        ("Scale: 10", "this keyword"),
        ("CAPACITY_VOL : 3", "this keyword"),
        ("FIXED_EDGES_SECTION", "this keyword"),
        ("TYPE : OVRP", "open routes"),
        ("TYPE : TSP", "a single tour"),
    ],
)
def test_what_pyvrp_would_ignore_is_refused_before_any_run(line, reason):
    write("instances/odd.vrp", f"NAME : odd\n{line}\nDIMENSION : 3\n")
    with pytest.raises(InputError, match=rf"odd\.vrp, line 2, `{line}`: .*{reason}"):
        scenario_on("pyvrp", 10)


@needs["pyvrp"]
def test_every_keyword_that_pyvrp_reads_is_accepted():
    import pyvrp

    source = Path(pyvrp.__file__).with_name("read.py").read_text()
    keys = set(re.findall(r'instance(?:\[|\.get\()"(\w+)"', source)) - {"type"}
    assert len(keys) > 20
    lines = [f"{key.upper()}{end}" for key in keys for end in (": 1", "_SECTION\t")]
    lines += ["COMMENT : no DISTANCE: 1", "# SCALE : 2", "TYPE: MDVRPTW", "TYPE : VRPB", "EOF"]
    write("instances/all.vrp", "\r\n".join(["TYPE : TSP", *lines]))
    assert len(scenario_on("pyvrp", 10)[0].instances) == 2


@needs["clasp"]
def test_our_defaults_are_those_of_clasp_and_the_seed_reaches_it():
    scenario, files = scenario_on("clasp", 220, 4)
    works = [clasp_work("clasp", file, "--seed=1") for file in files]
    assert max(int(count or 0) for work in works for _, count in work) > 20_000  # Past deletions.
    assert [
        clasp_work(*clasp_call(scenario, scenario.default, index, 1)) for index in range(4)
    ] == works
    assert clasp_work("clasp", files[0]) == works[0]
    assert clasp_work(*clasp_call(scenario, scenario.default, 0, 2)) != works[0]


@needs["clasp"]
def test_clasp_takes_any_configuration_and_does_the_same_with_its_written_options():
    scenario, files = scenario_on("clasp", 90, 4)
    answers = [clasp_work("clasp", file)[0] for file in files]
    assert len(set(answers)) == 2
    for number, values in enumerate(samples(scenario, 200)):
        index, options = number % 4, shlex.split(scenario.target.options(values))
        work = clasp_work(*clasp_call(scenario, values, index, 5))
        assert work[0] == answers[index]
        assert clasp_work("clasp", files[index], "--seed=5", *options) == work


@needs["pyvrp"]
def test_our_defaults_are_those_of_pyvrp_and_the_seed_reaches_it():
    import pyvrp
    from pyvrp.stop import MaxIterations

    scenario, (file,) = scenario_on("pyvrp", 100)
    run, values = wrapper("pyvrp"), scenario.default | {"seconds_per_client": 0.001}
    assert run["solve_params"](values) == pyvrp.SolveParams()
    ours = run["result_of"](values, file, 7)
    plain = pyvrp.solve(pyvrp.read(file, "exact"), MaxIterations(ours.num_iterations), 7)
    assert ours.best == plain.best
    assert run["solve"](values, file, 7) == plain.cost() != run["solve"](values, file, 8)
    dearer = values | {"perturbation.max_perturbations": 60, "Swap33": True, "Relocate3": True}
    assert run["result_of"](dearer, file, 7).num_iterations < ours.num_iterations / 1.5


@needs["pyvrp"]
def test_pyvrp_takes_any_configuration_and_reads_the_same_from_its_file():
    import pyvrp

    scenario, (file,) = scenario_on("pyvrp", 20)
    run = wrapper("pyvrp")
    for values in samples(scenario, 100):
        write("config.toml", scenario.target.options(values))
        assert pyvrp.SolveParams.from_file("config.toml") == run["solve_params"](values)
        assert run["result_of"](values | {"seconds_per_client": 0.0002}, file, 1).num_iterations


@needs["pyvrp"]
def test_an_infeasible_solution_of_pyvrp_has_no_cost():
    scenario, (file,) = scenario_on("pyvrp", 20)
    write("tight.vrp", Path(file).read_text().replace("CAPACITY", "VEHICLES : 1\nCAPACITY"))
    values = scenario.default | {"seconds_per_client": 0.0005}
    assert wrapper("pyvrp")["solve"](values, "tight.vrp", 1) == math.inf


@each_solver
def test_a_study_ends_with_the_recommended_options_and_replays(swarmtune, name):
    scenario, _ = scenario_on(name, TINY[name], 3)
    write("instances/README.md", "Made by a generator.")
    write("instances/results.csv", "1,2")
    shipped = set(STUDIES.rglob("*"))
    brief = ["--max-runs", 12, "--test-runs", 3, "--workers", 1, "--timeout", "1m"]
    brief += ["--set", "seconds_per_client=0.0005"] * (name == "pyvrp")
    done = swarmtune("study", name, "--instances", "instances", *brief)
    assert "on 2 training and 1 unseen" in done.err
    assert "results.csv: left out" in done.err
    (export,) = Path("mlruns").glob(f"studies/{name}/*/{name}.json")
    (options,) = export.parent.glob(f"{name}-*")
    exported, text = json.loads(export.read_text()), options.read_text()
    assert all(None not in each["costs"] for each in exported["instances"])
    assert text == scenario.target.options(exported["parameters"])
    assert f"{options}:\n{textwrap.indent(text, ' ' * 12)}" in done.out
    assert "failed" not in swarmtune("replay", export, "--yes", "--workers", 1).out
    options.unlink()
    swarmtune("report", name)
    assert options.read_text() == text
    assert set(STUDIES.rglob("*")) == shipped
    assert {Path(each["given"]["value"]).parent.name for each in exported["instances"]} == {
        "instances"
    }
    assert ".." not in export.read_text().replace("...", "")


@each_solver
def test_a_study_without_instances_asks_for_them(swarmtune, name):
    error = swarmtune("study", name, status=2).err
    assert f"*.{GENERATORS[name][1]}" in error
    assert "give --instances" in error


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("highs", "pip install 'highspy>=1.16,<1.17'"),
        ("clasp", "apt install clasp, on Debian or Ubuntu"),
        ("cadical", "apt install cadical, on Debian or Ubuntu"),
        ("cpsat-gap", "pip install 'ortools>=9.15,<9.16'"),
        ("scip", "pip install 'pyscipopt>=6.3,<6.4'"),
        ("pyvrp", "pip install 'pyvrp>=0.14,<0.15'"),
    ],
)
def test_a_missing_solver_says_what_to_install(swarmtune, monkeypatch, name, advice):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr("importlib.metadata.Distribution.discover", lambda **wanted: iter(()))
    assert swarmtune("study", name, status=2).err.endswith(f"not installed; to get it: {advice}\n")
    assert name in swarmtune("list", "studies").out
