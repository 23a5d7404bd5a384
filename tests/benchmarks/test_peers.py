import shutil
import subprocess
from statistics import fmean

import pytest

from benchmarks import peers
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.protocol.settings import Settings
from swarmtune.tuning.setups.study_file import make_plans


def has_irace():
    command = ["Rscript", "-e", "library(irace)"]
    return shutil.which("Rscript") and not subprocess.run(command, capture_output=True).returncode


@pytest.mark.parametrize("tuner", [peers.irace, peers.tpe, peers.tpe_with_pruner])
def test_a_peer_tunes_our_solver_within_its_runs(tuner, monkeypatch):
    if tuner is peers.irace and not has_irace():
        pytest.skip("needs R with irace")
    settings = Settings(
        solvers=["dpso_ls"],
        instances=["towns1"],
        evaluations="10n",
        max_runs=400,
        space="published",
    )
    (plan,) = make_plans(settings, Finder())
    calls, error = [], peers.error
    monkeypatch.setattr(peers, "error", lambda *given: calls.append(given) or error(*given))
    found = tuner(plan)
    assert 300 < len(calls) <= 400
    tuned, default = (
        fmean(error(plan, parameters, plan.training[0], seed) for seed in range(40))
        for parameters in (found, plan.default)
    )
    assert tuned < default
