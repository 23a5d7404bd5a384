import numba
import pytest

import tuning


def test_without_the_compiler_only_own_solvers_run(swarmtune, monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    message = "NUMBA_DISABLE_JIT is set"
    for words in (["solve", "dpso", "towns1"], ["study"]):
        assert message in swarmtune(*words, status=2).err
    with pytest.raises(tuning.InputError, match=message):
        tuning.load("dpso").solve("towns1")
    with pytest.raises(tuning.InputError, match=message):
        tuning.tune("dpso", instances=[tuning.Objective(lambda bits: 0, encoding="binary", size=3)])
    tuning.tune(lambda values, *_: values["x"], {"x": (1, 9)}, [1], max_runs=4, test_runs=2)
