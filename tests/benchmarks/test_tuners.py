import sys

import numpy as np
import pytest

from benchmarks.landscapes import landscape_of, scenario_of
from benchmarks.tuners.__main__ import main
from benchmarks.tuners.scenarios import SCENARIOS, BuiltIn
from benchmarks.tuners.tables import cross_validated


def test_luck_does_not_flatter_the_reference():
    tests = np.random.default_rng(0).normal(size=(500, 5, 40))
    assert np.mean([costs.mean(axis=0).min() for costs in tests]) < -0.9
    assert np.mean([cross_validated(costs) for costs in tests]) == pytest.approx(0, abs=0.1)
    assert np.mean(cross_validated(tests[0] - 10 * np.eye(40)[7])) < -9


def test_pieces_add_up_and_nothing_is_run_twice(tmp_path, monkeypatch, capsys):
    settings = {"solvers": ["dpso_ls"], "instances": ["towns1"], "evaluations": "10n"}
    monkeypatch.setitem(SCENARIOS, "tiny", BuiltIn("Tiny", settings, runs_a_round=4))
    file = tmp_path / "results.jsonl"

    def run(*tuners):
        words = f"--scenarios tiny --studies 2 --rounds 2 --effort 0.05 --results {file}".split()
        monkeypatch.setattr(sys, "argv", ["tuners", *words, "--tuners", *tuners])
        main()
        return capsys.readouterr().out, file.read_text()

    run("swarmtune")
    tables, stored = run("tpe")
    assert "| swarmtune |" in tables and "| tpe |" in tables
    assert run("swarmtune", "tpe") == (tables, stored)


def test_five_parameters_matter_in_a_sparse_landscape():
    landscape = landscape_of("sparse", 0)
    scenario, regret = scenario_of(landscape, 5, 0), landscape.regret
    assert len(scenario.space.distributions) == 100
    assert regret(scenario.default) == regret(landscape.defaults) > 0
    mattering = {
        name
        for values, _ in zip(scenario.space.samples(), range(30), strict=False)
        for name, value in values.items()
        if regret(scenario.default | {name: value}) != regret(scenario.default)
    }
    assert len(mattering) == 5
