"""Batches overlap, and the order in which their runs finish changes nothing."""

import contextlib
import heapq
import itertools
import queue
import random
from collections import Counter
from concurrent.futures import Future
from types import SimpleNamespace

import pytest

from benchmarks.capping import LANDSCAPES, TRAPS, scenario_of
from benchmarks.common import answered
from swarmtune.tuning.execution import runner
from swarmtune.tuning.execution.evaluator import Evaluator
from swarmtune.tuning.execution.runner import Runner
from swarmtune.tuning.execution.task import Subtask
from swarmtune.tuning.lifecycle.searching import search
from swarmtune.tuning.scenario.seeds import stream_of


def answer(job):
    if not job.timed:
        return job.run(job.parameters["x0"] + random.Random(job.key).random())
    return job.target.carry_out(job, None)


class Slots:
    """Carries out jobs on a made-up clock, which moves on when the runner waits."""

    def __init__(self, count, seconds):
        self.free, self.seconds, self.now = [0.0] * count, seconds, 0.0
        self.ends, self.spans, self.keys = [], [], Counter()

    def submit(self, job):
        start = max(heapq.heappop(self.free), self.now)
        heapq.heappush(self.free, end := start + self.seconds())
        heapq.heappush(self.ends, (end, self.keys.total(), job, future := Future()))
        self.spans += [(start, end)] * (stream_of(job.seed) == "search")
        self.keys[job.key] += 1
        return future

    def drive(self, task, monkeypatch):
        slots = self

        class Done(queue.Queue):
            def get(self, timeout=None):
                slots.now, _, job, future = heapq.heappop(slots.ends)
                future.set_result(answer(job))
                return super().get()

        monkeypatch.setattr(runner, "queue", SimpleNamespace(SimpleQueue=Done, Empty=queue.Empty))
        monkeypatch.setattr(runner, "on_threads", lambda _: contextlib.nullcontext(self.submit))
        return Runner(len(self.free)).drive([task])[0]


@pytest.mark.parametrize(
    ("scenario", "settings"),
    [
        (LANDSCAPES[0], {"tune_for": "cost", "max_runs": 200}),
        (LANDSCAPES[0], {"tune_for": "cost", "max_runs": 200, "sampler": "cmaes"}),
        (LANDSCAPES[1], {"max_cpu_time": 1500}),
        (TRAPS[4], {"max_runs": 200}),
    ],
    ids=["cost", "cmaes", "capped within a time", "wrong answers"],
)
def test_the_order_in_which_runs_finish_changes_no_trial(scenario, settings, monkeypatch):
    made, luck = scenario_of(scenario, 0, **settings), random.Random(0)
    in_turn = answered(search(Evaluator(made)), answer)
    for count in (3, 50):
        slots = Slots(count, lambda: luck.lognormvariate(0, 2))
        found = slots.drive(search(Evaluator(made)), monkeypatch)
        assert found.trials == in_turn.trials
        assert found._replace(feasibility=in_turn.feasibility, stage=in_turn.stage) == in_turn
    assert len(in_turn.trials) > 24


def test_no_slot_waits_for_the_slowest_run_of_a_batch(monkeypatch):
    scenario = scenario_of(
        LANDSCAPES[0], 0, tune_for="cost", max_runs=5000, batch_size=64, sampler="random"
    )
    luck = random.Random(0)
    slots = Slots(64, lambda: luck.lognormvariate(-0.125, 0.5))
    slots.drive(search(Evaluator(scenario)), monkeypatch)
    span = max(end for _, end in slots.spans)
    assert sum(end - start for start, end in slots.spans) / (64 * span) > 0.93


def test_subtasks_that_want_the_same_run_share_it(monkeypatch):
    scenario = scenario_of(TRAPS[0], 0)
    shared, *own = (scenario.job(scenario.default, scenario.training[0], seed) for seed in range(3))

    def ask(*jobs):
        return [run.key for run in (yield list(jobs))]

    def both():
        subtasks = [Subtask(ask(shared, job)) for job in own]
        yield subtasks[0]
        yield subtasks[1]
        return [(yield from subtasks[0].join()), (yield from subtasks[1].join())]

    slots = Slots(1, itertools.repeat(1).__next__)
    assert slots.drive(both(), monkeypatch) == [[shared.key, job.key] for job in own]
    assert list(slots.keys.values()) == [1, 1, 1]
