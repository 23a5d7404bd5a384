import json
import shutil
from pathlib import Path

from tests.support import copy_of_source, finish, start, write

FORMULA = """
from swarmtune.tuning.space.expression import Expression
from swarmtune.tuning.targets.own.raw_run import RawRun
from swarmtune.tuning.targets.own.solver import OwnSolver
from swarmtune.tuning.targets.own.spec import Spec


class FormulaSpec(Spec):
    formula: str


class Formula(OwnSolver[FormulaSpec]):
    key = "formula"
    schema = FormulaSpec

    def run_once(self, job, worker_pool):
        values = job.parameters | {"size": job.instance.data.argument(self.folder)}
        return RawRun(Expression(self.spec.formula, values).value(values))

    def call(self, parameters, instance, seed):
        return f"{self.spec.formula} at {parameters}"
"""
STUDY = """
instances = [1, 2, 3]
max_runs = 60
[solver.bowl]
formula = "size + (x - 0.2)^2"
deterministic = true
[parameters.bowl]
x = { low = 0.0, high = 1.0, default = 0.9 }
"""


def test_a_fourth_kind_is_one_new_module():
    root = copy_of_source("copy")
    write(root / "tuning/targets/own/formula.py", FORMULA)
    done = finish(start("study", write("study.toml", STUDY), "--json", root=root))
    export = json.loads(done.export.read_text())
    assert export["own"] == {"formula": "size + (x - 0.2)^2", "deterministic": True}
    assert abs(export["parameters"]["x"] - 0.2) < 0.1
    assert "(x - 0.2)^2 at" in finish(start("replay", done.export, "--yes", root=root)).err

    shutil.rmtree(done.export.parent)
    report = Path(finish(start("report", "study.toml", root=root)).out.strip())
    assert "<code>size + (x - 0.2)^2</code>" in report.read_text()
    assert json.loads(done.export.read_text()) == export
