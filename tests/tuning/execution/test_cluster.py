"""Studies on a real scheduler, whose workers are processes of their own."""

import asyncio
import signal
import subprocess
import sys
import threading
from collections import Counter
from pathlib import Path

import numba
import pytest
import sqlalchemy

import tuning
from swarmtune.algorithms.core.budget import Budget
from swarmtune.algorithms.solvers import find_solver
from swarmtune.tuning.execution.cluster.coordinator import on_cluster
from swarmtune.tuning.execution.runner import Runner
from swarmtune.tuning.instances.finding import Finder
from swarmtune.tuning.targets.built_in import BuiltIn
from swarmtune.tuning.targets.job import Job
from tests.own_solvers import scenario_of
from tests.servers import Cluster, free_port, mlflow_server, postgresql
from tests.support import (
    SMALL_STUDY,
    assert_tracked_once,
    copy_of_source,
    finish,
    is_running,
    journal,
    orlib_text,
    random_instance,
    start,
    tracked,
    wait_until,
    with_role,
    write,
)

pytestmark = pytest.mark.long

OWN_STUDY = """
max_runs = 100
test_runs = 8
[solver.mine]
command = "sh solver.sh {seed} {x}"
ignore_files = ["calls"]
[parameters.mine]
x = { low = 0, high = 99, default = 90 }
"""
# On a doomed worker, runs stall from the twentieth on, until the file `mended` is there.
SOLVER = """echo "$*" >> calls
if [ -n "$DOOMED" ] && [ ! -e mended ] && [ $(wc -l < calls) -ge 20 ]; then
    echo $$ >> stalled
    exec sleep 600
fi
echo $(( $2 + $1 % 7 ))
"""


@pytest.fixture
def cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    yield cluster
    cluster.close()


@pytest.fixture
def own_study():
    write("solver.sh", SOLVER)
    return write("own.toml", OWN_STUDY)


def lines(name):
    return Path(name).read_text().splitlines() if Path(name).exists() else []


def wait_for_the_stalled_to_end():
    wait_until(lambda: not any(map(is_running, lines("stalled"))))


def test_a_study_gives_one_cores_export_and_is_tracked_on_postgresql(swarmtune, cluster):
    study = write("small.toml", SMALL_STUDY)
    alone = swarmtune("study", study, "--json", "--workers", 1, "--output", "alone")
    cluster.add_worker(threads=2)
    cluster.add_worker()
    with (
        postgresql() as database,
        mlflow_server(free_port(), "server", "--backend-store-uri", database) as server,
    ):
        words = "study", study, "--json", "--scheduler", cluster.address
        done = finish(start(*words, MLFLOW_TRACKING_URI=server))
        assert done.export.read_bytes() == alone.export.read_bytes()
        assert "warning" not in done.err.lower()
        assert sorted(journal()) == sorted(journal("alone"))

        finish(start(*words, MLFLOW_TRACKING_URI=server))
        assert_tracked_once(done.json, uri=server)
        client, runs = tracked(uri=server)
        artifacts = client.list_artifacts(with_role(runs, "tuned")[0].info.run_id)
        assert {each.path for each in artifacts} == {"dpso.json", "parameters.json", "report.html"}
        with sqlalchemy.create_engine(database).connect() as connection:
            assert connection.scalar(sqlalchemy.text("select count(*) from runs")) == len(runs)
    swarmtune("replay", done.export, "--scheduler", cluster.address)


@pytest.mark.parametrize("words", [("--trade-off", "work"), ("--fidelity", "steps=1,9")])
def test_limits_fronts_and_cheap_runs_give_one_machines_exports(swarmtune, cluster, words):
    write("solver.sh", "echo cost $(($2 * $3 + $1 % 7)) work $((200 - $2 + $1 % 3))")
    text = OWN_STUDY.replace("{x}", "{x} {steps}").replace("= 100", "= 200") + "steps = 9"
    patterns = "cost_pattern = 'cost (\\d+)'\nmetric_patterns = { work = 'work (\\d+)' }"
    study = write("own.toml", text.replace('ignore_files = ["calls"]', patterns))
    words = "study", study, *words, "--constraint", "mean(work) <= 180", "--json"
    alone = swarmtune(*words, "--output", "alone")
    cluster.add_worker(threads=2)
    done = swarmtune(*words, "--scheduler", cluster.address)
    assert 20 < done.json["solvers"][0]["parameters"]["x"] < 35
    exports = [
        {path.name: path.read_bytes() for path in each.export.parent.glob("*.json")}
        for each in (alone, done)
    ]
    assert exports[0] == exports[1]


