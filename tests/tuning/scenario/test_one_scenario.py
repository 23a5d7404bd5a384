"""One set-up, written in each of the four ways, makes the same scenario."""

import importlib

import pytest

import swarmtune as package
from swarmtune.tuning.scenario.scenario import Scenario
from tests.support import write
from tests.tuning.scenario.test_irace_flags import from_command_line

TRAINING, UNSEEN = ["a.cnf", "b.cnf", "c.cnf"], ["d.cnf", "e.cnf"]
FILES = {
    "study.toml": f"""instances = {TRAINING}
unseen = {UNSEEN}
max_runs = 120
seed = 5
tune_for = "OBJECTIVE"
[solver.solver]
command = "./solver {{instance}} {{seed}} {{parameters}}"
timeout = 10
[parameters.solver]
size = {{ low = 1, high = 30, log = true, default = 12 }}
move = {{ values = ["flip", "swap"], default = "swap" }}
rate = {{ low = 0.0, high = 1.0, default = 0.5, when = 'move == "swap"' }}
""",
    "irace.txt": """targetRunner = "./solver"
trainInstancesDir = ""
trainInstancesFile = "train.txt"
testInstancesFile = "test.txt"
configurationsFile = "first.txt"
maxExperiments = 120
seed = 5
boundMax = 10
boundPar = 10
capping = CAPPING
""",
    "parameters.txt": """size "--size " i,log (1, 30)
move "--move " c (flip, swap)
rate "--rate " r (0, 1) | move == "swap"
""",
    "first.txt": "size move rate\n12 swap 0.5\n",
    "smac.txt": """algo = ./solver
paramfile = space.pcs
run_obj = RUN_OBJ
cutoff_time = 10
runcount_limit = 120
seed = 5
instance_file = train.txt
test_instance_file = test.txt
""",
    "space.pcs": """size [1, 30] [12]il
move {flip, swap} [swap]
rate [0, 1] [0.5]
rate | move in {swap}
""",
    "train.txt": "\n".join(TRAINING),
    "test.txt": "\n".join(UNSEEN),
    "solver": "#!/bin/sh\necho 1\n",
    **{name: name for name in TRAINING + UNSEEN},
}


class ReadyError(Exception):
    """Stops `tune` once it has its scenarios."""


def solve(parameters, instance, seed):
    return {"cost": 1}


def from_tune(objective, monkeypatch):
    def stop(scenarios, *others, **keywords):
        raise ReadyError(*scenarios)

    monkeypatch.setattr(importlib.import_module(package.tune.__module__), "run_study", stop)
    space = {
        "size": {"low": 1, "high": 30, "log": True, "default": 12},
        "move": {"values": ["flip", "swap"], "default": "swap"},
        "rate": {"low": 0.0, "high": 1.0, "default": 0.5, "when": "move == 'swap'"},
    }
    settings = {"max_runs": 120, "seed": 5, "tune_for": objective, "timeout": 10}
    with pytest.raises(ReadyError) as stopped:
        package.tune(solve, space, instances=TRAINING, unseen=UNSEEN, **settings)
    (scenario,) = stopped.value.args
    return scenario


@pytest.mark.parametrize(
    ("objective", "capping", "run_obj"), [("cost", "0", "quality"), ("time", "1", "runtime")]
)
def test_a_study_file_tune_irace_and_smac_make_one_scenario(
    monkeypatch, objective, capping, run_obj
):
    for name, text in FILES.items():
        text = text.replace("OBJECTIVE", objective).replace("CAPPING", capping)
        write(name, text.replace("RUN_OBJ", run_obj)).chmod(0o755)
    scenarios = [from_command_line(name)[0] for name in ("study.toml", "irace.txt", "smac.txt")]
    scenarios.append(from_tune(objective, monkeypatch))

    first = scenarios[0]
    assert list(first.space.distributions) == ["size", "move", "rate"]
    assert first.objective.name == objective
    for scenario in scenarios:
        assert type(scenario) is Scenario
        assert scenario.space.distributions == first.space.distributions
        assert scenario.default == {"size": 12, "move": "swap", "rate": 0.5}
        assert scenario.edited(scenario.default, {"move": "flip"}) == {"size": 12, "move": "flip"}
        assert [instance.name for instance in scenario.training] == [
            instance.name for instance in first.training
        ]
        assert (len(scenario.training), len(scenario.unseen)) == (3, 2)
        assert scenario.objective == first.objective
        settings = scenario.settings
        assert (settings.max_runs, settings.max_time, settings.max_cpu_time) == (120, None, None)
        assert settings.seed == 5
        job = scenario.job(scenario.default, scenario.training[0], 1)
        assert scenario.target.cutoff(job) == 10
