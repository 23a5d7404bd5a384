"""Whole studies of other tuners' spaces."""

import csv
import itertools
import json
import re
import sys
from pathlib import Path

import ConfigSpace as library
import numpy as np
import optuna
import pytest

import tuning
from swarmtune.algorithms.errors import InputError
from swarmtune.tuning.execution.runner import Runner
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.scenario.inputs.study_file import make_scenarios, read_settings
from tests.support import assert_tracked_once, optuna_storage, tracked, with_role, write
from tests.tuning.scenario.random_spaces import SIGNS

ODD, CHILD = f"{SIGNS}<b>", "$a_$\\x"
TEXTS = ("01", "1.0", "true", "$x^$")
PCS = f"""
{ODD} {{01, 1.0, true, $x^$}} [01]
{CHILD} [1, 99] [90]i
a:b {{on, off}} [on]
a@b [0, 9] [9]i
seed {{7}} [7]
{CHILD} | {ODD} in {{01, 1.0}}
{{{ODD}=true, a:b=off}}
"""
SHAPED = """
def shaped(parameters, instance, seed):
    assert type(parameters) is dict
    assert ("rate" in parameters) == (parameters["shape"] is None)
    assert parameters["fast"] is True or parameters["size"] == 1
    return {None: 5, (1, 2): 0}[parameters["shape"]] + parameters["size"]
"""


def study_with(solver, space=PCS, file="space.pcs"):
    write(Path("set-up", file), space)
    text = f"max_runs = 24\ntest_runs = 6\n[solver.mine]\n{solver}\n[parameters]\nmine = '{file}'"
    return write(Path("set-up/study.toml"), text)


def scenario_of(study):
    settings, document = read_settings(str(study))
    return make_scenarios(settings, Finder(), document)[0]


def test_odd_names_and_texts_last_through_a_study(swarmtune):
    study = study_with("command = 'sh solver.sh {a@b} {seed} {parameters}'")
    write(study.with_name("solver.sh"), "printf '%s\\n' \"$*\" >> calls; echo $(( $1 + $2 % 2 ))")
    finished = swarmtune("study", study, "--workers", 1, "--json")
    export = finished.export
    assert_tracked_once(finished.json)
    calls = study.with_name("calls").read_text()
    assert f" --{ODD} 01 --{CHILD} 90 --a:b on --seed 7\n" in calls
    passed = re.findall(rf"--{re.escape(ODD)} (\S+) --(\S+)", calls)
    assert set(passed) == {("01", CHILD), ("1.0", CHILD), ("true", "a:b"), ("$x^$", "a:b")}
    assert json.loads(export.read_text())["parameters"][ODD] in TEXTS
    (default,) = with_role(tracked()[1], "default")
    assert sorted(default.data.params.values()) == ["01", "7", "9", "90", "on"]
    (table,), (log,), (report,) = (
        list(Path("mlruns/studies").rglob(name)) for name in ("runs.csv", "optuna.log", "*.html")
    )
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert {row["parameters"].split()[0] for row in rows} == {f"{ODD}={each}" for each in TEXTS}
    stored = optuna.load_study(study_name=None, storage=optuna_storage(log))
    assert {ODD, CHILD} <= {name for trial in stored.trials for name in trial.params}
    assert "&lt;&gt;&lt;b&gt;" in report.read_text()
    assert ODD not in report.read_text()
    swarmtune("replay", export, "--yes")


def test_an_odd_name_is_a_placeholder_only_if_it_is_declared():
    space = PCS.replace("seed {7} [7]", "")
    scenario = scenario_of(
        study_with(f"command = ['echo', '-c', '{{{CHILD}}}', '${{A:-b}}', '{{parameters}}']", space)
    )
    instance, inactive = scenario.training[0], scenario.space.nearest({ODD: "true", "a@b": 1})
    assert scenario.target.call(scenario.default, instance.data, 0).startswith(
        "echo -c 90 '${A:-b}' "
    )
    assert scenario.target.call(inactive, instance.data, 0).startswith("echo '${A:-b}' ")


def test_odd_names_in_a_config_file():
    space = "a:b {on, 01} [01]\nc@ [1, 2] [1]\nc@ | a:b in {on}"
    write(Path("set-up/t.json"), '{"a": {a:b},\n"c": {c@},\n"d": {"e": 1}}')
    for template, wanted in (
        ("", "a:b = 01\n"),
        ("config_template = 't.json'", '{"a": 01,\n"d": {"e": 1}}'),
    ):
        scenario = scenario_of(study_with(f"command = 'cat {{config}}'\n{template}", space))
        filling = scenario.target._filling(scenario.default, scenario.training[0].data, 0)
        assert scenario.target._config(scenario.default, filling) == wanted


def test_a_study_files_function_gets_none_for_null():
    space = '{"hyperparameters": [{"type": "categorical", "name": "x", "choices": [null, [1]]}]}'
    write(Path("set-up/mine.py"), "def cost(given, *_): return [None, [1]].index(given['x'])")
    scenario = scenario_of(study_with("function = 'mine.py:cost'", space, "space.json"))
    jobs = [
        scenario.job(each, scenario.training[0], 0) for each in (scenario.default, {"x": "[1]"})
    ]
    assert [job.execute().cost for job in jobs] == [0, 1]


def test_tune_takes_a_configuration_space(monkeypatch):
    exec(SHAPED, notebook := {"__name__": "__main__"})
    space = library.ConfigurationSpace({"shape": [None, (1, 2)], "fast": [True, False]})
    space.add(library.Float("rate", (0.1, 1)), library.Categorical("size", np.array([2, 1])))
    space.add(library.EqualsCondition(space["rate"], space["shape"], None))
    # The rest of a study is as for any space, and takes seconds.
    monkeypatch.setattr(
        "swarmtune.tuning.api.tune.run_study", lambda scenarios, *_: sys.exit(scenarios[0])
    )
    with pytest.raises(SystemExit) as stopped:
        tuning.tune(notebook["shaped"], space, forbidden=["!fast & size == 2"])
    scenario = stopped.value.code
    assert scenario.default == {"shape": "None", "fast": True, "rate": 0.55, "size": 2}

    def runs():
        drawn = itertools.islice(scenario.space.samples(), 30)
        return (yield [scenario.job(values, scenario.training[0], 0) for values in drawn])

    assert {run.cost for run in Runner(1).drive([runs()])[0]} == {1, 2, 6, 7}


def test_tune_reads_a_path():
    with pytest.raises(InputError, match=r"space\.pcs, line 1: expected a default"):
        tuning.tune(max, str(write(Path("space.pcs"), "x [1, 2]")))


def test_a_built_in_solver_takes_no_file(swarmtune):
    with pytest.raises(InputError, match="for a solver of your own, and not for dpso"):
        tuning.tune("dpso", "space.pcs")
    text = "solvers = ['dpso']\ninstances = ['towns1']\n[parameters]\ndpso = 'space.pcs'"
    finished = swarmtune("study", write(Path("study.toml"), text), status=2)
    assert "study.toml, line 4" in finished.err and "solver of your own" in finished.err