@pytest.mark.parametrize("here", [None, "6640"], ids=["plain", "after a LocalCluster"])
def test_a_worker_under_a_nanny_gives_one_machines_costs(cluster, monkeypatch, here):
    monkeypatch.delenv("PYTHONHASHSEED", raising=False)
    cost = "int(''.join(set('123456789')))"
    write("solver.py", f"def solve(*given): return {cost}\nprint({cost})")
    alone = subprocess.check_output([sys.executable, "solver.py"], env={"PYTHONHASHSEED": "0"})
    cluster.add_worker(has_nanny=True)
    if here:
        monkeypatch.setenv("PYTHONHASHSEED", here)
    for solver in ("function = 'solver.py:solve'", "command = '{python} solver.py {x} {seed}'"):
        scenario = scenario_of(solver)
        jobs = [scenario.job(scenario.default, scenario.training[0], 1)]
        for runner in (Runner(1), Runner(scheduler=cluster.address)):
            assert [run.cost for _, run in runner.stream(jobs)] == [int(alone)]


def test_an_instance_is_sent_once_and_short_runs_travel_together(cluster, monkeypatch):
    from distributed import Client

    file = write("large.txt", orlib_text(random_instance(200, 500)))
    (instance,) = Finder().find(str(file))
    file.unlink()
    cluster.add_worker()
    cluster.add_worker()
    sizes, groups, submit, send = [], [], Client.submit, Client.map

    def measured(client, function, *arguments, **options):
        sizes.append(len(repr(arguments)))
        return submit(client, function, *arguments, **options)

    def counted(client, function, *arguments, **options):
        sizes.append(len(repr(arguments)))
        groups.extend(key for key in options["key"] if key.startswith("swarmtune"))
        return send(client, function, *arguments, **options)

    monkeypatch.setattr(Client, "submit", measured)
    monkeypatch.setattr(Client, "map", counted)
    solver = find_solver("dpso")
    target = BuiltIn(solver.name)
    jobs = [Job(target, solver.configure(), instance, Budget(50), seed) for seed in range(1000)]
    costs = [run.cost for _, run in Runner(scheduler=cluster.address).stream(jobs)]
    assert costs == [run.cost for _, run in Runner().stream(jobs)]
    assert sum(size > instance.data.service_costs.nbytes for size in sizes) == 1
    assert 0 < len(groups) < len(jobs) / 2


def test_a_killed_worker_costs_its_runs_in_flight_and_another_may_join(
    swarmtune, cluster, own_study
):
    alone = swarmtune("study", own_study, "--json", "--workers", 1, "--output", "alone")
    needed = Counter(lines("calls"))
    Path("calls").unlink()

    doomed = cluster.add_worker(DOOMED="yes")
    process = start("study", own_study, "--json", "--scheduler", cluster.address)
    wait_until(lambda: lines("stalled") and journal()[1:], process)
    finished = len(journal())
    doomed.kill()
    wait_for_the_stalled_to_end()
    cluster.add_worker(threads=2)
    assert finish(process).export.read_bytes() == alone.export.read_bytes()
    assert 1 <= (Counter(lines("calls")) - needed).total() <= 20 - finished
    assert sorted(journal()) == sorted(journal("alone"))


def test_an_adaptive_cluster_grows_from_nothing_with_the_waiting_runs(cluster):
    def wanted():
        return cluster.client.sync(cluster.client.scheduler.adaptive_target)

    (instance,), solver = Finder().find("towns1"), find_solver("dpso")
    job = Job(BuiltIn(solver.name), solver.configure(), instance, Budget(50), 0)
    with on_cluster(cluster.address) as submit:
        assert wanted() == 0
        futures = [submit(job) for _ in range(40)]
        wait_until(lambda: wanted() == 4)
        cluster.add_worker()
        assert len({future.result().cost for future in futures}) == 1
        wait_until(lambda: wanted() <= 1)  # One stays, for the instance that it holds.


def test_workers_with_other_solver_code_are_refused(swarmtune, cluster):
    other = copy_of_source("other")
    edited = other / "algorithms/solvers/binary_swarms/dpso.py"
    edited.write_text(edited.read_text() + "# Edited.\n")
    cluster.add_worker(root=other)
    words = "study", write("small.toml", SMALL_STUDY), "--json", "--scheduler", cluster.address
    refused = swarmtune(*words, status=1).err
    assert "every worker is refused" in refused
    assert "other solver code" in refused
    assert not journal()

    cluster.add_worker()
    assert swarmtune(*words).err.count("is refused, since it has other solver code") == 1


