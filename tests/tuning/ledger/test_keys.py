"""Keys and seeds are stored formats. A change here orphans every user's ledger."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from benchmarks import recorded
from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.core.problem import BestKnown
from swarmtune.tuning.instances.own.opaque import Given, instance_of
from swarmtune.tuning.objectives import objective_of
from swarmtune.tuning.scenario.identity import space_key
from swarmtune.tuning.space.declaring import own_space
from swarmtune.tuning.targets.job import Job
from swarmtune.tuning.targets.own.function import Function, FunctionSpec
from swarmtune.tuning.text.documents import NO_FILE
from swarmtune.tuning.text.fingerprints import fingerprint

RECORDED = json.loads(recorded.RECORDING.read_text())


def test_a_study_without_a_model_makes_the_recorded_jobs():
    """The other recorded studies depend on how a processor rounds, and so are a benchmark."""
    assert recorded.recording_of("no model") == RECORDED["no model"]


def test_a_space_is_spelled_as_the_release_spelled_it():
    declared = {
        "kind": {"values": ["a", "b"]},
        "size": {"low": 1, "high": 9, "log": True, "when": "kind == 'b'"},
        "rate": {"low": 0.0, "high": 1.0, "step": 0.5},
        "below": {"low": 0.0, "high": "rate * 2", "digits": 2},
        "forbidden": ["kind == 'a' & rate > 0.5"],
    }
    assert fingerprint(space_key(own_space("", declared, NO_FILE)[0])) == "d3f12432595ae8ad9e173195"


@pytest.mark.parametrize(
    ("tune_for", "key"),
    [
        ("cost", "832c50a436fdb621fe4511a1"),
        ("time", "8b47e2b609997cb3aa486701"),
        ("anytime", "8ac6431c75b3efd5d031774a"),
    ],
)
def test_a_runs_key_is_the_releases(tune_for, key):
    target = Function("mine", Path(), FunctionSpec(function="solver.py:solve", horizon=5))
    instance = replace(instance_of(Given(value=3), Path(), 1), best_known=BestKnown(7.0, True, 0.5))
    job = Job(target, {"x": 0.5}, instance, Budget("10n"), seed=11)
    assert objective_of({"tune_for": tune_for}).request(job).key == key
