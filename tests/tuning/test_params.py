"""Each rule can be switched off, and each constant is read."""

import re
from dataclasses import fields, replace

import pytest

from benchmarks import capping, planted, recorded
from benchmarks.common import params_with
from swarmtune.tuning.params import Params
from tests.support import ROOT

BOWLS, TAIL = "sampler: surrogate", "a gain beside disasters, 9 instances"
TIME = f"time: {capping.LANDSCAPES[0].name}"


def jobs_of(name, *assignments):
    params, jobs = params_with(assignments), []
    planted.study([replace(each, params=params) for each in recorded.studies()[name]()], jobs)
    return [job.key for job in jobs]


@pytest.mark.parametrize(
    ("name", "switches"),
    [
        (
            BOWLS,
            [
                "search.pessimism=0",
                "search.confirmation_share=0",
                "search.most_batches_at_once=1",
                "sampler.has_prior_bowls=false",
                "sampler.final_steps=[]",
                "simplification.furthest_rounding=0",
            ],
        ),
        (TAIL, ["scoring.outlier_gaps=inf", "scoring.risk_aversion=0", "comparison.last_look=1"]),
        (TIME, ["scoring.imputes_censored=false", "scoring.weighs_by_time=false"]),
    ],
    ids=["bowls", "tail", "time"],
)
def test_a_study_runs_otherwise_without_a_rule(name, switches):
    usual = jobs_of(name)
    assert [switch for switch in switches if jobs_of(name, switch) == usual] == []


def test_every_constant_is_read():
    source = "".join(path.read_text() for path in (ROOT / "tuning").glob("*/**/*.py"))
    read = set(re.findall(r"\.(\w+)", source))
    names = {each.name for group in fields(Params) for each in fields(group.type)}
    assert names - read == set()