def test_a_message_that_meets_the_closed_connection_shows_no_traceback(cluster):
    script = f"""
import time
from swarmtune.tuning.execution.cluster.connecting import connected
with connected({cluster.address!r}) as client:
    async def send_too_late():
        client.scheduler_comm.send({{"op": "heartbeat-client"}})
        client.scheduler_comm.comm.abort()
    client.sync(send_too_late)
    time.sleep(0.5)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_ctrl_c_ends_the_solvers_on_the_workers_which_then_serve_again(cluster, own_study):
    # Slow runs travel alone. In groups, one slot might finish its share before any run stalls.
    write("solver.sh", "[ -e mended ] || sleep 0.3\n" + SOLVER)
    cluster.add_worker(threads=2, DOOMED="yes")
    words = "study", own_study, "--scheduler", cluster.address
    process = start(*words)
    wait_until(lambda: len(lines("stalled")) == 2 and journal()[1:], process)
    process.send_signal(signal.SIGINT)
    finish(process, 130)
    wait_for_the_stalled_to_end()
    write("mended", "")
    assert "from the ledger" in finish(start(*words)).err


def test_a_lost_scheduler_ends_the_study_and_its_runs_are_kept(swarmtune, cluster, own_study):
    cluster.add_worker(DOOMED="yes")
    process = start("study", own_study, "--scheduler", cluster.address)
    wait_until(lambda: lines("stalled") and journal()[1:], process)
    cluster.scheduler.kill()
    assert f"lost the scheduler at {cluster.address}" in finish(process, 1).err
    wait_for_the_stalled_to_end()
    assert "from the ledger" in swarmtune("study", own_study).err


def test_functions_and_objectives_from_python_travel_to_the_workers(cluster):
    cluster.add_worker(threads=2)
    sphere = tuning.Objective(
        numba.njit(lambda point: (point**2).sum()), encoding="real", size=3, bounds=(-1, 2)
    )
    for scheduler, *arguments in (
        (cluster.client, lambda values, n, seed: n * values["x"] + seed % 3, {"x": (1, 9)}, [1, 2]),
        (cluster.address, "de", {}, [sphere]),
    ):
        options = {"max_runs": 40, "test_runs": 6, "ablation": False}
        here = tuning.tune(*arguments, output="here", **options)
        there = tuning.tune(*arguments, scheduler=scheduler, **options)
        assert there.export.read_bytes() == here.export.read_bytes()
    assert cluster.client.submit(abs, -1).result() == 1
    lock = threading.Lock()
    with pytest.raises(tuning.InputError, match=r"another machine: .*lock.* For a cluster, make"):
        tuning.tune(lambda *run: lock.locked(), {"x": (1, 9)}, scheduler=cluster.address)


def test_a_scheduler_that_is_no_address_and_no_usable_client_is_refused():
    distributed = pytest.importorskip("distributed")

    def refuse(scheduler, message):
        with pytest.raises(tuning.InputError, match=message):
            tuning.tune("dpso", instances=["towns1"], scheduler=scheduler)

    async def refuse_within_a_loop(address):
        async with distributed.Client(address, asynchronous=True) as client:
            refuse(client, "an asynchronous Dask client")

    local = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", scheduler_kwargs=local) as empty:
        refuse(empty, r"pass its get_client\(\)")
        asyncio.run(refuse_within_a_loop(empty.scheduler_address))
        with empty.get_client() as client:
            pass
        refuse(client, "a Dask client that is closed")
    refuse(8786, "an address or a Dask Client, got 8786")
    assert not Path("mlruns").exists()


@pytest.mark.parametrize(
    ("address", "status", "message"),
    [
        ("tcp://127.0.0.1:{port}", 1, "cannot reach the scheduler at tcp://127.0.0.1"),
        ("http://127.0.0.1:{port}", 2, "--scheduler http://127.0.0.1"),
        ("", 2, "takes an address"),
    ],
)
def test_a_wrong_address_is_named(swarmtune, monkeypatch, address, status, message):
    pytest.importorskip("distributed")
    monkeypatch.setattr("swarmtune.tuning.execution.cluster.connecting._CONNECTING_SECONDS", 0.5)
    words = "--scheduler", address.format(port=free_port())
    assert message in swarmtune("study", write("s.toml", SMALL_STUDY), *words, status=status).err
