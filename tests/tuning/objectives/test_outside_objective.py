"""A new objective goes through a study, the report and MLflow, with no edit of the package."""

import json
import random
from dataclasses import dataclass
from pathlib import Path

import pytest

import swarmtune as api
from swarmtune.tuning.objectives.objective import Objective
from swarmtune.tuning.text.formatting import amount
from tests.support import ROOT, finish, start, tracked, with_role, write
from tests.tuning.objectives.energy import Energy

SPACE = {"effort": {"low": 0.0, "high": 1.0, "default": 1.0}}
STUDY = """
tune_for = "energy"
instances = [1, 2, 3]
max_runs = 40
[solver.mine]
function = "solver.py:solve"
[parameters.mine]
effort = [0.0, 1.0]
"""


def solve(parameters, instance, seed):
    """The cost is lowest at full effort, and the energy objective at an effort of 0.5."""
    effort, noise = parameters["effort"], random.Random(seed).gauss(0, 0.01)
    outputs = {"cost": instance + 10 * (1 - effort) ** 2 + noise}
    return outputs if effort < 0.05 else outputs | {"joules": 5 * effort}


def test_it_decides_the_search_the_verdict_and_every_view(swarmtune):
    result = api.tune(solve, SPACE, range(6), tune_for=Energy.name, max_runs=200, test_runs=8)
    assert result.verdict == "better"
    assert result.parameters["effort"] == pytest.approx(0.5, abs=0.15)

    runs = result.runs
    finished = runs[runs.failure.isna()]
    assert list(finished.value) == pytest.approx(list(finished.cost + 2 * finished.joules))
    assert set(runs.failure[runs.effort < 0.05]) <= {"it reported no joules"}
    tested = runs[runs.unseen & runs.configuration.isin(["default", "tuned"])]
    means = tested.groupby("configuration").value.mean()

    export = json.loads(result.export.read_text())
    assert (export["objective"], export["evidence"]["measure"]) == ("energy", "energy")
    assert export["evidence"]["difference"] == pytest.approx(means["tuned"] - means["default"])
    result.replay()

    page = result.report.read_text()
    assert f"energy {amount(means['tuned'])} against {amount(means['default'])}" in page
    assert "ARPE" not in page
    result.report.unlink()
    swarmtune("report", "solve")
    assert result.report.read_text() == page

    _, rows = tracked()
    for role in ("default", "tuned"):
        (row,) = with_role(rows, role)
        assert row.data.metrics["test_energy"] == pytest.approx(means[role])
    values = {int(row.data.tags["trial"]): row.data.metrics for row in with_role(rows, "trial")}
    best = result.optuna_study.best_trial
    assert len(values) == len(result.trials)
    assert values[best.number]["energy"] == pytest.approx(best.value)


def test_a_command_finds_it_by_an_entry_point_and_an_edit_renews_its_runs():
    source = (ROOT / "tests/tuning/objectives/energy.py").read_text()
    write("plugins/charging.py", source)
    write("solver.py", "def solve(values, instance, seed): return {'cost': 1, 'joules': 1}")
    write("study.toml", STUDY)
    path = {"PYTHONPATH": f"{ROOT}:{Path('plugins').resolve()}", "PYTHONDONTWRITEBYTECODE": "1"}
    assert (
        "line 2: unknown objective 'energy'" in finish(start("study", "study.toml", **path), 2).err
    )

    write("plugins/charging-1.dist-info/METADATA", "Name: charging\nVersion: 1\n")
    points = "[swarmtune.objectives]\nenergy = charging:Energy\n"
    write("plugins/charging-1.dist-info/entry_points.txt", points)
    for charge in (2, 7):
        write("plugins/charging.py", source.replace("2 *", f"{charge} *"))
        (solver,) = finish(start("study", "study.toml", "--json", **path)).json["solvers"]
        assert solver["default"]["energy"] == 1 + charge


def test_a_field_keeps_its_value_though_a_setting_has_its_name():
    @dataclass(frozen=True)
    class Charged(Objective):
        name = "charged"
        penalty: float = 2

        def value(self, run, job):
            return run.cost + self.penalty

    result = api.tune(solve, SPACE, range(3), tune_for="charged", max_runs=20, test_runs=2)
    assert list(result.runs.value - result.runs.cost) == pytest.approx([2] * len(result.runs))
    result.replay()


@pytest.mark.parametrize("name", ["cost", "time", "rank", "Evaluations", "cpu_seconds", "a/b"])
def test_a_name_that_would_hide_another_figure_is_refused(name):
    with pytest.raises(api.InputError, match=name):
        type("Mine", (Energy,), {"name": name})


@pytest.mark.parametrize(
    ("value", "cause"), [(lambda *_: None, "TypeError"), (lambda *_: {}["watts"], "watts")]
)
def test_a_fault_in_value_names_the_objective_and_the_run(value, cause):
    type("Faulty", (Objective,), {"name": "faulty", "value": value})
    with pytest.raises(api.RunError, match=rf"faulty .* effort=1 .* seed \d+.*{cause}"):
        api.tune(solve, SPACE, range(3), tune_for="faulty", max_runs=20)
