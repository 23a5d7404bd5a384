"""A study that the first release ran, run again by today's code."""

import gzip

import pytest

from swarmtune.algorithms.core.compiling import package_fingerprint
from swarmtune.tuning.scenario.inputs.exported import read_export
from swarmtune.tuning.targets import lineage
from tests.support import ROOT, journal, write

KEPT = ROOT / "tests/fixtures/resume1"
RELEASED = read_export(KEPT / "export.json")


@pytest.fixture
def kept_runs():
    ledger = gzip.decompress((KEPT / "ledger.log.gz").read_bytes())
    write("mlruns/studies/resumed/ledger.log", ledger)
    return journal()


def test_code_that_is_vouched_for_repeats_no_run(swarmtune, kept_runs, monkeypatch):
    monkeypatch.setattr(lineage, "_VOUCHED_FOR", package_fingerprint())
    export = read_export(swarmtune("study", KEPT / "study.toml", "--json").export)
    assert journal() == kept_runs
    assert export == RELEASED.model_copy(update={"versions": export.versions})


def test_other_code_runs_again_on_the_same_seeds(swarmtune, kept_runs, monkeypatch):
    monkeypatch.setattr(lineage, "_VOUCHED_FOR", "another source")
    export = read_export(swarmtune("study", KEPT / "study.toml", "--json").export)
    assert len(set(journal())) == 2 * len(kept_runs)
    assert export.solver_code != RELEASED.solver_code
    assert (export.candidate, export.instances) == (RELEASED.candidate, RELEASED.instances)
    assert "differs" not in swarmtune("replay", KEPT / "export.json").out
