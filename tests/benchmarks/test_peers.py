import itertools
import shutil
import subprocess
import tomllib
from pathlib import Path
from statistics import fmean

import optuna
import pytest

from benchmarks.peers.axes import axes_of, few_points, point_near, values_at
from benchmarks.peers.bench import Bench
from benchmarks.peers.configspace import configuration_space
from benchmarks.peers.costs import cost_for
from benchmarks.peers.irace import condition_in_r, irace
from benchmarks.peers.racing import parameter_file, spelled
from benchmarks.peers.tpe import suggested, tpe, tpe_with_pruner
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.scenario.inputs.irace.parameter_file import read_parameters
from swarmtune.tuning.scenario.inputs.study_file import make_scenarios
from swarmtune.tuning.scenario.settings import Settings
from swarmtune.tuning.space.declaring import defaults_of, own_space
from swarmtune.tuning.text.documents import NO_FILE
from swarmtune.tuning.text.shipped import STUDIES

DRAWS = 30


def has_irace():
    command = ["Rscript", "-e", "library(irace)"]
    return shutil.which("Rscript") and not subprocess.run(command, capture_output=True).returncode


def shipped_space(solver):
    wishes = tomllib.loads((STUDIES / f"{solver}.toml").read_text())["parameters"][solver]
    space, declarations = own_space(solver, wishes, NO_FILE)
    return space, space.nearest(defaults_of(space, declarations))


def drawn_for_irace(axes, first):
    Path("parameters.txt").write_text(parameter_file(axes, condition_in_r))
    names = {spelled(axis.name): axis.name for axis in axes}
    for words in itertools.islice(
        read_parameters(Path("parameters.txt"), 4, [])[0].samples(), DRAWS
    ):
        yield {names[name]: float(word) for name, word in words.items()}


def drawn_for_smac(axes, first):
    space = configuration_space(axes, first)
    space.seed(0)
    return map(dict, [space.get_default_configuration(), *space.sample_configuration(DRAWS)])


def drawn_for_optuna(axes, first):
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    return [suggested(study.ask(), axes) for _ in range(DRAWS)]


@pytest.mark.parametrize("solver", ["highs", "clasp", "pyvrp"])
def test_each_of_our_configurations_has_a_point(solver):
    space, default = shipped_space(solver)
    for values in [default, *itertools.islice(space.samples(), DRAWS)]:
        assert values_at(space, point_near(space, values)) == values


@pytest.mark.parametrize("drawn", [drawn_for_irace, drawn_for_smac, drawn_for_optuna])
@pytest.mark.parametrize("solver", ["highs", "clasp", "pyvrp"])
def test_a_peer_draws_exactly_our_active_parameters(solver, drawn, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    space, default = shipped_space(solver)
    for point in drawn(axes_of(space), point_near(space, default)):
        assert space.coordinates(values_at(space, point)).keys() == point.keys()


@pytest.mark.parametrize("when", ["size > 3", "move == 'a' and size > 3", "move not in ['a']"])
def test_a_condition_that_a_peer_might_read_otherwise_is_refused(when):
    wishes = {"move": {"values": ["a", "b"]}, "size": {"low": 1, "high": 9}}
    space, _ = own_space("own", wishes | {"heat": {"values": [1, 2], "when": when}}, NO_FILE)
    with pytest.raises(ValueError, match="only a condition on one"):
        axes_of(space)


@pytest.mark.parametrize(("high", "count"), [(3, 4), (49, 50), (50, 0), (3.0, 0)])
def test_only_a_small_space_is_listed_in_full(high, count):
    size = {"low": type(high)(1), "high": high, "when": "move == 'a'"}
    space, _ = own_space("own", {"move": {"values": ["a", "b"]}, "size": size}, NO_FILE)
    points = few_points(axes_of(space))
    assert len(points) == len({str(values_at(space, point)) for point in points}) == count


@pytest.mark.parametrize("tuner", [irace, tpe, tpe_with_pruner])
def test_a_peer_tunes_our_solver_within_its_runs(tuner):
    if tuner is irace and not has_irace():
        pytest.skip("needs R with irace")
    settings = Settings(
        solvers=["dpso_ls"],
        instances=["towns1"],
        evaluations="10n",
        max_runs=400,
        space="published",
    )
    (scenario,) = make_scenarios(settings, Finder())
    cost = cost_for(scenario)
    with Bench(scenario, cost) as bench:
        found = tuner(bench)
    assert 300 < bench.runs <= 400
    tuned, default = (
        fmean(
            cost(scenario.job(parameters, scenario.training[0], seed).execute())
            for seed in range(40)
        )
        for parameters in (found, scenario.default)
    )
    assert tuned < default
