import contextlib
import time
from dataclasses import replace
from pathlib import Path

import pytest

from swarmtune.tuning.execution.runner import Runner
from swarmtune.tuning.ledger.run import Status
from tests.own_solvers import scenario_of
from tests.servers import Cluster
from tests.support import is_running, wait_until, write

pytestmark = pytest.mark.long


def task(x, seconds):
    """With 1, its run never ends. With 2, that ends once the other has begun and been ended."""
    write(
        "solver.sh",
        """[ $1 = 1 ] && echo $$ > sleeper.log && exec sleep 600
        while [ ! -e sleeper.log ] || kill -0 $(cat sleeper.log); do sleep 0.05; done; echo 7""",
    )
    scenario = scenario_of("command = 'sh solver.sh {x} {seed}'")
    job = replace(
        scenario.job({"x": x}, scenario.training[0], 1), deadline=time.monotonic() + seconds
    )
    return (yield [job])[0]


def test_a_deadline_ends_its_own_runs_and_no_other_task():
    late, other = Runner(2).drive([task(1, 3), task(2, 600)])
    assert (late.status, other.cost) == (Status.CANCELLED, 7)


def test_a_deadline_holds_on_a_cluster_with_workers_or_without(tmp_path_factory):
    with contextlib.closing(Cluster(tmp_path_factory.mktemp("cluster"))) as cluster:
        runner = Runner(scheduler=cluster.address)
        assert runner.drive([task(1, 0.3)])[0].status is Status.CANCELLED
        cluster.add_worker()
        write("sleeper.log", "0x")
        assert runner.drive([task(2, 600)])[0].cost == 7  # The worker is up.
        Path("sleeper.log").unlink()
        assert runner.drive([task(1, 3)])[0].status is Status.CANCELLED
        wait_until(lambda: not is_running(Path("sleeper.log").read_text()))
