"""We write Optuna's database without it, so it is the judge here."""

from pathlib import Path

import optuna
import pytest

from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.report.page.optuna_view import write_database
from swarmtune.tuning.scenario.inputs.study_file import make_scenarios, read_settings
from tests.support import query, simulated, write

STUDY = """
instances = [1, 2]
max_runs = 300
test_runs = 2
sampler = "random"
[solver.mine]
command = "true {instance} {parameters}"
[parameters.mine]
real = { low = 0.0, high = 1.0, default = 0.9 }
scale = { low = 0.001, high = 10.0, log = true, default = 1.0 }
few = { low = 1, high = 4, default = 1 }
many = { low = 1, high = 5000, log = true, default = 9 }
kind = { values = ["a", "b", "c"], default = "a" }
depth = { low = 0, high = 200, default = 3, when = "kind == 'b'" }
"""


def answer(job):
    values = job.parameters
    if values["many"] > 2000:
        return {"failure": "too many"}
    return {"cost": values["real"] + (values["kind"] != "b") + values["few"] / 9}


def schema(path):
    texts = query(path, "SELECT sql FROM sqlite_master WHERE sql NOT NULL")
    versions = (
        query(path, f"SELECT * FROM {name}") for name in ("alembic_version", "version_info")
    )
    return sorted(text.split() for (text,) in texts), *versions


@pytest.mark.filterwarnings("ignore")
def test_optuna_reads_the_trials():
    settings, document = read_settings(str(write("study.toml", STUDY)))
    outcome, _ = simulated(make_scenarios(settings, Finder([]), document), answer)
    write_database([outcome], Path("ours.db"))
    optuna.storages.RDBStorage("sqlite:///theirs.db")
    assert schema("ours.db") == schema("theirs.db")

    study = optuna.load_study(study_name="mine", storage="sqlite:///ours.db")
    assert study.user_attrs["winner"] == outcome.record.winner
    assert {trial.state.name for trial in study.trials} == {"COMPLETE", "FAIL"}
    for theirs, ours in zip(study.trials, outcome.record.trials, strict=True):
        assert (theirs.number, theirs.params) == (ours.number, ours.parameters)
        assert theirs.value == (None if ours.outcome == "failed" else ours.score)
        assert theirs.user_attrs["runs"] == len(ours.runs)
